"""Lists of values as people type them: with commas, or as a range."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from energy.errors import InputError
from energy.units.quantities import Confirmed, bare, split_quantity


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple | range)


def parse_list(
    name: str,
    written: Any,
    parse: Callable[[Any], Any],
    require_size: Callable[[int], None],
    numbers: bool = True,
) -> list[Any]:
    """The values of a list, of "a,b,c" or "a;b;c", or for `numbers` of "start:stop:step"."""
    if hasattr(written, "tolist"):
        written = written.tolist()
    if is_list(written):
        require_size(len(written))
        return [parse(item) for item in written]
    text = str(written)
    if ":" in text and numbers:
        return _range(name, text, parse, require_size)
    items = re.split(";" if ";" in text else ",", text)
    return [parse(item) for item in (_unambiguous(name, items) if numbers else items)]


def _unambiguous(name: str, items: list[str]) -> list[str]:
    if any(re.match(r"0\d", item) for item in items):
        raise InputError(
            f"{name} is varied over {','.join(items)}, where commas part the values; "
            "write decimals with a point, and no separator of thousands."
        )
    parts = [split_quantity(name, item) for item in items]
    if len({bool(unit) for amount, unit in parts if amount}) > 1:
        raise InputError(f"Only some values of {name} have a unit; give it with each.")
    return items


def _range(
    name: str, text: str, parse: Callable[[Any], Any], require_size: Callable[[int], None]
) -> list[Any]:
    if text.count(":") != 2:
        raise InputError(f"{name} is varied over {text!r}; write a range as start:stop:step.")
    ends = [parse(item) for item in _unambiguous(name, text.split(":"))]
    if isinstance(ends[0], str):
        raise InputError(f"A range of {name} takes plain numbers; list values that have a unit.")
    start, stop, step = (Decimal(repr(bare(value))) for value in ends)
    if not step or (stop - start) / step < 0:
        raise InputError(f"The range {name}={text} never reaches its end; mend its step.")
    count = int((stop - start) / step + Decimal("1e-9")) + 1
    require_size(count)
    kind = int if isinstance(ends[0], int) else float
    values = [kind(start + index * step) for index in range(count)]
    return [*map(Confirmed, values)] if any(isinstance(e, Confirmed) for e in ends) else values
