"""Which of a cell's values are believed, and the refusal of slips among the others.

A value is believed if it came with its unit or out of a stored run, or if nobody typed it. The
mark is the value's type, so it passes through every layer, and is written as a plain value.
"""

from collections.abc import Mapping
from typing import Any

from energy.errors import InputError
from energy.slips import slips


class SlipError(InputError):
    """A bare number can only be a slip of the unit."""


class _Number(float):
    pass


class _Whole(int):
    pass


class _Text(str):
    pass


def believed(value: Any) -> Any:
    """The value marked as believed; of a table or a list, every value in it."""
    if isinstance(value, Mapping):
        return {key: believed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [believed(item) for item in value]
    for plain, marked in ((float, _Number), (int, _Whole), (str, _Text)):
        if isinstance(value, plain) and not isinstance(value, bool):
            return marked(value)
    return value


def is_believed(value: object) -> bool:
    """Whether the value has that mark."""
    return isinstance(value, _Number | _Whole | _Text)


def refuse_slips(values: Mapping[str, Any]) -> None:
    """Refuse the first of a whole cell's values that is a slip and is not believed."""
    for slip in slips(values):
        if not is_believed(values[slip.name]):
            raise SlipError(f'{slip}\nIf you do mean it, write "{slip.with_unit}".')
