"""A table of how the membrane differs from place to place, and its values on any mesh."""

import copy
import hashlib
import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from energy.errors import InputError, require_kind
from energy.surface.geometry import area, centred
from energy.surface.spheres import sphere_mesh
from energy.surface.topology import Floats, Surface

Values = ArrayLike | Callable[[Floats], ArrayLike] | None

MODULI = "shear_modulus", "stretch_modulus", "kappa"
PATTERNED = (*MODULI, "c0")

_FINE = 40_962  # vertices of the sphere on which a function is tabulated by default
_CANDIDATES = 12  # triangles among which the nearest point is looked for
_BATCH = 20_000


class Pattern:
    """Factors on the cell's moduli, and an addition to its C₀, over the stress-free shape.

    Each is an array with a value for each vertex of `surface`, or a function that gives that array
    from their (N, 3) positions. A function is called once, so a run stores values and no code.

    Args:
        surface: The stress-free shape, at any size. By default it is a fine sphere of radius one,
            so that a function is one of the direction from the centre.
        shear_modulus: The factor on μ.
        stretch_modulus: The factor on K. By default it is the same as that on μ.
        kappa: The factor on the bending modulus.
        c0: What is added to the spontaneous curvature, in µm⁻¹.

    >>> import numpy as np, echinocyte as ec
    >>> soft_cap = ec.Pattern(shear_modulus=lambda at: np.where(at[:, 2] > 0.8, 0.4, 1.0))
    >>> ball = ec.sphere_mesh(162)
    >>> moduli = ec.measure(ball, ec.Cell(pattern=soft_cap), ball.positions).fields["shear_modulus"]
    >>> round(float(moduli.min()), 6), round(float(moduli.max()), 6)
    (1.0, 2.5)
    """

    def __init__(
        self,
        surface: Surface | None = None,
        *,
        shear_modulus: Values = None,
        stretch_modulus: Values = None,
        kappa: Values = None,
        c0: Values = None,
    ) -> None:
        require_kind("surface", surface, Surface | None, "a Surface; the values go by their names")
        self.surface = surface or sphere_mesh(_FINE)
        given = zip(PATTERNED, (shear_modulus, stretch_modulus, kappa, c0), strict=True)
        self.values = {
            name: checked_values(name, values, self.surface.positions)
            for name, values in given
            if values is not None
        }
        if not self.values:
            raise InputError(f"The pattern is empty; give one or more of {', '.join(PATTERNED)}.")

    def on(self, rest: Surface) -> dict[str, Floats]:
        """The values at the nearest points to another mesh's vertices, once both are one size."""
        return self.at(_unit_size(rest))

    def at(self, points: Floats) -> dict[str, Floats]:
        """The same for points of a shape that is centred, and has an area of one."""
        parts = np.array_split(points, math.ceil(len(points) / _BATCH))
        corners, weights = map(np.concatenate, zip(*map(self._nearest, parts), strict=True))
        return {name: (table[corners] * weights).sum(axis=1) for name, table in self.values.items()}

    def shrunk(self, scale: float) -> "Pattern":
        """That of the similar cell which is `scale` times smaller."""
        if scale == 1 or "c0" not in self.values:
            return self
        other = copy.copy(self)
        other.values = self.values | {"c0": scale * self.values["c0"]}
        vars(other).pop("_digest", None)
        return other

    def _nearest(self, points: Floats) -> tuple[np.ndarray, Floats]:
        """The corners of the triangle nearest to each point, and their barycentric weights."""
        places, tree = self._search
        triangles = self.surface.triangles[tree.query(points, min(_CANDIDATES, tree.n))[1]]
        arms = places[triangles] - points[:, None, None]
        spans = np.cross(np.roll(arms, -1, axis=2), np.roll(arms, -2, axis=2))
        weights = np.einsum("ptcx,ptx->ptc", spans, spans.sum(axis=2)).clip(1e-300)
        weights /= weights.sum(axis=2, keepdims=True)
        misses = np.linalg.norm(np.einsum("ptc,ptcx->ptx", weights, arms), axis=2)
        best = np.arange(len(points)), misses.argmin(axis=1)
        return triangles[best], weights[best]

    @cached_property
    def _search(self) -> tuple[Floats, KDTree]:
        places = _unit_size(self.surface)
        return places, KDTree(places[self.surface.triangles].mean(axis=1))

    @cached_property
    def _digest(self) -> str:
        arrays = self.surface.positions, self.surface.triangles.astype("<i8"), *self.values.values()
        return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:12]

    def __repr__(self) -> str:
        return f"<pattern {self._digest} of {', '.join(self.values)}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pattern) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(self._digest)


def checked_values(name: str, given: Values, positions: Floats) -> Floats:
    """A finite number for each vertex, and a positive one if it is of a modulus."""
    values = np.asarray(given(positions.copy()) if callable(given) else given)
    if values.shape != (len(positions),) or values.dtype.kind not in "biuf":
        raise InputError(
            f"{name} has the shape {values.shape} and type {values.dtype}; give one number for "
            f"each of the {len(positions):,} vertices."
        )
    sound = np.isfinite(values) & ((values > 0) | (name not in MODULI))
    if not sound.all():
        at = int(np.argmin(sound))
        wanted = "a modulus must be positive and finite" if name in MODULI else "it must be finite"
        raise InputError(
            f"{name} is {values[at]:g} at vertex {at} ({np.count_nonzero(~sound):,} such in all), "
            f"but {wanted}."
        )
    return values.astype(np.float64)


def _unit_size(surface: Surface) -> Floats:
    return centred(surface).positions / math.sqrt(area(surface))
