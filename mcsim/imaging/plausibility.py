"""Whether an imaged cell has the size of a human red cell, and if not, the likely cause."""

from collections.abc import Iterator

import numpy as np

from energy.surface import geometry
from energy.surface.topology import Surface

# The means are those of Evans and Fung, Microvasc. Res. 4, 335 (1972), at 300 mOsm. The spreads
# between cells are taken as 12% and 15%.
_AREA, _VOLUME = (135.0, 16.0), (94.0, 14.0)
_SWOLLEN = 0.85  # the reduced volume above which a large volume is no surprise


def size_warnings(surface: Surface) -> Iterator[str]:
    """A warning beyond three standard deviations, or beyond two if the cell is longest in depth."""
    area, volume = geometry.area(surface), geometry.volume(surface)
    deviations = [(area - _AREA[0]) / _AREA[1], (volume - _VOLUME[0]) / _VOLUME[1]]
    if geometry.reduced_volume(surface) > _SWOLLEN:
        deviations[1] = min(deviations[1], 0)
    turns = np.linspace(0, np.pi, 18, endpoint=False)
    wide = np.ptp(surface.positions[:, :2] @ [np.cos(turns), np.sin(turns)], axis=0).max()
    deep = np.ptp(surface.positions[:, 2])
    depth = (
        "the depth scale, since an oil objective stretches a watery sample along z. Correct it "
        "with --z-scale"
    )
    if max(deviations) > 2 and deep > wide:
        cause = f"It is {deep:.3g} µm deep but {wide:.3g} µm wide, so the likely cause is {depth}"
    elif max(deviations) > 3:
        cause = f"The likely causes are cells that touch, a wrong voxel size, or {depth}"
    elif min(deviations) < -3:
        cause = "The likely causes are a fragment, or a voxel size or depth scale that is too small"
    else:
        return
    yield (
        f"An area of {area:.3g} µm² and a volume of {volume:.3g} µm³ are unlike a human red cell's "
        f"{_AREA[0]:g} ± {_AREA[1]:g} and {_VOLUME[0]:g} ± {_VOLUME[1]:g}. {cause}."
    )
