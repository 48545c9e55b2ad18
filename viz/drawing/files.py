"""Figures as files."""

from os import PathLike
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from energy.errors import InputError

PathName = str | PathLike[str]
STILL_FORMATS = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".pdf", ".svg")


def require_format(path: PathName, formats: tuple[str, ...]) -> str:
    """The path's extension in lower case, if it is one of the formats."""
    extension = Path(path).suffix.lower()
    if extension not in formats:
        raise InputError(f"{Path(path).name} names no known format; use {', '.join(formats)}.")
    return extension


def check_still(path: PathName, transparent: bool) -> None:
    """Refuse a picture that the file's format cannot hold."""
    if require_format(path, STILL_FORMATS) in (".jpg", ".jpeg") and transparent:
        raise InputError("A JPEG cannot be transparent; use .png.")


def save_figure(figure: Figure, path: PathName, transparent: bool = False) -> None:
    """Write a figure at its own size and resolution, in the format of the path's extension."""
    check_still(path, transparent)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    # Journals ask for TrueType fonts; a matplotlibrc that crops would change the size asked for.
    with rc_context({"pdf.fonttype": 42, "savefig.bbox": "standard"}):
        figure.savefig(path, dpi=figure.dpi, transparent=transparent)
