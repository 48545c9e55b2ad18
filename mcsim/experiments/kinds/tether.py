"""Pulling a tube out of a vesicle."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from energy.cell import Cell
from energy.errors import InputError
from energy.grips import Hold
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.membrane import Membrane
from energy.parameters import parameter
from energy.surface.geometry import area, smooth_normals, vertex_areas, vertex_curvatures
from energy.surface.topology import Floats
from energy.terms.term import Term
from energy.terms.tether import Ballast, Trap
from mcsim.experiments.experiment import Mounted, Row
from mcsim.experiments.loading import Loading, energy_of
from mcsim.experiments.placing import laid_flat
from mcsim.recipe.records import Shape
from mcsim.recipe.scaled import scale_of
from mcsim.shapes.resolution import edge_length

_UPRIGHT, _THIN = 0.05, 4  # a tube's slope in radians, and its curvature times the cell's radius
_SPARE = 100  # the spare area over what the body's flat triangles may take of it


@dataclass(frozen=True, kw_only=True)
class Tether(Loading):
    """Pull one point of a fluid vesicle away from its centre, until a tube comes out.

    >>> import echinocyte as ec
    >>> vesicle = ec.Cell(skeleton="none", da0=0, kappa_bar=0, reduced_volume=0.95)
    >>> pull = ec.Tether(lengths=[4], tension=1)
    >>> [row] = ec.simulate(ec.Setup(cell=vesicle, vertices=362, sweeps=200, stages=[pull])).rows
    >>> round(row["force_pn"]), round(row["radius_um"], 1)  # 2π√(2κΣ) and √(κ/2Σ)
    (4, 0.3)
    """

    lengths: Sequence[float] = parameter(
        (), "How far the point is pulled beyond the sphere of the vesicle's volume.", "µm", least=0
    )
    tension: float | None = parameter(
        None,
        "That at which a pipette holds the vesicle, and feeds it with membrane. By default there "
        "is none, and the tube takes its area from the vesicle.",
        "µN/m",
        above=0,
    )

    listed, control, example = "lengths", "length_um", "0:10:0.5"
    observed = "force_pn", "radius_um", "tension_un_per_m"

    def check(self, cell: Cell) -> None:
        if cell.skeleton != "none":
            raise InputError(
                "A tether is bare bilayer, and the model cannot part that from its skeleton; give "
                "skeleton none."
            )

    def mount(self, membrane: Shape) -> Mounted:
        """Its longest axis is along z, and the point is its top, at the origin."""
        x = laid_flat(membrane.surface).positions[:, [1, 2, 0]]
        tip = int(np.argmax(x[:, 2]))
        mounted = membrane.surface.moved(x - x[tip])
        return Mounted(Membrane(mounted, membrane.cell), np.arange(len(x)) == tip)

    def tolerance(self, value: float, cell: Cell) -> float:
        return 0.02

    def loads(self, value: float, stiffness: float, cell: Cell, marks: Any) -> tuple[Term, ...]:
        """The mesh must resolve the tip of the first cone, which is about as wide as the tube."""
        if self.tension:
            radius, far = math.sqrt(cell.pascal / (2 * self.tension)), cell.radius
        else:  # a sphere of N vertices has about 1/N too much area for its volume
            spare = 1 - cell.reduced_volume ** (2 / 3)
            radius, far = (
                cell.radius * math.sqrt(spare / 3),
                edge_length(cell, round(_SPARE / spare)),
            )
        return (Trap(1e9 / cell.radius**2 * marks, radius / 3, far),)

    def hold(self, value: float, cell: Cell) -> Hold:
        depth = _sphere_radius(cell) + value
        return Hold(Ballast(), -depth / cell.pascal, self.tension and self.tension / cell.pascal)

    def read(self, value: float, held: Shape) -> Row:
        forces = held.history.forces / scale_of(held.cell) ** np.array([2, 3])
        found = _force(held, forces, value), _tube_radius(held), float(forces[0] * held.cell.pascal)
        return dict(zip(self.observed, found, strict=True)) | {"area_um2": area(held.surface)}


def _sphere_radius(cell: Cell) -> float:
    return math.cbrt(3 * cell.volume / (4 * math.pi))


def _force(held: Shape, forces: Floats, length: float) -> float:
    """The force in pN that stretches the tube and shifts the body, with Σ and −P at `forces`.

    The hold's own strength would include the error of every triangle of the tense body.
    """
    x, step = held.surface.positions, 1e-6 * held.cell.radius
    way = np.clip(-x[:, 2:] / (0.7 * length + step), 0, 1) * [0, 0, -1]
    slopes = Hamiltonian(replace(held, loads=())).evaluate(x).gradients
    work = np.einsum("k,knc,nc->", [1, *forces], slopes, way) * held.cell.pascal
    moved = (replace(held, surface=held.surface.moved(x + s * way)) for s in (-step, step))
    before, after = (energy_of(Ballast(), shape) for shape in moved)
    return float(work * 2 * step / (before - after))


def _tube_radius(held: Shape) -> float | None:
    """The area over ∫(C₁ + C₂) dA in the middle half of the tube; None if there is no tube yet."""
    surface = held.surface
    areas, bends = vertex_areas(surface), vertex_curvatures(surface)
    upright = np.abs(smooth_normals(surface)[:, 2]) < _UPRIGHT
    heights = surface.positions[upright & (bends * held.cell.radius > _THIN * areas), 2]
    if not len(heights):
        return None
    low, high = np.quantile(heights, [0.3, 0.8])
    middle = (low <= surface.positions[:, 2]) & (surface.positions[:, 2] <= high)
    radius = float(areas[middle].sum() / bends[middle].sum())
    return radius if high - low > 2 * radius > 0 else None
