"""Commands that are printed for the user to paste into a shell."""

import os
import re
import shlex
import subprocess
from collections.abc import Sequence
from pathlib import PurePath

from runs.console.notes import printable

_WINDOWS = os.name == "nt"


def command_line(*words: str | PurePath) -> str:
    """The words, quoted so that this system's shell hands each to the program unchanged.

    A path that starts with a dash gets `./` in front, or it would be taken for a flag.
    """
    quote = _quote_for_windows if _WINDOWS else _quote_for_posix
    return " ".join(quote(_text(word)) for word in words)


def resume_command(folder: PurePath, flags: Sequence[str] = ()) -> str:
    """The command that goes on with a folder, set off by backticks for use in a sentence."""
    return f"`{command_line('echinocyte', 'resume', folder, *flags)}`"


def flag_words(name: str, value: object) -> list[str]:
    """A flag and its value. They are one word if the value could be taken for another flag."""
    flag, text = "--" + name.replace("_", "-"), str(value)
    return [f"{flag}={text}"] if text.startswith("-") else [flag, text]


def _text(word: str | PurePath) -> str:
    if isinstance(word, PurePath) and str(word).startswith("-"):
        return (".\\" if _WINDOWS else "./") + str(word)
    return str(word)


def _quote_for_posix(word: str) -> str:
    """What cannot be shown is written by its bytes, as bash and zsh read them."""
    if printable(word, keep="\n\t") == word:
        return shlex.quote(word)
    plain = set(range(32, 127)) - set(b"'\\")
    return "$'" + "".join(chr(b) if b in plain else f"\\x{b:02x}" for b in os.fsencode(word)) + "'"


def _quote_for_windows(word: str) -> str:
    """Double quotes serve both cmd and PowerShell, unless one of them would expand the word."""
    if re.fullmatch(r"[\w.:/\\=+-]+", word):
        return word
    if re.search(r"[$`]|%.+%", word):
        return "'" + word.replace("'", "''") + "'"  # as PowerShell writes a literal
    # A leading space makes list2cmdline quote the word, and escape what is within.
    return '"' + subprocess.list2cmdline([" " + word])[2:]
