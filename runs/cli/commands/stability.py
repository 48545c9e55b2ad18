"""`echinocyte stability`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from runs.cli.flags.shared import Json, Overwrite, TermsFile
from runs.cli.reports.report import Report, table
from runs.console.notes import note

if TYPE_CHECKING:
    from energy.membrane import Membrane
    from mcsim.stability.modes import Stability
    from runs.console.progress import Update

_TABLES = (".npz", ".csv")


def stability(
    folder: Annotated[Path, Parameter(name="DIR")],
    /,
    *,
    modes: Annotated[int, Parameter(metavar="K")] = 10,
    out: Annotated[Path | None, Parameter(metavar="FILE")] = None,
    terms: TermsFile = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> Report:
    """Count the unstable modes of a run's shape, at fixed area and volume, and find the lowest.

    Args:
        folder: A run folder.
        modes: How many of the lowest modes to find. The count covers all of them anyway.
        out: Draw the modes as a sheet (.png, .pdf, .svg) or a movie (.mp4, .gif), or write them
            with the mesh (.vtp, .vtu, .vtk, .ply), as arrays (.npz), or their eigenvalues (.csv).
        terms: The file of the run's terms or law, if it has any of your own. It is run.
    """
    import mcsim
    from energy.errors import require_count
    from runs.console.progress import progress

    require_count("--modes", modes, 1)
    if out is not None:
        _check_output(out, overwrite)
    shape = _stationary_shape(folder, terms)
    with progress() as update:
        share = 1.0 if out is None else 0.5
        found = mcsim.stability(shape, modes, lambda done, label: update(share * done, label))
        hint = None if out is None else _write(out, shape, found, update)
    if hint:
        note(hint)
    count = found.unstable_modes
    data = {
        "unstable_modes": count,
        "eigenvalues": found.eigenvalues.tolist(),
        "threshold": found.threshold,
        "unit": "kappa/um^4",
    }
    rows = zip(range(1, modes + 1), found.eigenvalues.tolist(), found.kinds, strict=True)
    text = [
        f"The shape is a saddle, with {count} unstable mode{'s' * (count > 1)}."
        if count
        else "The shape is a minimum: it has no unstable mode.",
        table(rows, ("mode", "eigenvalue (κ/µm⁴)", "")),
        f"A mode within {found.threshold:.2g} κ/µm⁴ of zero is neutral.",
        *([] if out is None else [f"Wrote {out}"]),
    ]
    return Report(data, text)


def _check_output(path: Path, overwrite: bool) -> None:
    from energy.errors import InputError
    from runs.meshes.writing import ARRAY_SUFFIXES
    from viz.drawing.files import require_format
    from viz.modes import MODE_FORMATS

    if path.is_dir():
        raise InputError(f"{path} is a folder; give --out the name of a file.")
    require_format(path, (*MODE_FORMATS, *ARRAY_SUFFIXES, *_TABLES))
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists; choose another --out, or add --overwrite.")


def _stationary_shape(folder: Path, terms: Path | None) -> "Membrane":
    from dataclasses import replace

    from energy.errors import InputError
    from mcsim.stability.modes import not_stationary
    from runs.folder.reading import load_run
    from runs.values.cells import with_terms
    from runs.values.terms import load_terms

    run = load_run(folder)
    shape, summary = run.shape, run.summary or {}
    if not summary["converged"]:
        raise InputError(not_stationary(summary["reason"]))
    return replace(shape, cell=with_terms(run.cell, load_terms(terms or ())))


def _write(path: Path, shape: "Membrane", found: "Stability", update: "Update") -> str | None:
    """Returns the hint of a picture that was drawn without OpenGL."""
    import numpy as np

    from runs.files.atomic import replacing
    from runs.files.tables import write_csv
    from runs.meshes.writing import ARRAY_SUFFIXES, write_mesh
    from viz.modes import save_modes

    suffix, surface = path.suffix.lower(), shape.surface
    if suffix in ARRAY_SUFFIXES:
        write_mesh(path, surface, {f"mode_{k}": u for k, u in enumerate(found.displacements, 1)})
    elif suffix == ".csv":
        modes = enumerate(zip(found.eigenvalues.tolist(), found.kinds, strict=True), 1)
        write_csv(path, [{"mode": k, "eigenvalue": v, "kind": kind} for k, (v, kind) in modes])
    elif suffix == ".npz":
        with replacing(path) as partial, partial.open("wb") as file:
            np.savez(file, positions=surface.positions, triangles=surface.triangles, **vars(found))
    else:
        update(0.5, "drawing the modes")
        with replacing(path) as partial:
            return save_modes(
                shape, found, partial, progress=lambda s: update(0.5 + s / 2, "drawing the modes")
            )
    return None
