"""The terms of a cell on one grid, ready to be evaluated for any series."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from energy.cell import Cell
from energy.formulas.formula import Formula
from energy.hamiltonian.energies import Energies
from energy.hamiltonian.evaluation import Evaluation
from energy.hamiltonian.species import Species
from energy.patterns.local import UNIFORM, is_patterned, local_values
from energy.smooth.chain import area_and_volume, measure_sites, pull_back
from energy.smooth.grid import SECOND_DERIVATIVES, TANGENTS, VALUES, Grid
from energy.smooth.harmonics import at_degree
from energy.smooth.sites import PointAsFace, PointAsVertex
from energy.surface.metric import RestMetric
from energy.surface.topology import Floats
from energy.terms.sites import CellSite, FaceSite, Site
from energy.terms.term import Term

_SITES: dict[str, type[Site]] = {"vertex": PointAsVertex, "face": PointAsFace, "cell": CellSite}
_DEPENDS_ON = (
    SECOND_DERIVATIVES,
    TANGENTS,
    VALUES,
)  # the energy's, the area's and the volume's slopes


@dataclass(frozen=True)
class Gauge(Term):
    """A fluid has no material points, so a weak skeleton keeps the series' labels from bunching."""

    site = "face"
    modulus: float

    def energy(self, face: FaceSite) -> Any:
        return self.modulus * face.rest_area * (face.shear_strain + face.area_strain**2 / 2)


class SmoothHamiltonian:
    """The compiled energy of a surface without a mesh. Not for use by two threads at once.

    Terms of edges and of pairs have no part in it.

    Args:
        reference: The series of the stress-free shape, at any size; it is given the area A/γ.
        gauge: For a fluid, the modulus in κ/µm² that holds it to the reference. That is no part of
            its physical energy.
    """

    def __init__(self, cell: Cell, grid: Grid, reference: Floats, gauge: float = 0.0) -> None:
        self.cell, self.grid, elastic = cell, grid, cell.skeleton != "none"
        self._fields, count = grid.empty(SECOND_DERIVATIVES), len(grid.directions)
        self._tangents = grid.empty(TANGENTS)
        self._by_fields = tuple(grid.empty(fields, blocks=1) for fields in _DEPENDS_ON)
        places, areas = self._take_reference(reference, cell.area / (cell.gamma if elastic else 1))
        local = local_values(cell, places, areas) if is_patterned(cell) else UNIFORM
        self.species = Species(cell, count, elastic, hot=False) if cell.inclusions else None
        self.terms = cell.physical_terms(
            elastic, local, self.species.term if self.species else None
        )
        self.terms += [] if elastic else [Gauge(gauge)]
        self.modulus = cell.stretch + cell.shear if elastic else 2 * gauge
        at_rest: Any = cell, None, places if elastic else None, RestMetric(None, areas)
        self.sites = {name: replace(kind(*at_rest), adapted=True) for name, kind in _SITES.items()}
        self.formulas = {
            name: self.formula(site, self.terms, name) for name, site in self.sites.items()
        }
        self.given = [np.empty((count, len(_SITES[name].given))) for name in ("vertex", "face")]
        self._slopes = tuple(map(np.empty_like, self.given))
        if self.species:
            of_vertices = [term for term in self.terms if term.site == "vertex"]
            self.species.attach(self.formulas["vertex"], self.sites["vertex"], of_vertices)

    def _take_reference(self, reference: Floats, area: float) -> tuple[Floats, Floats]:
        """Keep its metric, and give each point's stress-free position and area."""
        grid = self.grid
        x, a, b = grid.values(at_degree(reference, grid.degree), TANGENTS)
        e, f, g = ((one * other).sum(axis=1) for one, other in ((a, a), (a, b), (b, b)))
        density = np.sqrt(e * g - f * f)
        self._rest = grid.packed(np.column_stack([g / 2, -f, e / 2]) / density[:, None])
        areas = (density.reshape(grid.shape) * np.tile(grid.weights, 2)[:, None]).ravel()
        growth = area / areas.sum()
        return np.sqrt(growth) * x, growth * areas

    def formula(self, site: Site, terms: list[Term], kind: str) -> Formula:
        """Those of the terms that belong to one kind of site."""
        parts = {term.name: partial(term.energy, site) for term in terms if term.site == kind}
        return Formula(site.given, parts, () if kind == "cell" else (len(self.grid.directions),))

    @property
    def least_density(self) -> float:
        """The least area for each solid angle of labels, over the mean, at the last evaluation."""
        return float((self.given[1][:, 0] / self.grid.solid_angles).min()) / self.cell.radius**2

    def area_and_volume(self, series: Floats) -> Floats:
        fields = self.grid.synthesis(series, self._tangents)
        return np.array(area_and_volume(fields, self.grid.weights))

    def evaluate(self, series: Floats) -> Evaluation:
        """Every term for a series of the grid's degree, and the gradients by its coefficients."""
        geometry = self.grid.synthesis(series, self._fields), self.grid.weights, self._rest
        totals = np.array(measure_sites(*geometry, *self.given))
        if self.species and self.species.relaxes:
            self.species.hold(self.species.relaxed(self.given[0]))
        values, whole = {"skeleton": 0.0}, np.empty((1, 3))
        sites = zip((*self.given, totals[None]), (*self._slopes, whole), strict=True)
        for formula, (given, slopes) in zip(self.formulas.values(), sites, strict=True):
            sums = formula.evaluate(given, slopes)
            values |= {name: value for name, (value, _) in zip(formula.names, sums, strict=True)}
        points = len(self.given[0]) // len(self._fields)
        for block in range(len(self._fields)):  # one at a time stays in the processor's cache
            own = tuple(slopes[block * points :] for slopes in self._slopes)
            fields, weights, rest = (each[block : block + 1] for each in geometry)
            pull_back(fields, weights, rest, own, whole[0], self._by_fields)
            for by_fields in self._by_fields:
                self.grid.collect(by_fields, block)
        gradients = np.stack([self.grid.collected(fields) for fields in _DEPENDS_ON])
        guards = values.pop("gauge", 0.0) if self.cell.skeleton == "none" else 0.0
        return Evaluation(Energies.of(values), guards, 0, 0, totals, np.empty((0, 2)), gradients)
