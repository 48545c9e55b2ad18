"""The checks of the answer without the mesh that are too long for a test.

python benchmarks/mesh_free.py seeds [DA0]   one answer over seeds, meshes and their sizes
python benchmarks/mesh_free.py errors        the stated errors against a higher degree
python benchmarks/mesh_free.py minimum       the time of one minimum, and a turned start
"""

import itertools
import sys
import time
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

import echinocyte as ec
from energy.smooth.grid import Grid
from energy.smooth.hamiltonian import SmoothHamiltonian
from energy.smooth.harmonics import at_degree, values_at
from mcsim.quench.descent import Descent
from mcsim.smooth.lengths import diameter
from mcsim.smooth.problem import SeriesProblem

LAWS = "springs", "lim"
MESHES = list(itertools.product(("icosahedral", "irregular"), (2562, 3612)))
ANNEALED = [ec.Anneal(sweeps=5000), ec.Quench()]


def seeds(da0: str = "0.018") -> None:
    """Eight seeds for each law, two on each mesh."""
    print("law, mesh, vertices, seed, annealed n_s, n_s, R₀, F, warnings")
    for law, (seed, (mesh, vertices)) in itertools.product(LAWS, enumerate(MESHES * 2)):
        cell = {"skeleton": law, "da0": da0}
        result = ec.simulate(ec.Setup(cell=cell, mesh=mesh, vertices=vertices, seed=seed), 1)
        found, annealed = result.mesh_free, ec.measure(result.annealed or result).n_spicules
        numbers = f"{found.body_radius_um:.4f}", f"{found.energy_kappa['total']:.4f}"
        print(law, mesh, vertices, seed, annealed, found.n_spicules, *numbers, result.warnings)


def errors() -> None:
    """Each change over its stated error, with 32 degrees more and a grid a third finer each way."""
    cells = [{"skeleton": law, "da0": da0} for law in LAWS for da0 in (0.004, 0.016, 0.018)]
    globe = ec.sphere_mesh(92_162)
    for cell in cells:
        found = ec.simulate(ec.Setup(cell=cell, stages=ANNEALED), 1).mesh_free
        [lowest], degree = found.minima, found.degree + 32
        hamiltonian = SmoothHamiltonian(lowest.cell, Grid(degree, 2.0), lowest.reference)
        descent = Descent(SeriesProblem(hamiltonian), at_degree(lowest.series, degree))
        descent.reach(np.array([lowest.cell.area, lowest.cell.volume]))
        *_, end = itertools.chain([descent.point], itertools.islice(descent.steps(), 100))
        better = ec.measure(globe.moved(values_at(end.unknowns, globe.positions))).summary()
        tension, suction = lowest.cell.pascal * descent.multipliers
        better |= {"pressure_pa": -suction, "tension_un_per_m": tension}
        better["diameter_um"] = max(better["diameter_um"], diameter(end.unknowns, globe))
        better["delta_a"] = lowest.cell.distance * end.state.curvature / lowest.cell.area
        better["c0_eff_per_um"] = lowest.cell.c0_eff(better["delta_a"])
        known = {key: value for key, value in found.values.items() if found.errors[key]}
        shares = {key: (better[key] - value) / found.errors[key] for key, value in known.items()}
        shares["F"] = (end.state.objective - lowest.energies.total) / lowest.error
        print(cell, found, {key: round(float(share), 2) for key, share in shares.items()})


def minimum() -> None:
    """From an annealed minimum of the default mesh, as it is and turned with its skeleton."""
    shape = ec.simulate(ec.Setup(cell={"skeleton": "lim"}, stages=ANNEALED, mesh_free=False)).shape
    for turn in Rotation.from_rotvec([[0, 0, 0], [0, 0, 0], [1, 2, 0.5], [-0.3, 0.2, 2]]):
        surface = shape.surface.moved(turn.apply(shape.surface.positions))
        start = replace(shape, surface=surface, reference=turn.apply(shape.reference))
        simulation = ec.Simulation(
            ec.Setup(cell=shape.cell, start=start, stages=[ec.Quench()]), threads=1
        )
        times = [(step.label, time.process_time()) for step in simulation.steps()]
        began = max(when for label, when in times if "without the mesh" not in label)
        spent, found = time.process_time() - began, simulation.result().mesh_free
        print(f"{found}, F = {found.energy_kappa['total']:.5f}, in {spent:.1f} s")


if __name__ == "__main__":
    {"seeds": seeds, "errors": errors, "minimum": minimum}[sys.argv[1]](*sys.argv[2:])
