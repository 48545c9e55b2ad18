"""A cell on a mesh: everything needed to evaluate its energy at any positions."""

import math
from dataclasses import dataclass

import numpy as np

from energy.cell import Cell
from energy.errors import InputError
from energy.skeleton.laws import Coefficients
from energy.skeleton.strain import RestMetric, rest_metric
from energy.surface.geometry import sum_at_vertices
from energy.surface.proximity import Proximity
from energy.surface.topology import Floats, Surface, Topology
from energy.terms.bilayer import Energies
from energy.terms.gradient import Mesh, Work, add_contacts, add_gradient, measure_surface

# The diameter of a vertex over the length of an edge, and how many edges apart two vertices must
# be to repel. In a melt every pair repels, so that an edge flip cannot change which pairs do.
_BALLS, _MOLTEN_BALLS = (0.85, 3), (0.65, 0)
# A cold fluid's necks would shrink to nothing, so the ends of each edge repel too: gently, and from
# this share of the diameter on.
_SHORTEST, _SOFTNESS = 0.6, 0.002


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The energy at one set of positions.

    Attributes:
        energies: The physical terms.
        guards: The sum of all other terms: folding, self-avoidance, and a fluid's mesh quality.
        folds: The number of edges at which the guard against folding acts.
        contacts: The number of pairs of vertices that repel.
        area: µm².
        volume: µm³.
        curvature: ΣMᵢ = ∫(C₁ + C₂) dA, µm.
        vertices: (N, 2) each vertex's Mᵢ and Aᵢ.
        gradients: (3, N, 3) those of `objective`, area and volume; empty if not asked for.
    """

    energies: Energies
    guards: float
    folds: int
    contacts: int
    area: float
    volume: float
    curvature: float
    vertices: Floats
    gradients: Floats

    @property
    def objective(self) -> float:
        """What is sampled and minimised: the physical energy and the guards."""
        return self.energies.total + self.guards

    @property
    def gradient(self) -> Floats:
        return self.gradients[0]

    @property
    def area_gradient(self) -> Floats:
        return self.gradients[1]

    @property
    def volume_gradient(self) -> Floats:
        return self.gradients[2]


class Membrane:
    """The compiled energy of a cell on one mesh. Not for use by two threads at once.

    Args:
        cell: The parameters.
        topology: The mesh.
        reference: Each vertex's stress-free position. Without it there is no skeleton energy.
        mesh_stiffness: For a fluid, s in κ: each triangle costs s(b + a²/2), with the strains taken
            from one equilateral triangle. It keeps triangles well shaped, and flips relax it.
        molten: Whether edges are to flip at a temperature, which needs detailed balance.
    """

    def __init__(
        self,
        cell: Cell,
        topology: Topology,
        reference: Floats | None = None,
        mesh_stiffness: float = 0.0,
        molten: bool = False,
    ) -> None:
        self.cell, self.topology, self.mesh_stiffness = cell, topology, mesh_stiffness
        self.reference = None if cell.skeleton == "none" else reference
        if self.reference is None:
            self.rest = _equilateral(topology, cell.area)
        else:
            with np.errstate(divide="ignore", invalid="ignore"):
                self.rest = rest_metric(Surface(self.reference, topology))
            if not np.isfinite(self.rest.weights).all():
                raise InputError(
                    f"Triangle {np.argmin(self.rest.areas)} of the stress-free shape has no area; "
                    "mend the reference mesh."
                )
        size, self.hops = _MOLTEN_BALLS if molten else _BALLS
        lengths = sum_at_vertices(topology.edges, self.rest.lengths) / topology.valence
        self.radii = 0.5 * size * lengths * math.sqrt(cell.area / self.rest.areas.sum())
        self.mesh = Mesh(
            topology.triangles, topology.edges, topology.edge_faces, topology.face_edges
        )
        faces, edges = len(topology.triangles), len(topology.edges)
        shapes = (faces, 3), faces, (edges, 2), (topology.n_vertices, 2), (edges, 2)
        self.work = Work(*(np.empty(shape) for shape in shapes))
        self._proximity: Proximity | None = None

    @property
    def law(self) -> Coefficients:
        """The coefficients of the network's energy: the skeleton's, or a fluid's mesh quality."""
        if self.reference is not None:
            return self.cell.law
        modulus = float(self.mesh_stiffness / self.rest.areas[0])
        return (modulus / 2, 0.0, 0.0, modulus, 0.0, 0.0, 0.0, 0.0)

    def on(self, topology: Topology) -> "Membrane":
        """The same fluid membrane, not molten, on other triangles."""
        return Membrane(self.cell, topology, None, self.mesh_stiffness)

    def proximity(self, positions: Floats) -> Proximity:
        """The search for contacts, laid out on the reference or else on the first shape seen."""
        if self._proximity is None:
            places = positions if self.reference is None else self.reference
            self._proximity = Proximity(places, self.topology.adjacency, self.hops)
        return self._proximity

    def evaluate(self, positions: Floats, gradient: bool = True) -> Evaluation:
        """Every term at (N, 3) positions."""
        positions = np.require(positions, np.float64, ["C", "W"])
        if positions.shape != (self.topology.n_vertices, 3):
            raise InputError(f"Expected the positions of {self.topology.n_vertices} vertices.")
        cell = self.cell
        shared = positions, self.mesh, self.rest, self.law, float(cell.c0)
        bending, network, guards, folds, area, volume, curvature = measure_surface(
            *shared, self.work
        )
        delta_a = cell.distance * curvature / cell.area
        gradients = np.zeros((3, len(positions) if gradient else 0, 3))
        if gradient:
            add_gradient(*shared, cell.c0_eff(delta_a), self.work, gradients)
        pairs = self.proximity(positions).pairs(positions, self.radii)
        avoidance, contacts = add_contacts(positions, self.radii, pairs, gradients[0])
        if cell.skeleton == "none" and self.hops:
            edges, push = self.topology.edges.copy(), np.zeros_like(gradients[0])
            floor, short = add_contacts(positions, _SHORTEST * self.radii, edges, push)
            gradients[0] += _SOFTNESS * push
            avoidance, contacts = avoidance + _SOFTNESS * floor, contacts + short
        skeleton: float | None = network
        if self.reference is None:
            guards += network
            skeleton = 0.0 if cell.skeleton == "none" else None
        energies = Energies(bending, cell.area_difference_energy(delta_a), skeleton)
        return Evaluation(
            energies,
            guards + avoidance,
            folds,
            contacts,
            area,
            volume,
            curvature,
            self.work.vertices.copy(),
            gradients,
        )


def _equilateral(topology: Topology, total_area: float) -> RestMetric:
    faces, edges = len(topology.triangles), len(topology.edges)
    area = total_area / faces
    length = math.sqrt(4 * area / math.sqrt(3))
    return RestMetric(
        np.full(edges, length),
        np.full(faces, area),
        np.full((faces, 3), 1 / (3 * length**2)),
        np.full(edges, 2 * area / 3),
    )
