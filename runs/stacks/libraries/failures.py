"""Turn whatever a library raises or says on a damaged file into a message."""

import contextlib
import logging
import warnings
from collections.abc import Iterator

from energy.errors import InputError
from runs.stacks.contents import CUT_SHORT

EXPORT = "open it in its own program or in Fiji, and export it as OME-TIFF"


@contextlib.contextmanager
def reading(kind: str, logger: str = "") -> Iterator[None]:
    """Within this, any failure is an `InputError`, and the library's `logger` prints nothing."""
    log = logging.getLogger(logger or __name__)
    was_disabled, log.disabled = log.disabled, True
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, ImportError, MemoryError, PermissionError):
        raise
    except Exception as error:  # a damaged file fails in any of the library's layers
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        cause = "".join(letter if letter.isprintable() else " " for letter in cause[:100]).strip()
        raise InputError(
            f"This is no {kind} file ({cause or type(error).__name__}), or {CUT_SHORT}."
        ) from None
    finally:
        log.disabled = was_disabled
