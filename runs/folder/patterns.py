"""The file in which a folder keeps its cell's pattern."""

from pathlib import Path

import numpy as np

from energy.errors import InputError
from energy.patterns.pattern import PATTERNED, Pattern
from energy.surface.topology import Surface
from runs.files.atomic import replacing

_FORMAT = 1


def write_pattern(path: Path, pattern: Pattern) -> None:
    """Store the stress-free mesh, the factors on the moduli, and the addition to C₀."""
    mesh = {"positions": pattern.surface.positions, "triangles": pattern.surface.triangles}
    with replacing(path) as partial, partial.open("wb") as file:
        np.savez_compressed(file, format=_FORMAT, **mesh, **pattern.values)  # type: ignore[arg-type]


def read_pattern(path: Path) -> Pattern:
    """What `write_pattern` stored, bit for bit."""
    if not path.is_file():
        raise InputError(f"{path} is missing, and the cell's pattern with it; copy it back.")
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            version = int(arrays["format"])
            if version == _FORMAT:
                surface = Surface.from_triangles(arrays["positions"], arrays["triangles"])
                return Pattern(surface, **{k: arrays[k] for k in PATTERNED if k in arrays})
    except MemoryError:
        raise
    except Exception:  # zipfile and numpy fail on damaged bytes in a dozen ways
        raise InputError(f"{path} is damaged, or holds no pattern; copy it again.") from None
    raise InputError(
        f"{path} has format {version}, and this release reads {_FORMAT}; upgrade echinocyte."
    )
