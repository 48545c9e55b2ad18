"""`echinocyte fit`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from runs.cli.flags import run as flags
from runs.cli.flags.images import NO_IMAGE_FLAGS, ImageFlags
from runs.cli.flags.shared import NO_CELL_FLAGS, CellFlags, Json, Overwrite
from runs.cli.reports.report import Report
from runs.console.notes import note


def fit(
    source: Path,
    /,
    *,
    out: flags.Out,
    reference: Annotated[str | None, Parameter(metavar="SHAPE")] = None,
    seed: flags.Count = None,
    threads: flags.Count = None,
    overwrite: Overwrite = False,
    json: Json = False,
    cell: CellFlags = NO_CELL_FLAGS,
    image: ImageFlags = NO_IMAGE_FLAGS,
    max_time: flags.MaxTime = None,
) -> Report:
    """Find the Δa₀ at which the model, with the cell's own area and volume, has its shape.

    Args:
        source: An image stack, a mesh in µm, or a run folder, which brings its own cell.
        reference: The stress-free shape. Default: the preset's or the run's; or else sphere, and
            oblate:0.95 for a flat cell.
        seed: Of the trials. Default 0.
        threads: For each trial. Default: the fastest.
    """
    stop = flags.stop_after(max_time)
    from energy import InputError
    from mcsim.shapes.starts import reference_of
    from runs.cli.reports.fit import fit_report
    from runs.config.layers import config_layer
    from runs.config.settings import resolve
    from runs.imaging.fit_folder import FitRequest
    from runs.imaging.fitting import model_of, start_fit
    from runs.sources import open_source

    for name in {"da0", "reduced_da0", "area", "volume", "reduced_volume"} & set(cell.values()):
        raise InputError(f"A fit finds this from the shape; leave out --{name.replace('_', '-')}.")
    if source.resolve() == out.resolve():
        raise InputError(f"{out} is the source; choose another --out.")
    given = {"reference": reference, "seed": seed or 0, "threads": threads}
    given = {key: value for key, value in given.items() if value is not None}
    asked = config_layer(flags.SimulationFlags(cell=cell).tables() | given)
    settings = resolve(model_of(source, asked), asked)
    setup, opened = settings.setup(), open_source(source, image.options())
    observed = opened.only()
    settings.announce()
    for line in observed.notes:
        note(f"{source}: {line}")
    relaxed = setup.reference or reference_of(observed)
    request = FitRequest(str(source), observed, setup.cell, relaxed, setup.seed)
    threads_asked = settings.options.threads
    return fit_report(out, start_fit(request, opened.stack, out, overwrite, threads_asked, stop))
