"""Recognise a mesh that was cut from voxels or is noisy, and find the smooth surface behind it."""

import numpy as np

from energy.membrane import Membrane, Observation
from energy.surface import geometry
from energy.surface.topology import Floats, Surface
from mcsim.imaging.finding import from_shares
from mcsim.imaging.segmentation import fit_to
from mcsim.imaging.stack import three_lengths
from mcsim.imaging.voxels import Grid, occupancy
from mcsim.measuring.ripples import RIPPLED, ROUGH, ripples
from mcsim.remesh.even import poor_triangles

_STEPS = 8, 400  # the fewest and the most voxels across a mask
_VOXELS = 80  # across a mesh that lies on no lattice


def smoothed(surface: Surface, length: float | None = None) -> tuple[Membrane, list[str]]:
    """A mesh as it should be measured, and a note if it was changed. Its volume is kept.

    Args:
        surface: The mesh, in any unit of length.
        length: Detail below this is smoothed away. None smooths only a rough mesh, and 0 none.
    """
    voxel, ripple = _voxel_of(surface), ripples(surface)
    rough = voxel is not None or ripple.angle > ROUGH
    if length == 0 or (length is None and not rough):
        if length is None and ripple.share > RIPPLED and poor_triangles(surface).any():
            return Membrane(surface, observation=Observation()), []  # marching cubes of an image
        return Membrane(surface), []
    volume = geometry.volume(surface)
    scale = float(np.cbrt(volume / 100))  # the work is done at a red cell's size
    cell = surface.moved(surface.positions / scale)
    smoothing = None if length is None else length / scale
    if voxel is None:
        side = np.full(3, np.ptp(cell.positions, axis=0).max() / _VOXELS)
        grid = Grid.around(cell.positions, side, side)
        shares = np.clip(occupancy(cell, grid), 0, 1)
        smoothing = smoothing or 0.7 * float(np.percentile(geometry.edge_lengths(cell), 95))
    else:
        grid = Grid.around(cell.positions, voxel / scale, 1.5 * voxel / scale)
        shares = occupancy(cell, grid) > 0.45
    fitted = fit_to(from_shares(shares, grid), smoothing)
    smooth = _with_volume(fitted.surface.moved(scale * fitted.surface.positions), volume)
    fault = "is rough" if rough else "is not rough, but as asked it"
    if voxel is not None:
        fault = "is rough with the steps of voxels, {:.3g} × {:.3g} × {:.3g},".format(*voxel)
    length = scale * fitted.smoothing
    note = (
        f"The mesh {fault}{' and' if rough else ''} was smoothed over {length:.2g} µm"
        f" at a fixed volume. That changed its area by "
        f"{geometry.area(smooth) / geometry.area(surface) - 1:+.1%}; --smooth 0 leaves it as it is."
    )
    lattice = None if voxel is None else three_lengths("voxel", voxel)
    return Membrane(smooth, observation=Observation(smoothing=float(length), voxel=lattice)), [note]


def _voxel_of(surface: Surface) -> Floats | None:
    """The voxel of the mask that a mesh was cut from, if all its vertices lie on that lattice."""
    steps = np.zeros(3)
    for axis, places in enumerate(surface.positions.T):
        places = np.sort(places - places.min())
        gaps = np.diff(places)
        gaps = gaps[gaps > 2e-4 * places[-1]]
        count = round(places[-1] / gaps.min()) if len(gaps) else 0
        if not _STEPS[0] <= count <= 2 * _STEPS[1] or len(places) < 10 * len(gaps):
            return None
        steps[axis] = places[-1] / count
        if np.abs(places / steps[axis] - np.round(places / steps[axis])).max() > 0.05:
            return None
    # Marching cubes puts vertices at the middles of a voxel's faces, and the others at its corners.
    cubes = np.abs(geometry.unit(geometry.area_vectors(surface))).max(axis=1).min() > 0.99
    if cubes and np.count_nonzero(np.abs(geometry.dihedral_angles(surface)) > 1) < len(places) / 3:
        return None  # a box
    return steps if cubes else 2 * steps


def _with_volume(surface: Surface, volume: float) -> Surface:
    """Moved evenly along its normals, to enclose this volume."""
    normals = geometry.vertex_normals(surface)
    for _ in range(5):
        shift = (volume - geometry.volume(surface)) / geometry.area(surface)
        surface = surface.moved(surface.positions + shift * normals)
    return surface
