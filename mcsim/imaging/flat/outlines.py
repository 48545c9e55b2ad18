"""The cells of a 2D mask, or of a picture of labels."""

import numpy as np
from scipy import ndimage

from energy.errors import InputError
from mcsim.imaging.flat.cell import FlatCell, obscured, rim_warnings
from mcsim.imaging.flat.classes import IRREGULAR, outline_class
from mcsim.imaging.flat.parting import SPECK, Patch, checked, parted, patches, specks
from mcsim.imaging.flat.rim import rim_of_mask

ONE_SIDE = (
    "An outline shows no depth. It gives no volume, membrane area or score, does not tell a cup "
    "from a disc or a sphere, and shows a disc on its edge as an elliptocyte."
)
_PROJECTED = 15.0, 80.0  # µm² that a human red cell may cover
_DOUBLED = 68.0, 1.3  # the area in µm², and the aspect ratio, of two discs that half overlap
_MOST_PIECES = 3  # for each label, on average


def measure_outlines(mask: np.ndarray, pixel: float) -> list[FlatCell]:
    """Each cell of a mask, or of a picture with a label for each cell and 0 between them.

    Args:
        mask: By y and x. In a mask of two values, cells that touch are parted at their waists.
        pixel: The side of a pixel, µm. The first pixel's centre is the origin.

    >>> import numpy as np, echinocyte as ec
    >>> y, x = 0.1 * np.mgrid[-70:70, -70:70]
    >>> [cell] = ec.measure_outlines(np.hypot(x / 5.4, y / 3) < 1, pixel=0.1)
    >>> cell.shape_class, round(cell.summary()["aspect_ratio"], 1)
    ('discocyte (elliptocyte)', 1.8)
    """
    mask, notes = checked(mask, pixel), []
    names = np.unique(mask)
    if len(names) == 1:
        raise InputError(f"Every pixel has the value {names[0]}, so the picture holds no cell.")
    if binary := len(names) == 2 and np.isfinite(names).all():
        inside = mask == names[1]
        if _largest(inside) > _largest(~inside) and _border(inside).mean() > 0.5:
            inside = ~inside
            notes.append(f"The value {names[1]} surrounds the rest, so it is the background.")
        labels = parted(inside, pixel)
    else:
        labels = _labels(mask, names)
    notes += specks(labels, pixel)
    given = None if binary else names
    cells = [_cell(patch, pixel, given, tuple(notes)) for patch in patches(labels, pixel)]
    if not cells:
        raise InputError(f"No body covers {SPECK:g} µm²; check the size of the pixel.")
    return cells


def _labels(mask: np.ndarray, names: np.ndarray) -> np.ndarray:
    """Each label's rank. The levels of a photograph lie in many pieces, and are refused."""
    from skimage.measure import label

    if names[0] == 0 and np.isfinite(names).all() and (names == np.round(names)).all():
        ranks = np.searchsorted(names, mask)
        pieces, count = label(ranks, return_num=True)
        solid = ndimage.minimum_filter(pieces, 3) == ndimage.maximum_filter(pieces, 3)
        if count <= _MOST_PIECES * len(names) and solid[ranks > 0].mean() > 0.3:
            return ranks
    raise InputError(
        f"The picture has {len(names):,} values, and is neither a mask of two values nor a label "
        "for each cell on a background of 0. Segment it in Fiji or Cellpose, and save it as TIFF "
        "or PNG; or give --heights if it is a map of thickness or phase."
    )


def _largest(mask: np.ndarray) -> int:
    """The number of pixels in the box around the most extended region."""
    return max(mask[box].size for box in ndimage.find_objects(ndimage.label(mask)[0]))


def _border(mask: np.ndarray) -> np.ndarray:
    return np.concatenate([mask[0], mask[-1], mask[:, 0], mask[:, -1]])


def _cell(patch: Patch, pixel: float, names: np.ndarray | None, notes: tuple[str, ...]) -> FlatCell:
    rim = rim_of_mask(patch.own, pixel, patch.origin)
    warnings = [ONE_SIDE, *rim_warnings(patch, rim, pixel)]
    if not _PROJECTED[0] < rim.area < _PROJECTED[1]:
        warnings.append(
            f"It covers {rim.area:.3g} µm², where a human red cell covers about 48. The likely "
            "causes are a wrong size of the pixel, or a body that is not one cell."
        )
    pieces = np.sort(np.bincount(ndimage.label(patch.own)[0].ravel())[1:])
    if pieces[-1] < 0.95 * pieces.sum():
        warnings.append(f"Its label lies in {len(pieces)} pieces, and only one was measured.")
    name = outline_class(rim)
    doubled = rim.area > _DOUBLED[0] and (rim.aspect_ratio > _DOUBLED[1] or name == IRREGULAR)
    found = obscured(patch, doubled, labelled=names is not None)
    return FlatCell(
        view="outlines",
        pixel=pixel,
        rim=rim,
        image=patch.own + np.float32(0.5) * patch.others,
        origin=patch.origin,
        label=None if names is None else int(names[patch.label]),
        contact=patch.contact,
        notes=notes,
        **found or {"shape_class": name, "warnings": tuple(warnings)},
    )
