"""A 3D image with the size of its voxels."""

from dataclasses import dataclass

import numpy as np

from energy.errors import InputError, require_number

MAX_VOXELS = 2**31
STAINS = ("mask", "filled", "membrane")
FEWEST_VOXELS = 4  # along an axis


@dataclass(frozen=True, eq=False)
class Stack:
    """One channel of a microscope's image, at one time.

    Attributes:
        values: The intensities, a mask or labels, indexed by z, y and x.
        voxel: The voxel's sides along x, y and z in µm, or one number for a cube. The first
            voxel's centre is the origin.
        notes: A sentence for each choice that was made in reading it.

    >>> import numpy as np, echinocyte as ec
    >>> ec.Stack(np.zeros((30, 100, 100)), voxel=(0.1, 0.1, 0.3)).voxel
    (0.1, 0.1, 0.3)
    """

    values: np.ndarray
    voxel: tuple[float, float, float]
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        values = np.asarray(self.values)
        if values.dtype.kind not in "buif":
            raise InputError(
                f"The stack holds values of the type {values.dtype}; give real numbers."
            )
        require_size(values.shape)
        vars(self).update(values=values, voxel=three_lengths("voxel", self.voxel))


def require_size(shape: tuple[int, ...]) -> None:
    """Refuse a shape that is no stack's, or that is beyond the limit."""
    if len(shape) != 3 or min(shape) < 1:
        require_depth(shape)
    if (count := shape[0] * shape[1] * shape[2]) > MAX_VOXELS:
        raise InputError(
            f"The stack has {count:,} voxels, and the limit is {MAX_VOXELS:,}; crop it or bin it."
        )


def require_depth(shape: tuple[int, ...]) -> None:
    """Refuse a shape in which no cell can be sought."""
    if len(shape) != 3 or min(shape) < FEWEST_VOXELS:
        raise InputError(
            f"The image has the shape {' × '.join(map(str, shape)) or 'of one number'}; a 3D shape "
            f"needs a stack with at least {FEWEST_VOXELS} voxels along each of z, y and x."
        )


def three_lengths(name: str, given: object) -> tuple[float, float, float]:
    """Positive lengths along x, y and z, from those three or from one for all."""
    lengths = np.ravel(np.array(given, dtype=object)).tolist()
    if len(lengths) not in (1, 3):
        raise InputError(
            f"{name} is {given!r}; give x, y and z in µm, or one number for all three."
        )
    for length in lengths:
        require_number(name, length, above=0)
    x, y, z = map(float, lengths * (3 // len(lengths)))
    return x, y, z
