"""Values on the surface, and the colours that stand for them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, ListedColormap, to_rgba_array
from scipy import sparse

from energy.surface.topology import Floats, Topology

Passed = Literal["neither", "min", "max", "both"]

# Paul Tol's "muted" scheme, which stays distinct under colour blindness; grey is for "none".
_MUTED = "#dddddd #cc6677 #332288 #ddcc77 #117733 #88ccee #882255 #44aa99 #999933 #aa4499"
_LABEL_COLOURS = to_rgba_array(_MUTED.split())[:, :3]


@dataclass(frozen=True, eq=False)
class Field:
    """One value for each vertex.

    Attributes:
        values: (N,) numbers.
        label: The quantity's name, for the colour bar.
        unit: Its unit; empty for a pure number.
        labels: Whether the values number regions, 0 for none, and are not a quantity.

    >>> import echinocyte as ec
    >>> ball, small = ec.sphere_mesh(162), ec.Style(size=200)
    >>> height = ec.Field(ball.positions[:, 2], "Height", "µm")
    >>> hint = ec.save_still(ball, "height.png", ec.Style(field=height, size=300))
    """

    values: np.ndarray
    label: str
    unit: str = ""
    labels: bool = False


@dataclass(frozen=True)
class ColourScale:
    """A colour bar: its title, its ends, its map, and the ends that the values pass."""

    title: str
    low: float
    high: float
    shades: Colormap
    passed: Passed

    def colours(self, values: Floats) -> Floats:
        """(N, 3) the colour of each value; grey where it is not a number."""
        shades = self.shades.with_extremes(bad="0.6")
        return shades((values - self.low) / (self.high - self.low))[:, :3]


def colour_scale(
    fields: Sequence[Field], limits: tuple[float, float] | None = None, colormap: str | None = None
) -> ColourScale | None:
    """One scale for the same field on several cells; None for no field, or for labels."""
    if not fields or fields[0].labels:
        return None
    values = np.concatenate([field.values for field in fields]).astype(float)
    values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    low, high = limits or np.percentile(values, [0.5, 99.5])
    if high - low <= 1e-9 * max(abs(low), abs(high), 1e-3):
        low, high = np.array([-1, 1]) * (0.05 * abs(low) if abs(low) > 1e-9 else 1) + low
    shades = colormaps[colormap or "viridis"]
    if colormap is None and min(-low, high) > 0.15 * max(-low, high):
        # The part of the diverging map that puts its neutral grey at zero.
        shares = 0.5 + np.linspace(low, high, 256) / (2 * max(-low, high))
        shades = ListedColormap(colormaps["coolwarm"](shares))
    ends: tuple[Passed, ...] = ("neither", "min", "max", "both")
    first = fields[0]
    return ColourScale(
        f"{first.label} ({first.unit})" if first.unit else first.label,
        float(low),
        float(high),
        shades,
        ends[int(values.min() < low) + 2 * int(values.max() > high)],
    )


def label_colours(labels: np.ndarray, topology: Topology) -> Floats:
    """(N, 3) grey for 0, and for each numbered region a colour unlike those within three edges."""
    names, region = np.unique(labels, return_inverse=True)
    members = sparse.csr_array((np.ones(len(region), bool), (region, np.arange(len(region)))))
    near = members @ topology.adjacency @ topology.adjacency @ topology.adjacency @ members.T
    chosen, count = np.zeros(len(names), int), len(_LABEL_COLOURS)
    for k in np.flatnonzero(names > 0):
        taken = np.bincount(chosen[near.indices[near.indptr[k] : near.indptr[k + 1]]], None, count)
        chosen[k] = 1 + np.lexsort([np.bincount(chosen, None, count)[1:], taken[1:]])[0]
    return _LABEL_COLOURS[chosen[region]]
