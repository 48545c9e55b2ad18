"""The record of a shape's energy."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Energies:
    """The physical energy by term, in κ. A term that cannot be known is None.

    The skeleton's is unknown without a reference. `terms` has the user's own, by name.

    >>> import echinocyte as ec
    >>> ec.Energies(bending=50.0, area_difference=2.0, skeleton=None).total
    52.0
    """

    bending: float
    area_difference: float
    skeleton: float | None

    @property
    def terms(self) -> Mapping[str, float | None]:
        return {}

    @property
    def total(self) -> float:
        """The sum of the terms that are known."""
        own = sum(value or 0.0 for value in self.terms.values())
        return self.bending + self.area_difference + (self.skeleton or 0.0) + own

    def as_dict(self) -> dict[str, Any]:
        """Every term by name, and the total."""
        usual = {name: getattr(self, name) for name in USUAL}
        return usual | dict(self.terms) | {"total": self.total}

    @staticmethod
    def of(values: Mapping[str, Any]) -> "Energies":
        """The record of these terms."""
        own = tuple(item for item in values.items() if item[0] not in (*USUAL, "total"))
        usual = {name: values[name] for name in USUAL}
        return _WithOwnTerms(**usual, own=own) if own else Energies(**usual)


USUAL = "bending", "area_difference", "skeleton"


@dataclass(frozen=True)
class _WithOwnTerms(Energies):
    """A class of its own, so that `astuple` and `asdict` of any other cell's keep three fields."""

    own: tuple[tuple[str, float | None], ...]

    @property
    def terms(self) -> Mapping[str, float | None]:
        return dict(self.own)
