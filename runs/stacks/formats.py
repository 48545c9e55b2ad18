"""Which reader opens which file, and the formats that are known but not read."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

from energy.errors import InputError
from runs.stacks.arrays import MRC_SUFFIXES, open_mrc, open_npy
from runs.stacks.contents import Contents
from runs.stacks.libraries.deltavision import is_deltavision, open_dv
from runs.stacks.libraries.failures import EXPORT
from runs.stacks.libraries.imaris import open_ims
from runs.stacks.libraries.leica import open_lif
from runs.stacks.libraries.nifti import open_nifti
from runs.stacks.libraries.nikon import open_nd2
from runs.stacks.libraries.ome_zarr import is_zarr, open_zarr
from runs.stacks.libraries.zeiss import open_czi
from runs.stacks.tiff import TIFF_SUFFIXES, open_tiff

_Opened = AbstractContextManager[Contents]

# Each is given the path and the number of the series.
_READERS: dict[str, Callable[[Path, int | None], _Opened]] = {
    **dict.fromkeys(TIFF_SUFFIXES, open_tiff),
    **dict.fromkeys(MRC_SUFFIXES, lambda path, _: open_mrc(path)),
    ".npy": lambda path, _: open_npy(path),
    ".czi": open_czi,
    ".lif": open_lif,
    ".nd2": open_nd2,
    ".ims": open_ims,
    ".zarr": open_zarr,
    **dict.fromkeys((".nii", ".nii.gz"), open_nifti),
    **dict.fromkeys((".dv", ".r3d"), open_dv),
}
STACK_SUFFIXES = tuple(_READERS)

_NOT_READ = {
    **dict.fromkeys((".oib", ".oif", ".oir", ".vsi"), "Olympus"),
    **dict.fromkeys((".lei", ".lof", ".xlef", ".xlif"), "Leica"),
    ".zvi": "Zeiss AxioVision",
    **dict.fromkeys((".sld", ".sldy"), "SlideBook"),
    ".mvd2": "Volocity",
    **dict.fromkeys((".obf", ".msr"), "Imspector"),
    **dict.fromkeys((".ics", ".ids"), "Image Cytometry Standard"),
    **dict.fromkeys((".nrrd", ".nhdr"), "NRRD"),
    **dict.fromkeys((".mha", ".mhd"), "MetaImage"),
    **dict.fromkeys((".dm3", ".dm4"), "Gatan"),
    ".dcm": "DICOM",
    ".pic": "Bio-Rad",
    ".am": "Amira",
    ".tcf": "Tomocube",
}


def suffix_of(path: Path) -> str:
    """The ending that tells a path's format, in lower case."""
    if is_zarr(path):
        return ".zarr"
    return ".nii.gz" if path.name.lower().endswith(".nii.gz") else path.suffix.lower()


def is_image(path: Path) -> bool:
    """Whether this is one image in a known format, be it read or not."""
    suffix = suffix_of(path)
    return suffix == ".zarr" or (suffix in (*_READERS, *_NOT_READ) and not path.is_dir())


def open_image(path: Path, series: int | None) -> _Opened:
    """The contents of a path that `is_image`."""
    if not path.stat().st_size and not path.is_dir():
        raise InputError("The file is empty; copy or export it again.")
    if (suffix := suffix_of(path)) in _NOT_READ:
        raise InputError(f"The {_NOT_READ[suffix]} format {suffix} is not read; {EXPORT}.")
    if suffix in MRC_SUFFIXES and is_deltavision(path):
        return open_dv(path, series)
    return _READERS[suffix](path, series)
