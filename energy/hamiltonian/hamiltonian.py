"""The terms of a cell on one mesh, ready to be evaluated at any positions."""

import copy
import math
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from energy.cell import Cell
from energy.compiled.arrays import all_within
from energy.errors import ComputationError, InputError
from energy.formulas.formula import Formula
from energy.hamiltonian.chain import BySite, add_gradients, measure_sites
from energy.hamiltonian.energies import Energies
from energy.hamiltonian.evaluation import Evaluation
from energy.hamiltonian.meaning import require_numpys_meaning
from energy.hamiltonian.species import Species
from energy.membrane import Membrane, shape_in
from energy.patterns.local import UNIFORM, is_patterned, local_values
from energy.surface.geometry import sum_at_vertices, vertex_areas
from energy.surface.metric import equilateral, rest_metric
from energy.surface.proximity import Proximity, overlapping
from energy.surface.topology import Floats, Indices, Surface, Topology
from energy.terms.guards import Folding, MeshQuality, SelfAvoidance, ShortEdges
from energy.terms.sites import SITES, Site, TriangleSite
from energy.terms.term import Stored, Term

# The diameter of a vertex over the length of an edge, and how many edges apart two vertices must
# be to repel. In a melt every pair repels, so that an edge flip cannot change which pairs do.
_BALLS, _MOLTEN_BALLS = (0.85, 3), (0.65, 0)
# On an adapted mesh they are larger and softer, so that many share a contact and sheets can slide.
SOFT_BALLS, _SOFT = 1.25, 0.03
_SHORTEST = 0.6  # a cold fluid's edges repel from this share of that diameter on


