"""Symbols, which record the arithmetic that is done on them, and their derivatives.

A formula is called once with symbols in place of the geometry. A float that meets a symbol becomes
a constant of the compiled code, and an array becomes a column with a value for each site. What is
recorded thus holds for any values of the parameters, and for any mesh.
"""

import functools
import sys
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass
class Recording:
    """The numbers that a formula used, and the file and line at which it made each symbol."""

    constants: list[float] = field(default_factory=list)
    columns: list[np.ndarray] = field(default_factory=list)
    lines: dict["Symbol", tuple[str, int]] = field(default_factory=dict)


RECORDING: ContextVar[Recording] = ContextVar("recording")


class Symbol:
    """An operation on other symbols. Equal expressions are one object, made by `symbol`."""

    def __init__(self, operation: str, operands: tuple[Any, ...]) -> None:
        self.operation, self.operands = operation, operands

    def __array_ufunc__(self, function: Any, method: str, *operands: Any) -> Any:
        return self.__array_function__(function, None, operands, {})

    def __array_function__(self, function: Any, _: Any, operands: Any, keywords: Any) -> Any:
        if function not in _FUNCTIONS:
            raise TypeError(f"np.{function.__name__} is not among the functions of a formula")
        return _FUNCTIONS[function](*operands, **keywords)

    def __bool__(self) -> bool:
        raise TypeError("if, max and min cannot test the shape; use np.where or np.maximum")

    def __float__(self) -> float:
        raise TypeError(
            "the shape's values are no plain numbers; use numpy's functions, not math's"
        )


@functools.cache
def symbol(operation: str, *operands: Any) -> Symbol:
    return Symbol(operation, operands)


def as_symbol(value: Any) -> Symbol:
    """A whole number is written into the code. Floats and arrays are handed to it when it runs."""
    if isinstance(value, Symbol):
        return value
    if isinstance(value, int):
        return symbol("literal", float(value))
    if np.asarray(value).dtype.kind not in "biuf":
        raise TypeError(f"a {type(value).__name__} stands where a number should")
    recording = RECORDING.get()
    if np.ndim(value) == 0:
        recording.constants.append(float(value))
        return symbol("constant", len(recording.constants) - 1)
    if not any(value is column for column in recording.columns):
        recording.columns.append(value)
    return symbol("column", [value is column for column in recording.columns].index(True))


_TESTS = ("<", ">=", "&", "|")
ZERO, ONE = as_symbol(0), as_symbol(1)


def _apply(operation: str, *values: Any) -> Symbol:
    """The operation on any values. Zeros and ones drop out, which keeps derivatives short."""
    operands = [as_symbol(value) for value in values]
    tests = {"where": 1, "&": 2, "|": 2}.get(operation, 0)
    for k, operand in enumerate(operands):  # as in numpy, a test counts as 0 or 1, and the reverse
        if (operand.operation in _TESTS) != (k < tests):
            operands[k] = _apply("<", 0, _power(operand, 2)) if k < tests else _where(operand, 1, 0)
    a, *others = operands
    b = others[-1] if others else None
    if (operation in "*/" and a is ZERO) or (operation in "+-" and b is ZERO):
        return a
    if operation in "*/" and b is ONE:
        return a
    if (operation == "*" and (b is ZERO or a is ONE)) or (operation == "+" and a is ZERO):
        return others[0]
    if operation == "where" and others[0] is b:
        return others[0]
    made = symbol(operation, *operands)
    if recording := RECORDING.get(None):
        frame: Any = sys._getframe()
        while frame.f_globals.get("__name__") in (__name__, "energy.terms.sites"):
            frame = frame.f_back
        recording.lines.setdefault(made, (frame.f_code.co_filename, frame.f_lineno))
    return made


def _divide(a: Any, b: Any) -> Symbol:
    """A product is quicker than a quotient, so a known divisor is inverted beforehand."""
    if isinstance(b, Symbol):
        return _apply("/", a, b)
    inverse = np.divide(1.0, b)
    return _apply(
        "*", a, symbol("literal", float(inverse)) if isinstance(b, int) and b else inverse
    )


