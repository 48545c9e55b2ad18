"""How well and how quickly `fit` reads a simulated sample, from stacks, phase maps and outlines.

The true cells are simulated once, on irregular meshes, and kept in FOLDER with their images. Three
in five are echinocytes with a normal Δa₀, and the others lie evenly from cups to the first bumps.
"""

import argparse
import functools
import json
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import tifffile
from flat import INDEX_STEP, SIDE, SPACING, WAVELENGTH, kind, lying, phase_of
from scipy.spatial.transform import Rotation

import echinocyte as ec
from mcsim.imaging.flat.view import thickness_map

REFERENCE = "oblate:0.95"
MEAN, SPREAD = 0.018, 0.001
PIXEL = 0.15
VIEWS = {
    "stacks": "--voxel 0.1,0.1,0.3",
    "phase": f"--heights --wavelength {WAVELENGTH} --index-step {INDEX_STEP} --voxel {PIXEL}",
    "outlines": f"--outlines --voxel {PIXEL}",
}


def true_cell(number: int, folder: Path) -> tuple[ec.Cell, ec.Surface]:
    random = np.random.default_rng([number, 1])
    da0 = random.normal(MEAN, SPREAD) if number % 5 < 3 else random.uniform(-0.007, 0.016)
    area, reduced = random.normal([140, 0.63], [10, 0.035])
    cell = ec.Cell(da0=da0, area=area, volume=reduced * area**1.5 / (6 * np.sqrt(np.pi)))
    if not (path := folder / "true" / f"{number:03}.npz").exists():
        vertices = round(1.1 * ec.Setup(cell=cell).first_vertices)
        setup = ec.Setup(
            cell=cell,
            reference=REFERENCE,
            seed=10**6 + number,
            mesh="irregular",
            vertices=vertices,
            mesh_free=False,
            adapt=False,
        )
        surface = ec.simulate(setup, threads=1).shape.surface
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(path, positions=surface.positions, triangles=surface.triangles)
    with np.load(path) as stored:
        return cell, ec.Surface.from_triangles(**stored)


@functools.cache
def true_class(number: int, folder: Path) -> str:
    return ec.measure(true_cell(number, folder)[1]).shape_class


def write_images(folder: Path, count: int) -> None:
    """A stack of each cell, turned at random, and fields in which they lie as on glass."""
    for name in VIEWS:
        (folder / name).mkdir(exist_ok=True)
    for first in range(0, count, SIDE**2):
        random = np.random.default_rng([first, 2])
        thickness = np.zeros([round((SIDE + 1) * SPACING / PIXEL)] * 2)
        for number in range(first, min(first + SIDE**2, count)):
            true = true_cell(number, folder)[1]
            own = np.random.default_rng([number, 3])
            if not (path := folder / "stacks" / f"{number:03}.tif").exists():
                turned = true.moved(
                    Rotation.from_quat(own.normal(size=4)).apply(true.positions.copy())
                )
                stack = ec.Microscope(dimming=0.05).image(turned, number)
                tifffile.imwrite(path, stack.values.astype("uint16"))
            settled = lying(true)
            tilt = Rotation.from_euler("zxz", random.uniform(0, [360, 20, 360]), degrees=True)
            seen = thickness_map(true.moved(tilt.apply(settled.positions.copy())), PIXEL)
            y, x = np.round(place(number)[::-1] / PIXEL - np.divide(seen.shape, 2)).astype(int)
            thickness[y : y + seen.shape[0], x : x + seen.shape[1]] += seen
        phase = phase_of(thickness, random, PIXEL, noise=0.08)
        tifffile.imwrite(folder / "phase" / f"{first:03}.tif", phase.astype("float32"))
        tifffile.imwrite(folder / "outlines" / f"{first:03}.tif", np.uint8(thickness > 0.5))


def place(number: int) -> np.ndarray:
    return SPACING * (1 + np.array(divmod(number % SIDE**2, SIDE)))


def number_of(cell: dict) -> int:
    first = int(Path(cell["source"]).stem)
    if len(cell["centre_um"]) == 3:
        return first
    return first + min(range(SIDE**2), key=lambda k: np.linalg.norm(place(k) - cell["centre_um"]))


def judge(summary: dict, folder: Path, count: int) -> None:
    cells = {number_of(cell): cell for cell in summary["cells"] if "error" not in cell}
    rows = []
    for number in range(count):
        cell, seen = true_cell(number, folder)[0], cells.get(number, {})
        name, (low, high) = true_class(number, folder), seen.get("da0_interval", (None, None))
        fitted = seen.get("da0") is not None
        low, high = -1 if low is None else low, 1 if high is None else high
        rows.append(
            {
                "kind": kind(name),
                "truth": cell.da0,
                "kind right": kind(name) in seen.get("shape_class", ""),
                "class right": name == seen.get("shape_class"),
                "volume": abs((seen.get("volume_um3") or np.nan) / cell.volume - 1),
                "error": seen["da0"] - cell.da0 if fitted else np.nan,
                "held": fitted and low <= cell.da0 <= high,
                "width": high - low,
            }
        )
    for name in ("", *sorted({row["kind"] for row in rows})):
        own = {key: np.array([r[key] for r in rows if name in r["kind"]]) for key in rows[0]}
        errors = own["error"]
        print(
            f"  {name or 'all':12}{len(errors):4} cells, {own['kind right'].sum()} of the right "
            f"kind, {own['class right'].sum()} of the right class, volumes within "
            f"{np.fmax.reduce(own['volume']):.1%}; {np.isfinite(errors).sum()} fitted, "
            f"{own['held'].sum()} intervals hold the truth, median width "
            f"{np.median(own['width']):.4f}, "
            f"error {np.nanmean(errors):+.5f} ± {np.nanstd(errors):.5f}"
        )
    truths = [row["truth"] for row in rows]
    print(f"  true mean {np.mean(truths):.5f}, standard deviation {np.std(truths):.5f}")
    print("  found", {key: value for key, value in summary["population"].items() if key != "parts"})
    print("  parts", np.round([list(part.values()) for part in summary["population"]["parts"]], 5))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cells", type=int, default=200)
    parser.add_argument("--views", nargs="+", choices=VIEWS, default=list(VIEWS))
    parser.add_argument("--trials", help="the folder of an earlier fit")
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    write_images(given.folder, given.cells)
    for view in given.views:
        command = [sys.executable, "-m", "runs", "fit", given.folder / view, *VIEWS[view].split()]
        command += ["--reference", REFERENCE, "--out", given.folder / f"fit-{view}", "--overwrite"]
        command += ["--json", *(["--trials", given.trials] if given.trials else [])]
        start = time.perf_counter()
        summary = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
        seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
        print(f"{view}: {seconds:.0f} s, {summary['trials']} trials, {peak.ru_maxrss / 1e3:.0f} MB")
        judge(summary, given.folder, given.cells)


if __name__ == "__main__":
    main()
