"""How a parameter of the cell or of an experiment is declared.

Its flag, config key, checks, scaling, axis label and row in the manual all follow from that.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any, get_args, get_origin

from energy.errors import InputError, require_count, require_number
from energy.units.quantities import UNITS, is_auto, parse_count, parse_quantity, plain_key


@dataclass(frozen=True)
class Parameter:
    """What is known of a parameter beside its value.

    Attributes:
        default: None leaves the value to the program, and `help` then says what it takes.
        help: Whole sentences, without the unit or the default.
        unit: That of a bare number, from `UNITS`, which gives its dimension too.
        above, least, most: Its limits; for a list, those of each value.
        label: Its name on an axis, if that is not its own.
        needs: The parameter that has to be above zero for this one to have an effect.
        log_step: Lets a positive parameter be fitted, by steps of this size in its logarithm.
        kind, is_list: Its type, or that of its values. They come from the field's annotation.
    """

    default: Any
    help: str
    unit: str = ""
    above: float = -math.inf
    least: float = -math.inf
    most: float = math.inf
    label: str = ""
    needs: str = ""
    log_step: float = 0.0
    kind: type = float
    is_list: bool = False

    def __post_init__(self) -> None:
        if self.unit not in UNITS:
            raise ValueError(f"{self.unit} has no known dimension; add it to UNITS.")

    def parse(self, name: str, value: object) -> Any:
        """The value that a user typed, in the parameter's own unit."""
        if self.default is None and is_auto(value):
            return None
        if self.kind is str:
            return plain_key(str(value))
        if self.kind is int:
            return parse_count(name, value)
        return parse_quantity(name, value, self.unit)

    def check(self, name: str, value: Any) -> None:
        """Refuse a number outside the limits."""
        if self.kind is int:
            require_count(name, value, *(int(x) for x in (self.least, self.most) if x < math.inf))
        elif self.kind is float and not (value is None and self.default is None):
            if self.most < math.inf:
                require_number(name, value)
                if not self.least <= value <= self.most:
                    limits = f"between {self.least:g} and {self.most:g}"
                    raise InputError(f"{name} is {value:g}; give a value {limits}. {self.help}")
            require_number(name, value, above=self.above, least=self.least)


def parameter(default: Any, help: str, unit: str = "", **details: Any) -> Any:
    """Declare a field of a dataclass, with the attributes of `Parameter`.

    Write the first three as literals. The command line reads them from the source, so that its
    help need not wait for numpy and numba.
    """
    return field(default=default, metadata={Parameter: Parameter(default, help, unit, **details)})


def _declared(owner: Any) -> dict[str, Parameter]:
    """The parameters of a dataclass, by name."""
    found = {}
    for part in fields(owner):
        if Parameter in part.metadata:
            kind: Any = (*get_args(part.type), part.type)[0]
            is_list = hasattr(get_origin(part.type), "__len__")
            found[part.name] = replace(part.metadata[Parameter], kind=kind, is_list=is_list)
    return found


declared: Callable[[Any], dict[str, Parameter]] = functools.cache(_declared)


def document(owner: Any) -> None:
    """Add the parameters that a class declares to its docstring, before or after `dataclass`."""
    parts = vars(owner).get("__dataclass_fields__", vars(owner))
    lines = [
        f"        {name}: {one.help}" + f" In {one.unit}." * bool(one.unit)
        for name, part in parts.items()
        if (one := getattr(part, "metadata", {}).get(Parameter))
    ]
    if lines:
        owner.__doc__ = "\n".join([owner.__doc__ or "", "    Parameters:", *lines])
