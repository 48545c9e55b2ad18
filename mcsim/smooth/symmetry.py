"""The part of a series that the sixty rotations of the icosahedron leave unchanged."""

import functools

import numpy as np
from scipy.linalg import orth

from energy.smooth.harmonics import degree_of, legendre_table, recurrence
from energy.surface.geometry import unit
from energy.surface.symmetry import rotations
from energy.surface.topology import Floats


def symmetric_part(series: Floats) -> Floats:
    """The series for which x(Ru) = R·x(u), and that is nearest to this one."""
    parts = [series[n * n : (n + 1) ** 2].ravel() for n in range(degree_of(series) + 1)]
    pairs = zip(_bases(len(parts) - 1), parts, strict=True)
    return np.concatenate([basis @ (basis.T @ part) for basis, part in pairs]).reshape(-1, 3)


@functools.lru_cache(maxsize=4)
def _bases(degree: int) -> list[Floats]:
    """For each l, orthonormal columns that span it. They are about a sixtieth of all.

    A vector at a point, together with its images, is symmetric. So is its share of each degree, and
    the shares of enough random ones span all that is.
    """
    random, group, shares = np.random.default_rng(0), rotations(), []
    for _ in range(degree // 10 + 6):
        points, vectors = (group @ seed for seed in unit(random.standard_normal((2, 3))))
        table = legendre_table(
            np.append(points[:, 2], np.zeros(4)).reshape(8, 8), recurrence(degree)
        )
        legendre = table.transpose(2, 0, 1, 3).reshape(degree + 1, degree + 1, 64)[..., :60]
        turns = np.exp(1j * np.arange(degree + 1)[:, None] * np.arctan2(points[:, 1], points[:, 0]))
        shares.append((legendre * turns) @ vectors)
    by_degree = np.stack(shares, axis=-1)  # l, m, axis, trial
    rows = (np.vstack([each[n:0:-1].imag, each[: n + 1].real]) for n, each in enumerate(by_degree))
    spans = (each.reshape(-1, len(shares)) for each in rows)
    return [orth(span, 1e-9) if np.abs(span).max() > 1e-9 else span[:, :0] for span in spans]
