"""Cells as the JSON that viewer.js draws. Arrays are little-endian, in base 64."""

import base64
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from energy.errors import InputError
from energy.surface.topology import Floats
from viz.plots.axes import shown
from viz.scene import lighting
from viz.scene.fields import ColourScale, Field
from viz.scene.model import Patch, build_model, section_colour, tip_colour
from viz.scene.specimen import Specimen
from viz.scene.style import Style
from viz.scene.view import aim
from viz.stills import shared_scale

_PAGE_TRIANGLES = 500_000  # of all the cells together
_CELL_TRIANGLES = 90_000


def payload(cells: Sequence[Specimen], style: Style) -> dict[str, Any]:
    """One cell comes with all its fields; several with the style's alone, on one scale."""
    if style.wireframe or not style.smooth:
        raise InputError("A page draws neither the wireframe nor facets; leave that out.")
    fields: list[str | Field | None] = [None] if style.field is None else [style.field, None]
    if len(cells) == 1:
        fields += [name for name in cells[0].field_names if name != style.field]
    styles = [style, *(replace(style, field=field, limits=None) for field in fields[1:])]
    looks = [(replace(each, tips=False), shared_scale(cells, each)) for each in styles]
    budget = min(_CELL_TRIANGLES, _PAGE_TRIANGLES // len(cells))
    return {
        "cells": [_cell(cell, looks, budget) for cell in cells],
        "looks": [_look(cells[0], *look) for look in looks],
        "lights": np.column_stack([lighting.LIGHT_DIRECTIONS, lighting.LIGHT_SHARES]).tolist(),
        "shininess": lighting.SHININESS,
        "cutaway": style.cutaway,
        "tips": style.tips,
        "scaleBar": style.scale_bar,
    }


def _cell(
    cell: Specimen, looks: Sequence[tuple[Style, ColourScale | None]], budget: int
) -> dict[str, Any]:
    smooth_to = min(budget, 25_000)
    patches = [build_model(cell, *look, None, smooth_to).patches[0] for look in looks]
    kept, triangles = _thinned(patches[0], budget)
    camera, _ = aim(cell.surface, looks[0][0].view, looks[0][0].cutaway)
    points = camera.project(patches[0].points[kept])
    radius = float(np.linalg.norm(points, axis=1).max())
    return {
        "label": "; ".join(cell.label.splitlines()),
        "radius": radius,
        "points": _packed(32767 * points / radius, "<i2"),
        "normals": _packed(32767 * patches[0].normals[kept] @ camera.rotation.T, "<i2"),
        "triangles": _packed(triangles, "<u2"),
        "colours": [_packed(255 * patch.colours[kept].clip(0, 1), "u1") for patch in patches],
        "tips": camera.project(cell.tips).round(4).tolist(),
    }


def _thinned(patch: Patch, budget: int) -> tuple[np.ndarray, np.ndarray]:
    """The points that stay when the triangles are cut to the budget, and the new triangles."""
    if len(patch.triangles) <= budget:
        return np.arange(len(patch.points)), patch.triangles
    import pyvista

    mesh = pyvista.PolyData.from_regular_faces(patch.points, patch.triangles)
    thin = mesh.decimate(1 - budget / len(patch.triangles))
    return KDTree(patch.points).query(thin.points)[1], np.array(thin.regular_faces)


def _look(cell: Specimen, style: Style, scale: ColourScale | None) -> dict[str, Any]:
    look: dict[str, Any] = {
        "name": "Membrane" if style.field is None else cell.values(style.field).label,
        "tip": to_hex(tip_colour(style)),
        "section": section_colour(style),
        "finish": asdict(lighting.GLOSSY if style.field is None else lighting.MATT),
    }
    if scale:
        ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(scale.low, scale.high)
        shares = (np.array(ticks) - scale.low) / (scale.high - scale.low)
        look["bar"] = {
            "title": scale.title,
            "colours": [to_hex(colour) for colour in scale.shades(np.linspace(0, 1, 33))],
            "ticks": [
                (share, shown(float(tick) + 0.0))
                for share, tick in zip(shares.tolist(), ticks, strict=True)
                if 0 <= share <= 1
            ],
        }
    return look


def _packed(values: Floats, kind: str) -> str:
    return base64.b64encode(np.rint(values).astype(kind).tobytes()).decode()
