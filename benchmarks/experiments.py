"""The experiments against closed forms and against themselves. Name the checks to run."""

import argparse
import csv
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import optimize, special
from scipy.interpolate import CubicSpline

import echinocyte as ec
from energy.surface import geometry

TWEEZERS = Path(__file__).parents[1] / "examples/data/tweezers.csv"
HEALTHY = ec.Setup(preset="healthy", mesh_free=False)
FLUID = ec.Cell(skeleton="none", da0=0, kappa_bar=0)
FULL = FLUID.volume / FLUID.reduced_volume


def run(setup, *stages, **changes):
    result = ec.simulate(replace(setup, stages=stages, **changes), threads=1)
    print(*(f"  warning: {warning}\n" for warning in result.warnings), sep="", end="")
    return result


def columns(result, *names):
    return [np.array([row[name] for row in result.rows]) for name in names]


def work():
    """∫f dx over the change of the membrane's energy, along splines through the rows."""
    for stage, force, way, vertices in (
        (ec.Tweezers(forces=200 * np.linspace(0, 1, 25) ** 2), "force_pn", "extension_um", None),
        (ec.Pipette(pressures=np.linspace(0, 20, 17)), "pressure_pa", "aspirated_um3", None),
        (ec.Osmotic(osmolarities=np.linspace(300, 200, 9)), "pressure_pa", "volume_um3", None),
        (ec.Plates(gaps=np.linspace(2.45, 2.1, 8)), "force_pn", "gap_um", None),
        (
            ec.Adhesion(strengths=np.geomspace(0.2, 1, 9)),
            "strength_uj_per_m2",
            "contact_area_um2",
            None,
        ),
    ):
        f, x, energy = columns(run(HEALTHY, stage, vertices=vertices), force, way, "energy_kappa")
        steps, fine = np.arange(len(f)), np.linspace(0, len(f) - 1, 2000)
        done = np.trapezoid(CubicSpline(steps, f)(fine), CubicSpline(steps, x)(fine))
        done *= (-1 if stage.kind == "plates" else 1) / HEALTHY.cell.pascal
        print(f"{stage.kind}: work {done:.4f} κ, energy {energy[-1] - energy[0]:.4f} κ", flush=True)


def mesh():
    """The tweezers on 2,562 vertices and on 10,242."""
    forces = [float(row[0]) for row in list(csv.reader(TWEEZERS.open()))[3:]]
    names = "axial_diameter_um", "transverse_diameter_um"
    stage = ec.Tweezers(forces=forces)
    coarse, fine = (
        np.array(columns(run(HEALTHY, stage, vertices=n), *names)) for n in (2562, 10_242)
    )
    print("change, %:", (100 * (fine / coarse - 1)).round(2))


def evans():
    """A slack disc with w = μb and K = 100μ, against ΔP·R/μ = 2L/R − 1 + ln(2L/R)."""
    disc, radius = run(HEALTHY, ec.Find()).shape.surface, 0.5
    cell = replace(HEALTHY.cell, skeleton="paper", law_constants={}, da0=0.0019)
    cell = replace(cell, stretch_modulus=100 * cell.shear_modulus)
    suctions = np.linspace(3.75, 5.75, 5)
    stage = ec.Pipette(pressures=suctions * cell.shear_modulus / radius, radius=radius)
    result = run(HEALTHY, ec.Quench(), stage, cell=cell, reference=disc)
    lengths = columns(result, "length_um")[0] / radius
    ours, his = (np.polyfit(lengths, y, 1)[0] for y in (suctions, 2 * lengths + np.log(lengths)))
    print(f"L/R = {lengths.round(2)}; slope {ours:.3f}, by the formula {his:.3f}")


