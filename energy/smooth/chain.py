"""The geometry at each point of a grid, and the chain rule from the sites' slopes to the fields.

With the tangents a and b along θ and φ, N = a × b, and the metric E = a·a, F = a·b, G = b·b, the
area is |N| dθ dφ, and C₁ + C₂ = −(G·x_θθ − 2F·x_θφ + E·x_φφ)·N/|N|³.
"""

from typing import Any

import numpy as np

from energy.compiled.jit import formula, kernel
from energy.compiled.lanes import address, load_eight, root, shifted, store, total_of
from energy.compiled.vectors import cross, dot, plus, times

Array = np.ndarray


@formula
def _eight(fields: Array, first: int) -> Any:
    """Where the fields begin that belong to eight points."""
    return shifted(address(fields), first // 16 * 48 * fields.shape[2] + first % 16)


@formula
def _vector(own: Any, field: int) -> Any:
    return (
        load_eight(own, 48 * field),
        load_eight(own, 48 * field + 16),
        load_eight(own, 48 * field + 32),
    )


@formula
def _set_vector(own: Any, field: int, value: Any) -> None:
    store(own, 48 * field, value[0])
    store(own, 48 * field + 16, value[1])
    store(own, 48 * field + 32, value[2])


@formula
def _weight(fields: Array, weights: Array, first: int) -> Any:
    return load_eight(address(weights), 8 * (first // (16 * fields.shape[1])))


@formula
def _bending(own: Any, metric: Any) -> Any:
    """G·x_θθ − 2F·x_θφ + E·x_φφ."""
    straight = plus(times(metric[2], _vector(own, 3)), times(metric[0], _vector(own, 5)))
    return plus(straight, times(metric[1] * -2.0, _vector(own, 4)))


@kernel
def area_and_volume(fields: Array, weights: Array) -> tuple[float, float]:
    size = 16 * fields.shape[0] * fields.shape[1]
    area = volume = load_eight(address(weights), 0) * 0.0
    for first in range(0, size, 8):
        own, weight = _eight(fields, first), _weight(fields, weights, first)
        normal = cross(_vector(own, 1), _vector(own, 2))
        area += weight * root(dot(normal, normal))
        volume += weight * dot(normal, _vector(own, 0))
    return total_of(area), total_of(volume) / 3


@kernel
def measure_sites(
    fields: Array, weights: Array, rest: Array, vertices: Array, faces: Array
) -> tuple[float, float, float]:
    """Fill in what each point is given as a vertex and as a face. Returns A, V and ∫(C₁ + C₂) dA.

    `rest` is a field of the factors on E, F and G that give (λ₁/λ₂ + λ₂/λ₁)·|N|/2.
    """
    size, rows = 16 * fields.shape[0] * fields.shape[1], np.empty((6, 16))
    area = volume = curvature = load_eight(address(weights), 0) * 0.0
    for first in range(0, size, 8):
        own, weight = _eight(fields, first), _weight(fields, weights, first)
        x, a, b = _vector(own, 0), _vector(own, 1), _vector(own, 2)
        normal, metric = cross(a, b), (dot(a, a), dot(a, b), dot(b, b))
        density = root(dot(normal, normal))
        inverse = 1.0 / density
        bend = weight * -1.0 * dot(_bending(own, metric), normal) * inverse * inverse
        shear = dot(_vector(_eight(rest, first), 0), metric) * inverse - 1.0
        area, curvature = area + weight * density, curvature + bend
        volume += weight * dot(normal, x)
        _set_vector(address(rows), 0, (bend, weight * density, x[0]))
        _set_vector(address(rows), 1, (x[1], x[2], shear))
        for lane in range(8):
            for k in range(5):
                vertices[first + lane, k] = rows[k, lane]
            faces[first + lane, 0], faces[first + lane, 1] = rows[1, lane], rows[5, lane]
    return total_of(area), total_of(volume) / 3, total_of(curvature)


@kernel
def pull_back(
    fields: Array, weights: Array, rest: Array, slopes: Any, whole: Array, out: Any
) -> None:
    """Fill in the slopes of the energy, the area and the volume by the fields.

    `slopes` are those of the vertices and of the faces, and `whole` those by the three totals.
    """
    size, rows, (vertices, faces) = (
        16 * fields.shape[0] * fields.shape[1],
        np.empty((6, 16)),
        slopes,
    )
    for first in range(0, size, 8):
        for lane in range(8):
            for k in range(5):
                rows[k, lane] = vertices[first + lane, k]
            rows[1, lane] += faces[first + lane, 0]
            rows[5, lane] = faces[first + lane, 1]
        by_bend, by_area, by_x = _vector(address(rows), 0)
        by_y, by_z, by_shear = _vector(address(rows), 1)
        own, weight = _eight(fields, first), _weight(fields, weights, first)
        a, b = _vector(own, 1), _vector(own, 2)
        normal, metric = cross(a, b), (dot(a, a), dot(a, b), dot(b, b))
        inverse, bending = 1.0 / root(dot(normal, normal)), _bending(own, metric)
        factors = times(by_shear * inverse, _vector(_eight(rest, first), 0))
        moment = weight * -1.0 * (by_bend + whole[2]) * inverse * inverse
        swelling = weight * (by_area + whole[0])
        swelling -= (moment * 2.0 * dot(bending, normal) + dot(factors, metric)) * inverse
        by_normal = plus(times(moment, bending), times(swelling * inverse, normal))
        lift = times(moment, normal)
        by_e = factors[0] + dot(lift, _vector(own, 5))
        by_f = factors[1] - dot(lift, _vector(own, 4)) * 2.0
        by_g = factors[2] + dot(lift, _vector(own, 3))

        to = _eight(out[0], first)
        _set_vector(to, 0, plus((by_x, by_y, by_z), times(weight * whole[1], normal)))
        _set_vector(to, 1, plus(cross(b, by_normal), plus(times(by_e * 2.0, a), times(by_f, b))))
        _set_vector(to, 2, plus(cross(by_normal, a), plus(times(by_g * 2.0, b), times(by_f, a))))
        _set_vector(to, 3, times(metric[2], lift))
        _set_vector(to, 4, times(metric[1] * -2.0, lift))
        _set_vector(to, 5, times(metric[0], lift))
        to, outward = _eight(out[1], first), times(weight * inverse, normal)
        _set_vector(to, 1, cross(b, outward))
        _set_vector(to, 2, cross(outward, a))
        _set_vector(_eight(out[2], first), 0, times(weight, normal))
