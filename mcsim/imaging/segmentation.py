"""From a stack to the surface of each cell in it."""

from collections.abc import Iterator

import numpy as np

from energy.errors import ComputationError, InputError, require_choice, require_kind, require_number
from energy.membrane import Membrane, Observation
from energy.surface import geometry
from energy.surface.intersections import self_intersections
from energy.surface.topology import Surface
from mcsim.imaging.active_surface import SurfaceFit, fit_surface
from mcsim.imaging.finding import Found, find, mask_blur
from mcsim.imaging.plausibility import size_warnings
from mcsim.imaging.stack import STAINS, Stack, require_depth
from mcsim.imaging.voxels import isosurface

_EDGE = 0.2  # µm, for a cell of 100 µm³: two thirds of a spicule's radius
_USUAL_BLUR = np.array([0.15, 0.15, 0.35])
_MOST_CROSSINGS = 0.01  # of the triangles
_POOR_FIT = 0.08
_FEWEST_SLICES = 3  # through the cell's mean depth
_NOISIEST = 0.135  # `Noise.length` in µm, for a red cell: half the radius of a spicule
_CAVITIES, _SATURATED = 0.03, 0.1


def segment(stack: Stack, stain: str | None = None, smooth: float | None = None) -> list[Membrane]:
    """The surface of each cell in a stack, in µm and where it lies there.

    Args:
        stack: The image.
        stain: `mask`, which may hold labels, `filled` or `membrane`. None finds out.
        smooth: The length in µm below which detail is smoothed away. None follows the voxels and
            the noise.

    >>> import echinocyte as ec
    >>> ball = ec.sphere_mesh(642)
    >>> [cell] = ec.segment(ec.Microscope().image(ball.moved(3 * ball.positions)))
    >>> cell.observation.stain, round(ec.measure(cell).body_radius, 1)
    ('filled', 3.0)
    """
    return [surface_of(one, stack, smooth) for one in cells_in(stack, stain, smooth)[0]]


def cells_in(
    stack: Stack, stain: str | None, smooth: float | None
) -> tuple[list[Found], list[str]]:
    """The first half of `segment`, which is quick: each cell's patch, and notes on the stack."""
    require_kind("stack", stack, Stack, "a Stack")
    require_depth(stack.values.shape)
    if stain is not None:
        require_choice("stain", stain, STAINS)
    if smooth is not None:
        require_number("smooth", smooth, least=0)
    return find(stack, stain)


def surface_of(found: Found, stack: Stack, smooth: float | None) -> Membrane:
    """The second half of `segment`, for one cell."""
    fitted, stain = fit_to(found, smooth), found.patch.stain
    cut = _share_at_the_edge(fitted.surface, stack)
    warnings = [*_warnings(found, fitted, cut), *_coarseness(fitted.surface, stack)]
    warnings += () if cut else size_warnings(fitted.surface)
    x, y, z = fitted.optics.blur.tolist()
    observation = Observation(
        smoothing=float(fitted.smoothing),
        stain=stain,
        voxel=stack.voxel,
        blur=None if stain == "mask" else (x, y, z),
        misfit=fitted.misfit,
        cut=cut,
        label=found.label,
        warnings=tuple(warnings),
        signal_to_noise=fitted.noise.ratio,
        curvature_noise=fitted.curvature_noise,
    )
    return Membrane(fitted.surface, observation=observation)


def fit_to(found: Found, smooth: float | None) -> SurfaceFit:
    """The surface that matches a patch, from the first outline."""
    patch, edge = found.patch, _EDGE * float(np.cbrt(found.volume / 100))
    blur = np.maximum(patch.grid.voxel, _USUAL_BLUR * min(edge / _EDGE, 1))
    if patch.stain == "mask":
        blur = mask_blur(patch.grid)
        smooth = patch.grid.voxel.max() * (0.5 if patch.binary else 1) if smooth is None else smooth
    try:
        fitted = fit_surface(_first_surface(found, edge), patch, blur, edge, smooth)
        crossings = len(self_intersections(fitted.surface)) / len(fitted.surface.triangles)
        if crossings <= _MOST_CROSSINGS and geometry.reduced_volume(fitted.surface) > 0.05:
            return fitted
    except InputError:  # the mesh has degenerated
        pass
    raise ComputationError(
        f"No sound surface fits this cell as a {patch.stain} stain. Check the stain and the voxel "
        "size, or smooth it more."
    )


def _first_surface(found: Found, edge: float) -> Surface:
    """The outline, without the pinholes that a threshold leaves where the cell is thin."""
    grid = found.patch.grid
    surface = isosurface(found.outline, grid, 0, 1.1 * edge)
    for width in (edge, 2 * edge) if surface.topology.genus else ():
        closed = isosurface(grid.blur(found.outline > 0, width), grid, 0.25, 1.1 * edge)
        if not closed.topology.genus:
            return closed
    return surface


def _share_at_the_edge(surface: Surface, stack: Stack) -> float:
    """The share of the area that lies beyond the centres of the stack's outermost voxels."""
    last = (np.array(stack.values.shape[::-1]) - 1) * stack.voxel
    beyond = ((surface.positions < 0) | (surface.positions > last)).any(axis=1)
    return float(np.average(beyond, weights=geometry.vertex_areas(surface)))


def _coarseness(surface: Surface, stack: Stack) -> Iterator[str]:
    """A warning if few voxels span the cell's mean chord along an axis."""
    shadows = np.abs(geometry.area_vectors(surface)).sum(axis=0) / 2
    spans = geometry.volume(surface) / shadows / stack.voxel
    if spans[axis := int(spans.argmin())] < _FEWEST_SLICES:
        yield (
            f"Too few slices hold the cell: along {'xyz'[axis]} it is on average "
            f"{spans[axis]:.1f} voxels of {stack.voxel[axis]:.3g} µm thick. Its volume, area and "
            "class may be far off; image it in finer steps."
        )


def _warnings(found: Found, fitted: SurfaceFit, cut: float) -> Iterator[str]:
    if cut:
        yield (
            f"The cell is cut by the edge of the stack, where {100 * cut:.2g}% of its surface is a "
            "guess; its area, volume and count may be too low."
        )
    if found.cavities > _CAVITIES:
        yield (
            f"Dark cavities, {found.cavities:.0%} of the volume, were counted as part of the cell. "
            "If they are a cup whose mouth is not resolved, its area, volume and class are wrong."
        )
    if found.saturated > _SATURATED and found.patch.stain == "filled":
        yield (
            f"{found.saturated:.0%} of the cell's voxels have the same, highest value. If the "
            "detector was saturated, the surface lies too far out, and the volume is too large."
        )
    if found.touching:
        yield (
            "The cell touches another, or is one part of an unevenly dyed cell. Its surface there "
            "is a guess, and its volume and class may be wrong."
        )
    if found.spotted:
        yield (
            "Spots far brighter than the cell lie on it, and were left out. The surface near them "
            "is a guess, and may have a false spicule."
        )
    if fitted.noise.length > _NOISIEST * np.cbrt(max(geometry.volume(fitted.surface) / 100, 1)):
        yield (
            "The image is noisy for its voxels, with a signal-to-noise ratio of "
            f"{fitted.noise.ratio:.2g}. Spicules may be missed, and the class may be wrong."
        )
    elif found.patch.stain != "mask" and fitted.misfit > _POOR_FIT:
        yield (
            f"The surface explains the image poorly (a misfit of {fitted.misfit:.0%}), through "
            "noise, uneven staining or a wrong kind of stain; look at it on the slices."
        )
