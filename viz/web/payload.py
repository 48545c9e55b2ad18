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
_MOST_WITH_FIELDS = 3  # a run's smooth surface, its mesh and its annealed cell


def payload(cells: Sequence[Specimen], style: Style) -> dict[str, Any]:
    """A few cells come with all their fields, and more with the style's alone, on one scale."""
    if style.wireframe or not style.smooth:
        raise InputError("A page draws neither the wireframe nor facets; leave that out.")
    fields: list[str | Field | None] = [None] if style.field is None else [style.field, None]
    if len(cells) <= _MOST_WITH_FIELDS:
        names = dict.fromkeys(name for cell in cells for name in cell.field_names)
        fields += [name for name in names if name != style.field]
    styles = [style, *(replace(style, field=field, limits=None) for field in fields[1:])]
    holders = [cells, *([c for c in cells if _has(c, each)] for each in styles[1:])]
    looks = [
        (replace(s, tips=False), shared_scale(c, s)) for c, s in zip(holders, styles, strict=True)
    ]
    budget = min(_CELL_TRIANGLES, _PAGE_TRIANGLES // len(cells))
    return {
        "cells": [_cell(cell, looks, budget) for cell in cells],
        "looks": [_look(c[0], *look) for c, look in zip(holders, looks, strict=True)],
        "lights": np.column_stack([lighting.LIGHT_DIRECTIONS, lighting.LIGHT_SHARES]).tolist(),
        "shininess": lighting.SHININESS,
        "cutaway": style.cutaway,
        "tips": style.tips,
        "scaleBar": style.scale_bar,
    }


def _has(cell: Specimen, style: Style) -> bool:
    return not isinstance(style.field, str) or style.field in cell.field_names


def _cell(
    cell: Specimen, looks: Sequence[tuple[Style, ColourScale | None]], budget: int
) -> dict[str, Any]:
    smooth_to = min(budget, 25_000)
    first = build_model(cell, *looks[0], None, smooth_to).patches[0]
    others = (
        build_model(cell, *look, None, smooth_to).patches[0] if _has(cell, look[0]) else None
        for look in looks[1:]
    )
    kept, triangles = _thinned(first, budget)
    camera, _ = aim(cell.surface, looks[0][0].view, looks[0][0].cutaway)
    points = camera.project(first.points[kept])
    radius = float(np.linalg.norm(points, axis=1).max())
    return {
        "label": "; ".join(cell.label.splitlines()),
        "radius": radius,
        "points": _packed(32767 * points / radius, "<i2"),
        "normals": _packed(32767 * first.normals[kept] @ camera.rotation.T, "<i2"),
        "triangles": _packed(triangles, "<u2"),
        "colours": [
            one and _packed(255 * one.colours[kept].clip(0, 1), "u1") for one in (first, *others)
        ],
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
