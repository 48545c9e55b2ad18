"""Vectors in space as tuples of three numbers, or of three sets of lanes."""

from typing import Any

from energy.compiled.jit import formula


@formula
def point(flat: Any, index: int) -> Any:
    """Row `index` of an (N, 3) array, given its address."""
    return flat[3 * index], flat[3 * index + 1], flat[3 * index + 2]


@formula
def put(flat: Any, index: int, a: Any) -> None:
    """Set row `index` of an (N, 3) array, given its address."""
    flat[3 * index], flat[3 * index + 1], flat[3 * index + 2] = a


@formula
def add_to(flat: Any, index: int, a: Any) -> None:
    """Add to row `index` of an (N, 3) array, given its address."""
    flat[3 * index] += a[0]
    flat[3 * index + 1] += a[1]
    flat[3 * index + 2] += a[2]


@formula
def plus(a: Any, b: Any) -> Any:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@formula
def minus(a: Any, b: Any) -> Any:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@formula
def times(factor: Any, a: Any) -> Any:
    return factor * a[0], factor * a[1], factor * a[2]


@formula
def dot(a: Any, b: Any) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@formula
def cross(a: Any, b: Any) -> Any:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
