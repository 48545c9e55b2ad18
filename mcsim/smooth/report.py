"""What a run reports of its minimum without the mesh."""

from dataclasses import dataclass
from typing import Any

from energy.cell import Cell
from energy.hamiltonian.energies import Energies
from energy.membrane import Membrane
from energy.surface.geometry import with_area
from energy.surface.topology import Floats
from mcsim.smooth.labels import globe_for, on_globe
from mcsim.smooth.ladder import truncation_error
from mcsim.smooth.lengths import lengths
from mcsim.smooth.minimum import Smooth

# κ, five times kT in a room. The entropy of a minimum's vibrations is no part of F, and differs by
# about that between minima, as do the energies of two arrangements of one count.
TOO_CLOSE = 0.1
_LOOSE_PRESSURE = 2e-3  # κ/µm³ over √κ: a descent's error of P goes as the root of that of F


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SmoothMinimum:
    """The lowest minimum that was found with one number of spicules.

    Attributes:
        n_spicules: That number.
        energies: Its energy in κ, at the highest degree that it was given.
        error: By how much a higher degree could change the total.
        degree: That degree.
        cell: The parameters.
        series, reference: The coefficients in µm of the shape, and of the stress-free shape.
        first_degree: The degree that it began at, which says how fine a mesh it takes.
    """

    n_spicules: int
    energies: Energies
    error: float
    degree: int
    cell: Cell
    series: Floats
    reference: Floats
    first_degree: int

    def membrane(self, fine: bool = True) -> Membrane:
        """The smooth surface on a mesh, to be measured, drawn or saved."""
        globe, cell = globe_for(self.first_degree, 1 + fine), self.cell
        if cell.skeleton == "none":
            return Membrane(on_globe(self.series, globe), cell)
        rest = with_area(on_globe(self.reference, globe), cell.area / cell.gamma)
        return Membrane(on_globe(self.series, globe), cell, rest.positions)

    def summary(self) -> dict[str, Any]:
        about = {"n_spicules": self.n_spicules, "energy_kappa": self.energies.total}
        return about | {"error_kappa": self.error, "degree": self.degree}

    def __repr__(self) -> str:
        return f"<{self.n_spicules} spicules, F = {self.energies.total:.3f} ± {self.error:.3f} κ>"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class MeshFree:
    """A run's minimum without the mesh. Each key of its `summary` is an attribute too.

    Attributes:
        minima: One for each number of spicules that was tried, lowest first.
        values, errors: The lowest one's measurements, by the summary's keys.
    """

    minima: tuple[SmoothMinimum, ...]
    values: dict[str, Any]
    errors: dict[str, Any]

    @property
    def too_close(self) -> list[int]:
        """The other numbers of spicules that cannot be told from the lowest by their energy."""
        lowest, *others = self.minima
        reach = lowest.energies.total + lowest.error + TOO_CLOSE
        return sorted(one.n_spicules for one in others if one.energies.total - one.error < reach)

    def membrane(self) -> Membrane:
        """The lowest on a fine mesh."""
        return self.minima[0].membrane()

    def summary(self) -> dict[str, Any]:
        """The numbers as plain values, with the keys of `mesh_free` in a run's summary."""
        lowest, close = self.minima[0], self.too_close
        doubt = max((abs(count - lowest.n_spicules) for count in close), default=0)
        return {"n_spicules": lowest.n_spicules, **self.values} | {
            "energy_kappa": lowest.energies.as_dict(),
            "errors": {"n_spicules": doubt, **self.errors, "energy_kappa": lowest.error},
            "degree": lowest.degree,
            "too_close": close,
            "minima": [one.summary() for one in self.minima],
        }

    def __getattr__(self, name: str) -> Any:
        if (
            not name.startswith("_")
            and "minima" in vars(self)
            and name in (known := self.summary())
        ):
            return known[name]
        raise AttributeError(f"A MeshFree has no {name}", name=name, obj=self)

    def __repr__(self) -> str:
        lowest, radius = self.minima[0], self.values["body_radius_um"]
        return (
            f"{lowest.n_spicules} spicules, R₀ = {radius:.4f} ± {self.errors['body_radius_um']:.4f} µm, "
            f"F = {lowest.energies.total:.3f} ± {lowest.error:.3f} κ"
        )


def mesh_free(ranked: list[Smooth], cell: Cell, scale: float) -> MeshFree:
    """From minima that were computed `scale` times smaller than the cell is, lowest first."""
    lowest, found = ranked[0], lengths(ranked[0])
    values, errors = (
        {key: value and scale * value for key, value in table.items()} for table in found[1:]
    )
    pressures, pascal = [rung.pressure for rung in lowest.rungs], cell.pascal / scale**3
    values["pressure_pa"] = pascal * pressures[-1]
    loose = _LOOSE_PRESSURE * lowest.error**0.5
    errors["pressure_pa"] = pascal * (2 * truncation_error(pressures) + loose)
    delta_a = cell.distance * lowest.rungs[-1].curvature * scale / cell.area
    values |= {"delta_a": delta_a, "c0_eff_per_um": cell.c0_eff(delta_a)}
    slip = truncation_error([rung.curvature for rung in lowest.rungs]) * scale / cell.area
    errors["delta_a"] = 2 * cell.distance * slip
    errors["c0_eff_per_um"] = abs(cell.c0_eff(errors["delta_a"]) - cell.c0_eff(0.0))
    by_count: dict[int, SmoothMinimum] = {}
    for one in ranked:
        count = found.spicules if one is lowest else one.spicules
        minimum = SmoothMinimum(
            n_spicules=count,
            energies=one.rungs[-1].energies,
            error=one.error,
            degree=one.rungs[-1].degree,
            cell=cell,
            series=scale * one.series,
            reference=scale * one.reference,
            first_degree=one.rungs[0].degree,
        )
        by_count.setdefault(count, minimum)
    return MeshFree(minima=tuple(by_count.values()), values=values, errors=errors)
