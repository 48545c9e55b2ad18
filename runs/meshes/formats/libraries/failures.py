"""Turn whatever a library raises on a damaged file into a message."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from energy.errors import InputError


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """Within this, any failure is an `InputError` that says which kind of data was being read."""
    try:
        with warnings.catch_warnings():
            # Before 2.3, numpy only warns when it stops at text that is no number.
            warnings.filterwarnings("error", "string or file could not be read to its end")
            yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        cause = "".join(letter if letter.isprintable() else " " for letter in cause[:160]).strip()
        raise InputError(
            f"The {kind} data are damaged or cut short ({cause or 'their parts do not fit'}); "
            "copy or export the file again."
        ) from None
