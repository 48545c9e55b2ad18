"""The headers among a file's lines: what parts their names, and how many lines each takes."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from runs.files.measured import SEPARATORS, Field, Line, split
from runs.values.tables.columns import CONTROL_WORD, CONTROLS, parse_name, understood

NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d{1,3})?")
COMMENT = re.compile(r"\s*(#+|%+|//)")
MISSING = {"", "-", "--", "na", "n/a", "n.a.", "#n/a", "#nv", "nan", "null", "none"}

_MOST_NAMES, _MOST_WORDS, _MOST_TRIES = 500, 6, 200
_BESIDE = re.compile(r"\S+(?: \S+)*")  # words with single spaces between them
_WITH_UNIT = re.compile(r'"[^"]*"|[^\s(\[]+(?: ?[(\[][^)\]]*[)\]]\S*)?|\S+')


class Header(NamedTuple):
    """The names of a table's columns.

    Attributes:
        first, last: The indices of its lines.
        names: Line breaks part what its several lines say of one column.
    """

    first: int
    last: int
    separator: str
    names: list[Field]


def uncommented(text: str) -> str:
    """The line with spaces for its comment's mark, so that its words keep their places."""
    mark = COMMENT.match(text)
    return " " * mark.end() + text[mark.end() :] if mark else text


def find_headers(lines: Sequence[Line], separators: str) -> Iterator[Header]:
    """Each that names a load and a second column, in order."""
    tries, last = 0, -1
    for k, line in enumerate(lines):
        if k <= last or not CONTROL_WORD.search(line.text):
            continue
        ways = [
            _with_neighbours(lines, Header(k, k, separator, names), last)
            for separator, names in splittings(line.text, separators)
            if 1 < len(names) <= _MOST_NAMES and not any(NUMBER.fullmatch(n.text) for n in names)
        ]
        ways = [way for way in ways if _is_header(way)]
        if not ways:
            tries += not any(NUMBER.fullmatch(word) for word in re.split(r"[\s,;|]+", line.text))
            if tries > _MOST_TRIES:  # this is prose, and no table
                return
            continue
        header = max(ways, key=lambda way: _merit(way, lines))
        if last >= 0 and COMMENT.match(line.text) and not _units(header):
            continue  # a remark on force and extension
        last = header.last
        yield header


def splittings(text: str, separators: str) -> Iterator[tuple[str, list[Field]]]:
    """The ways to part a line into names. A leading # marks a comment, or names a column."""
    for separator in separators.replace(" ", ""):
        if separator in text:
            yield separator, split(uncommented(text).lstrip(" "), separator)
            if COMMENT.match(text):
                yield separator, split(uncommented(text).lstrip(), separator)
    if " " in separators:
        text = uncommented(text)
        for pattern in (_WITH_UNIT, _BESIDE):
            yield " ", [Field(m[0].strip('"'), *m.span()) for m in pattern.finditer(text)]
        yield " ", list(_phrases([Field(m[0], *m.span()) for m in _WITH_UNIT.finditer(text)]))


def _phrases(words: list[Field]) -> Iterator[Field]:
    """The words joined into the longest names that are understood."""
    words = words[:_MOST_NAMES]
    while words:
        runs = (words[:n] for n in range(min(_MOST_WORDS, len(words)), 1, -1))
        run = next((r for r in runs if understood(" ".join(w.text for w in r))), words[:1])
        run = words[:1] if words[0].text.casefold() == "cell" else run  # a column of labels
        yield Field(" ".join(word.text for word in run), run[0].start, run[-1].end)
        words = words[len(run) :]


def _is_header(header: Header) -> bool:
    columns = [column for name in header.names if (column := understood(name.text))]
    return len(columns) > 1 and any(c.quantity in CONTROLS and c.bar is None for c in columns)


def _units(header: Header) -> int:
    return sum(bool(column.units) for name in header.names if (column := understood(name.text)))


