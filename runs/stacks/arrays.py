"""Stacks that are one block of numbers after a header: .npy and MRC."""

import contextlib
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from energy.errors import InputError
from runs.stacks.contents import CUT_SHORT, Contents, require_held

MRC_SUFFIXES = (".mrc", ".rec", ".map")

_ANGSTROM = 1e-4
_VOLUME_STACKS = range(401, 631)  # the space groups of a file with several volumes
_MRC2014, _IMOD = range(20140, 21000), 1146047817  # the marks of that standard and that program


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
    shape: tuple[int, ...]
    shape, start = (int(header.nz), int(header.ny), int(header.nx)), 1024 + int(header.nsymbt)
    require_held(shape, dtype, path.stat().st_size - start)
    if path.stat().st_size - start >= (math.prod(shape) + shape[1] * shape[2]) * dtype.itemsize:
        raise InputError("The file holds more slices than its header counts; export it again.")
    order = [int(header.maps), int(header.mapr), int(header.mapc)]
    axes = "".join("XYZ"[k - 1] for k in order) if sorted(order) == [1, 2, 3] else "ZYX"
    sides = zip(header.cella.item(), (header.mx, header.my, header.mz), strict=True)
    voxel = tuple(float(f"{_ANGSTROM * side / n:.6g}") if n > 0 else None for side, n in sides)

    if header.ispg in _VOLUME_STACKS and (depth := int(header.mz)) != shape[0]:
        if depth < 1 or shape[0] % depth:
            raise InputError(f"Its {shape[0]} slices are no whole volumes of {depth}: {CUT_SHORT}.")
        shape, axes = (shape[0] // depth, depth, *shape[1:]), "P" + axes
    notes: list[str] = []

    def read(index: tuple) -> np.ndarray:
        values = np.memmap(path, dtype, "r", start, shape)[index]
        return values.view(np.uint8) if dtype == np.int8 and unsigned(values) else values

    def unsigned(values: np.ndarray) -> bool:
        if (stated := _states_unsigned(header)) is not None or values.min() >= 0:
            return bool(stated)
        # The wrong reading jumps between its two ends. A mask of 0 and 255 has no such jump.
        signed = values.min() < -1 and _jumps(values) < _jumps(values.view(np.uint8))
        ends = "−128 to 127" if signed else "0 to 255"
        notes.append(f"The file does not say if its bytes are signed; they were read as {ends}.")
        return not signed

    yield Contents(shape, axes, read, voxel, notes=notes)


def _states_unsigned(header: Any) -> bool | None:
    """Bytes are signed by the standard of 2014, yet many programs store 0 to 255 in them."""
    stamp, flags = np.frombuffer(header.tobytes(), header.dtype["nx"], 2, offset=152)
    if stamp == _IMOD:
        return not flags & 1
    if header.dmin < header.dmax and (header.dmin < 0 or header.dmax > 127):
        return bool(header.dmin >= 0)
    return False if header.nversion in _MRC2014 else None


def _jumps(values: np.ndarray) -> int:
    return sum(int(np.sum(np.abs(np.diff(plane.astype(np.int16))) > 127)) for plane in values)
