"""A net of springs as a continuum, in which every direction has its share of the edges."""

from collections.abc import Callable
from typing import Any

import numpy as np

# The midpoint rule converges exponentially for the mean over the edges' directions.
_DIRECTIONS = 10
_COSINE_SQUARES = np.cos((np.arange(_DIRECTIONS) + 0.5) * np.pi / (2 * _DIRECTIONS)) ** 2


def over_directions(function: Callable[[Any], Any], first: Any, second: Any) -> Any:
    """The mean of a function of an edge's strain, for principal stretches with these squares."""
    squares = (c * first + (1 - c) * second for c in _COSINE_SQUARES)
    return sum(function(np.sqrt(square) - 1) for square in squares) / _DIRECTIONS
