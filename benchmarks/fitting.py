"""How well `fit` finds the Δa₀ of simulated echinocytes, seen through the simulated microscope.

Each cell has a random Δa₀, area, volume and orientation, and the three kinds of stain take turns.
A cell takes about two minutes; `--first` lets two processes share the work.
"""

import argparse
import time

import numpy as np
from scipy.spatial.transform import Rotation

import echinocyte as ec


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=24)
    parser.add_argument("--first", type=int, default=0)
    arguments = parser.parse_args()
    rows = []
    for number in range(arguments.first, arguments.first + arguments.cells):
        random = np.random.default_rng(number)
        da0, area, reduced = random.uniform([0.016, 125, 0.56], [0.0205, 150, 0.66])
        cell = ec.Cell(da0=da0, area=area, volume=reduced * area**1.5 / (6 * np.sqrt(np.pi)))
        stages = ec.Anneal(), ec.Quench()
        setup = ec.Setup(cell=cell, seed=10_000 + number, stages=stages, mesh_free=False)
        true = ec.simulate(setup).shape.surface
        turned = true.moved(Rotation.from_quat(random.normal(size=4)).apply(true.positions))
        stain = ("filled", "membrane", "mask")[number % 3]
        [seen] = ec.segment(ec.Microscope(stain=stain, dimming=0.05).image(turned, number))
        start = time.perf_counter()
        fit = ec.fit_da0(seen, seed=number)
        seconds = time.perf_counter() - start
        print(number, stain, f"{da0:.5f}", fit.da0, fit.interval, fit.distance, end=" ")
        print(f"{seconds:.0f} s", fit.reason or "", flush=True)
        rows.append([da0, fit.da0, *fit.interval, fit.distance, seconds])
    truth, found, low, high, distance, seconds = np.array(rows, float).T
    error = found - truth
    print(f"error: mean {error.mean():.5f}, RMS {np.sqrt(np.mean(error**2)):.5f}")
    print(f"largest {np.abs(error).max():.5f}; widest {(high - low).max():.5f}")
    print(f"{np.sum((low <= truth) & (truth <= high))} of {len(rows)} intervals hold the truth")
    print(f"median distance {np.median(distance):.2f} µm, median time {np.median(seconds):.0f} s")


if __name__ == "__main__":
    main()
