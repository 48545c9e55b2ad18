"""The terms of one kind of site, recorded and ready to evaluate."""

import linecache
import traceback
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np

from energy.compiled.jit import specialised
from energy.compiled.lanes import address, shifted
from energy.errors import InputError
from energy.formulas.derivatives import derivative
from energy.formulas.program import in_numpy, program, site_values, sizes, width
from energy.formulas.symbols import RECORDING, ZERO, Recording, Symbol, as_symbol

Array = np.ndarray

_OURS = "energy", "mcsim", "axisym"
_ENERGY = Path(__file__).parents[1]  # holds the program's own terms, which no user can mend


class Formula:
    """Some terms as functions of the same symbols.

    Args:
        given: The symbols whose values will be supplied. The variables come first; the others are
            functions of them that the caller has at hand.
        terms: For each name, a function that computes the energy from those symbols.
        shape: That of a column, whose last axis runs over the sites. A column of faces may have a
            row for each corner from which their sides can be counted.

    Attributes:
        constants: What a kernel takes in order to evaluate the formula.
        table: (S, C) the arrays that the terms used. Faces are counted from their first corner.
        turns: For faces, the columns that take the place of those from each of the three corners.
    """

    def __init__(
        self, given: tuple[Symbol, ...], terms: Mapping[str, Callable[[], Any]], shape: Any = ()
    ) -> None:
        self.given, self.names, self._recording = given, tuple(terms), Recording([0.0])
        self.energies = tuple(self._record(name, term, shape) for name, term in terms.items())
        self._recording.close()
        self.variables = [known for known in given if known.operation == "input"]
        constants, columns = self._recording.constants, self._recording.columns
        self.constants = program(given, self.energies, len(constants), len(columns))(*constants)
        self._kernel = specialised(_evaluate, self.constants)
        self.reread()
        self.turns = [[self._place_of(c, corner) for c in columns] for corner in range(3)]
        if len(shape) == 2:  # those of faces never change, and are large
            columns.clear()

    def _place_of(self, column: Array, corner: int) -> int:
        if np.ndim(column) == 1:
            return self.column_of(column)
        same = (np.array_equal(column[corner], other, equal_nan=True) for other in self.table.T)
        return next(place for place, found in enumerate(same) if found)

    def _record(self, name: str, term: Callable[[], Any], shape: Any) -> Any:
        token = RECORDING.set(self._recording)
        try:
            with np.errstate(all="ignore"):
                energy = as_symbol(term())
            for column in self._recording.columns:
                if np.shape(column) not in (shape, shape[-1:]):
                    raise ValueError(f"an array of shape {np.shape(column)} has no value a site")
        except Exception as error:
            place = _culprit(error, getattr(term, "func", term).__code__)
            raise InputError(f"The term {name} cannot be compiled: {error}.\n{place}") from None
        finally:
            RECORDING.reset(token)
        return energy

    def slope(self, *variables: Symbol) -> Symbol:
        """The derivative of the summed energy by each of these variables in turn."""
        value = as_symbol(sum(self.energies))
        for variable in variables:
            value = derivative(value, variable)
        return value

    def numbers(self, wanted: Sequence[Symbol], given: Array) -> Array:
        """(W, …) the values of any expressions, from (…, G) those of the given symbols."""
        with np.errstate(all="ignore"):
            values = in_numpy(self.given, tuple(wanted))(self.constants, given.T, self.table.T)
        return np.array([np.broadcast_to(value, given.shape[:-1]) for value in values], float)

    def depends_on(self, *variables: Symbol) -> bool:
        return any(self.slope(variable) is not ZERO for variable in variables)

    def evaluate(self, given: Array, slopes: Array) -> list[list[float]]:
        """Fill the (S, V) slopes of S sites. Gives each term's sum and number of active sites."""
        sums = np.zeros((len(self.names), 2))
        self._kernel(self.constants, given, self.table, slopes, sums)
        return sums.tolist()

    def fault(self, given: Array) -> str | None:
        """The term and the line at which a value or a slope is first not finite, if any is."""

        def at(value: Symbol) -> Array:
            wanted = [value, *(derivative(value, variable) for variable in self.variables)]
            return self.numbers(wanted, given).reshape(len(wanted), -1)

        for name, value in zip(self.names, self.energies, strict=True):
            for rows, what in ((slice(0, 1), "value"), (slice(1, None), "slope")):
                for site in np.flatnonzero(~np.isfinite(at(value)[rows]).all(axis=0))[:1]:
                    place, causes = ("", 0), [value]
                    while causes:
                        place = self._recording.lines.get(causes[0], place)
                        causes = [o for o in causes[0].operands if isinstance(o, Symbol)]
                        if len(causes) == 3:  # only the branch of `where` that was taken
                            causes = [causes[1] if at(causes[0])[0, site] else causes[2]]
                        causes = [c for c in causes if not np.isfinite(at(c)[rows, site]).all()]
                    fault = f"The term {name} has no finite {what} on this shape"
                    if Path(place[0]).is_relative_to(_ENERGY):
                        return f"{fault}, which is strained beyond what the model allows."
                    return (
                        f"{fault}; mend its formula, or start from a shape within its range.\n"
                        + _place(*place)
                    )
        return None

    def column_of(self, array: Any) -> int:
        """The number of the column that is this very array."""
        return [array is column for column in self._recording.columns].index(True)

    def reread(self) -> None:
        """Make the table anew, since the arrays of the columns have been changed in place."""
        firsts = [np.atleast_2d(column)[0] for column in self._recording.columns]
        self.table = np.stack(firsts, axis=1, dtype=float) if firsts else np.empty((0, 0))


def _place(file: str, line: int) -> str:
    return f"{file}, line {line}: {linecache.getline(file, line).strip()}"


def _culprit(error: Exception, code: CodeType) -> str:
    """The last line of the user's file that ran, or else the first line of the formula."""
    frames = list(traceback.walk_tb(error.__traceback__))
    foreign = (
        f for f, _ in frames if f.f_globals.get("__name__", "").partition(".")[0] not in _OURS
    )
    file = next((frame.f_code for frame in foreign), code).co_filename
    lines = [line for frame, line in frames if frame.f_code.co_filename == file]
    return _place(file, lines[-1] if lines else code.co_firstlineno)


def _evaluate(constants: Any, given: Array, table: Array, slopes: Array, sums: Array) -> None:
    known, columns, out = address(given), address(table), address(slopes)
    (wide, variables), count = sizes(constants), len(given)
    by_term = np.empty((len(sums), count))  # summed afterwards, or the loop would not vectorise
    energies = address(by_term)
    for site in range(count):
        own = shifted(known, site * wide), shifted(columns, site * width(constants))
        for k, value in enumerate(site_values(constants, *own)):
            if k < variables:
                out[site * variables + k] = value
            else:
                energies[(k - variables) * count + site] = value
    for term in range(len(sums)):
        total, active = 0.0, 0
        for site in range(count):
            total += by_term[term, site]
            active += by_term[term, site] != 0
        sums[term, 0], sums[term, 1] = total, active
