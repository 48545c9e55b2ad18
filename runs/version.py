"""The program's version."""

import functools


@functools.cache
def program_version() -> str:
    """The version of the installed distribution."""
    from importlib import metadata

    try:
        return metadata.version("echinocyte")
    except metadata.PackageNotFoundError:
        return "unknown"
