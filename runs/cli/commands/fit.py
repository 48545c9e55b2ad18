"""`echinocyte fit`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from runs.cli.flags import run as flags
from runs.cli.flags.images import NO_FLAT_FLAGS, NO_IMAGE_FLAGS, FlatFlags, ImageFlags, reading
from runs.cli.flags.shared import NO_CELL_FLAGS, CellFlags, Json, Overwrite
from runs.cli.reports.report import Report
from runs.console.notes import note


def fit(
    *sources: Annotated[Path, Parameter(name="SOURCE")],
    out: flags.Out,
    reference: Annotated[str | None, Parameter(metavar="SHAPE")] = None,
    trials: Annotated[Path | None, Parameter(metavar="DIR")] = None,
    seed: flags.Count = None,
    threads: flags.Count = None,
    workers: flags.Count = None,
    overwrite: Overwrite = False,
    json: Json = False,
    cell: CellFlags = NO_CELL_FLAGS,
    image: ImageFlags = NO_IMAGE_FLAGS,
    flat: FlatFlags = NO_FLAT_FLAGS,
    max_time: flags.MaxTime = None,
) -> Report:
    """Find the Δa₀ at which the model, with each cell's own area and volume, has its shape.

    Args:
        sources: Image stacks or flat pictures; meshes in µm; folders of these; or run folders,
            which bring their own cell.
        reference: The stress-free shape. Default: the preset's or the run's; or else sphere, and
            oblate:0.95 for flat cells.
        trials: Take over the trials of an earlier fit to many cells, from its folder.
        seed: Of the trials. Default 0.
        threads: For each trial of one cell. Default: the fastest.
        workers: Cells or trials at a time, for many cells. Default: one for each core.
    """
    stop = flags.stop_after(max_time)
    from energy import InputError
    from mcsim.shapes.starts import reference_of
    from runs.cli.reports.fit import fit_report, sample_report
    from runs.config.layers import config_layer
    from runs.config.settings import resolve
    from runs.imaging.fit_folder import FitRequest
    from runs.imaging.fitting import model_of, start_fit
    from runs.imaging.sample import start_sample
    from runs.imaging.sample_folder import SampleRequest
    from runs.imaging.workers import Workers
    from runs.sources import only_source, run_of

    if not sources:
        raise InputError("There is nothing to fit; give a stack, a mesh or a run folder.")
    for name in {"da0", "reduced_da0", "area", "volume", "reduced_volume"} & set(cell.values()):
        raise InputError(f"A fit finds this from the shape; leave out --{name.replace('_', '-')}.")
    if out.resolve() in [source.resolve() for source in sources]:
        raise InputError(f"{out} is the source; choose another --out.")
    options, view = reading(image, flat, {})
    given = {"reference": reference, "seed": seed or 0, "threads": threads}
    given = {key: value for key, value in given.items() if value is not None}
    asked = config_layer(flags.SimulationFlags(cell=cell).tables() | given)
    settings = resolve(model_of(sources[0], asked), asked)
    setup, pool = settings.setup(), Workers(workers or threads)
    opened = None if view or trials else only_source(sources, options)
    if opened is None:
        settings.announce()
        run = run_of(sources[0])
        sample = SampleRequest(
            sources=sources,
            directory=Path.cwd(),
            options=options,
            view=view,
            cell=setup.cell,
            reference=setup.reference or (reference_of(run.shape) if run else None),
            seed=setup.seed,
        )
        return sample_report(out, start_sample(sample, trials, out, overwrite, pool, stop))

    [source], observed = sources, opened.only()
    settings.announce()
    for line in observed.notes:
        note(f"{source}: {line}")
    relaxed = setup.reference or reference_of(observed)
    request = FitRequest(str(source), observed, setup.cell, relaxed, setup.seed)
    threads_asked = settings.options.threads or (pool.count if workers else None)
    return fit_report(out, start_fit(request, opened.stack, out, overwrite, threads_asked, stop))
