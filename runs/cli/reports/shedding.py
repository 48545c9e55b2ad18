"""What the user reads of the vesicles that a cell has shed."""

from collections.abc import Mapping
from typing import Any


def shed_rows(shed: Mapping[str, Any] | None) -> list[tuple[str, str, str]]:
    """The rows for the key `shed` of a summary."""
    if not shed:
        return []
    if not shed["vesicles"]:
        return [("shed", "nothing", "the effective curvature has not reached the vesicles'")]
    volume, shift = shed["volume_um3"], shed.get("area_shift_um2")
    contents = f"take {volume:.3g} µm³ out" if volume > 0 else f"bring {-volume:.3g} µm³ in"
    about = f"{shed['area_fraction']:.1%} of the area, as {shed['vesicles']:.0f} vesicles "
    about += f"that {contents}" + ("" if shift is None else f"; {shift:+.2f} µm² without the mesh")
    return [("shed", f"{shed['area_um2']:.2f} µm²", about)]
