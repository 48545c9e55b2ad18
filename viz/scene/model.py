"""A cell in a style, as coloured triangles and lines that any renderer can draw."""

from dataclasses import dataclass, replace

import numpy as np
from matplotlib.colors import to_rgb

from energy.surface.geometry import area, area_vectors, edge_lengths, vertex_normals
from energy.surface.spheres import sphere_mesh
from energy.surface.topology import Floats, Surface
from viz.scene.fields import ColourScale, label_colours
from viz.scene.lighting import FLAT, GLOSSY, MATT, Finish, daylight
from viz.scene.smoothing import smoothed
from viz.scene.specimen import Specimen
from viz.scene.style import Style

Colour = tuple[float, float, float]

_GLASS = 0.72, 0.8, 0.86


@dataclass(frozen=True, eq=False)
class Patch:
    """Triangles that show only their outer side, with a normal and a colour at each point."""

    points: Floats
    triangles: np.ndarray
    normals: Floats
    colours: Floats
    finish: Finish


@dataclass(frozen=True, eq=False)
class Lines:
    """(K, 2, 3) segments of one colour, and their width in µm."""

    segments: Floats
    colour: Colour
    width: float


@dataclass(frozen=True, eq=False)
class Model:
    """All that is drawn of one cell. The first patch is its membrane."""

    patches: list[Patch]
    lines: list[Lines]


@dataclass(frozen=True, eq=False)
class Cut:
    """A plane, by a point and the normal that points to the half that is removed."""

    origin: Floats
    normal: Floats


def build_model(
    specimen: Specimen,
    style: Style,
    scale: ColourScale | None = None,
    cut: Cut | None = None,
    most_triangles: int = 90_000,
) -> Model:
    """The model of a cell. A field that is a quantity takes its colours from `scale`."""
    surface = specimen.surface
    radius = np.sqrt(area(surface) / (4 * np.pi))
    rounded = style.smooth and not style.wireframe
    fine, carry = smoothed(surface, most_triangles if rounded else 0)
    field = None if style.field is None else specimen.values(style.field)
    if field is None:
        colours = (carry @ daylight(surface))[:, None] * to_rgb(style.colour)
    elif scale is None:
        colours = carry @ label_colours(field.values, surface.topology)
    else:
        colours = scale.colours(carry @ np.asarray(field.values, float))
    finish = GLOSSY if field is None else MATT
    membrane = Patch(fine.positions, fine.triangles, vertex_normals(fine), colours, finish)
    if not style.smooth:
        membrane = _faceted(membrane, fine)
    lines = _network(surface, radius) if style.wireframe else []
    tips = specimen.tips if style.tips else np.empty((0, 3))
    patches = [membrane]
    if cut is not None:
        patches, rim = _cut_open(membrane, cut, section_colour(style))
        lines = [part for part in (_behind(one, cut) for one in lines) if len(part.segments)]
        lines.append(Lines(rim, (0.35, 0.06, 0.06), 0.012 * radius))
        tips = tips[(tips - cut.origin) @ cut.normal <= 0]
    if len(tips):
        patches.append(_beads(tips, 0.035 * radius, tip_colour(style)))
    for solid in specimen.apparatus.solids if specimen.apparatus else ():
        patches.append(Patch(*solid, np.broadcast_to(_GLASS, solid.points.shape), MATT))
    return Model(patches, lines)


def tip_colour(style: Style) -> Colour:
    """Yellow on the membrane; black on a field, whose colours may include yellow."""
    return (1.0, 0.85, 0.2) if style.field is None else (0.08, 0.08, 0.08)


def section_colour(style: Style) -> Colour:
    """The cut face: pale red; beside a field, a near white that stands for no value."""
    return (0.98, 0.84, 0.78) if style.field is None else (0.96, 0.96, 0.96)


def _faceted(patch: Patch, surface: Surface) -> Patch:
    corners = patch.triangles.ravel()
    normals = area_vectors(surface)
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    return Patch(
        patch.points[corners],
        np.arange(len(corners)).reshape(-1, 3),
        np.repeat(normals, 3, axis=0),
        patch.colours[corners],
        patch.finish,
    )


def _network(surface: Surface, radius: float) -> list[Lines]:
    """The edges, in widths a factor of three apart, so that short ones do not blot out the mesh."""
    lengths, edges, normals = edge_lengths(surface), surface.topology.edges, vertex_normals(surface)
    usual = float(np.median(lengths))
    steps = np.rint(np.log(lengths / usual + 1e-9) / np.log(3))
    lines = []
    for step in np.unique(steps):
        width, ends = min(0.06 * usual * 3**step, 0.008 * radius), edges[steps == step]
        lifted = surface.positions[ends] + 0.5 * width * normals[ends]
        lines.append(Lines(lifted, (0.16, 0.05, 0.05), width))
    return lines


def _behind(lines: Lines, cut: Cut) -> Lines:
    """The parts of the segments that the cut leaves."""
    heights = (lines.segments - cut.origin) @ cut.normal
    kept = heights.min(axis=1) < 0
    segments, heights = lines.segments[kept], heights[kept]
    share = np.maximum(heights, 0) / np.maximum(np.ptp(heights, axis=1, keepdims=True), 1e-300)
    return replace(lines, segments=segments + share[..., None] * (segments[:, ::-1] - segments))


def _cut_open(patch: Patch, cut: Cut, face: Colour) -> tuple[list[Patch], Floats]:
    """The half that stays, and its rim. Its inside, unlit, looks like a flat cut face."""
    import pyvista

    whole = pyvista.PolyData.from_regular_faces(patch.points, patch.triangles)
    whole.point_data["look"] = np.hstack([patch.normals, patch.colours])
    half = whole.clip(normal=cut.normal, origin=cut.origin).triangulate()
    rim = whole.slice(normal=cut.normal, origin=cut.origin)
    points, triangles = np.array(half.points), np.array(half.regular_faces)
    normals, colours = np.hsplit(np.array(half.point_data["look"]), 2)
    section = np.broadcast_to(face, points.shape)
    return [
        Patch(points, triangles, normals, colours, patch.finish),
        Patch(points, triangles[:, ::-1], -normals, section, FLAT),
    ], np.array(rim.points)[rim.lines.reshape(-1, 3)[:, 1:]]


def _beads(centres: Floats, radius: float, colour: Colour) -> Patch:
    bead = sphere_mesh(162)
    normals = np.tile(bead.positions, (len(centres), 1))
    offsets = len(bead.positions) * np.arange(len(centres))
    return Patch(
        np.repeat(centres, len(bead.positions), axis=0) + radius * normals,
        (bead.triangles + offsets[:, None, None]).reshape(-1, 3),
        normals,
        np.broadcast_to(colour, normals.shape),
        GLOSSY,
    )
