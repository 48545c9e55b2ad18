"""Simulated spicules beside the axisymmetric theory's, for the same cell and the same law."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from axisym import NoSolution, Spicule, solve_spicule
from energy.cell import Cell, field_values
from energy.errors import InputError
from energy.surface.geometry import reduced_volume
from mcsim.measuring.agreement import mean, over_rows, profile_distance, rms, spread
from mcsim.measuring.measurement import Measurement, measure
from mcsim.recipe.records import Result, Shape
from runs.folder.mesh_free import errors_of
from runs.folder.reading import Run, Sweep, is_sweep, load_run, load_sweep
from runs.values.cells import layered_cell, with_terms
from runs.values.terms import load_terms, require_same_code

FORMAT_VERSION = 1
CLUMPED = 0.1  # the bald fraction above which spicules do not cover the body evenly
_SAME_REFERENCE = 0.01  # in reduced volume; meshes of one shape differ by less
_WITHOUT_MESH = (
    *("n_spicules", "body_radius_um", "spicule_height_um", "pressure_pa", "tension_un_per_m"),
    "energy_kappa",
)

Comparable = str | PathLike[str] | Run | Sweep | Result | Shape | Measurement


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison:
    """Shapes of one cell, and the theory of that cell.

    Attributes:
        shapes: The measurement of each shape, by name; of its smooth surface, if it has one.
        theory: The theory's spicule at the number of spicules that minimises its energy.
        theory_at_count: The same at the shapes' mean number; None if it has no solution there.
        warnings: What to know before quoting the comparison.
        count_imposed: Whether these are the folders of runs that were given their number of
            spicules, by a symmetry.
        mesh_free: The numbers without the mesh of those shapes that have them, by name. They take
            the place of what is measured on the surface's points.
    """

    shapes: dict[str, Measurement]
    theory: Spicule
    theory_at_count: Spicule | None
    warnings: tuple[str, ...]
    count_imposed: bool = False
    mesh_free: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def counterpart(self) -> Spicule:
        """The spicule for pictures and tables: at the shapes' number, if that was imposed."""
        return self.theory_at_count if self.count_imposed and self.theory_at_count else self.theory

    def lowest(self) -> str:
        """The name of the shape of least energy; of those without the mesh, if there are any."""
        if found := self.mesh_free:
            return min(found, key=lambda name: found[name]["energy_kappa"]["total"])
        return min(self.shapes, key=lambda name: self.shapes[name].energies.total)

    def spicule_rows(self) -> list[dict[str, Any]]:
        """A row for each spicule of each shape, with its profile's distance from the theory's."""
        theory = self.counterpart
        return [
            {"shape": name, **row, "profile_rms_um": distance, "geometry": theory.geometry}
            for name, shape in self.shapes.items()
            for row, distance in zip(shape.spicule_rows(), _distances([shape], theory), strict=True)
        ]

    def profile_rows(self) -> list[dict[str, Any]]:
        """A row for each point of each profile. The theory's is spicule 0 of `axisymmetric`."""
        theory = self.counterpart
        curves = [("axisymmetric", 0, theory.r, theory.z)] + [
            (name, index + 1, spicule.r, spicule.z)
            for name, shape in self.shapes.items()
            for index, spicule in enumerate(shape.spicules)
        ]
        return [
            {
                "shape": name,
                "spicule": number,
                "r_um": float(r),
                "z_um": float(z),
                "geometry": theory.geometry,
            }
            for name, number, *curve in curves
            for r, z in zip(*curve, strict=True)
        ]

    def summary(self) -> dict[str, Any]:
        """The numbers as plain values. A spread is a standard deviation, None for one value."""
        shapes = list(self.shapes.values())
        spicules = [spicule for shape in shapes for spicule in shape.spicules]
        rows = [_simulated(one, self.mesh_free.get(name)) for name, one in self.shapes.items()]
        errors = [*map(errors_of, self.mesh_free.values())]
        at_count = None
        if self.theory_at_count is not None:
            distance = rms(_distances(shapes, self.theory_at_count))
            at_count = {**_theoretical(self.theory_at_count), "profile_rms_um": distance}
        return {
            "format_version": FORMAT_VERSION,
            "simulated": {
                **over_rows(rows, mean),
                "spread": over_rows(rows, spread),
                "errors": over_rows(errors, max) if len(errors) == len(rows) else None,
                "spicule_spread": {
                    "spicule_height_um": spread([spicule.height for spicule in spicules]),
                    "spicule_base_width_um": spread([spicule.base_width for spicule in spicules]),
                },
            },
            "axisymmetric": _theoretical(self.theory),
            "axisymmetric_at_simulated_count": at_count,
            "profile_rms_um": rms(_distances(shapes, self.theory)),
            "asymmetry_um": rms([spicule.asymmetry for spicule in spicules]),
            "shapes": [
                {"name": name, "shape_class": shape.shape_class, **row}
                | {"mesh_free": name in self.mesh_free}
                for (name, shape), row in zip(self.shapes.items(), rows, strict=True)
            ],
            "cell": self.theory.cell.as_dict(),
            "boundary": self.theory.boundary,
            "geometry": self.theory.geometry,
            "warnings": list(self.warnings),
        }

    def save_picture(self, path: str | PathLike[str]) -> None:
        """Draw every simulated profile over the theory's, as PNG, PDF or SVG."""
        from viz.plots import plot_profiles, save_figure

        profiles = [(one.r, one.z) for shape in self.shapes.values() for one in shape.spicules]
        theory = self.counterpart
        title = f"Theory: {theory.geometry} geometry, {theory.n_spicules:.3g} spicules"
        save_figure(plot_profiles(profiles, (theory.r, theory.z), title), Path(path))


