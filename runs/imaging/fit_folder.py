"""A fit's folder: what was observed and asked, and the trials so far."""

import contextlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import tomli_w

from energy.cell import Cell
from energy.errors import InputError
from energy.membrane import Membrane, Observation
from energy.surface.topology import Surface
from mcsim.fitting.trials import Trial
from runs.files.atomic import write_atomically
from runs.files.tables import read_csv, write_csv
from runs.files.toml import read_toml
from runs.folder import layout
from runs.folder.patterns import read_pattern, write_pattern
from runs.meshes.reading import read_mesh
from runs.meshes.writing import write_mesh
from runs.values.cells import layered_cell, stored
from runs.values.terms import recorded, require_same_code
from runs.version import program_version

FORMAT, SAMPLE_FORMAT = 1, 2  # of a fit to one cell, and to many

SETTINGS = "fit.toml"
OBSERVED, FITTED = "observed.vtp", "fitted.vtp"
TRIALS = "trials.csv"
SLICES = "slices.png"
PICTURES = "overlay.png", "distance.png", "stresses.png", "trials.png"
SOURCES, CELLS, SURVEY_JOURNAL = "sources.json", "cells.json", "cells.journal"
SHARED_TRIALS, POPULATION = "trials", "population.png"
# The settings go last, so that a folder that is half cleared still says what it held.
_OURS: tuple[str, ...] = (layout.SUMMARY, TRIALS, FITTED, *PICTURES, SLICES, OBSERVED)
_OURS += (layout.RESULTS, POPULATION, CELLS, SURVEY_JOURNAL, SOURCES)
_OURS += (layout.REFERENCE, layout.PATTERN, SETTINGS)


@dataclass(frozen=True, eq=False)
class FitRequest:
    """All that decides a fit. `source` only says where the cell came from."""

    source: str
    observed: Membrane
    cell: Cell
    reference: str | Surface | None
    seed: int


def is_fit(folder: Path) -> bool:
    """Whether this is a fit's folder."""
    return (folder / SETTINGS).is_file()


def clear_fit(folder: Path) -> None:
    """Remove what a fit of one cell or of many wrote in a folder that is locked."""
    for path in (folder / SHARED_TRIALS).glob("[0-9][0-9][0-9]*"):
        path.unlink()
    with contextlib.suppress(OSError):
        (folder / SHARED_TRIALS).rmdir()
    for name in _OURS:
        (folder / name).unlink(missing_ok=True)


def model_tables(folder: Path, cell: Cell, reference: str | Surface | None) -> dict[str, Any]:
    """The settings that hold a model, whose arrays are written beside them."""
    tables: dict[str, Any] = {}
    if isinstance(reference, Surface):
        write_mesh(folder / layout.REFERENCE, reference)
        tables["reference"] = layout.REFERENCE
    elif reference:
        tables["reference"] = reference
    if cell.pattern:
        write_pattern(folder / layout.PATTERN, cell.pattern)
        tables["pattern"] = layout.PATTERN
    return tables | {"cell": stored(recorded(cell))}


def read_model(
    folder: Path, tables: dict[str, Any], changes: dict[str, Any]
) -> tuple[Cell, str | Surface | None]:
    """The cell and the reference. `changes` to the cell bring the code of its terms."""
    pattern = read_pattern(folder / layout.PATTERN) if "pattern" in tables else None
    cell = layered_cell(Cell(), tables["cell"], {"pattern": pattern}, changes)
    require_same_code(tables, cell)
    if (reference := tables.get("reference")) == layout.REFERENCE:
        reference = read_mesh(folder / layout.REFERENCE).surface
    return cell, reference


@contextlib.contextmanager
def settings_of(folder: Path) -> Iterator[dict[str, Any]]:
    """The stored settings. Within this, one that is missing or wrong is a fault of their file."""
    tables = read_toml(folder / SETTINGS)
    if tables.get("format") not in (FORMAT, SAMPLE_FORMAT):
        raise InputError(
            f"{folder / SETTINGS} has format {tables.get('format')!r}, and this release reads "
            f"{FORMAT} and {SAMPLE_FORMAT}; install a newer echinocyte."
        )
    try:
        yield tables
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{folder / SETTINGS} is damaged ({error}); start the fit again."
        ) from None


def is_sample(folder: Path) -> bool:
    """Whether this is the folder of a fit to many cells."""
    return is_fit(folder) and read_toml(folder / SETTINGS).get("format") == SAMPLE_FORMAT


def write_request(folder: Path, request: FitRequest) -> None:
    write_mesh(folder / OBSERVED, request.observed.surface)
    tables: dict[str, Any] = {"format": FORMAT, "program": program_version(), "seed": request.seed}
    tables["source"] = request.source.encode(errors="replace").decode()
    tables |= model_tables(folder, request.cell, request.reference)
    if seen := request.observed.observation:
        tables["observation"] = {k: value for k, value in asdict(seen).items() if value is not None}
    write_atomically(folder / SETTINGS, tomli_w.dumps(tables))


def read_request(folder: Path, changes: dict[str, Any]) -> FitRequest:
    """What `write_request` stored."""
    with settings_of(folder) as tables:
        cell, reference = read_model(folder, tables, changes)
        seen = {
            k: tuple(v) if isinstance(v, list) else v
            for k, v in tables.get("observation", {}).items()
        }
        observation = Observation(**seen) if seen else None  # type: ignore[arg-type]
        observed = Membrane(read_mesh(folder / OBSERVED).surface, observation=observation)
        return FitRequest(tables["source"], observed, cell, reference, tables["seed"])


def write_trials(folder: Path, trials: list[Trial]) -> None:
    write_csv(folder / TRIALS, map(asdict, trials))


def read_trials(folder: Path) -> list[Trial]:
    try:
        return [Trial(**row) for row in read_csv(folder / TRIALS)]
    except FileNotFoundError:
        return []
    except TypeError:
        raise InputError(f"{folder / TRIALS} is damaged; remove it, and resume.") from None
