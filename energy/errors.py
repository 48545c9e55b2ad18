"""The two ways in which a request fails."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from types import UnionType


class InputError(ValueError):
    """The request is wrong. The message names the cause and the remedy.

    >>> import echinocyte as ec
    >>> ec.Cell(volume=200)
    Traceback (most recent call last):
    energy.errors.InputError: An area of 140 µm² encloses at most 155.76 µm³, ...
    """


class ComputationError(RuntimeError):
    """The request is sound, but the computation gave no result that can be trusted.

    >>> import echinocyte as ec
    >>> ec.Simulation(ec.Setup(vertices=42)).result()
    Traceback (most recent call last):
    energy.errors.ComputationError: The run has not finished; ...
    """


def require_choice(name: str, value: str, choices: Iterable[str]) -> None:
    """Refuse a value that is not among the choices, and name the nearest."""
    choices = list(choices)
    if value not in choices:
        near = difflib.get_close_matches(str(value).lower(), choices, n=1)
        hint = f" Did you mean {near[0]!r}?" if near else ""
        raise InputError(f"{name} is {value!r}; choose one of {', '.join(choices)}.{hint}")


def require_kind(name: str, value: object, kinds: type | UnionType, wanted: str) -> None:
    """Refuse an object of another type, and say what is wanted."""
    if not isinstance(value, kinds):
        raise InputError(f"{name} is a {type(value).__name__}; give {wanted}.")


def require_number(
    name: str, value: object, *, above: float = -math.inf, least: float = -math.inf
) -> None:
    """Refuse anything but a finite number within the bounds."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} is {value!r}; give a finite number.")
    if float(value) <= above:
        raise InputError(f"{name} is {value}; give a value above {above:g}.")
    if float(value) < least:
        raise InputError(f"{name} is {value}; give a value of at least {least:g}.")


def require_count(name: str, value: object, least: int, most: int = 10**15) -> None:
    """Refuse anything but a whole number within the bounds."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} is {value!r}; give a whole number.")
    if not least <= int(value) <= most:
        bound = f"at least {least:,}" if int(value) < least else f"at most {most:,}"
        raise InputError(f"{name} is {int(value):,}; give {bound}.")