def _power(a: Any, b: Any) -> Any:
    if isinstance(b, Symbol):
        return np.exp(b * np.log(a))
    if np.ndim(b) or b != int(b):
        return _apply("power", a, b)
    if b <= 1:
        return a if b == 1 else ONE if b == 0 else 1 / _power(a, -b)
    half = _power(a, b // 2)
    return half * half * _power(a, b % 2)


def _where(test: Any, a: Any, b: Any) -> Symbol:
    return _apply("where", test, a, b)


def _extreme(larger: bool, *values: Any) -> Symbol:
    a, b = map(as_symbol, values)
    return _where(_apply("<", a, b), *((b, a) if larger else (a, b)))


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    **{
        getattr(np, name): functools.partial(_apply, name)
        for name in ("sqrt", "exp", "log", "sin", "cos", "arctan2")
    },
    np.where: _where,
    np.maximum: functools.partial(_extreme, True),
    np.minimum: functools.partial(_extreme, False),
    np.clip: lambda a, low, high: np.minimum(np.maximum(a, low), high),
    np.square: lambda a: a * a,
    np.hypot: lambda a, b: np.sqrt(a * a + b * b),
    np.arctan: lambda a: np.arctan2(a, 1),
    np.tanh: lambda a: 1 - 2 / (np.exp(2 * np.minimum(a, 20)) + 1),
}
_OPERATORS: dict[str, tuple[Any, Callable[..., Any]]] = {
    "add": (np.add, functools.partial(_apply, "+")),
    "sub": (np.subtract, functools.partial(_apply, "-")),
    "mul": (np.multiply, functools.partial(_apply, "*")),
    "truediv": (np.divide, _divide),
    "pow": (np.power, _power),
    "and": (np.bitwise_and, functools.partial(_apply, "&")),
    "or": (np.bitwise_or, functools.partial(_apply, "|")),
    "lt": (np.less, functools.partial(_apply, "<")),
    "gt": (np.greater, lambda a, b: _apply("<", b, a)),
    "ge": (np.greater_equal, functools.partial(_apply, ">=")),
    "le": (np.less_equal, lambda a, b: _apply(">=", b, a)),
    "neg": (np.negative, lambda a: 0 - a),
    "abs": (np.absolute, lambda a: _where(a < 0, -a, a)),
}
for _name, (_ufunc, _rule) in _OPERATORS.items():
    _FUNCTIONS[_ufunc] = _rule
    setattr(Symbol, f"__{_name}__", lambda *operands, rule=_rule: rule(*operands))
    setattr(Symbol, f"__r{_name}__", lambda b, a, rule=_rule: rule(a, b))

# The derivative of y = operation(a, b, …), from y, the operands and their derivatives.
_DERIVATIVES: dict[str, Callable[..., Any]] = {
    "+": lambda y, a, b, da, db: da + db,
    "-": lambda y, a, b, da, db: da - db,
    "*": lambda y, a, b, da, db: 2 * a * da if a is b else da * b + a * db,
    "/": lambda y, a, b, da, db: (da - y * db) * (1 / b),
    "sqrt": lambda y, a, da: da * (1 / (2 * y)),
    "exp": lambda y, a, da: y * da,
    "log": lambda y, a, da: da / a,
    "sin": lambda y, a, da: np.cos(a) * da,
    "cos": lambda y, a, da: -np.sin(a) * da,
    "power": lambda y, a, b, da, db: b * _apply("power", a, b - 1) * da,
    "arctan2": lambda y, a, b, da, db: (b * da - a * db) * (1 / (a * a + b * b)),
    "where": lambda y, test, a, b, _, da, db: _where(test, da, db),
}


@functools.cache
def derivative(value: Symbol, variable: Symbol) -> Symbol:
    """The exact derivative, as another expression."""
    if value.operation not in _DERIVATIVES:
        return ONE if value is variable else ZERO
    slopes = [derivative(operand, variable) for operand in value.operands]
    return _DERIVATIVES[value.operation](value, *value.operands, *slopes)


def inputs(*names: str) -> tuple[Any, ...]:
    """A symbol for each value that the compiled code will be given."""
    return tuple(symbol("input", name) for name in names)
