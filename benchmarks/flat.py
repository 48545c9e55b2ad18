"""How well cells are measured in maps of phase and in outlines.

The true cells are simulated once for each seed, and kept in FOLDER. Each is then scaled, tilted
and laid in fields. The criteria were set on seed 1.
"""

import argparse
import time
from collections import Counter
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

import echinocyte as ec
from mcsim.imaging.flat.view import thickness_map

DA0 = (-0.009, -0.005, -0.003, 0.001, 0.004, 0.008, 0.0155, 0.0171, 0.02)
WAVELENGTH, INDEX_STEP = 633, 0.06
SIDE, SPACING = 5, 13.0  # cells along a field, and µm between them


def true_cells(seed: int, folder: Path) -> list[ec.Surface]:
    """The model's sequence from cups to echinocytes, a spherocyte and an elliptocyte."""
    random, cells = np.random.default_rng(seed), []
    folder.mkdir(parents=True, exist_ok=True)
    for k, da0 in enumerate(DA0):
        volume, shift = random.uniform(90, 104), random.uniform(-5e-4, 5e-4)
        if not (path := folder / f"{seed}-{k}.npz").exists():
            setup = ec.Setup(
                cell=ec.Cell(skeleton="lim", volume=volume, da0=da0 + shift),
                reference="oblate:0.95",
                seed=seed,
                vertices=1002 if da0 < 0.01 else 1442,
                sweeps=300,
                mesh_free=False,
                adapt=False,
            )
            surface = ec.simulate(setup).shape.surface
            np.savez(path, positions=surface.positions, triangles=surface.triangles)
        with np.load(path) as stored:
            cells.append(lying(ec.Surface.from_triangles(**stored)))
    ball, stretch = ec.sphere_mesh(1002), random.uniform(1.25, 1.4)
    radii = np.array([3, 3, random.uniform(2, 2.6)]) / np.linalg.norm(ball.positions[0])
    long = cells[4].moved(cells[4].positions * [stretch, 1 / stretch, 1])
    return [*cells, ball.moved(ball.positions * radii), long]


def lying(surface: ec.Surface) -> ec.Surface:
    """With its thinnest direction along z, as it would settle."""
    points = surface.positions - surface.positions.mean(axis=0)
    axes = np.linalg.eigh(np.cov(points.T))[1][:, ::-1]
    return surface.moved(points @ (axes * [np.linalg.det(axes), 1, 1]))


def field(cells: list[ec.Surface], random: np.random.Generator, pixel: float, tilt: float):
    """A sharp map of thickness, and each cell's index, scale and place."""
    size = round((SIDE + 1) * SPACING / pixel)
    thickness, laid = np.zeros((size, size)), []
    for place in np.ndindex(SIDE, SIDE):
        k, scale = random.integers(len(cells)), random.normal(1, 0.04)
        angles = random.uniform(0, [360, tilt, 360])
        turned = Rotation.from_euler("zxz", angles, degrees=True).apply(cells[k].positions)
        own = thickness_map(cells[k].moved(scale * turned), pixel)
        centre = (np.add(place, 1) * SPACING + random.uniform(-1, 1, 2)) / pixel
        y, x = np.round(centre - np.divide(own.shape, 2)).astype(int)
        thickness[y : y + own.shape[0], x : x + own.shape[1]] += own
        laid.append((k, scale, pixel * centre[::-1]))
    return thickness, laid


def phase_of(thickness: np.ndarray, random: np.random.Generator, pixel: float, noise: float):
    """Blurred, on a sloping and curved background, with white noise and half as much speckle."""
    y, x = np.indices(thickness.shape) / len(thickness)
    a, b, c, d = random.normal(size=4)
    background = 2 * a * x + 2 * b * y + c * (x * x + y * y) + 0.3 * np.sin(4 * x + 3 * y + d)
    speckle = ndimage.gaussian_filter(random.normal(size=x.shape), 0.5 / pixel)
    grain = random.normal(size=x.shape) + 0.5 * speckle / speckle.std()
    seen = ndimage.gaussian_filter(thickness, 0.2 / pixel) + background + noise * grain
    return seen * 2 * np.pi * INDEX_STEP / (WAVELENGTH / 1000)


def kind(name: str) -> str:
    """A class without its stage."""
    kinds = "spherocyte", "elliptocyte", "stomatocyte", "echinocyte", "discocyte"
    return next((each for each in kinds if each in name), name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, nargs="+", default=[2, 3, 4])
    parser.add_argument("--fields", type=int, default=8, help="of 25 cells")
    parser.add_argument("--pixel", type=float, default=0.15, help="µm")
    parser.add_argument("--noise", type=float, default=0.08, help="µm")
    parser.add_argument("--tilt", type=float, default=20, help="the most, in degrees")
    given = parser.parse_args()
    cells = [cell for seed in given.seeds for cell in true_cells(seed, given.folder)]
    truths, random = list(map(ec.measure, cells)), np.random.default_rng(given.seeds)
    classes: Counter[tuple[str, str, str]] = Counter()
    errors: dict[str, list[float]] = {}
    seconds = 0.0
    for _ in range(given.fields):
        thickness, laid = field(cells, random, given.pixel, given.tilt)
        phase = phase_of(thickness, random, given.pixel, given.noise)
        start = time.process_time()
        maps = ec.measure_heights(phase, given.pixel, WAVELENGTH, INDEX_STEP)
        seconds += time.process_time() - start
        outlines = ec.measure_outlines(thickness > 0.5, given.pixel)
        if not len(maps) == len(outlines) == len(laid):
            print(f"{len(laid)} cells gave {len(maps)} in the map, {len(outlines)} in the mask")
        for k, scale, place in laid:
            true = truths[k]
            seen, drawn = (
                min(found, key=lambda cell: np.linalg.norm(cell.rim.centre - place))
                for found in (maps, outlines)
            )
            for cell in (seen, drawn):  # each has the warning on what its view cannot tell
                name = cell.shape_class + ", warned" * (len(cell.warnings) > 1)
                classes[cell.view, true.shape_class, name] += 1
            ratios = {
                "volume": (seen.volume, true.volume * scale**3),
                "area": (seen.area, true.area * scale**2),
                f"least area, {kind(true.shape_class)}": (seen.least_area, true.area * scale**2),
                "outline's diameter": (drawn.rim.length, true.outline.diameter * scale),
            }
            for name, (value, truth) in ratios.items():
                if value is not None:
                    errors.setdefault(f"{name}, %", []).append(100 * (value / truth - 1))
            if seen.sde_score is not None and true.sde_score is not None:
                errors.setdefault("score", []).append(seen.sde_score - true.sde_score)
    for (view, true_class, name), count in sorted(classes.items()):
        print(f"{view:9}{true_class:25}→ {name:34}{count:4}")
    for name, values in sorted(errors.items()):
        spread = f"{min(values):+.2f} to {max(values):+.2f}"
        print(f"{name:30}{len(values):4} cells, mean {np.mean(values):+.2f}, {spread}")
    print(f"{1000 * seconds / given.fields / SIDE**2:.0f} ms for a cell of a map")


if __name__ == "__main__":
    main()
