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
# A shape that is ε κ above its minimum is about √ε off. P is then off by this times √ε, in κ/µm³,
# and Σ and ∫(C₁ + C₂) dA by some times as much in their units.
_LOOSE = 0.03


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

    def membrane(self, fineness: int = 2) -> Membrane:
        """The smooth surface on a mesh, to be measured, drawn or saved."""
        globe, cell = globe_for(self.first_degree, fineness), self.cell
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
        values, own_errors: The lowest one's measurements and their errors, by the summary's keys.
    """

    minima: tuple[SmoothMinimum, ...]
    values: dict[str, Any]
    own_errors: dict[str, Any]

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
        doubt = max([self.own_errors["n_spicules"], *(abs(n - lowest.n_spicules) for n in close)])
        return {"n_spicules": lowest.n_spicules, **self.values} | {
            "energy_kappa": lowest.energies.as_dict(),
            "errors": self.own_errors | {"n_spicules": doubt, "energy_kappa": lowest.error},
            "degree": lowest.degree,
            "too_close": close,
            "minima": [one.summary() for one in self.minima],
        }

    def __getattr__(self, name: str) -> Any:
        own = name.startswith("_") or name in self.__dataclass_fields__  # as while it is unpickled
        if not own and name != "too_close" and name in (known := self.summary()):
            return known[name]
        raise AttributeError(f"A MeshFree has no {name}", name=name, obj=self)

    def __repr__(self) -> str:
        lowest, key = self.minima[0], "body_radius_um"
        radius = f"{self.values[key]:.4f} ± {self.own_errors[key]:.4f}"
        return (
            f"{lowest.n_spicules} spicules, R₀ = {radius} µm, "
            f"F = {lowest.energies.total:.3f} ± {lowest.error:.3f} κ"
        )


def mesh_free(ranked: list[Smooth], cell: Cell, scale: float) -> MeshFree:
    """From minima that were computed `scale` times smaller than the cell is, lowest first."""
    lowest, found = ranked[0], lengths(ranked[0])
    values, errors = (
        {key: value and value * scale ** key.endswith("_um") for key, value in table.items()}
        for table in (found.values, found.errors)
    )
    errors["n_spicules"] = found.miscount
    for key, (name, unit, size) in {
        "pressure_pa": ("pressure", cell.pascal / scale**3, 1.0),
        "tension_un_per_m": ("tension", cell.pascal / scale**2, 3.0),
        "delta_a": ("curvature", cell.distance * scale / cell.area, 20.0),
    }.items():
        at_each = [getattr(rung, name) for rung in lowest.rungs]
        loose = size * _LOOSE * lowest.error**0.5
        values[key], errors[key] = (
            unit * at_each[-1],
            unit * (2 * truncation_error(at_each) + loose),
        )
    values["c0_eff_per_um"] = cell.c0_eff(values["delta_a"])
    errors["c0_eff_per_um"] = cell.c0_eff(0.0) - cell.c0_eff(errors["delta_a"])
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
    return MeshFree(minima=tuple(by_count.values()), values=values, own_errors=errors)
