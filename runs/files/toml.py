"""A config file as editors save it, and as people type it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from energy.errors import InputError
from runs.files.text import encoding_of, plain_lines

MAX_CONFIG_BYTES = 1_000_000
_MAX_STORED_BYTES = 12_000_000  # a run's own config also holds its measurements

_BARE_VALUE = re.compile(r"(\s*[\w.-]+\s*=)([^\"'\[\]{}#=\\]+)(#.*)?")
_TYPOGRAPHIC = str.maketrans("“”„‘’\u00a0\u202f", '"""\'\'  ')


def read_toml(path: Path) -> dict[str, Any]:
    """The file's tables. A value such as `90 fL` or `0,018` may stand without quotes."""
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_STORED_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"The config {path} cannot be read ({error.strerror}); check the path. "
            "Several values of one flag are joined by commas, not spaces."
        ) from None
    if len(data) > (_MAX_STORED_BYTES if data.startswith(b"format = ") else MAX_CONFIG_BYTES):
        raise InputError(f"{path} is over 1 MB, too large for a config; check the path.")
    text = plain_lines(_decode(path, data))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError):
        text = text.translate(_TYPOGRAPHIC)
    try:
        return tomllib.loads("".join(_quoted(line) + "\n" for line in text.split("\n")))
    except (ValueError, RecursionError) as error:
        raise InputError(_syntax_message(path, text, error)) from None


def _decode(path: Path, data: bytes) -> str:
    encoding = encoding_of(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{path} is not text; give a TOML config.") from error
    # A legacy code page. µ, °, ² and ³ are safe to read; any other letter would be a guess.
    for number, line in enumerate(data.splitlines(), 1):
        if re.search(rb"[\x80-\xaf\xb1\xb4\xb6-\xff]", line.partition(b"#")[0]):
            raise InputError(f"{path}, line {number}, is not UTF-8 text; save the file as UTF-8.")
    return data.decode("cp1252", errors="replace")


def _quoted(line: str) -> str:
    match = _BARE_VALUE.fullmatch(line)
    if match is None or not match[2].strip():
        return line
    try:
        tomllib.loads(f"value = {match[2]}")
    except ValueError:
        return f'{match[1]} "{match[2].strip()}"'
    return line


def _syntax_message(path: Path, text: str, error: Exception) -> str:
    place = re.search(r" \(at line (\d+), column \d+\)", str(error))
    if place is None:
        return f"{path} is not valid TOML ({str(error)[:100]}); check its brackets and quotes."
    line = text.split("\n")[int(place[1]) - 1].strip()
    remedy = "Write key = value, each key once, with text in quotes."
    if "\\" in line:
        remedy = "Put a path with backslashes in 'single quotes'."
    return f"{path}, line {place[1]}: {str(error)[: place.start()]} in {line[:60]!r}.\n{remedy}"
