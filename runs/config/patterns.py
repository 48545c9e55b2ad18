"""A cell's pattern from the point arrays of a mesh."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from energy.cell import Cell
from energy.errors import InputError
from energy.patterns.pattern import MODULI, PATTERNED, Pattern, checked_values
from energy.surface.topology import Floats, Surface
from mcsim.shapes.given import Given, workable
from mcsim.shapes.starts import Starts
from runs.folder.patterns import read_pattern
from runs.folder.reading import LoadedShape
from runs.sources import load_shape


def named_pattern(path: Path) -> dict[str, Any]:
    """The cell's values for `--pattern`: a folder's stored one, or a mesh with point arrays."""
    if path.suffix.lower() == ".npz":
        return {"pattern": read_pattern(path)}
    mesh = load_shape(path, smooth=0)
    if mesh.cell and mesh.cell.pattern:
        return {"pattern": mesh.cell.pattern}
    if not mesh.arrays:
        raise InputError(
            f"{path} has none of the point arrays {', '.join(PATTERNED)}; give a .vtp, .vtu, .vtk "
            "or .ply file that has one."
        )
    return pattern_of(path, mesh)


def pattern_of(path: Path | str, mesh: LoadedShape) -> dict[str, Any]:
    """The cell's values for a mesh that is stress-free, or that has its stress-free positions."""
    rest = mesh.surface if mesh.reference is None else mesh.surface.moved(mesh.reference)
    return _values(rest, _checked(path, mesh))


def pattern_of_start(
    path: Path, start: LoadedShape, reference: str | Surface | None
) -> dict[str, Any]:
    """Those for a start. Each value goes with its vertex to wherever that lies at rest."""
    if start.reference is not None and reference is None:
        return pattern_of(path, start)
    on_start = Pattern(start.surface, **_checked(path, start))
    parts = start.surface, start.reference, reference
    given = Given(*parts) if start.adapted else workable(*parts)
    surface, rest = Starts(Cell(), given).shape("given", len(start.surface.positions))
    assert rest is not None
    return _values(surface.moved(rest), on_start.on(surface))


def is_overridden(asked: Mapping[str, Any]) -> bool:
    """Whether a cell's own values say how it varies, so that a mesh's arrays are not used."""
    return bool(asked.keys() & {"defects", "pattern"}) or asked.get("skeleton") == "none"


def pattern_note(path: Path | str, mesh: LoadedShape, used: bool) -> str:
    """What became of a mesh's point arrays."""
    names = ", ".join(mesh.arrays)
    if used:
        return f"The cell takes its {names} from the point arrays of {path}."
    return f"The point arrays {names} of {path} are not used, since the cell is given without them."


def _checked(path: Path | str, mesh: LoadedShape) -> dict[str, Floats]:
    try:
        return {k: checked_values(k, v, mesh.surface.positions) for k, v in mesh.arrays.items()}
    except InputError as error:
        remedy = "If it means something else, rename it, or give --pattern none."
        raise InputError(f"{path}: The point array {error}\n{remedy}") from None


def _values(rest: Surface, arrays: Mapping[str, Floats]) -> dict[str, Any]:
    """Each array's median is the cell's own value, so that a flag or a ramp scales all of it."""
    medians = {name: float(f"{np.median(array):.12g}") for name, array in arrays.items()}
    relative = {
        name: array / medians[name] if name in MODULI else array - medians[name]
        for name, array in arrays.items()
    }
    return medians | {"pattern": Pattern(rest, **relative)}
