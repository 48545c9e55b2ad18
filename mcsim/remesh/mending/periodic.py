"""Put together a surface that the walls of a periodic box have cut."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from energy.errors import InputError
from energy.surface.topology import Floats
from mcsim.remesh.mending.soup import Soup, first_joined


def unwrap(soup: Soup, box: Floats) -> None:
    """Move each point by whole sides of the box, to lie beside its neighbours."""
    if not (np.isfinite(box) & (box > 0)).all():
        return
    points, count = soup.points, len(soup.points)
    tail, head = soup.triangles.ravel(), np.roll(soup.triangles, -1, axis=1).ravel()
    spans = (points[head] - points[tail]) / box
    jumps = np.rint(spans)
    if np.abs(jumps).max() != 1 or np.abs(spans - jumps).max() > 0.25:
        return
    # One more node, joined to the first vertex of each body, lets one search reach them all.
    roots = np.unique(first_joined(tail, head, count))
    ends = np.append(tail, roots), np.append(head, np.full(len(roots), count))
    links = sparse.csr_array((np.ones(len(ends[0]), bool), ends), (count + 1, count + 1))
    parent = breadth_first_order(links, count, directed=False)[1][:count]
    parent[roots] = roots
    images = np.rint((points[parent] - points) / box)
    while (parent != parent[parent]).any():
        images, parent = images + images[parent], parent[parent]
    if (images[tail] - images[head] != jumps).any():
        raise InputError(
            "The membrane runs through its periodic box and encloses no volume; give a vesicle."
        )
    soup.notes.append("The mesh crossed the walls of its periodic box; it was put in one piece.")
    soup.points = points + images * box
