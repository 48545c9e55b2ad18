"""How well and how fast cells are measured in stacks.

`accuracy` images the model's own cells with the simulated microscope, and `noise` does so in
little light. `classes FOLDER` gives the confusion table of masks whose names hold their class.
`speed OTHER_CHECKOUT` gives this checkout's processor time over another's, such as an earlier
release, on one thread and by turns. `command` times the command line.
"""

import argparse
import os
import pickle
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import tifffile
from scipy import ndimage
from scipy.spatial.transform import Rotation

import echinocyte as ec

LIM = ec.Cell(skeleton="lim", volume=100)
LIM_DA0 = (-0.00858, -0.00358, 0.00143, 0.0155, 0.0171, 0.02)


def hazy(surface: ec.Surface, stain: str, seed: int) -> ec.Stack:
    """More blur, a patchy stain, and 40% of the light far out of focus."""
    random = np.random.default_rng(seed)
    ideal = ec.Microscope(stain=stain, blur=(0.15, 0.15, 0.5), photons=None, background=0)
    stack = replace(ideal, dimming=0.05).image(surface, seed)
    patches = ndimage.gaussian_filter(random.normal(size=stack.values.shape), (2, 6, 6))
    light = stack.values * np.exp(0.15 * patches / patches.std())
    light = 0.6 * light + 0.4 * ndimage.gaussian_filter(light, (3, 4, 4))
    return ec.Stack(random.poisson(60 * (light + 0.05)), stack.voxel)


def annealed(**given: object) -> ec.Surface:
    return ec.simulate(ec.Setup(**given, seed=1, mesh_free=False)).shape.surface


def model_shapes() -> list[ec.Surface]:
    """Two cups, a disc, an echinocyte I and three echinocytes III."""
    lim = [annealed(cell=replace(LIM, da0=d), reference="oblate:0.95") for d in LIM_DA0]
    return [*lim, annealed()]


def evans_fung() -> ec.Surface:
    """The discocyte of Evans and Fung (1972)."""
    sphere = ec.sphere_mesh()
    x, y, z = (sphere.positions / np.linalg.norm(sphere.positions[0])).T
    thickness = 0.81 + 7.83 * (1 - z**2) - 4.39 * (1 - z**2) ** 2
    return sphere.moved(np.column_stack([3.91 * x, 3.91 * y, z * thickness / 2]))


def noise(seed: int) -> None:
    """The ratio is the brightest voxel's signal over the standard deviation of its count.

    Each stack draws its voxel, whether the cell lies flat, and whether the background is dark.
    """
    random, shapes = np.random.default_rng(seed), [evans_fung(), *model_shapes()]
    tallies: dict[tuple[int, str], Counter[str]] = {}
    for ratio, stain, surface in product((3, 4, 5, 5, 5, 8), ("filled", "membrane"), shapes):
        true, side = ec.measure(surface), float(random.choice([0.1, 0.15]))
        background = float(random.choice([0.03, 3]))
        turn = Rotation.from_quat(
            random.normal(size=4) * (1 if random.integers(2) else [0, 0, 1, 1])
        )
        stack = ec.Microscope(
            stain=stain,
            voxel=(side, side, 0.3),
            blur=(0.12, 0.12, 0.3),
            photons=ratio**2 * (1 + background),
            background=background,
        ).image(surface.moved(surface.positions @ turn.as_matrix()), int(random.integers(2**31)))
        tally = tallies.setdefault((ratio, stain), Counter())
        try:
            [seen] = map(ec.measure, ec.segment(stack))
        except (ec.InputError, ec.ComputationError, ValueError) as error:
            print(ratio, stain, true.shape_class, error, flush=True)
            tally["failed"] += 1
            continue
        verdict = "right" if seen.shape_class == true.shape_class else "wrong"
        tally[verdict := verdict + ", warned" * bool(seen.warnings)] += 1
        count, volume = seen.n_spicules - true.n_spicules, seen.volume / true.volume - 1
        print(ratio, stain, side, background, true.shape_class, end=": ")
        print(f"{verdict}; {count:+} spicules, volume {volume:+.1%}", flush=True)
    for (ratio, stain), tally in tallies.items():
        print(f"ratio {ratio}, {stain}: {dict(tally)}")


