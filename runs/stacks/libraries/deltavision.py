"""DeltaVision, through mrc. Its header is an MRC's, with channels and times among the slices."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import numpy as np

from energy.errors import InputError
from runs.stacks.contents import CUT_SHORT, Contents
from runs.stacks.libraries.failures import reading
from runs.stacks.tiff import micrometres

_HEADER = 1024  # bytes
_MARK_AT, _MARKS = 96, (b"\xa0\xc0", b"\xc0\xa0")


def is_deltavision(path: Path) -> bool:
    """Some programs call such a file .mrc."""
    with path.open("rb") as file:
        return file.read(_MARK_AT + 2)[_MARK_AT:] in _MARKS


@contextlib.contextmanager
def open_dv(path: Path, series: int | None) -> Iterator[Contents]:
    with reading("DeltaVision"):
        from mrc import DVFile

        with path.open("rb") as start:
            head = start.read(_HEADER)
        order: Literal["little", "big"] = "little" if head[_MARK_AT] == _MARKS[0][0] else "big"
        if int.from_bytes(head[_MARK_AT - 4 : _MARK_AT], order) > path.stat().st_size:
            raise ValueError("its extended header is too long")
        with DVFile(path) as file:
            header, axes, dtype, sides = file.hdr, file.axes, file.dtype, file.voxel_size
            # A file with no times or no channels may count none of them.
            shape = tuple(n or int(axis in "CT") for axis, n in file.sizes.items())
        if math.prod(shape[:3]) != header.n_sections:
            raise InputError(f"Its {header.n_sections} planes are no whole stacks: {CUT_SHORT}.")
        values = np.memmap(path, dtype, "r", _HEADER + header.ext_hdr_len, shape)
    waves = header.wave1, header.wave2, header.wave3, header.wave4, header.wave5
    names = [str(wave or "") for wave in waves[: header.nc]]
    voxel = tuple(micrometres(side, "µm") for side in sides)
    yield Contents(shape, axes, lambda index: values[index], voxel, names, is_native=True)
