"""The folder of a fit to many cells: what was asked, the measured cells, and the shared trials."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from energy.cell import Cell
from energy.errors import InputError
from energy.surface.topology import Surface
from mcsim.fitting.population.sightings import Optics, Sighting
from mcsim.fitting.population.trials import SharedTrial
from runs.files.atomic import write_atomically
from runs.imaging import fit_folder
from runs.imaging.fit_folder import SAMPLE_FORMAT, SETTINGS, SHARED_TRIALS, SOURCES
from runs.meshes.reading import read_mesh
from runs.meshes.writing import write_mesh
from runs.values.images import ImageOptions, View, image_options
from runs.values.terms import recorded
from runs.version import program_version

_OWN = "da0", "area", "volume"  # each trial has its own


@dataclass(frozen=True, eq=False, kw_only=True)
class SampleRequest:
    """All that decides a fit to many cells.

    Attributes:
        sources: As they were typed in the `directory`.
        earlier: How many of the folder's trials were taken over from another fit.
    """

    sources: tuple[Path, ...]
    directory: Path
    options: ImageOptions
    view: View | None
    cell: Cell
    reference: str | Surface | None
    seed: int
    earlier: int = 0


def write_request(folder: Path, request: SampleRequest) -> None:
    """The names go into JSON, which holds any bytes that they may have."""
    names = {"directory": str(request.directory), "sources": list(map(str, request.sources))}
    write_atomically(folder / SOURCES, json.dumps(names, indent=1))
    tables: dict[str, Any] = {"format": SAMPLE_FORMAT, "program": program_version()}
    tables |= {"seed": request.seed, "earlier_trials": request.earlier}
    tables |= fit_folder.model_tables(folder, request.cell, request.reference)
    for name, values in (("image", request.options), ("view", request.view)):
        if values:
            tables[name] = {key: value for key, value in vars(values).items() if value is not None}
    write_atomically(folder / SETTINGS, tomli_w.dumps(tables))


def read_request(folder: Path, changes: dict[str, Any]) -> SampleRequest:
    """`changes` to the cell bring the code of its terms."""
    with fit_folder.settings_of(folder) as tables:
        cell, reference = fit_folder.read_model(folder, tables, changes)
        names = read_json(folder / SOURCES)
        return SampleRequest(
            sources=tuple(map(Path, names["sources"])),
            directory=Path(names["directory"]),
            options=image_options(tables["image"]),
            view=View(**tables["view"]) if "view" in tables else None,
            cell=cell,
            reference=reference,
            seed=tables["seed"],
            earlier=tables["earlier_trials"],
        )


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except ValueError:
        raise InputError(f"{path} is damaged; remove it, and resume.") from None


def take_over(folder: Path, request: SampleRequest) -> tuple[SampleRequest, list[SharedTrial]]:
    """The request with an earlier fit's reference, and its trials, if it has the same model."""
    if not fit_folder.is_sample(folder):
        raise InputError(f"{folder} holds no fit to many cells, so it has no trials to share.")
    with fit_folder.settings_of(folder) as tables:
        terms = {"terms": request.cell.terms} if "terms" in tables["cell"] else {}
        cell, reference = fit_folder.read_model(folder, tables, terms)
        stored_terms = tables["cell"].get("terms")
    old, new = recorded(cell), recorded(request.cell)
    differing = [k for k in {**old, **new} if k not in _OWN and old.get(k) != new.get(k)]
    if stored_terms and not differing and _values(stored_terms) != _values(new.get("terms", {})):
        differing.append("terms")
    if cell.pattern or request.cell.pattern:
        differing += ["pattern"] * (cell.pattern != request.cell.pattern)
    if request.reference and reference and not _same_shape(request.reference, reference):
        differing.append("reference")
    if differing:
        raise InputError(
            f"The trials in {folder} have another {', '.join(differing)}; give the flags of that "
            f"fit, which are in its {SETTINGS}, or leave out --trials."
        )
    trials: list[SharedTrial] = []
    while trial := read_trial(folder, len(trials)):
        trials.append(trial)
    return replace(request, reference=request.reference or reference, earlier=len(trials)), trials


def _values(terms: dict[str, Any]) -> dict[str, Any]:
    return {
        name: {key: value for key, value in table.items() if key != "fingerprint"}
        for name, table in terms.items()
    }


def _same_shape(one: str | Surface, other: str | Surface) -> bool:
    if isinstance(one, str) or isinstance(other, str):
        return one == other
    return np.array_equal(one.positions, other.positions)


def write_trial(folder: Path, trial: SharedTrial) -> None:
    """The surface comes first, so a trial that has its record is whole."""
    path = _path(folder, trial.number)
    if trial.surface and not path.exists():
        write_mesh(path.with_suffix(".vtp"), trial.surface)
    views = [[optics, [asdict(one) for one in seen]] for optics, seen in trial.views.items()]
    record = vars(trial) | {"surface": trial.surface is not None, "views": views}
    write_atomically(path, json.dumps(record | {"program": program_version()}))


def read_trial(folder: Path, number: int) -> SharedTrial | None:
    """Another release may measure differently, so its views are dropped."""
    if not (path := _path(folder, number)).exists():
        return None
    record = read_json(path)
    try:
        views = record["views"] if record.pop("program") == program_version() else []
        record["views"] = {
            Optics(view, tuple(voxel), tuple(quality), smooth): [Sighting(**one) for one in seen]
            for (view, voxel, quality, smooth), seen in views
        }
        mesh = read_mesh(path.with_suffix(".vtp")) if record["surface"] else None
        return SharedTrial(**record | {"surface": mesh and mesh.surface})
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(f"{path} is damaged; remove it, and resume.") from None


def trial_rows(trials: Sequence[SharedTrial]) -> list[dict[str, Any]]:
    return [
        {"trial": trial.number, "da0": trial.da0, "cell_area_um2": trial.area}
        | {"cell_volume_um3": trial.volume, "shape_class": trial.shape_class}
        | {"n_spicules": trial.n_spicules, "sde_score": trial.sde_score}
        for trial in trials
    ]


def _path(folder: Path, number: int) -> Path:
    return folder / SHARED_TRIALS / f"{number:03}.json"
