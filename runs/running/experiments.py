"""The files and the summary of a run's experiments."""

from pathlib import Path
from typing import Any

from mcsim.experiments.data import packed
from mcsim.experiments.kinds.osmotic import Osmotic
from mcsim.measuring.fields import curvature_fields, term_fields
from mcsim.recipe.records import Result, Shape
from runs.files.tables import write_csv
from runs.folder import layout
from runs.meshes.writing import write_membrane


def write_experiments(folder: Path, result: Result) -> dict[str, Any]:
    """Store the table and each row's shape. Gives the keys that they add to the summary."""
    shapes = zip(result.rows, result.row_shapes, strict=True)
    rows = [
        row | {"file": shape and _store(folder, k, shape)}
        for k, (row, shape) in enumerate(shapes, 1)
    ]
    last = "leg", "experiment", "status", "file"
    columns = sorted(dict.fromkeys(key for row in rows for key in row), key=last.__contains__)
    write_csv(folder / layout.RESULTS, rows, columns)
    about = {}
    for label, experiment in result.experiments.items():
        own = [row for row in rows if row["experiment"] == label]
        names = [experiment.control, *experiment.observed]
        keys = *names, *max(own, key=len)
        for row in own:  # a row with no shape has the same keys as any other
            row |= {key: None for key in keys if key not in row}
        points = experiment.points(own)
        found = experiment.agreement(own)
        about[label] = experiment.table() | {"data": packed(experiment.data), "agreement": found}
        about[label] |= result.conclusions.get(label, {})
        if points:
            about[label]["counted_from_rest"] = list(experiment.relative)
            about[label]["interpolated"] = any(point.between for point in points)
        if isinstance(experiment, Osmotic):
            about[label]["lysis_mosm"] = experiment.lysis(result.shape.cell)
    return {"rows": rows, "experiments": about}


def _store(folder: Path, number: int, shape: Shape) -> str:
    """The fields leave out the unbalanced force, which the load holds."""
    name = f"{layout.ROWS}/{number:03d}.vtp"
    write_membrane(folder / name, shape, curvature_fields(shape.surface) | term_fields(shape))
    return name