class Hamiltonian:
    """The compiled energy of a membrane. Not for use by two threads at once.

    Args:
        membrane: The cell and the mesh. Where its reference is unknown, so is the skeleton's
            energy. Its loads count among the physical terms.
        mesh_stiffness: That of a fluid's `MeshQuality`, in κ for each triangle.
        molten: Whether edges are to flip at a temperature, which needs detailed balance.
        touching: Whether vertices that come close repel.
        only: One term in place of all others, in order to check it. It counts among the guards.
        drag: What holds an adapted fluid's triangles, in place of that stiffness.
        hot: Whether a mobile species stays where it is put, as Monte Carlo moves need.
            Otherwise it takes the composition of least energy on each shape that is evaluated.

    Attributes:
        formulas: The terms, by the kind of their sites.
        in_space: The terms that depend on where a triangle's corners are, if a load has any.
        given, slopes: What the sites were given at the last evaluation, and their slopes.
        radii: (N,) those of the balls that stand for the vertices.
        modulus: K + μ of the net of triangles, κ/µm².
        local: How the moduli and C₀ vary from vertex to vertex.
        species: The field of the cell's inclusions, if it has any.
        rings: Vertices that are at most this many edges apart do not repel.
    """

    def __init__(
        self,
        membrane: Membrane,
        mesh_stiffness: float = 0.0,
        molten: bool = False,
        touching: bool = True,
        only: Term | None = None,
        hot: bool = False,
        drag: Term | None = None,
    ) -> None:
        self.membrane, self.cell = membrane, (cell := membrane.cell or Cell())
        self.topology = topology = membrane.surface.topology
        self.reference = None if membrane.fluid else membrane.reference
        self.mesh_stiffness, faces = mesh_stiffness, len(topology.triangles)
        size, self.rings = _MOLTEN_BALLS if molten else _BALLS
        balls = SelfAvoidance()
        if membrane.adapted:
            size, balls = SOFT_BALLS, SelfAvoidance(_SOFT)
        guards: list[Term] = [Folding(), balls] if touching else [Folding()]
        self.local, elastic = UNIFORM, not (membrane.fluid or membrane.reference_unknown)
        if not elastic and membrane.adapted:
            self.rest, self.modulus = rest_metric(membrane.surface), 0.0
            guards += [drag] if drag else []
        elif not elastic:
            self.rest = equilateral(cell.area / faces)
            self.radii = np.full(topology.n_vertices, 0.5 * size * self.rest.lengths)
            self.modulus = 2 * mesh_stiffness / self.rest.areas
            guards.append(MeshQuality(mesh_stiffness))
            if membrane.fluid and touching and not molten:
                guards.append(ShortEdges(_SHORTEST * size * self.rest.lengths))
        else:
            self.rest = rest_metric(membrane.stress_free())
            if not self.rest.areas.min() > 1e-150:  # its square must not vanish either
                raise InputError(
                    f"Triangle {np.argmin(self.rest.areas)} of the stress-free shape has no area; "
                    "mend the reference mesh."
                )
            spokes = sum_at_vertices(topology.triangles.reshape(-1, 1), self.rest.lengths.ravel())
            growth = math.sqrt(cell.area / self.rest.areas.sum())
            self.radii = 0.5 * size * growth * spokes / topology.valence
            self.modulus = cell.stretch + cell.shear
            if is_patterned(cell):
                rest = membrane.stress_free()
                self.local = local_values(cell, rest.positions, vertex_areas(rest))
        if membrane.sizes is not None:
            self.radii = 0.5 * size * membrane.sizes
        self.species = species = None
        if only is not None:
            physical, guards = [], [only]
        else:
            if cell.inclusions:
                self.species = species = Species(cell, topology.n_vertices, elastic, hot)
                guards += species.guards
            physical = cell.physical_terms(elastic, self.local, species.term if species else None)
            physical += membrane.loads
        self.terms = [term for term in (*physical, *guards) if not isinstance(term, Stored)]
        self._guards = [term.name for term in guards]
        self._unknown: Any = {species.term.name: None} if species and not species.known else {}
        self._absent: dict[str, Any] = dict.fromkeys((term.name for term in physical), None)
        self._absent |= {"bending": 0.0, "area_difference": 0.0}
        self._absent["skeleton"] = 0.0 if membrane.fluid else None
        self.formulas = {site: self.formula(site, self.terms) for site in SITES}
        in_space = any(term.site == "triangle" for term in self.terms)
        self.in_space = self.formula("triangle", self.terms) if in_space else None
        if species:
            of_vertices = [term for term in self.terms if term.site == "vertex"]
            species.attach(self.formulas["vertex"], self.site("vertex"), of_vertices)

        self._restrained: tuple[Term, Formula] | None = None
        self._take_mesh(topology)
        own = {"skeleton" if term.name == cell.skeleton else term.name for term in cell.terms}
        for term in (term for term in self.terms if term.name in own or term is only):
            given = self.sites(membrane.surface.positions)[term.site]
            require_numpys_meaning(term, self.site(term.site), self.formulas[term.site], given)

    def _take_mesh(self, topology: Topology) -> None:
        self.topology, faces = topology, len(topology.triangles)
        self.mesh = topology.triangles, topology.edges, topology.edge_faces, topology.face_edges
        counts = topology.n_vertices, faces, len(topology.edges)
        local = [(n, self.formulas[site]) for n, site in zip(counts, BySite._fields, strict=True)]
        self.given = BySite(*(np.empty((n, len(formula.given))) for n, formula in local))
        self.slopes = BySite(*(np.empty((n, len(formula.variables))) for n, formula in local))
        self._normals = np.empty((faces, 3))
        self._proximity: Proximity | None = None
        self._near: tuple[Floats, Indices] | None = None  # positions, and who could touch near them

    def site(self, kind: str) -> Site:
        """What a formula sees of one kind of site, on this mesh."""
        mesh = self.cell, self.topology, self.reference, self.rest
        return SITES.get(kind, TriangleSite)(*mesh, adapted=self.membrane.adapted)

    def formula(self, site: str, terms: Iterable[Term]) -> Formula:
        """Those of the terms that belong to one kind of site, on this mesh."""
        seen = self.site(site)
        shapes = {"vertex": (self.topology.n_vertices,), "face": (3, len(self.topology.triangles))}
        parts = {term.name: partial(term.energy, seen) for term in terms if term.site == site}
        # A fluid's faces change as edges flip, so they can have no values of their own.
        fixed = site == "vertex" or self.reference is not None or self.membrane.adapted
        return Formula(seen.given, parts, shapes.get(site, ()) if fixed else ())

    def restrained(self, restraint: Term) -> list[Any]:
        """The constants of each kind of site's formula, with one more term of the whole cell."""
        if self._restrained is None or self._restrained[0] is not restraint:
            self._restrained = restraint, self.formula("cell", [*self.terms, restraint])
        formulas = self.formulas | {"cell": self._restrained[1]}
        return [formula.constants for formula in formulas.values()]

    @property
    def anchored(self) -> bool:
        """Whether the energy depends on where the cell is, as it does by a wall or in a field."""
        return self.formulas["vertex"].depends_on(*SITES["vertex"].given[2:])

    def on(self, surface: Surface) -> "Hamiltonian":
        """That of the same fluid after its edges may have flipped. The two share their formulas."""
        if surface.topology is self.topology:
            return self
        other = copy.copy(self)
        other._take_mesh(surface.topology)
        return other

    def pinning(self, positions: Floats) -> Floats:
        """(N,) how stiffly the loads hold each vertex in its place, in κ/µm²."""
        formula = self.formula("vertex", self.membrane.loads)
        seconds = [formula.slope(axis, axis) for axis in formula.variables[2:]]
        return formula.numbers(seconds, self.sites(positions)["vertex"]).sum(axis=0).clip(0)

    def proximity(self, positions: Floats) -> Proximity:
        """The search for contacts, laid out on the reference or else on the first shape seen."""
        if self._proximity is None:
            places = positions if self.reference is None else self.reference
            links = self.topology.adjacency if self.rings else None
            self._proximity = Proximity(places, links, self.rings)
        return self._proximity

    def touching(self, positions: Floats) -> tuple[Indices, Floats]:
        """(K, 2) the pairs of vertices that touch, and (K, 2) what their sites are given."""
        if not self.formulas["pair"].names:
            return np.empty((0, 2), np.int32), np.empty((0, 2))
        leeway = self.radii * (self.rings > 0)  # in a melt, that would list every edge
        if self._near is None or not all_within(positions - self._near[0], leeway):
            found = self.proximity(positions).pairs(positions, self.radii + leeway)
            self._near = positions.copy(), found
        return overlapping(positions, self.radii, self._near[1])

    def evaluate(self, positions: Floats, gradient: bool = True) -> Evaluation:
        """Every term at (N, 3) positions."""
        positions = np.require(positions, np.float64, ["C", "W"])
        if positions.shape != (self.topology.n_vertices, 3):
            raise InputError(f"Expected the positions of {self.topology.n_vertices} vertices.")
        totals = self.measure(positions)
        pairs, gaps = self.touching(positions)
        pushes, whole = np.empty_like(gaps), np.empty((1, 3))
        given, slopes = (*self.given, gaps, totals[None]), (*self.slopes, pushes, whole)
        values, counts = {}, {}
        for formula, known, out in zip(self.formulas.values(), given, slopes, strict=True):
            for name, (value, count) in zip(
                formula.names, formula.evaluate(known, out), strict=True
            ):
                values[name], counts[name] = value, int(count)
        gradients = np.zeros((3, len(positions) if gradient else 0, 3))
        if gradient:
            sites = self.given, self.slopes, whole[0]
            add_gradients(positions, self.mesh, self._normals, *sites, gradients)
            if len(pairs):
                apart = positions[pairs[:, 0]] - positions[pairs[:, 1]]
                apart *= pushes[:, :1] / gaps[:, :1]
                np.add.at(gradients[0], pairs, np.stack([apart, -apart], axis=1))
        if self.in_space:
            values |= self.add_in_space(self.in_space, positions, gradients[0])
        if gradient and self.membrane.grips:
            self.membrane.grips.project(gradients)
        guards = sum(values[name] for name in self._guards)
        values = self._absent | {name: values[name] for name in values.keys() - self._guards}
        values |= self._unknown
        contacts = counts.get("self_avoidance", 0) + counts.get("short_edges", 0)
        vertices = self.given.vertex[:, :2].copy()
        found = Energies.of(values), guards, counts.get("folding", 0), contacts
        return Evaluation(*found, totals, vertices, gradients)

    def add_in_space(self, formula: Formula, positions: Floats, slope: Floats) -> dict[str, float]:
        """The sums of a formula of triangles. Adds their gradient to `slope`, if that has rows."""
        corners = self.topology.triangles.ravel()
        slopes = np.empty((len(corners) // 3, 9))
        sums = formula.evaluate(positions.take(corners, axis=0).reshape(-1, 9), slopes)
        for axis in range(3 if len(slope) else 0):
            slope[:, axis] += np.bincount(corners, slopes.ravel()[axis::3])
        return {name: value for name, (value, _) in zip(formula.names, sums, strict=True)}

    def sites(self, positions: Floats) -> dict[str, Floats]:
        """What each kind of site is given at these positions, until the next evaluation."""
        totals = self.measure(positions)[None]
        return dict(zip(SITES, (*self.given, self.touching(positions)[1], totals), strict=True))

    def measure(self, positions: Floats) -> Floats:
        """Fill in what the vertices, faces and edges are given. Returns A, V and ΣMᵢ."""
        totals = np.array(measure_sites(positions, self.mesh, self._normals, self.given))
        for field in self.relaxing:
            field.hold(field.relaxed(self.given.vertex))
        return totals

    @property
    def relaxing(self) -> list[Species]:
        """The fields that take their values of least energy on each shape, at a fixed sum."""
        return [self.species] if self.species and self.species.relaxes else []

    def require_finite(self, positions: Floats) -> None:
        """Refuse a shape on which a term has no finite value or slope, and name its line."""
        state = self.evaluate(positions)
        if not np.isfinite(state.objective + state.gradients.sum()):
            faults = map(Formula.fault, self.formulas.values(), self.sites(positions).values())
            collapsed = not np.isfinite(self.given.edge).all()
            raise ComputationError(
                "A triangle has collapsed; lower the temperature."
                if collapsed
                else next(filter(None, faults), "")
            )


def energies(
    surface: Surface | Membrane, cell: Cell | None = None, reference: Floats | None = None
) -> Energies:
    """The energy of a membrane, or of a surface that is stress-free at the positions `reference`.

    >>> import echinocyte as ec
    >>> round(ec.energies(ec.sphere_mesh(), ec.Cell()).bending, 1)  # 8π
    25.1
    """
    surface = shape_in(surface)
    membrane = surface if isinstance(surface, Membrane) else Membrane(surface, cell, reference)
    hamiltonian = Hamiltonian(membrane, touching=False)
    return hamiltonian.evaluate(membrane.surface.positions, gradient=False).energies
