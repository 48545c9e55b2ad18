"""Simulated spicules' profiles over the theory's."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from viz.plots.axes import COLOURS, new_figure, tidy

Profile = tuple[ArrayLike, ArrayLike]


def plot_profiles(
    simulated: Sequence[Profile], theory: Profile | None = None, title: str = ""
) -> Figure:
    """Profiles (r, z) in µm, from the tip to the base, as they are given and mirrored."""
    figure, (axes,) = new_figure(panel=(4.6, 3.4))
    draw_profiles(axes, simulated, theory)
    axes.set_title(title, fontsize=10, parse_math=False)
    return figure


def draw_profiles(axes: Axes, simulated: Sequence[Profile], theory: Profile | None) -> None:
    """The same on given axes, with one scale for r and z."""
    tidy(axes)
    strength = float(np.clip(2.2 / np.sqrt(len(simulated) + 1), 0.06, 0.9))
    for profile in simulated:
        axes.plot(*mirrored(*profile), color=COLOURS[1], linewidth=0.8, alpha=strength)
    if theory is not None:
        axes.plot(*mirrored(*theory), color=COLOURS[0], linewidth=2, label="axisymmetric")
    if len(simulated):
        count = f"{len(simulated)} spicule{'s' * (len(simulated) != 1)}"
        axes.plot([], [], color=COLOURS[1], linewidth=1, label=f"3D, {count}")
    axes.set(xlabel="r (µm)", ylabel="z (µm)", aspect="equal")
    if axes.has_data():
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + 0.38 * (high - low))
        axes.legend(frameon=False, fontsize=8, loc="upper left", handlelength=1.4)


def mirrored(r: ArrayLike, z: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """A meridian with its image on the other side of the axis."""
    r, z = np.array([r, z], float)
    return np.r_[-r[::-1], r], np.r_[z[::-1], z]