def compare(
    *sources: Comparable,
    boundary: str = "A",
    geometry: str = "paper",
    terms: Any = None,
    mesh_free: bool = True,
) -> Comparison:
    """Compare shapes of one cell with the theory of that cell, under the same skeleton law.

    Args:
        sources: Run folders, sweep folders, results of `mcsim.simulate`, or their shapes. For any
            other surface give `measure(surface, cell)`.
        boundary: The theory's boundary condition, "A" or "B".
        geometry: The theory's geometry, "paper", "exact" or "tiled"; see `solve_spicule`.
        terms: For folders whose law is your own: its file, or a list that holds it.
        mesh_free: Whether to take a run's numbers and surface without the mesh, where it has them.

    >>> import echinocyte as ec
    >>> half = ec.Cell(da0=0.022, area=35, volume=11.25)
    >>> result = ec.simulate(ec.Setup(cell=half, vertices=1002, sweeps=600))
    >>> ec.compare(result).summary()["profile_rms_um"] < 0.2
    True
    """
    code = load_terms(terms or ())
    shapes: dict[str, Measurement] = {}
    smooth: dict[str, dict[str, Any]] = {}
    warnings, imposed = [], []
    for number, source in enumerate(sources, 1):
        for found in _shapes(source, f"shape {number}", code, mesh_free):
            name, shape = found.name, found.shape
            if not shape.n_spicules:
                warnings.append(f"{name} has no spicules ({shape.shape_class}), and is left out.")
            elif name not in shapes:
                shapes[name] = shape
                smooth |= {name: found.mesh_free} if found.mesh_free else {}
                imposed.append(found.symmetric)
                warnings += _warnings_about(name, shape, found.converged)
    if not shapes:
        raise InputError(
            "There are no spicules to compare with the theory; "
            "give a finished run of an echinocyte, such as one at --da0 0.018."
        )
    if smooth and (meshed := [name for name in shapes if name not in smooth]):
        warnings.append(
            f"The means mix mesh-free numbers with those on the mesh of {', '.join(meshed)}; "
            "--no-mesh-free takes the mesh's of all."
        )
    cell = replace(_shared_cell(shapes), vesicle_diameter=0.0)  # the theory takes what is left
    if cell.skeleton == "none":
        raise InputError("The theory of spicules needs a skeleton; give a run that has one.")
    at_rest = [
        reduced_volume(shape.surface.moved(shape.reference))
        for shape in shapes.values()
        if shape.reference is not None
    ]
    if at_rest and max(at_rest) - min(at_rest) > _SAME_REFERENCE:
        raise InputError(
            f"The runs' stress-free shapes differ (reduced volumes {min(at_rest):.3f} and "
            f"{max(at_rest):.3f}); compare the runs of one --reference at a time."
        )
    theory = solve_spicule(cell, boundary=boundary, geometry=geometry)
    count = mean([smooth[k]["n_spicules"] if k in smooth else shapes[k].n_spicules for k in shapes])
    try:
        at_count = solve_spicule(cell, count, boundary, geometry)
    except (NoSolution, InputError):
        at_count = None
        warnings.append(f"The theory has no solution at the simulated {count:.4g} spicules.")
    return Comparison(
        shapes=shapes,
        theory=theory,
        theory_at_count=at_count,
        warnings=(*warnings, *theory.warnings),
        count_imposed=all(imposed),
        mesh_free=smooth,
    )


