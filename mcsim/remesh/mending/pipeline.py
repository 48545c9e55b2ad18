"""The steps in their order: mend what has one remedy, and refuse the rest by its place."""

import numpy as np

from energy.errors import InputError
from energy.surface.geometry import area, volume
from energy.surface.topology import Floats, Surface, Topology
from mcsim.remesh.mending.bodies import keep_the_cell
from mcsim.remesh.mending.flat import collapse_needles, flat_triangles, flip_caps
from mcsim.remesh.mending.holes import close_holes
from mcsim.remesh.mending.periodic import unwrap
from mcsim.remesh.mending.pinches import cut_out_tangles, part_edges, part_vertices
from mcsim.remesh.mending.seams import drop_redundant, weld
from mcsim.remesh.mending.soup import Soup
from mcsim.remesh.mending.winding import wind_outward

_MOST_ROUNDS = 200


def join(soup: Soup, box: Floats | None = None) -> None:
    """Join what belongs together, so that the soup can be split into its true bodies.

    Args:
        soup: The triangles of a file.
        box: The sides of the periodic box that the points may be wrapped into.
    """
    weld(soup)
    drop_redundant(soup)
    if box is not None:
        unwrap(soup, box)


def mend(soup: Soup, box: Floats | None = None) -> tuple[Surface, Floats | None]:
    """The one closed surface in a soup, wound outward, and its stress-free positions.

    A mesh that needs no mending keeps its numbers and their order. Each change is added to
    `soup.notes`, and a fault with no single remedy raises `InputError`.
    """
    rows = np.arange(len(soup.points))
    topology = _if_sound(soup.triangles) if soup.triangles.max() == rows[-1] else None
    if topology is None:
        join(soup, box)
    elif box is not None:
        unwrap(soup, box)
    edge = soup.typical_edge()
    if topology is None or flat_triangles(soup, edge).any():
        _repair(soup, edge)
        rows, triangles = np.unique(soup.triangles, return_inverse=True)
        topology = Topology(triangles.reshape(-1, 3))
    surface = Surface(soup.points[rows], topology)
    if abs(volume(surface)) < 1e-9 * area(surface) ** 1.5:
        raise InputError("The mesh is flat and encloses no volume; export the whole cell.")
    if volume(surface) < 0:
        surface = Surface.from_triangles(surface.positions, surface.triangles[:, [0, 2, 1]])
        soup.notes.append("All normals pointed inward; they were turned outward.")
    if soup.reference is None:
        return surface, None
    _check_reference(soup, soup.reference)
    return surface, soup.reference[rows]


def _if_sound(triangles: np.ndarray) -> Topology | None:
    try:
        return Topology(triangles)
    except InputError:
        return None


def _repair(soup: Soup, edge: float) -> None:
    """Remove flat triangles and make one surface, in turns: each may leave work for the other."""
    count, at, closed = 0, "", False
    for _ in range(_MOST_ROUNDS):
        flat = flat_triangles(soup, edge)
        if flat.any():
            count = max(count, int(flat.sum()))
            at = at or soup.place(soup.triangles[np.argmax(flat), 0])
            if not collapse_needles(soup, flat, edge) and closed:
                flip_caps(soup, flat)
            drop_redundant(soup, noted=False)
        elif closed:
            if count:
                soup.notes.append(f"Triangles with no area collapsed: {count}, the first at {at}.")
            return
        _make_one_surface(soup)
        closed = True
    raise InputError(f"The zero-area triangles, as at {at}, cannot all be collapsed; remesh them.")


def _make_one_surface(soup: Soup) -> None:
    keep_the_cell(soup)
    wind_outward(soup)
    part_edges(soup)
    if cut_out_tangles(soup):
        keep_the_cell(soup)
    part_vertices(soup)
    close_holes(soup)
    part_vertices(soup)  # the lids of two holes that touched may meet in just that vertex


def _check_reference(soup: Soup, reference: Floats) -> None:
    rest = Soup(reference, soup.triangles, soup.labels)
    flat = rest.areas() <= 1e-12 * rest.sides().max(axis=1) ** 2
    if flat.any():
        a, b, _ = soup.triangles[np.argmax(flat)]
        raise InputError(
            f"The point array 'reference' has a zero-area triangle at {soup.place(a)} and "
            f"{soup.place(b)} ({flat.sum()} in all); collapse or remesh such triangles."
        )
