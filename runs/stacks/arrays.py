"""Stacks that are one block of numbers after a header: .npy and MRC."""

import contextlib
import math
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from energy.errors import InputError
from runs.stacks.contents import CUT_SHORT, Contents, require_held

_ANGSTROM = 1e-4


@contextlib.contextmanager
def open_npy(path: Path) -> Iterator[Contents]:
    form = np.lib.format
    with path.open("rb") as file:
        try:
            old = form.read_magic(file)[0] == 1
            shape, _, dtype = (form.read_array_header_1_0 if old else form.read_array_header_2_0)(
                file
            )
        except Exception:  # the header is parsed as Python text, which fails in many ways
            raise InputError(f"This is no .npy file, or {CUT_SHORT}.") from None
        if dtype.kind not in "buif":
            raise InputError(f"The array holds values of the type {dtype}; save plain numbers.")
        require_held(shape, dtype, path.stat().st_size - file.tell())
    yield Contents(shape, "?" * len(shape), lambda index: np.load(path, "r")[index])


@contextlib.contextmanager
def open_mrc(path: Path) -> Iterator[Contents]:
    import mrcfile
    from mrcfile.utils import data_dtype_from_header

    try:
        # Many programs leave out the format's mark, which is no reason to refuse their files.
        with warnings.catch_warnings(action="ignore"):
            first = np.fromfile(path, "<u4", 24)[23:]
            if (np.minimum(first, first.byteswap()) > 2**24).any():
                raise ValueError("its extended header is too long")
            with mrcfile.open(path, permissive=True, header_only=True) as file:
                header, dtype = file.header, data_dtype_from_header(file.header)
    except (ValueError, EOFError) as error:
        raise InputError(f"This is no MRC file ({error}), or {CUT_SHORT}.") from None
    shape, start = (int(header.nz), int(header.ny), int(header.nx)), 1024 + int(header.nsymbt)
    require_held(shape, dtype, path.stat().st_size - start)
    if path.stat().st_size - start >= (math.prod(shape) + shape[1] * shape[2]) * dtype.itemsize:
        raise InputError("The file holds more slices than its header counts; export it again.")
    order = [int(header.maps), int(header.mapr), int(header.mapc)]
    axes = "".join("XYZ"[k - 1] for k in order) if sorted(order) == [1, 2, 3] else "ZYX"
    sides = zip(header.cella.item(), (header.mx, header.my, header.mz), strict=True)
    voxel = tuple(float(f"{_ANGSTROM * side / n:.6g}") if n > 0 else None for side, n in sides)

    def read(index: tuple) -> np.ndarray:
        values = np.memmap(path, dtype, "r", start, shape)[index]
        # Bytes are signed by the standard, yet most programs store 0 to 255 in them.
        return values.view(np.uint8) if dtype == np.int8 and header.dmin >= 0 else values

    yield Contents(shape, axes, read, voxel)
