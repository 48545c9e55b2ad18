"""Symbols, which record the arithmetic that is done on them. It means what it does in numpy.

A formula is called once with symbols in place of the geometry. A float that meets a symbol becomes
a constant of the compiled code, and an array becomes a column with a value for each site. What is
recorded thus holds for any values of the parameters, and for any mesh.
"""

import functools
import math
import sys
from collections.abc import Callable, Container, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np

# Kernels take the constants as a tuple, which numba limits to 1,000. Any more are written into the
# code, like whole numbers.
_MOST_CONSTANTS = 200


@dataclass
class Recording:
    """The numbers that a formula used, and the file and line at which it made each symbol."""

    constants: list[float] = field(default_factory=list)
    columns: list[np.ndarray] = field(default_factory=list)
    lines: dict["Symbol", tuple[str, int]] = field(default_factory=dict)
    _when_used: list[np.ndarray] = field(default_factory=list)

    def column(self, array: Any) -> int:
        """The number of an array's column. An array that has been changed since gets a new one."""
        for k, column in enumerate(self.columns):
            if array is column and self._unchanged(k):
                return k
        self.columns.append(array)
        self._when_used.append(np.array(array))
        return len(self.columns) - 1

    def close(self) -> None:
        """Leave each column with the values that it had when the formula used it."""
        for k in range(len(self.columns)):
            self._unchanged(k)
        self._when_used.clear()

    def _unchanged(self, k: int) -> bool:
        if not (same := np.array_equal(self.columns[k], self._when_used[k], equal_nan=True)):
            self.columns[k] = self._when_used[k]
        return same


RECORDING: ContextVar[Recording] = ContextVar("recording")


class Symbol:
    """An operation on other symbols. Equal expressions are one object, made by `symbol`.

    `==` records a comparison, as every operator does, so tell symbols apart with `is`.
    """

    def __init__(self, operation: str, operands: tuple[Any, ...]) -> None:
        self.operation, self.operands = operation, operands

    def __array_ufunc__(self, function: Any, method: str, *operands: Any, **keywords: Any) -> Any:
        if method != "__call__":
            raise TypeError(f"np.{function.__name__}.{method} would mix the values of the sites")
        if "out" in keywords:
            raise TypeError("an array cannot take the shape's values; write a = a + b, not a += b")
        if keywords:
            raise TypeError(f"np.{function.__name__} takes no {', '.join(keywords)} in a formula")
        return self.__array_function__(function, None, operands, {})

    def __array_function__(self, function: Any, _: Any, operands: Any, keywords: Any) -> Any:
        if function not in _FUNCTIONS:
            raise TypeError(f"np.{function.__name__} is not among the functions of a formula")
        return _FUNCTIONS[function](*operands, **keywords)

    def __bool__(self) -> bool:
        raise TypeError(
            "if, and, or, max and min cannot test the shape; use np.where, &, | or np.maximum"
        )

    def __float__(self) -> float:
        raise TypeError(
            "the shape's values are no plain numbers; use numpy's functions, not math's"
        )


@functools.cache
def symbol(operation: str, *operands: Any) -> Symbol:
    return Symbol(operation, operands)


def inputs(*names: str) -> tuple[Any, ...]:
    """A symbol for each value that the compiled code will be given."""
    return tuple(symbol("input", name) for name in names)


def as_symbol(value: Any) -> Symbol:
    """A whole number is written into the code. Floats and arrays are handed to it when it runs."""
    if isinstance(value, Symbol):
        return value
    if isinstance(value, int):
        return symbol("literal", float(value))
    if np.asarray(value).dtype.kind not in "biuf" or np.ma.isMaskedArray(value):
        raise TypeError(f"a {type(value).__name__} stands where a number should")
    recording = RECORDING.get()
    if np.ndim(value):
        return symbol("column", recording.column(value))
    if len(recording.constants) >= _MOST_CONSTANTS and math.isfinite(value):
        return symbol("literal", float(value))
    recording.constants.append(float(value))
    return symbol("constant", len(recording.constants) - 1)


def in_order(value: Symbol, known: Container[Symbol]) -> Iterator[Symbol]:
    """The parts of an expression, each after its operands. The caller adds each to `known`.

    It does not recurse, since a long sum is deeper than Python's stack.
    """
    pending = [value]
    while pending:
        unknown = [o for o in pending[-1].operands if isinstance(o, Symbol) and o not in known]
        if unknown and pending[-1] not in known:
            pending += reversed(unknown)
        elif (ready := pending.pop()) not in known:
            yield ready


ZERO, ONE = as_symbol(0), as_symbol(1)
_TESTS = "<", ">="


def apply(operation: str, *values: Any) -> Symbol:
    """The operation on any values. Zeros and ones drop out, which keeps derivatives short."""
    operands = [as_symbol(value) for value in values]
    for k in range(operation == "where", len(operands)):
        if operands[k].operation in _TESTS:  # in arithmetic it counts as 0 or 1
            operands[k] = apply("where", operands[k], 1, 0)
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


def _is_test(value: Any) -> bool:
    """Whether numpy would have True and False here."""
    if isinstance(value, Symbol):
        return value.operation in _TESTS
    return np.asarray(value).dtype.kind == "b"


def _as_test(value: Any) -> Symbol:
    """Whether the value is other than zero."""
    if not isinstance(value, Symbol):
        return apply("<", 0, value if _is_test(value) else np.not_equal(value, 0))
    return value if _is_test(value) else _not(_equal(value, 0))


def _keeping_tests(rule: Callable[..., Any]) -> Callable[..., Any]:
    """In numpy such an operation on tests alone gives a test, so that True + True is True."""
    return lambda *values: (
        apply("<", 0, rule(*values)) if all(map(_is_test, values)) else rule(*values)
    )


