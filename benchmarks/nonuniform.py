"""The time that defects and a mobile species add, over that of the uniform cell. Jobs take turns.

python benchmarks/nonuniform.py
"""

from functools import partial

from kernel import seconds

from energy import Cell
from mcsim import Anneal, Quench, Sample, Setup, Simulation, simulate

# All three have the same Δā₀.
UNIFORM = Cell(da0=0.015, c0=1.5)
CELLS = (
    UNIFORM,
    Cell(da0=0.015, c0=1.5, defects=30),
    Cell(da0=0.015, inclusions=0.1, inclusion_c0=15, inclusion_coupling=1),
)


def carry_out(setup: Setup) -> None:
    for _ in Simulation(setup, threads=1).steps():
        pass


def main() -> None:
    first = Setup(cell=UNIFORM, stages=[Anneal(sweeps=5000), Quench()], mesh_free=False)
    start = simulate(first).shape
    stages = Anneal(sweeps=4000), Quench(tolerance=1e-12, max_iterations=400), Sample(sweeps=3000)
    jobs = {type(stage).__name__: {"start": start, "stages": [stage]} for stage in stages}
    print("| job | uniform, s | with defects | with a species |\n|---|--:|--:|--:|")
    for name, given in (jobs | {"the default run on the mesh": {"vertices": 2562}}).items():
        runs = (partial(carry_out, Setup(cell=cell, **given, mesh_free=False)) for cell in CELLS)
        plain, *others = seconds(*runs, repeats=5 if name in jobs else 2)
        print(f"| {name} | {plain:.2f} |", *(f"{t / plain:.2f} |" for t in others), flush=True)


if __name__ == "__main__":
    main()
