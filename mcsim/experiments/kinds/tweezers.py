"""Optical tweezers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from energy.cell import Cell
from energy.errors import InputError
from energy.grips import Grips
from energy.membrane import Membrane
from energy.parameters import parameter
from energy.surface.geometry import sum_at_vertices, triangle_areas, vertex_areas
from energy.surface.topology import Floats, Surface
from energy.terms.loads import Pull
from energy.terms.term import Term
from energy.terms.tweezers import Catch
from mcsim.experiments.data import Rows
from mcsim.experiments.experiment import Mounted, Row, coarse_for
from mcsim.experiments.loading import Loading
from mcsim.experiments.placing import edges_leaving, laid_flat
from mcsim.measuring.reserve import narrowest_bore
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.remesh.local import outlined

_NEAR_ZERO = 0.25  # of the largest extension; no cell stretches to four times its length
_COUNTED_FROM_REST = (
    "The data's extension_um starts near zero, so it is taken as counted from the resting length. "
    "Give --from-rest to confirm that, or --no-from-rest if it is the distance between the grips."
)


@dataclass(frozen=True, kw_only=True)
class Tweezers(Loading):
    """Stretch the cell between two beads on its rim. Each holds a patch of it rigid.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=162, sweeps=200)
    >>> slack, taut = ec.simulate(ec.Setup(**small, stages=[ec.Tweezers(forces=[0, 20])])).rows
    >>> taut["axial_diameter_um"] > slack["axial_diameter_um"]
    True
    """

    forces: Sequence[float] = parameter((), "The pulls on the beads.", "pN", least=0)
    contact_diameter: float = parameter(2.0, "That of the patch which a bead holds.", "µm", above=0)
    from_rest: bool | None = parameter(
        None,
        "The data's extension_um, or without one every length, is the change from rest. By "
        "default an extension that starts near zero is taken so, with a warning.",
    )

    listed, control, example = "forces", "force_pn", "0:200:20"
    observed = "axial_diameter_um", "transverse_diameter_um", "thickness_um", "extension_um"

    @property
    def relative(self) -> tuple[str, ...]:
        if "extension_um" not in (columns := self._columns()):
            return columns if self.from_rest else ()
        counted = self._starts_at_zero() if self.from_rest is None else self.from_rest
        return ("extension_um",) if counted else ()

    def _starts_at_zero(self) -> bool:
        """Whether a line through the extensions at the lowest forces nearly meets the origin."""
        pairs = [(r["force_pn"], r["extension_um"]) for r in self.data if "extension_um" in r]
        forces, lengths = np.array(pairs).T
        if len(distinct := np.unique(forces)) < 2:
            return False
        low = forces <= distinct[max(1, len(distinct) // 3)]
        at_rest = np.polyfit(forces[low], lengths[low], 1)[1]
        return bool(abs(at_rest) < _NEAR_ZERO * lengths.max())

    def warnings(self, rows: Rows) -> list[str]:
        guessed = self.from_rest is None and self.relative
        return [*([_COUNTED_FROM_REST] if guessed else []), *super().warnings(rows)]

    def check(self, cell: Cell) -> None:
        if not cell.radius / 100 < self.contact_diameter < 2 * cell.radius:
            raise InputError(
                f"contact_diameter is {self.contact_diameter:g} µm, on a cell about "
                f"{2 * cell.radius:.2g} µm across; give one such as {0.6 * cell.radius:.1g}."
            )
        self._refuse_weak(cell.pascal / cell.radius, "pN")

    def mount(self, membrane: Shape) -> Mounted:
        surface = laid_flat(membrane.surface)
        reference = (surface if membrane.fluid else membrane.stress_free()).positions
        grips = np.zeros(len(reference), np.int32)
        for side in (-1, 1):
            pole = _pole(surface, side, membrane.cell.radius)
            reach = np.linalg.norm(surface.positions - pole, axis=1)
            beyond = reach - max(self.contact_diameter / 2, 1.01 * reach.min())
            surface, reference, patch = outlined(surface, reference, beyond)
            if grips[patch].any():
                raise InputError("The two contacts overlap; give a smaller contact_diameter.")
            grips[patch] = side
        return Mounted(
            Membrane(surface, membrane.cell, None if membrane.fluid else reference), grips
        )

    def _adapts(self, run: Run, shape: Shape) -> bool:
        return shape.fluid or super()._adapts(run, shape)

    def grips(self, marks: Any) -> Grips:
        return Grips(marks, axis=0)

    def loads(self, value: float, stiffness: float, cell: Cell, marks: Any) -> tuple[Term, ...]:
        pull = Pull(value, _shares(marks))
        springs = 3 * value / cell.pascal / cell.radius * np.abs(pull.shares)
        return (pull, Catch(springs, _travel(cell) / 2)) if cell.skeleton == "none" else (pull,)

    def read(self, value: float, held: Shape) -> Row:
        assert held.grips is not None
        x, sides = held.surface.positions, held.grips.sides
        if held.fluid and np.abs(x[sides != 0, 0]).max() > _travel(held.cell) / 2:
            return {"status": "drawn out"}
        weights = np.ones(len(x))
        if (
            held.adapted and not held.fluid
        ):  # a patch gains vertices, which must not move its centre
            within = (sides[held.surface.triangles] != 0).all(axis=1)
            weights = sum_at_vertices(held.surface.triangles, triangle_areas(held.surface) * within)
        widths, between = (
            np.ptp(x, axis=0).tolist(),
            float(_shares(sides, weights + 1e-300) @ x[:, 0]),
        )
        return dict(zip(self.observed, (*widths, between), strict=True))

    def too_coarse(self, value: float, held: Shape) -> str | None:
        assert held.grips is not None
        edge = edges_leaving(held.surface if held.fluid else held.stress_free(), ~held.grips.free)
        return coarse_for("the beads' contacts", edge, self.contact_diameter / 5)


def _shares(grips: Any, weights: Any = 1.0) -> Floats:
    """Each vertex's weight in the distance between the grips' centres."""
    right, left = (np.sum(weights * (grips == side)) for side in (1, -1))
    return np.asarray(weights * grips / np.where(grips > 0, right, left))


def _travel(cell: Cell) -> float:
    """The length beyond which a vesicle has a long tube: a diameter more than as a sausage."""
    return cell.area / (np.pi * narrowest_bore(cell.area, cell.volume)) + 2 * cell.radius


def _pole(surface: Surface, side: int, radius: float) -> Floats:
    """Where a bead that comes along x first touches. It is a mean, so no one vertex decides it."""
    x = surface.positions
    furthest = x[np.argmax(side * x[:, 0])]
    near = np.linalg.norm(x - furthest, axis=1) < 0.6 * radius
    weights = near * vertex_areas(surface) * np.exp(side * (x[:, 0] - furthest[0]) / (radius / 100))
    return np.array([furthest[0], *np.average(x[:, 1:], axis=0, weights=weights)])