def contact():
    """The meridian's curvature where a vesicle leaves the substrate, against √(2W/κ)."""
    cell, strengths = replace(FLUID, volume=0.85 * FULL), [0.1, 0.2, 0.4]
    stage = ec.Adhesion(strengths=strengths, reach=(reach := 0.04))
    ball = ec.sphere_mesh(10_242)
    result = run(
        ec.Setup(cell=cell, start=ball.moved(ball.positions * [1, 1, 0.45]), mesh_free=False), stage
    )
    for strength, shape in zip(strengths, result.row_shapes, strict=True):
        surface = shape.surface
        total = geometry.vertex_curvatures(surface) / geometry.vertex_areas(surface)
        z = surface.positions[:, 2]
        # C₁ + C₂ is the meridian's curvature at the line, and is smooth in the arc length, √z.
        near = (z > 1.5 * reach) & (z < 0.25 * cell.radius)
        found = np.polyfit(np.sqrt(z[near]), total[near], 2)[-1]
        print(
            f"W = {strength}: {found:.3f} µm⁻¹, against {np.sqrt(2 * strength / cell.pascal):.3f}"
        )


def flicker():
    """A quasi-sphere against Milner and Safran's spectrum. Only the tension is fitted."""
    cell, kt = replace(FLUID, volume=0.9945 * FULL), 0.02
    result = run(
        ec.Setup(cell=cell, vertices=1442, mesh_free=False),
        ec.Flicker(temperature=kt, sweeps=210_000),
    )
    modes, squares, errors = columns(result, "mode", "mean_square_um2", "error_um2")

    def theory(modes, tension):
        n = np.arange(2, 60)[:, None]
        weights = np.abs(special.sph_harm_y(n, modes.astype(int), np.pi / 2, 0.0)) ** 2
        return cell.radius**2 * (weights * kt / ((n + 2) * (n - 1) * (n * (n + 1) + tension))).sum(
            0
        )

    [tension], _ = optimize.curve_fit(theory, modes, squares, [30.0], errors, bounds=(-6, 1e3))
    expected = theory(modes, tension)
    print(f"σ = {tension:.1f}; modes {modes}")
    print("over expected:", (squares / expected).round(3), "±", (errors / expected).round(3))
    print("τ:", columns(result, "autocorrelation_sweeps")[0].round())


def fits():
    """μ and b₂ from noisy tweezers data, in units of their stated errors, on a coarse mesh."""
    setup, forces = replace(HEALTHY, vertices=362), [0, 10, 25, 50, 80, 120]
    truth = run(setup, ec.Tweezers(forces=forces, contact_diameter=3))
    wrong, pulls = setup.cell.changed("shear_modulus", 2.2).changed("law.b2", 1.2), []
    for seed in range(20):
        random, names = np.random.default_rng(seed), ("axial_diameter_um", "transverse_diameter_um")
        data = [
            {"force_pn": row["force_pn"]} | {n: row[n] + random.normal(0, 0.05) for n in names}
            for row in truth.rows
        ]
        stages = (
            ec.Tweezers(data=data, contact_diameter=3),
            ec.Calibrate(parameters=["shear_modulus", "law.b2"]),
        )
        fitted = ec.simulate(replace(setup, cell=wrong, stages=stages)).fitted
        pulls.append(
            [(v["value"] - setup.cell.parameter(k)) / v["error"] for k, v in fitted.items()]
        )
        print(np.round(pulls[-1], 2), flush=True)
    print(
        "RMS",
        np.sqrt(np.mean(np.square(pulls), 0)).round(2),
        "within 2:",
        np.sum(np.abs(pulls) < 2),
    )


def speed():
    """Whole commands, with their files and pictures, by turns."""
    tweezers = ["experiment", "tweezers", "--preset", "healthy", "--data", TWEEZERS]
    fit = [*tweezers, "--shear-modulus", "2", "--law", "b2=1", "--fit", "shear_modulus,b2"]
    for words in [["simulate"], tweezers] * 3 + [fit]:
        with tempfile.TemporaryDirectory() as folder:
            start, command = time.perf_counter(), [sys.executable, "-m", "runs", *words]
            subprocess.run(
                [*command, "--seed", "0", "--out", folder], check=True, capture_output=True
            )
            print(
                words[0],
                "--fit" * (words is fit),
                f"{time.perf_counter() - start:.1f} s",
                flush=True,
            )


if __name__ == "__main__":
    checks = {f.__name__: f for f in (work, mesh, evans, contact, flicker, fits, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="+", choices=checks)
    for name in parser.parse_args().checks:
        print(checks[name].__doc__)
        checks[name]()
