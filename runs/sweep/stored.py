"""`sweep.toml`: what it holds, and whether it still describes the runs beside it."""

from pathlib import Path
from typing import Any

import numpy as np

from energy.errors import InputError
from energy.terms.own import stored_table
from runs.config.layers import OPTIONS, Layer, config_layer
from runs.config.settings import Options, Settings, resolve
from runs.config.writing import run_tables
from runs.folder import layout
from runs.folder.reading import load_run, load_sweep
from runs.sweep.grid import Grid, grid_of
from runs.values.cells import layered_values, stored
from runs.values.terms import require_same_code


def stored_sweep(folder: Path, changes: Layer) -> tuple[Settings, Grid]:
    """The settings and the grid of a sweep's folder, with some changes on top."""
    load_sweep(folder)
    layer = config_layer(folder / layout.SWEEP_CONFIG)
    settings = resolve(layer, changes)
    grid = grid_of([layer], settings.values["seed"])
    _require_unedited(folder, settings, grid, changes)
    return settings, grid


def _require_unedited(folder: Path, settings: Settings, grid: Grid, changes: Layer) -> None:
    """Rows of different settings must never share a table. The first run stands for them all."""
    for point in grid:
        if (path := folder / point.name / layout.CONFIG).exists():
            setups = settings.setup(point.layer), resolve(config_layer(path), changes).setup()
            require_same_code(load_run(path.parent).config, setups[1].cell)
            # Stages are compared as objects, since format 1 spelt out the default tolerance.
            asked, begun = (run_tables(one, Options()) | {"stage": one.stages} for one in setups)
            if asked != begun:
                raise InputError(
                    f"{folder / layout.SWEEP_CONFIG} no longer gives the settings of {path}; "
                    "undo the edit, or start a new sweep in another folder."
                )
            return


def sweep_tables(settings: Settings, grid: Grid) -> dict[str, Any]:
    """The config that repeats a sweep. It names the meshes that `write_config` stores."""
    tables = stored(
        {k: value for k, value in settings.values.items() if k not in ("sweep", "slurm")}
    )
    for key, name in (("start", layout.START), ("reference", layout.REFERENCE)):
        if isinstance(tables.get(key), Path):
            tables[key] = name
    if "stage" in tables:
        tables["stage"] = [stored(stage) for stage in tables["stage"]]
    if tables["cell"].get("pattern"):
        tables["pattern"] = layout.PATTERN
    cell = stored({key: value for key, value in tables["cell"].items() if key != "pattern"})
    if "terms" in cell:
        cell["terms"] = stored_table(cell["terms"])
    return tables | {"cell": cell, "sweep": grid.table()}


def require_same(folder: Path, settings: Settings, grid: Grid, old: Settings, part: Grid) -> None:
    """Refuse a sweep unless it is the stored one, whose grid is `part`, or a wider one."""

    def decisive(settings: Settings) -> dict[str, Any]:
        tables = sweep_tables(settings, grid)
        values = layered_values(tables.pop("cell")) | tables
        values["pattern"] = settings.values["cell"].get("pattern")
        values["terms"] = sorted(term.name for term in values.get("terms", ()))
        return {k: v for k, v in values.items() if k not in (*OPTIONS, *grid.vary, "seed")}

    def meshes(settings: Settings) -> list[Any]:
        surfaces = [settings.start and settings.start.surface, settings.reference]
        arrays = [a for s in surfaces if s for a in (s.positions, s.triangles)]
        start = settings.start
        return [*arrays, start and start.reference, start and start.sizes]

    new, before = decisive(settings), decisive(old)
    changed = sorted(key for key in new | before if new.get(key) != before.get(key))
    if not changed and not all(map(np.array_equal, meshes(settings), meshes(old))):
        changed = ["its meshes"]
    if changed or not grid.covers(part):
        points = "its cells or its grid" if grid.cells or part.cells else "its grid"
        raise InputError(
            f"{folder} holds a sweep that differs in {', '.join(changed) or points}; "
            "choose another --out, or add --overwrite."
        )
