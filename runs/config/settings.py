"""All that was asked for, with its meshes read."""

import secrets
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from energy.cell import Cell
from energy.errors import InputError, require_count
from energy.surface.topology import Surface
from mcsim import Setup
from mcsim.shapes.starts import DEFAULT_SWEEPS
from mcsim.simulation.presets import PRESETS
from runs.config.layers import OPTIONS, Layer, merged
from runs.config.patterns import (
    is_overridden,
    named_pattern,
    pattern_note,
    pattern_of,
    pattern_of_start,
)
from runs.config.protocols import stages_of
from runs.console.notes import note, warn
from runs.folder.reading import LoadedShape
from runs.sources import open_source, run_of
from runs.values.cells import checked_cell, inherited
from runs.values.images import IMAGE_KEYS, image_options
from runs.values.terms import default_skeleton

# A setup takes these as they are.
_PLAIN = "seed", "vertices", "mesh", "sweeps", "symmetry", "n", "mesh_free", "adapt", "max_vertices"


@dataclass(frozen=True, kw_only=True)
class Options:
    """How a run is carried out. None of this changes its result.

    Attributes:
        threads: None takes what is fastest.
        checkpoint_every: Seconds; None takes an interval that costs next to nothing.
        picture: Whether the run ends by drawing its shape.
    """

    threads: int | None = None
    checkpoint_every: float | None = None
    picture: bool = True

    def __post_init__(self) -> None:
        if self.threads is not None:
            require_count("threads", self.threads, 1, 1024)


@dataclass(frozen=True, eq=False)
class Settings:
    """The merged layers, with a seed and every value of the cell, and the meshes they name."""

    values: Layer
    options: Options
    start: LoadedShape | None
    reference: Surface | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()

    def announce(self) -> None:
        """Say what was noticed in the meshes."""
        for message in self.notes:
            note(message)
        for message in self.warnings:
            warn(message)

    def setup(self, changes: Layer | None = None) -> Setup:
        """The validated run, with one more layer on top, such as a point of a sweep."""
        values = merged(self.values, changes or {})
        # `stages_of` checks the ends of the ramps, so the cells along them need no check.
        cell = replace(checked_cell(Cell(), values["cell"]), check_units=False)
        reference = values.get("reference")
        return Setup(
            cell=cell,
            start=self.start,  # type: ignore[arg-type]
            reference=self.reference if isinstance(reference, Path) else reference,
            stages=stages_of(values, cell, self.start is not None),
            **{key: values[key] for key in _PLAIN if key in values},
        )


def base_cell(asked: Layer) -> Cell:
    """The cell that merged layers change: that of their preset, or else of their start."""
    if "preset" not in asked and "start" in asked and (run := run_of(asked["start"])):
        return run.cell
    return Cell(**PRESETS[asked.get("preset", "paper")]["cell"])


def resolve(*layers: Layer) -> Settings:
    """Merge the layers over their preset, or else over the cell of the run they start from."""
    asked = merged(*layers)
    law = {} if "skeleton" in asked["cell"] else default_skeleton(asked["cell"].get("terms", ()))
    reading = image_options(asked)
    start = open_source(asked["start"], reading).only() if "start" in asked else None
    notes = [f"{asked['start']}: {line}" for line in start.notes] if start else []
    preset = dict(PRESETS[asked.get("preset", "paper")])
    if start and start.reference is not None:
        preset.pop("reference", None)  # the skeleton goes on as it lies
    if start and start.cell and "preset" not in asked:
        kept = [
            f"{key} = {value}"
            for key, value in start.cell.as_dict().items()
            if value != getattr(Cell(), key) and key not in (*asked["cell"], *law, "terms")
        ]
        if kept:
            notes.append(f"Keeping the cell of {asked['start']}: {', '.join(kept)}.")
    preset["cell"] = inherited(base_cell(asked), asked["cell"] | law) | law
    mesh = None
    if isinstance(path := merged(preset, *layers).get("reference"), Path):
        if not path.exists():
            raise InputError(f"reference is {str(path)!r}; give sphere, oblate:0.95 or a mesh.")
        mesh = open_source(path, reading).only()
        notes += [f"{path}: {line}" for line in mesh.notes]
    reference = mesh.surface if mesh else None
    preset["cell"] |= _pattern(asked, start, mesh, reference or path, notes)
    values = merged({"sweeps": DEFAULT_SWEEPS, "mesh_free": True}, merged(preset, *layers))
    values = {
        k: value for k, value in values.items() if k not in ("preset", "pattern", *IMAGE_KEYS)
    }
    values.setdefault("seed", secrets.randbelow(10**9))
    options = Options(**{key: values[key] for key in OPTIONS if key in values})
    warnings = [
        f"{asked[key]}: {line}"
        for key, shape in (("start", start), ("reference", mesh))
        if shape and shape.observation
        for line in shape.observation.warnings
    ]
    return Settings(values, options, start, reference, tuple(notes), tuple(warnings))


def _pattern(
    asked: Layer,
    start: LoadedShape | None,
    relaxed: LoadedShape | None,
    reference: str | Surface | None,
    notes: list[str],
) -> dict[str, Any]:
    """The cell's values from `pattern`, or else from the arrays of the start or the reference."""
    named, values = asked.get("pattern"), {}
    if isinstance(named, Path):
        values = named_pattern(named)
    elif named is not None:
        values = {"pattern": None if named == "none" else named}
    for key, mesh in (("start", start), ("reference", relaxed)):
        if mesh and mesh.arrays:
            if used := not (values or is_overridden(asked["cell"])):
                path = asked[key]
                values = (
                    pattern_of_start(path, mesh, reference)
                    if mesh is start
                    else pattern_of(path, replace(mesh, reference=None))
                )
            notes.append(pattern_note(asked[key], mesh, used))
    return values