def accuracy() -> None:
    errors: dict[str, list[list[float]]] = {}
    for number, true in enumerate(map(ec.measure, model_shapes())):
        turn = Rotation.random(random_state=number).as_matrix()
        turned = true.surface.moved(true.surface.positions @ turn)
        stacks = [
            (stain, ec.Microscope(stain=stain, dimming=0.05).image(surface, number))
            for stain in ("mask", "filled", "membrane")
            for surface in (true.surface, turned)
        ]
        stacks += [
            (f"{stain}, hazy", hazy(turned, stain, number)) for stain in ("filled", "membrane")
        ]
        for kind, stack in stacks:
            seen = ec.measure(ec.segment(stack)[0])
            ratios = (
                getattr(seen, key) / getattr(true, key) for key in ("area", "volume", "delta_a")
            )
            row = [seen.shape_class != true.shape_class, seen.n_spicules - true.n_spicules]
            errors.setdefault(kind, []).append(row := row + [100 * (r - 1) for r in ratios])
            print(true.shape_class, kind, seen.shape_class, np.round(row[1:], 1), flush=True)
    print("stacks, wrong classes, and the ranges of the errors of count, area, volume and Δa (%)")
    for kind, rows in errors.items():
        wrong, *columns = np.transpose(rows)
        print(kind, len(rows), wrong.sum(), *(f"[{c.min():.1f}, {c.max():.1f}]" for c in columns))


def classes(folder: Path) -> None:
    pairs = Counter(
        (
            re.sub(r"\d", "", path.stem),
            ec.measure(ec.load_shape(path, voxel=0.14, body=1)).shape_class,
        )
        for path in sorted(folder.glob("*.tif"))
    )
    for (label, name), count in sorted(pairs.items()):
        print(f"{label:22}{name:26}{count}")