def _merit(header: Header, lines: Sequence[Line]) -> tuple[bool, int, bool, int]:
    """A better way to part a header keeps more units, and has a name for each cell of a row."""
    below = [line.text for line in lines[header.last + 1 : header.last + 20]]
    rows = likely_rows(below)
    separator = separator_of(rows, header.separator)
    fits = any(len(split(text, separator)) == len(header.names) for text in rows)
    return header.separator != " ", _units(header), fits, _known(header)


def likely_rows(texts: Sequence[str]) -> Sequence[str]:
    """The lines that are most like rows: those with two numbers, and no comment's mark."""
    texts = [text for text in texts if re.search(r"\d[^\w.]+[-+.]?\d", text)] or texts
    return [text for text in texts if not COMMENT.match(re.sub(r"^\s*#\d", "", text))] or texts


def separator_of(rows: Sequence[str], of_header: str) -> str:
    """That of a table's rows. A script may have written its header with another."""
    own = r"[^\s,;|]\s+[^\s,;|]" if of_header == " " else re.escape(of_header)
    if any(re.search(own, row) for row in rows):
        return of_header
    for separator in ";\t| ,":
        own = r"[^\s,]\s+[^\s,]" if separator == " " else re.escape(separator)
        if rows and all(re.search(own, row) for row in rows):
            return separator
    return of_header


def aligned(fields: list[Field], names: list[Field]) -> list[str] | None:
    """Cells that spaces part, each by the one name that it stands under; None if one does not."""
    cells = [""] * len(names)
    for field in fields:
        above = [k for k, n in enumerate(names) if n.start < field.end and field.start < n.end]
        if len(above) != 1 or cells[above[0]]:
            return None
        cells[above[0]] = field.text
    return cells


def _with_neighbours(lines: Sequence[Line], header: Header, taken: int) -> Header:
    """With the lines of units or of subheadings below it, and a line of headings above."""
    for k in range(header.last + 1, min(header.last + 3, len(lines))):
        if (below := _words_of(lines[k].text, header)) is None:
            break
        if not any(
            b for name, b in zip(header.names, below, strict=False) if parse_name(name.text)
        ):
            break  # a row with a label, and no value
        joined = header._replace(last=k, names=_stacked(header.names, below))
        alone = header._replace(names=[Field(text) for text in below])
        better = _units(joined) >= max(_units(header), 1) and not any(
            column.replicate for name in joined.names[:1] if (column := parse_name(name.text))
        )
        title = not any(below[1:]) or COMMENT.match(lines[k].text)
        if _is_header(alone) or (title and not (better and _known(joined) >= _known(header))):
            break
        header = joined
    if header.first - 1 > taken and (above := _words_of(lines[header.first - 1].text, header)):
        stacked = _stacked([Field(text) for text in above], [n.text for n in header.names])
        names = [
            name._replace(text=both.text) if understood(both.text) and any(above[1:]) else name
            for name, both in zip(header.names, stacked, strict=False)
        ]
        joined = header._replace(first=header.first - 1, names=names)
        if (_known(joined), _units(joined)) > (_known(header), _units(header)):
            return joined
    return header


def _known(header: Header) -> int:
    return sum(bool(understood(name.text)) for name in header.names)


def _words_of(text: str, header: Header) -> list[str] | None:
    """The cells of a line that holds no number, one for each name."""
    fields = split(uncommented(text), header.separator)
    cells: list[str] | None = [field.text for field in fields]
    if header.separator == " " and len(fields) != len(header.names):
        cells = aligned(fields, header.names)
    if not cells or len(cells) > _MOST_NAMES or any(re.match(r"[+-]?[.,]?\d|=", c) for c in cells):
        return None
    if header.separator != " " and len(cells) == 1 and any(s in text for s in SEPARATORS):
        return None
    cells = ["" if cell.casefold() in MISSING else cell for cell in cells]
    return cells + [""] * (len(header.names) - len(cells))


def _stacked(names: list[Field], below: list[str]) -> list[Field]:
    """Names over their subheadings. One that was merged across cells stands in the first alone."""
    stacked, heading = [], ""
    for k, text in enumerate(below):
        name = names[k] if k < len(names) else Field("")
        heading = name.text or (heading if text else "")
        stacked.append(name._replace(text=f"{heading}\n{text}".strip()))
    return stacked + names[len(below) :]
