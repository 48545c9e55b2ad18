"""Differences between data and model that a wrong zero or a wrong unit would explain."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from energy.surface.topology import Floats
from mcsim.experiments.data import Datum

_NEAR_A_POWER = 0.2  # decades
_STEADY = 0.25  # the scatter of a difference, over its mean, below which it is an offset
_LARGE = 0.15  # of the model's size: healthy cells differ among themselves by less
_SLUGGISH = 30.0  # how many times less than the data the model must move, for a wrong load


class Mismatch(NamedTuple):
    """One column's difference from the model.

    Attributes:
        mended: The model's values for all data, with that difference taken out.
        decades: The power of ten; 0 for a difference of another kind.
    """

    message: str
    mended: Floats
    decades: int = 0


def mismatches(points: Sequence[Datum], model: Sequence[float]) -> Iterator[Mismatch]:
    """At most one for each column. `model` has a value for each datum, or NaN."""
    values, computed = np.array([p.value for p in points]), np.array(model, float)
    columns, rows = np.array([p.column for p in points]), np.array([p.row for p in points])
    for column in dict.fromkeys(p.column for p in points):
        own = (columns == column) & np.isfinite(computed)
        if not own.any():
            continue
        data, curve = (means_by(rows[own], each[own]) for each in (values, computed))
        first = points[int(np.argmax(own))]
        if decades := _decades(data, curve):
            yield Mismatch(
                f"The data's {column} is about {10.0 ** abs(decades):,.0f} times "
                f"{'larger' if decades > 0 else 'smaller'} than the model's, a power of ten; check "
                "its unit, and name that in the column's header.",
                np.where(own, computed * 10.0**decades, computed),
                decades,
            )
        elif offset := _offset(data, curve):
            yield Mismatch(offset_message(first, offset), computed + own * offset)
        elif np.ptp(data) > max(_SLUGGISH * np.ptp(curve), _LARGE * np.abs(data).max()):
            yield Mismatch(
                f"The data's {column} changes by {np.ptp(data):.2g} over these loads, and the "
                f"model's by {np.ptp(curve):.2g}. The loads may be off by a power of ten; check "
                f"the unit of {first.control}, and name that in the column's header.",
                np.where(own, values, computed),
            )


def impossible(points: Sequence[Datum], model: Sequence[float]) -> Iterator[str]:
    """Word of sizes of zero or less, as some programs write for a value that is missing."""
    for column in dict.fromkeys(p.column for p in points if p.value <= 0 and p.rest is None):
        own = [(p.value, m) for p, m in zip(points, model, strict=True) if p.column == column]
        curve, count = [m for _, m in own if math.isfinite(m)], sum(v <= 0 for v, _ in own)
        if curve and min(curve) > _LARGE * max(curve) > 0:
            yield (
                f"{count:,} of the data's {column} are zero or less, and are compared like the "
                "rest; leave a value blank if it was not measured."
            )


def offset_message(point: Datum, offset: float) -> str:
    """What to tell of a column that lies so far above the model."""
    advice = "Check where its zero is, and the cell's area and volume."
    if point.rest is not None:
        advice = "It is taken as counted from rest; check its zero, or give --no-from-rest."
    elif offset < 0 and point.control in ("force_pn", "pressure_pa"):
        advice = "If it is counted from rest, give --from-rest; if not, check its zero."
    return (
        f"The data's {point.column} lies {'above' if offset > 0 else 'below'} the model's by an "
        f"offset of about {abs(offset):.2g} at every load. {advice}"
    )


def means_by(keys: np.ndarray, values: Floats) -> Floats:
    """The mean of the values that share each key, which rids replicates of their scatter."""
    places = np.unique(keys, return_inverse=True)[1]
    return np.bincount(places, values) / np.bincount(places)


def _decades(data: Floats, curve: Floats) -> int:
    """The power of ten by which the data are a multiple of the curve; 0 if there is none."""
    if (overlap := data @ curve) <= 0:
        return 0
    factor = overlap / (curve @ curve)
    decades = round(math.log10(factor))
    scatter = np.linalg.norm(data - factor * curve) / np.linalg.norm(data)
    near = abs(math.log10(factor) - decades) < _NEAR_A_POWER
    # Beyond a hundredfold no cell's own difference matters, so the nearest power is named.
    return decades if abs(decades) > 2 or (near and scatter < _STEADY) else 0


def _offset(data: Floats, curve: Floats) -> float:
    """The constant by which the data exceed the curve; 0 if that is small, or is no constant."""
    offset, scatter = np.mean(data - curve), np.std(data - curve)
    steady = len(data) > 1 and scatter < _STEADY * abs(offset)
    large = abs(offset) > _LARGE * np.abs(curve).mean() > 0
    return float(offset) if steady and large else 0.0