def _not(a: Any) -> Symbol:
    return apply("<", _as_test(a), 1)


def _and(a: Any, b: Any) -> Symbol:
    return apply("<", 0, apply("*", _as_test(a), _as_test(b)))


def _or(a: Any, b: Any) -> Symbol:
    return apply("<", 0, apply("+", _as_test(a), _as_test(b)))


def _xor(a: Any, b: Any) -> Symbol:
    return _not(_equal(_as_test(a), _as_test(b)))


def _equal(a: Any, b: Any) -> Symbol:
    a, b = as_symbol(a), as_symbol(b)
    return _and(a >= b, b >= a)


def _bitwise(rule: Callable[..., Symbol]) -> Callable[..., Symbol]:
    """The rule for tests, and beside a test for whole numbers that are all 0 or 1."""

    def is_bit(value: Any) -> bool:
        whole = not isinstance(value, Symbol) and np.asarray(value).dtype.kind in "iu"
        return _is_test(value) or (whole and bool(np.isin(value, (0, 1)).all()))

    def checked(*values: Any) -> Symbol:
        if not all(map(is_bit, values)):
            raise TypeError("&, |, ^ and ~ take tests, each in brackets, as in (a > 0) & (b > 0)")
        return rule(*values) if all(map(_is_test, values)) else apply("*", 1, rule(*values))

    return checked


def _divide(a: Any, b: Any) -> Symbol:
    """A product is quicker than a quotient, so a known divisor is inverted beforehand."""
    if isinstance(b, Symbol):
        return apply("/", a, b)
    inverse = np.divide(1.0, b)
    return apply("*", a, symbol("literal", float(inverse)) if isinstance(b, int) and b else inverse)


def _power(a: Any, b: Any) -> Any:
    if isinstance(b, Symbol) or np.ndim(b) or not float(b).is_integer():
        return apply("power", a, b)
    if b <= 1:
        return 1 * a if b == 1 else ONE if b == 0 else 1 / _power(a, -b)
    half = _power(a, b // 2)
    return half * half * _power(a, b % 2)


def _where(test: Any, a: Any, b: Any) -> Symbol:
    return _keeping_tests(functools.partial(apply, "where", _as_test(test)))(a, b)


def _extreme(larger: bool, *values: Any) -> Symbol:
    """The larger or the smaller of two values, or NaN if either is."""
    sound = [not isinstance(value, Symbol) and not np.isnan(value).any() for value in values]
    a, b = operands = list[Any](map(as_symbol, values))
    if_less, if_not = operands[::-1] if larger else operands
    # A test with NaN in it is false, and must then give the value that may be NaN.
    if sound[larger]:
        return apply("where", a < b, if_less, if_not)
    if not sound[not larger]:
        if_less = apply("where", a < b, if_less, a + b)
    return apply("where", a >= b, if_not, if_less)


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for limit, extreme in zip((a_min, min, a_max, max), _LIMITS, strict=True):
        a = a if limit is None else extreme(a, limit)
    return a


_LIMITS = np.maximum, np.maximum, np.minimum, np.minimum
_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    **{
        getattr(np, name): functools.partial(apply, name)
        for name in ("sqrt", "exp", "log", "sin", "cos", "arctan2")
    },
    np.where: _where,
    np.maximum: _keeping_tests(functools.partial(_extreme, True)),
    np.minimum: _keeping_tests(functools.partial(_extreme, False)),
    np.clip: _clip,
    np.square: lambda a: apply("*", a, a),
    np.hypot: lambda a, b: apply("sqrt", apply("+", apply("*", a, a), apply("*", b, b))),
    np.arctan: lambda a: np.arctan2(a, 1),
    np.tanh: lambda a: 1 - 2 / (np.exp(2 * np.minimum(a, 20)) + 1),
    np.logical_and: _and,
    np.logical_or: _or,
    np.logical_xor: _xor,
    np.logical_not: _not,
}
_OPERATORS: dict[str, tuple[Any, Callable[..., Any]]] = {
    "add": (np.add, _keeping_tests(functools.partial(apply, "+"))),
    "sub": (np.subtract, functools.partial(apply, "-")),
    "mul": (np.multiply, _keeping_tests(functools.partial(apply, "*"))),
    "truediv": (np.divide, _divide),
    "pow": (np.power, _power),
    "and": (np.bitwise_and, _bitwise(_and)),
    "or": (np.bitwise_or, _bitwise(_or)),
    "xor": (np.bitwise_xor, _bitwise(_xor)),
    "invert": (np.invert, _bitwise(_not)),
    "lt": (np.less, functools.partial(apply, "<")),
    "gt": (np.greater, lambda a, b: apply("<", b, a)),
    "ge": (np.greater_equal, functools.partial(apply, ">=")),
    "le": (np.less_equal, lambda a, b: apply(">=", b, a)),
    "eq": (np.equal, _equal),
    "ne": (np.not_equal, lambda a, b: _not(_equal(a, b))),
    "pos": (np.positive, lambda a: a),
    "neg": (np.negative, lambda a: 0 - a),
    "abs": (np.absolute, lambda a: a if _is_test(a) else _where(a < 0, -a, a)),
}
for _name, (_ufunc, _rule) in _OPERATORS.items():
    _FUNCTIONS[_ufunc] = _rule
    setattr(Symbol, f"__{_name}__", lambda *operands, rule=_rule: rule(*operands))
    setattr(Symbol, f"__r{_name}__", lambda b, a, rule=_rule: rule(a, b))
