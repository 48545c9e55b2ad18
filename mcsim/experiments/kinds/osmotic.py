"""Osmotic swelling and shrinking."""

from collections.abc import Sequence
from dataclasses import dataclass

from energy.cell import Cell
from energy.errors import InputError
from energy.parameters import parameter
from mcsim.experiments.experiment import Row
from mcsim.experiments.loading import Loading
from mcsim.measuring.measurement import measure
from mcsim.measuring.reserve import lysis_osmolarity
from mcsim.recipe.records import Shape

_MOST_DILUTE = 5.0  # mOsm; if every value is lower, they are in Osm


@dataclass(frozen=True, kw_only=True)
class Osmotic(Loading):
    """Change the medium. The volume follows Boyle and van 't Hoff: V/V₀ = b + (1 − b)·π₀/π.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=162, sweeps=200)
    >>> swell = ec.Osmotic(osmolarities=[250, 150])
    >>> swollen, burst = ec.simulate(ec.Setup(**small, stages=[swell])).rows
    >>> round(swollen["volume_um3"]), burst["status"]
    (140, 'lysed')
    """

    osmolarities: Sequence[float] = parameter((), "Those of the medium, π.", "mOsm", least=0)
    isotonic: float = parameter(300.0, "The π₀ that gives the cell's own volume.", "mOsm", above=0)
    # The default follows from the volumes of Evans and Fung (1972).
    inactive_fraction: float = parameter(0.4, "The volume's share b that is not water.", least=0)

    listed, control, example = "osmolarities", "osmolarity_mosm", "300:140:-20"
    observed = "volume_um3", "diameter_um", "thickness_um", "centre_thickness_um"

    def _descends(self, loads: Sequence[float]) -> bool:
        return bool(loads) and max(loads) + min(loads) < 2 * self.isotonic

    def check(self, cell: Cell) -> None:
        if self.inactive_fraction >= 1:
            raise InputError(f"inactive_fraction is {self.inactive_fraction:g}; give less than 1.")
        if 0 < (most := max(self.schedule)) < _MOST_DILUTE < self.isotonic / 10:
            raise InputError(f"The osmolarities reach only {most:g} mOsm; blood has about 300.")

    def lysis(self, cell: Cell) -> float:
        """The osmolarity at which the cell is a sphere."""
        return lysis_osmolarity(cell.reduced_volume, self.isotonic, self.inactive_fraction)

    def bursts(self, value: float, cell: Cell) -> bool:
        return value < self.lysis(cell)

    def volume(self, value: float, cell: Cell) -> float:
        b = self.inactive_fraction
        return cell.volume * (b + (1 - b) * self.isotonic / value)

    def tolerance(self, value: float, cell: Cell) -> float:
        return 0.0  # as for any free cell

    def read(self, value: float, held: Shape) -> Row:
        summary = measure(held).summary()
        return {key: summary[key] for key in (*self.observed, "shape_class", "pressure_pa")}
