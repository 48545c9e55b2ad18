"""The settings of a run that a script has set up in memory."""

from dataclasses import dataclass, replace

import tomli_w

from energy.errors import InputError
from energy.surface.topology import Surface
from mcsim import Setup
from mcsim.shapes.starts import DEFAULT_SWEEPS
from runs.config.layers import Layer
from runs.config.settings import Options, Settings
from runs.config.writing import run_tables
from runs.folder.reading import LoadedShape


@dataclass(frozen=True, eq=False, kw_only=True)
class _OfASetup(Settings):
    given: Setup

    def setup(self, changes: Layer | None = None) -> Setup:
        return self.given


def settings_of(setup: Setup) -> Settings:
    """Those that give this very setup. One that no config can repeat is refused."""
    setup = replace(setup, sweeps=setup.sweeps or DEFAULT_SWEEPS)
    try:
        tomli_w.dumps(run_tables(setup, Options()))
    except TypeError as error:
        raise InputError(
            f"A config cannot hold this setup ({error}); give its parameters as Python's own "
            "numbers, text and lists."
        ) from None
    start = None
    if setup.start is not None:
        start = LoadedShape(setup.start, reference=setup.start_reference, sizes=setup.start_sizes)
    return _OfASetup(
        values={"cell": {"pattern": setup.cell.pattern}},
        options=Options(),
        start=start,
        reference=setup.reference if isinstance(setup.reference, Surface) else None,
        notes=(),
        given=setup,
    )
