"""The numbers of one shape on several meshes, extrapolated to a continuum."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from energy.membrane import Membrane
from mcsim.measuring.measurement import measure

_LENGTHS = "body_radius_um", "spicule_height_um", "diameter_um"
_QUANTITIES = (*_LENGTHS, "delta_a", "pressure_pa", "tension_un_per_m")
_MOST_MESHES = 3


@dataclass(frozen=True)
class Limit:
    """One number on each mesh, coarsest first, and its value at edges of no length.

    The limit is Richardson's, for errors in h² and h⁴. Its `error` is by how much it moves when
    the finest mesh is left out, or its distance from that mesh's value if this is more. That
    is doubled for a length, which is read off a few triangles and converges less smoothly.
    """

    meshes: tuple[float, ...]
    value: float
    error: float


@dataclass(frozen=True)
class Continuum:
    """The sizes of the meshes, and a `Limit` for each column of a table of shapes."""

    vertices: tuple[int, ...]
    limits: dict[str, Limit]


def limit(vertices: Sequence[int], values: Sequence[float], safety: float = 1.0) -> Limit:
    """That of the values on two or more meshes. Only the finest three count."""
    squares = (vertices[-1] - 2) / (np.array(vertices) - 2.0)  # h², over that of the finest

    def through(meshes: slice) -> float:
        x, y = squares[meshes][-_MOST_MESHES:], values[meshes][-_MOST_MESHES:]
        return float(np.linalg.solve(np.vander(x), y)[-1])

    value = through(slice(None))
    error = max(abs(value - through(slice(-1))), abs(value - values[-1]))
    return Limit(tuple(values), value, safety * error)


def continuum(shapes: Sequence[Membrane]) -> Continuum | None:
    """From minima of one cell on ever finer meshes. None unless the last two are one shape."""
    rows: list[dict[str, Any]] = []
    for shape in reversed(shapes if len(shapes) > 1 else ()):
        row = measure(shape).summary()
        if rows and any(row[key] != rows[0][key] for key in ("n_spicules", "shape_class")):
            break
        rows.insert(0, row | {f"energy_{k}_kappa": v for k, v in row.pop("energy_kappa").items()})
    if len(rows) < 2:
        return None
    vertices = tuple(row["vertices"] for row in rows)
    keys = [*_QUANTITIES, *(key for key in rows[0] if key.startswith("energy_"))]
    columns = {key: [row[key] for row in rows] for key in keys}
    limits = {
        key: limit(vertices, values, 2.0 if key in _LENGTHS else 1.0)
        for key, values in columns.items()
        if None not in values
    }
    return Continuum(vertices, limits)
