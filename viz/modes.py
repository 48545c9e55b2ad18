"""A shape's modes of stability, as a sheet or as a movie."""

import math
from dataclasses import dataclass, replace

import numpy as np

from energy.errors import InputError, require_kind
from energy.surface.geometry import area, vertex_normals
from energy.surface.topology import Floats, Surface
from mcsim.stability.modes import Stability
from viz.drawing.files import STILL_FORMATS, PathName, require_format
from viz.movies import MOVIE_FORMATS, Progress, save_movie
from viz.scene.fields import Field
from viz.scene.specimen import Drawable, Specimen, as_specimen
from viz.scene.style import Style
from viz.stills import save_row

MODE_FORMATS = (*STILL_FORMATS, *MOVIE_FORMATS)
_SWING = 0.1  # a movie's largest displacement, over the cell's radius
_FRAMES = 16  # for each mode


@dataclass(frozen=True, eq=False, kw_only=True)
class _Mode(Specimen):
    """A cell that is coloured by one mode, whatever field is asked for."""

    outward: Floats

    def values(self, wanted: str | Field) -> Field:
        return Field(self.outward, "Outward part of the mode")


def save_modes(
    cell: Drawable,
    found: Stability,
    path: PathName,
    style: Style | None = None,
    *,
    progress: Progress | None = None,
) -> str | None:
    """Draw the modes side by side, or in a GIF or an MP4 swing along each in turn.

    Each is scaled to a largest displacement of one. Returns as `save_still`.

    >>> import echinocyte as ec
    >>> ball = ec.Membrane(ec.sphere_mesh(642), ec.Cell(skeleton="none", da0=0, kappa_bar=0))
    >>> hint = ec.save_modes(ball, ec.stability(ball, 2), "modes.png", ec.Style(size=300))
    """
    extension, surface = require_format(path, MODE_FORMATS), as_specimen(cell).surface
    require_kind("found", found, Stability, "what `stability` gave for this cell")
    if found.displacements.shape[1:] != surface.positions.shape:
        raise InputError("The modes are of another mesh; give the cell that they were found for.")
    style = style or Style()
    style = replace(style, field="mode", limits=style.limits or (-1, 1))
    sizes = np.linalg.norm(found.displacements, axis=2).max(axis=1)
    ways = found.displacements / sizes[:, None, None]
    outward = np.einsum("knc,nc->kn", ways, vertex_normals(surface))
    modes = [_Mode(surface, outward=v, label=_label(found, k)) for k, v in enumerate(outward)]
    if extension in MOVIE_FORMATS:
        frames = [
            replace(mode, surface=moved)
            for mode, way in zip(modes, ways, strict=True)
            for moved in _swing(surface, way)
        ]
        return save_movie(frames, path, style, progress=progress)
    rows = math.ceil(len(modes) / max(5, math.sqrt(1.5 * len(modes))))
    return save_row(modes, path, style, columns=math.ceil(len(modes) / rows))


def _label(found: Stability, index: int) -> str:
    value = f"{found.eigenvalues[index]:.3g}".replace("-", "−")
    return f"mode {index + 1}, {found.kinds[index]}\n{value} κ/µm⁴"


def _swing(surface: Surface, way: Floats) -> list[Surface]:
    """One period, which ends at rest."""
    reach = _SWING * math.sqrt(area(surface) / (4 * math.pi))
    phases = 2 * np.pi * np.arange(1, _FRAMES + 1) / _FRAMES
    return [surface.moved(surface.positions + reach * s * way) for s in np.sin(phases)]
