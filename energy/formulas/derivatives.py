"""The chain rule on a recorded expression."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from energy.formulas.symbols import ONE, ZERO, Symbol, apply, in_order

# The derivative of y = operation(a, b, …), from y, the operands and their derivatives.
_RULES: dict[str, Callable[..., Any]] = {
    "+": lambda y, a, b, da, db: da + db,
    "-": lambda y, a, b, da, db: da - db,
    "*": lambda y, a, b, da, db: 2 * a * da if a is b else da * b + a * db,
    "/": lambda y, a, b, da, db: (da - y * db) * (1 / b),
    "sqrt": lambda y, a, da: da * (1 / (2 * y)),
    "exp": lambda y, a, da: y * da,
    "log": lambda y, a, da: da / a,
    "sin": lambda y, a, da: np.cos(a) * da,
    "cos": lambda y, a, da: -np.sin(a) * da,
    "power": lambda y, a, b, da, db: b * apply("power", a, b - 1) * da + y * np.log(a) * db,
    "arctan2": lambda y, a, b, da, db: (b * da - a * db) * (1 / (a * a + b * b)),
    "where": lambda y, test, a, b, _, da, db: apply("where", test, da, db),
}
_KNOWN: defaultdict[Symbol, dict[Symbol, Symbol]] = defaultdict(dict)  # by the variable


def derivative(value: Symbol, variable: Symbol) -> Symbol:
    """The exact derivative, as another expression."""
    known = _KNOWN[variable]
    for part in in_order(value, known):
        if part.operation in _RULES:
            slopes = [known[operand] for operand in part.operands]
            known[part] = _RULES[part.operation](part, *part.operands, *slopes)
        else:
            known[part] = ONE if part is variable else ZERO
    return known[value]