class _Found(NamedTuple):
    name: str
    shape: Measurement
    converged: bool = True
    symmetric: bool = False
    mesh_free: dict[str, Any] | None = None


def _shapes(source: Comparable, name: str, terms: Any, mesh_free: bool) -> Iterator[_Found]:
    if isinstance(source, Measurement):
        yield _Found(name, source)
    elif isinstance(source, Result) and mesh_free and (smooth := source.mesh_free):
        yield _Found(name, measure(smooth.membrane()), mesh_free=smooth.summary())
    elif isinstance(source, Result | Shape):
        shape = source.shape if isinstance(source, Result) else source
        yield _Found(name, measure(shape), shape.converged)
    elif isinstance(source, Run | Sweep):
        yield from _shapes(source.path, name, terms, mesh_free)
    elif not isinstance(source, str | PathLike):
        raise InputError(f"{name} is a {type(source).__name__}; give runs or results one by one.")
    elif Path(source).is_file():
        raise InputError(f"{source} is a file; give a run folder, which also holds the cell.")
    else:
        folder = Path(source)
        runs = [r for _, r in load_sweep(folder).runs()] if is_sweep(folder) else [load_run(folder)]
        for run in runs:
            require_same_code(
                run.config, with_terms(layered_cell(Cell(), run.config["cell"]), terms)
            )
            converged = bool((run.summary or {}).get("converged"))
            symmetric = run.config.get("symmetry") == "icosahedral"
            numbers = run.mesh_free if mesh_free else None
            surface = (run.smooth_shape if numbers else None) or run.shape
            measured = measure(surface, with_terms(run.cell, terms))
            yield _Found(str(run.path), measured, converged, symmetric, numbers)


def _warnings_about(name: str, shape: Measurement, converged: bool) -> Iterator[str]:
    if not converged:
        yield f"{name} is not a converged minimum, as the theory's shape is."
    if not shape.matches_cell:
        yield f"{name} does not have the area and volume of the cell that it is compared as."
    if shape.shape_class != "echinocyte III":
        yield f"{name} is of the class {shape.shape_class}; the theory is of an echinocyte III."
    elif (bald := shape.packing.bald_fraction) > CLUMPED:
        yield f"{name} is {bald:.0%} bald; the theory's spicules cover the body evenly."


def _shared_cell(shapes: dict[str, Measurement]) -> Cell:
    (first, cell), *others = ((name, shape.cell) for name, shape in shapes.items())
    for name, other in others:
        for key, value in field_values(cell).items():
            same = key == "stretch_modulus" and math.isclose(other.stretch, cell.stretch)
            if not same and getattr(other, key) != value:
                raise InputError(
                    f"{first} has {key} = {value}, but {name} has {getattr(other, key)}; "
                    "compare the runs of one cell at a time."
                    + " Each run that sheds leaves a cell of its own."
                    * bool(cell.vesicle_diameter)
                )
    return cell


def _simulated(shape: Measurement, mesh_free: dict[str, Any] | None) -> dict[str, Any]:
    width = {"spicule_base_width_um": mean([spicule.base_width for spicule in shape.spicules])}
    if mesh_free:
        return {key: mesh_free.get(key) for key in _WITHOUT_MESH} | width
    energies, balance = shape.energies, shape.balance
    pressure, tension = (balance.pressure, balance.tension) if balance else (None, None)
    return {
        "n_spicules": shape.n_spicules,
        "body_radius_um": shape.body_radius,
        "spicule_height_um": mean([spicule.height for spicule in shape.spicules]),
        **width,
        "pressure_pa": None if pressure is None else pressure * shape.cell.pascal,
        "tension_un_per_m": None if tension is None else tension * shape.cell.pascal,
        "energy_kappa": {
            **energies.as_dict(),
            "total": None if energies.skeleton is None else energies.total,
        },
    }


def _theoretical(spicule: Spicule) -> dict[str, Any]:
    return {
        "n_spicules": spicule.n_spicules,
        "body_radius_um": spicule.body_radius,
        "spicule_height_um": spicule.height,
        "spicule_base_width_um": 2 * spicule.base_radius,
        "pressure_pa": spicule.pressure * spicule.cell.pascal,
        "tension_un_per_m": spicule.area_multiplier * spicule.cell.pascal,
        "energy_kappa": spicule.energies.as_dict(),
    }


def _distances(shapes: Sequence[Measurement], theory: Spicule) -> list[float]:
    return [
        profile_distance(spicule.r + 1j * spicule.z, theory.r + 1j * theory.z)
        for shape in shapes
        for spicule in shape.spicules
    ]