def speed(other: Path, fields: bool) -> None:
    """Each checkout runs in a process of its own, and is asked only through the public API."""
    jobs = _jobs(fields)
    if hasattr(os, "sched_setaffinity"):  # two cores of a shared host differ by a tenth
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    one_thread = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "NUMBA")}
    workers = [
        subprocess.Popen(
            [sys.executable, __file__, "serve"],
            env=os.environ | one_thread | {"PYTHONPATH": str(folder.resolve())},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        for folder in (other, Path(__file__).parents[1])
    ]
    print("| job | other, s | this, s | time over the other's |\n|---|--:|--:|--:|")
    for name, tasks in jobs.items():
        # The first turn warms both up.
        turns = [[[_asked(one, task) for one in workers] for task in tasks] for _ in range(4)]
        times = np.mean(turns[1:], axis=1)
        (theirs, ours), ratio = np.median(times, axis=0), np.median(times[:, 1] / times[:, 0])
        print(f"| {name} | {theirs:.3f} | {ours:.3f} | {ratio:.2f} |", flush=True)
    for worker in workers:
        worker.communicate()


def _jobs(fields: bool) -> dict[str, list[tuple]]:
    """A job's time is the mean over its tasks. Every other cell is turned at random."""
    _, cup, disc, bumpy, *_, spiky = model_shapes()
    shapes = [cup, disc, bumpy, spiky]
    turns = Rotation.random(len(shapes), random_state=0).as_matrix()
    shapes += [one.moved(one.positions @ turn) for one, turn in zip(shapes, turns, strict=True)]
    voxels, jobs = ((0.1, 0.1, 0.3), (0.15, 0.15, 0.3)), {}
    for stain, (first, voxel) in product(("filled", "membrane", "mask"), enumerate(voxels)):
        microscope = ec.Microscope(stain=stain, voxel=voxel)
        chosen = [shapes[k + 4 * ((k + first) % 2)] for k in range(4)]
        stacks = [microscope.image(one, seed).values for seed, one in enumerate(chosen)]
        jobs[f"a cell, {stain}, {voxel[0]} µm"] = [("measure", one, voxel, 1) for one in stacks]
    crowded = ("filled", voxels[0]), ("membrane", voxels[1]), ("mask", voxels[0])
    for stain, voxel in crowded if fields else ():
        field = _field([*shapes, *shapes[:4]], stain, voxel)
        jobs[f"12 cells, {stain}, {voxel[0]} µm"] = [("measure", field, voxel, 12)]
    for stain in ("filled", "membrane", "mask"):
        jobs[f"imaging, {stain}"] = [("image", s.positions, s.triangles, stain) for s in shapes]
    return jobs


def _field(shapes: list[ec.Surface], stain: str, voxel: tuple[float, ...]) -> np.ndarray:
    """Twelve cells in three rows, 10 µm apart."""
    ideal = ec.Microscope(stain=stain, voxel=voxel, photons=None, background=0)
    light = np.zeros(np.ceil(np.array([14, 34, 44]) / voxel[::-1]).astype(int))
    for seed, (surface, place) in enumerate(zip(shapes, np.ndindex(1, 3, 4), strict=True)):
        cell = ideal.image(surface, seed).values
        corner = ((7 + 10 * np.array(place)) / voxel[::-1] - np.array(cell.shape) / 2).astype(int)
        light[tuple(map(slice, corner, corner + cell.shape))] += cell
    counts = light if stain == "mask" else np.random.default_rng(0).poisson(100 * light + 3)
    return counts.astype(np.uint16)


def _asked(worker: subprocess.Popen, task: tuple) -> float:
    pickle.dump(task, worker.stdin)
    worker.stdin.flush()
    return float(worker.stdout.readline())


def serve() -> None:
    """Do each task that is sent, and print its seconds."""
    while sys.stdin.buffer.peek(1):
        match pickle.load(sys.stdin.buffer):
            case "measure", values, voxel, count:
                start = time.process_time()
                rows = [ec.measure(cell).summary() for cell in ec.segment(ec.Stack(values, voxel))]
                assert len(rows) == count
            case "image", positions, triangles, stain:
                surface = ec.Surface.from_triangles(positions, triangles)
                start = time.process_time()
                ec.Microscope(stain=stain).image(surface)
        print(time.process_time() - start, flush=True)


def command() -> None:
    surface = annealed()
    for stain, voxel, tiles in (
        ("filled", (0.1, 0.1, 0.3), 1),
        ("membrane", (0.1, 0.1, 0.3), 1),
        ("filled", (0.045, 0.045, 0.045), 1),
        ("filled", (0.1, 0.1, 0.3), 10),
    ):
        cell = ec.Microscope(stain=stain, voxel=voxel).image(surface).values
        field = np.random.default_rng(0).poisson(3, (256, 256, 256)).astype(np.uint16)
        field[tuple(map(slice, cell.shape))] = cell
        with tempfile.TemporaryDirectory() as folder:
            tifffile.imwrite(path := f"{folder}/field.tif", np.tile(field, (1, 1, tiles)))
            words = ["measure", path, "--voxel", str(voxel)[1:-1]]
            runs = [_timed(words) for _ in range(3)]
        seconds, peak = np.median(runs, axis=0)
        print(f"{tiles} × 256³, {stain}, {voxel}: {seconds:.1f} s, {peak:.0f} MB", flush=True)


def _timed(words: list[str]) -> tuple[float, float]:
    """The seconds and the peak megabytes of a command, in a process of its own."""
    start = time.perf_counter()
    report = "import sys;from runs.cli import main;main(sys.argv[1:]);"
    report += "print([l.split()[1] for l in open('/proc/self/status') if 'VmHWM' in l][0])"
    done = subprocess.run([sys.executable, "-c", report, *words], capture_output=True, check=True)
    return time.perf_counter() - start, int(done.stdout.split()[-1]) / 1024


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "what", choices=("accuracy", "noise", "classes", "speed", "command", "serve")
    )
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--seed", type=int, default=2024, help="of the noisy stacks")
    parser.add_argument("--fields", action="store_true", help="also time stacks of twelve cells")
    arguments = parser.parse_args()
    if arguments.what in ("classes", "speed") and arguments.folder is None:
        parser.error(f"{arguments.what} needs a folder")
    if arguments.what == "classes":
        classes(arguments.folder)
    elif arguments.what == "speed":
        speed(arguments.folder, arguments.fields)
    elif arguments.what == "noise":
        noise(arguments.seed)
    else:
        {"accuracy": accuracy, "command": command, "serve": serve}[arguments.what]()
