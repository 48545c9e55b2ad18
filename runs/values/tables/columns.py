"""What the name of a column says: its quantity, its unit, and whether it is an error."""

import difflib
import functools
import math
import re
from typing import NamedTuple

from energy.errors import InputError
from energy.units.quantities import COLUMN_UNITS, parse_quantity
from mcsim.experiments.data import bar_columns
from mcsim.experiments.experiment import EXPERIMENTS

CONTROLS = tuple(kind.control for kind in EXPERIMENTS.values())
OBSERVED = tuple(dict.fromkeys(name for kind in EXPERIMENTS.values() for name in kind.observed))

_SYNONYMS = {
    "axial": "axial_diameter_um",
    "transverse": "transverse_diameter_um",
    "center thickness": "centre_thickness_um",
    "osmolality": "osmolarity_mosm",
    "suction": "pressure_pa",
    "suction pressure": "pressure_pa",
    "aspiration pressure": "pressure_pa",
    "aspirated length": "length_um",
    "tongue length": "length_um",
    "projection length": "length_um",
    "adhesion strength": "strength_uj_per_m2",
    "mode number": "mode",
}
_LONGEST = 80  # characters of a name


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W_])(?:{pattern})(?![^\W_])", re.IGNORECASE)


_BARS = (  # in the order of `bar_columns`
    _words("low|lower"),
    _words("high|upper"),
    _words(r"(?:(?:std|standard)[ ._]*)?(?:error|err|dev|deviation)|st?d|stdev|sem?|uncertainty|±"),
)
_WITH_ERRORS = re.compile(rf"(?i)± ?{_BARS[2].pattern}")  # its cells are such as 9.9 ± 0.2
_FILLER = _words(r"mean|average|avg|applied|measured|cell|of|in(?=[ _]\w)")
_REPLICATE = re.compile(
    r"(?i)(?<![^\W_])(?:cell|rep|replicate|run|trial)[ _#]*(\d+)(?![^\W_])"
    r"|(?<=[^\W\d][ _.]|[)\]] )#?(\d{1,3})(?=$|_| *[\n(\[])"
)


class Column(NamedTuple):
    """A column whose name is understood.

    Attributes:
        quantity: As results.csv names it; "" for an error that leaves that to its neighbour.
        units: Those that the name gives, as they are written.
        bar: Its index in `bar_columns`; None for the value itself.
        replicate: The number of its cell, where cells stand side by side.
    """

    quantity: str
    units: tuple[str, ...]
    bar: int | None
    replicate: str

    @property
    def name(self) -> str:
        return self.quantity if self.bar is None else bar_columns(self.quantity)[self.bar]


def ending(quantity: str) -> str:
    """The unit at the end of a column's name; "" for a count."""
    return next((unit for unit in COLUMN_UNITS if quantity.endswith(f"_{unit}")), "")


def _stem(quantity: str) -> str:
    return quantity.removesuffix(f"_{ending(quantity)}").replace("_", " ")


_STEMS = {_stem(name): name for name in (*CONTROLS, *OBSERVED)} | _SYNONYMS
_PATTERNS = [
    ([_words(f"{word}s?") for word in stem.split()], _STEMS[stem])
    for stem in sorted(_STEMS, key=len, reverse=True)
]
CONTROL_WORD = re.compile("|".join(s for s in _STEMS if _STEMS[s] in CONTROLS), re.IGNORECASE)


@functools.lru_cache(maxsize=4096)
def parse_name(name: str) -> Column | None:
    """What a name says, whatever the order of its words. Its units may be none of its quantity.

    Line breaks part the rows of a header.
    """
    if len(name) > _LONGEST:
        return None
    rest, quantity = re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z]{2})", " ", name), ""
    replicate = _REPLICATE.search(rest)
    rest = _REPLICATE.sub("\n", rest, count=1).replace("+/-", "±")
    rest = _WITH_ERRORS.sub("", rest)
    for words, candidate in _PATTERNS:
        if all(word.search(rest) for word in words):
            quantity = candidate
            for word in words:
                rest = word.sub("\n", rest, count=1)
            break
    bar = next((k for k, words in enumerate(_BARS) if words.search(rest)), None)
    if bar is not None:
        rest = _BARS[bar].sub("\n", rest)
    elif not quantity:
        return None
    pieces = (
        piece.strip(" _.,:/-'") for piece in re.split(r"[\n()\[\]{}]", _FILLER.sub("\n", rest))
    )
    number = (replicate[1] or replicate[2]) if replicate else ""
    return Column(quantity, tuple(filter(None, pieces)), bar, number)


@functools.lru_cache(maxsize=4096)
def factor_of(unit: str, quantity: str) -> float | None:
    """What a number in this unit is multiplied by; None if it is no unit of the quantity."""
    if not (own := ending(quantity)):
        return 1.0 if unit in ("q", "n", "1") else None
    if unit.casefold().replace("μ", "u") == own:
        return 1.0
    if not unit[:1].isalpha():
        return None
    try:
        factor = parse_quantity(quantity, f"1 {unit.replace('_', ' ')}", COLUMN_UNITS[own])
    except InputError:
        return None
    # Only metric lengths: pint takes px for a 96th of an inch, and au for the way to the sun.
    metric = abs(math.remainder(math.log10(factor), 1)) < 1e-9
    return factor if metric or not own.startswith("um") else None


def understood(name: str) -> Column | None:
    """The column, if its name has a quantity and nothing else but units of that."""
    column = parse_name(name)
    if column and column.quantity and all(factor_of(u, column.quantity) for u in column.units):
        return column
    return None


def why_unused(name: str) -> str:
    """A name that is not understood, with what is wrong with it or what it may have meant."""
    shown, column = repr(" ".join(name.split())[:40]), parse_name(name)
    plain = "_".join(re.findall(r"[^\W_]+", name[:_LONGEST].casefold().replace("μ", "u")))
    known = [*CONTROLS, *OBSERVED]
    near = difflib.get_close_matches(plain, known, n=1, cutoff=0.65)
    if column and column.quantity:
        if not (wrong := [unit for unit in column.units if not factor_of(unit, column.quantity)]):
            return shown
        if near in ([], [column.quantity]):
            return f"{shown} ({wrong[0]!r} is no unit of {column.quantity})"
    return f"{shown} (did you mean {near[0]}?)" if near else shown
