"""What a term is."""

import math
import re
from dataclasses import dataclass, fields
from typing import Any, ClassVar

from energy.errors import InputError


@dataclass(frozen=True)
class Parameters:
    """A frozen dataclass that goes by the name of its class, as `SoftWall` goes by `soft_wall`."""

    def __post_init__(self) -> None:
        for part in fields(self):  # a whole number would be compiled in, where a float is not
            if part.type in (float, "float") and type(getattr(self, part.name)) is int:
                object.__setattr__(self, part.name, float(getattr(self, part.name)))

    @property
    def name(self) -> str:
        return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", type(self).__name__).lower()

    @property
    def parameters(self) -> dict[str, Any]:
        """The fields that are numbers or text. They are stored, and the numbers can be varied."""
        values = {part.name: getattr(self, part.name) for part in fields(self)}
        return {key: value for key, value in values.items() if isinstance(value, int | float | str)}


@dataclass(frozen=True)
class Term(Parameters):
    """A term of the energy: its parameters, and a formula for the energy of one site.

    Make a frozen dataclass of it, set `site` to "vertex", "face", "edge", "pair" or "cell", and
    write `energy` with arithmetic and numpy's functions. Lengths are µm and energies κ.

    >>> import echinocyte as ec
    >>> class Tension(ec.Term):
    ...     site = "vertex"
    ...     def energy(self, vertex):
    ...         return 2.0 * vertex.area
    >>> cell = ec.Cell(terms=[Tension()])
    >>> round(ec.energies(ec.sphere_mesh(), cell).terms["tension"], 1)  # 8π
    25.1
    """

    site: ClassVar[str]
    # An edge term sets this if it is zero up to an angle of 90°, so that the sweep can skip it.
    only_at_folds: ClassVar[bool] = False

    def energy(self, site: Any) -> Any:
        """The energy of one site, in κ."""
        raise NotImplementedError("it has no method `energy`")

    def longest_edge(self, x: Any, y: Any, z: Any) -> Any:
        """The longest edges, in µm, that an adapted mesh may have at these points."""
        return math.inf


@dataclass(frozen=True)
class Stored(Term):
    """A user's term or law as a folder records it: its name and parameters, but no code."""

    label: str
    table: tuple[tuple[str, Any], ...]
    stretch_ratio: float | None = None  # of a law

    site = property(lambda self: "cell" if self.stretch_ratio is None else "law")  # type: ignore[assignment]

    @property
    def name(self) -> str:
        return self.label

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self.table)

    def refusal(self) -> InputError:
        return InputError(
            f"The cell has a term of your own, {self.name}, and a folder never runs code; "
            "name its file with --terms."
        )
