"""A made-up adapted mesh, whose shape is known by construction."""

import functools

import numpy as np

from energy import Surface


@functools.cache
def tethered(radius=0.003, length=100, around=12, body=3.0, longest=0.6):
    """A ball with a tube of so many radii along +z, and the length of the edges at each vertex.

    The default's edges go from 0.6 µm down to 0.0016 µm, and with `around=32` to 0.0006 µm.
    """
    # The meridian from the top: a cap, the tube, a quarter circle at its foot, and the ball.
    turn, foot = np.linspace(0, np.pi / 2, 200), 3 * radius
    joint = np.arcsin((radius + foot) / body)
    base = body * np.cos(joint) + foot
    curve = np.r_[
        1j * (base + length * radius) + 1j * radius * np.exp(-1j * turn),
        radius + foot + 1j * base - foot * np.exp(1j * turn),
        1j * body * np.exp(-1j * np.geomspace(joint, np.pi, 4000)[1:]),
    ]
    shortest = 2 * np.pi * radius / around
    edge = np.clip(0.35 * (curve.real - radius) + shortest, shortest, longest)
    edge[curve.imag < 0] = longest
    rows = np.r_[0, np.cumsum(abs(np.diff(curve)) / edge[1:] / 0.866)]
    at = np.linspace(0, rows[-1], round(rows[-1]) + 1)
    points, sizes, rings = [], [], []
    for k, (place, size) in enumerate(zip(*(np.interp(at, rows, v) for v in (curve, edge)))):  # noqa: B905
        count = 1 if k in (0, len(at) - 1) else max(round(2 * np.pi * place.real / size.real), 5)
        turns = (np.arange(count) + k % 2 / 2) / count
        rings.append((len(points), turns))
        ring = place.real * (count > 1) * np.exp(2j * np.pi * turns)
        points += [(p.real, p.imag, place.imag) for p in ring]
        sizes += [size.real] * count
    triangles = [t for k in range(len(rings) - 1) for t in _band(*rings[k], *rings[k + 1])]
    return Surface.from_triangles(np.array(points), np.array(triangles)), np.array(sizes)


def _band(a, upper, b, lower):
    """The triangles between two rings, given their first vertices and each vertex's turn."""
    n, m = len(upper), len(lower)
    steps = [(t + 0.5 / n, True) for t in upper if n > 1]
    steps += [(t + 0.5 / m, False) for t in lower if m > 1]
    i = j = 0
    for _, above in sorted(steps):
        yield a + i % n, b + j % m, a + (i + 1) % n if above else b + (j + 1) % m
        i, j = i + above, j + (not above)
