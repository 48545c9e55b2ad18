"""Python source for a set of expressions, which numpy runs as it is and numba compiles.

Kernels are handed a program's constants as a named tuple whose class belongs to that program. So
the type of that argument tells numba which source to inline for `site_energy` and `site_values`.
"""

import functools
import hashlib
import sys
from collections import namedtuple
from collections.abc import Sequence
from types import ModuleType
from typing import Any, cast

from energy.compiled.functions import ELEMENTARY
from energy.compiled.jit import by_type
from energy.formulas.derivatives import derivative
from energy.formulas.symbols import Symbol, as_symbol, in_order

_LEAVES = {"literal": "{!r}", "constant": "formula[{}]", "column": "column(columns, {})"}


def source(name: str, given: Sequence[Symbol], results: Symbol | Sequence[Symbol]) -> str:
    """A function of the constants, the values of the `given` symbols, and the columns."""
    names, lines = {known: f"given[{k}]" for k, known in enumerate(given)}, []

    def named(value: Symbol) -> str:
        for part in in_order(value, names):
            if part.operation in _LEAVES:
                text = _LEAVES[part.operation].format(*part.operands)
            elif part.operation in ELEMENTARY:
                text = f"{part.operation}({', '.join(names[o] for o in part.operands)})"
            else:
                text = f" {part.operation} ".join(names[o] for o in part.operands)
            names[part] = f"v{len(names)}"
            lines.append(f"{names[part]} = {text}")
        return names[value]

    if isinstance(results, Symbol):
        result = named(results)
    else:
        result = "(" + "".join(f"{named(value)}, " for value in results) + ")"
    return "\n    ".join([f"def {name}(formula, given, columns):", *lines, f"return {result}\n"])


@functools.cache
def in_numpy(given: tuple[Symbol, ...], results: tuple[Symbol, ...]) -> Any:
    """That function, for numbers and arrays."""
    names = dict(ELEMENTARY)
    exec(source("results", given, results), names)
    return names["results"]


@functools.cache
def program(
    given: tuple[Symbol, ...], energies: tuple[Any, ...], constants: int, columns: int
) -> Any:
    """The class of the constants of these terms. Its name is a hash of the source."""
    total = as_symbol(sum(energies))
    slopes = [derivative(total, known) for known in given if known.operation == "input"]
    text = source("energy", given, total) + source("values", given, [*slopes, *energies])
    name = (
        "Formula"
        + hashlib.sha256(f"{constants} {columns} {len(given)} {text}".encode()).hexdigest()[:16]
    )
    module: Any = sys.modules.setdefault(name, ModuleType(name))  # numba's cache looks it up
    if name not in vars(module):
        exec(text, names := vars(module) | ELEMENTARY)
        kind = cast(Any, namedtuple)(name, [f"c{k}" for k in range(constants)], module=name)
        kind.energy, kind.values = staticmethod(names["energy"]), staticmethod(names["values"])
        kind.width = staticmethod(lambda formula: columns)
        sizes = len(given), len(slopes)
        kind.sizes = staticmethod(lambda formula: sizes)
        vars(module).setdefault(name, kind)
    return vars(module)[name]


@by_type(lambda formula: formula.instance_class.width)
def width(formula: Any) -> int:
    """The number of columns that the formula reads."""
    return formula.width(formula)


@by_type(lambda formula: formula.instance_class.sizes)
def sizes(formula: Any) -> tuple[int, int]:
    """The number of values that the formula is given, and how many of them are variables."""
    return formula.sizes(formula)


@by_type(lambda formula, given, columns: formula.instance_class.energy)
def site_energy(formula: Any, given: Any, columns: Any) -> Any:
    """The energy of one site, or of sixteen on lanes, summed over the terms."""
    return formula.energy(formula, given, columns)


@by_type(lambda formula, given, columns: formula.instance_class.values)
def site_values(formula: Any, given: Any, columns: Any) -> Any:
    """The slopes of that energy by each variable, and then the energy of each term."""
    return formula.values(formula, given, columns)
