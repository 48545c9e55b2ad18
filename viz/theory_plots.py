"""Plots of the axisymmetric theory, and the figures of Mukhopadhyay, Lim and Wortis (2002)."""

import math
from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from axisym import Discocyte, Spicule
from energy.surface.topology import Floats
from viz.plots.axes import COLOURS, new_figure
from viz.plots.profiles import mirrored

Curve = tuple[Floats, Floats]

DA0 = r"$\overline{\Delta a}_0$"
_FILL = "#f4d7d2"
_INK = "#8c1d18"
_DASHES = ("-", "--", ":", "-.")


def _scale_bar(axes: Axes, x: float, y: float, length: float, label: str) -> None:
    axes.plot([x, x + length], [y, y], color="black", lw=2.5, solid_capstyle="butt")
    axes.annotate(
        label, (x + length / 2, y), (0, 4), textcoords="offset points", ha="center", fontsize=9
    )


def _legend(axes: Axes, place: str = "best") -> None:
    axes.legend(frameon=False, fontsize=8, loc=place)  # type: ignore[call-overload]


def plot_spicule(spicule: Spicule) -> Figure:
    """One spicule: its profile, and its curvatures, stretches and stresses along the meridian."""
    figure, (shape, *panels) = new_figure(2, 3, panel=(3.3, 2.7))
    shape.fill(*mirrored(spicule.r, spicule.z), color=_FILL, lw=0)
    shape.plot(*mirrored(spicule.r, spicule.z), color=_INK)
    shape.set(xlabel="$r$ (µm)", ylabel="$z$ (µm)")
    shape.set_aspect("equal", adjustable="datalim")
    table = spicule.columns()
    for axes, (label, pattern) in zip(
        panels,
        [
            ("curvature (µm⁻¹)", "c_{}_per_um"),
            ("stretch $λ$", "stretch_{}"),
            ("skeleton tension $T$ (µN/m)", "skeleton_tension_{}_un_per_m"),
            ("membrane tension $τ$ (µN/m)", "tension_{}_un_per_m"),
        ],
        strict=False,
    ):
        for i, name in enumerate(("meridional", "parallel")):
            axes.plot(
                spicule.s, table[pattern.format(name[0])], _DASHES[i], c=COLOURS[i], label=name
            )
        axes.set_ylabel(label)
    _legend(panels[0])
    panels[-1].plot(spicule.s, table["skeleton_pressure_pa"], color="black")
    panels[-1].set_ylabel("skeleton pressure $Q$ (Pa)")
    for axes in panels:
        axes.set(xlabel="arc length from the tip (µm)", xlim=(0, spicule.s[-1]))
    figure.suptitle(
        f"{spicule.cell.skeleton} law, {spicule.geometry} geometry, "
        f"{DA0} = {spicule.cell.effective_da0:.4g}, "
        f"$n_s$ = {spicule.n_spicules:.1f}, $R_0$ = {spicule.body_radius:.3g} µm",
        fontsize=10,
    )
    return figure


def plot_buds(softening: Mapping[float, Spicule]) -> Figure:
    """Figure 1: sections through three buds and three spicules, and the neck in between.

    The keys are the factors by which the skeleton's moduli are multiplied.
    """
    figure, (*sections, necks) = new_figure(1, 3, panel=(3.1, 2.3))
    ends = (min(softening), max(softening))
    for axes, factor, name in zip(sections, ends, ("(a) buds", "(b) spicules"), strict=True):
        spicule = softening[factor]
        opening, radius = spicule.theta[-1], spicule.body_radius
        r, z = mirrored(spicule.r, spicule.z + radius * math.cos(opening))
        points = np.concatenate([(r + 1j * z) * np.exp(-2j * k * opening) for k in (-1, 0, 1)])
        axes.fill(points.real, points.imag, color=_FILL, lw=0)
        axes.plot(points.real, points.imag, color=_INK, lw=1.2)
        _scale_bar(axes, -0.5, 1.7, 1.0, "1 µm")
        axes.set(aspect="equal", xlim=(-2.5, 2.5), ylim=(1.2, 3.8))
        axes.set_title(f"{name}, $μ$ = {spicule.cell.shear_modulus:.2g} µN/m", fontsize=10)
        axes.set_axis_off()
    necked = [(s.cell.shear_modulus, s.neck_radius) for s in softening.values() if s.neck_radius]
    necks.loglog(*zip(*sorted(necked), strict=True), "o-", color=_INK, ms=4)
    necks.set(xlabel="shear modulus $μ$ (µN/m)", ylabel="neck radius (µm)")
    for axis in (necks.xaxis, necks.yaxis):
        axis.set_major_formatter("{x:g}")
    necks.set_title("(c) the neck closes as $μ$ → 0", fontsize=10)
    return figure


def plot_row(spicules: Mapping[str, Spicule]) -> Figure:
    """Figures 3 and 8: labelled spicules side by side at one scale, with a bar of length Λ."""
    figure, (axes,) = new_figure(panel=(7.2, 2.1))
    left = 0.0
    for letter, (label, spicule) in zip("abcdefgh", spicules.items(), strict=False):
        middle = left + spicule.base_radius
        r, z = mirrored(spicule.r, spicule.z)
        axes.fill(r + middle, z, color=_FILL, lw=0)
        axes.plot(r + middle, z, color=_INK)
        caption = f"({letter}) {label}\n$n_s$ = {spicule.n_spicules:.1f}"
        axes.text(middle, -0.08, caption, ha="center", va="top", fontsize=9)
        left = middle + spicule.base_radius + 0.15
    top = max(spicule.height for spicule in spicules.values())
    length = spicule.cell.elastic_length
    _scale_bar(axes, left + 0.05, 0.8 * top, length, rf"$\Lambda_{{el}}$ = {length:.2f} µm")
    axes.set(aspect="equal", xlim=(-0.05, left + length + 0.4), ylim=(-0.4 * top, 1.08 * top))
    axes.set_axis_off()
    return figure


def _along_da0(branches: Mapping[str, Sequence[Spicule]], name: str) -> tuple[Figure, Axes]:
    """An attribute against Δā₀ for each law, over the regimes of the first."""
    figure, (axes,) = new_figure(panel=(4.6, 3.4))
    for i, (law, branch) in enumerate(branches.items()):
        x, y = zip(*((s.cell.effective_da0, getattr(s, name)) for s in branch), strict=True)
        axes.plot(x, y, _DASHES[i], color=COLOURS[i], lw=1.3 if i else 2, label=f"{law} law")
    first = next(iter(branches.values()))
    x = [spicule.cell.effective_da0 for spicule in first]
    edges, start = [x[0], *np.convolve(x, [0.5, 0.5], "valid"), x[-1]], 0
    for regime, members in groupby(spicule.regime for spicule in first):
        stop = start + len(list(members))
        if regime == "columnar":
            axes.axvspan(edges[start], edges[stop], color="0.93", lw=0)
        middle, above = (edges[start] + edges[stop]) / 2, axes.get_xaxis_transform()
        axes.text(middle, 1.01, regime, transform=above, ha="center", fontsize=8, color="0.35")
        start = stop
    axes.set(xlabel=f"reduced area difference {DA0}", xlim=(x[0], x[-1]))
    axes.locator_params(axis="x", nbins=8)
    return figure, axes


def plot_spicule_number(
    branches: Mapping[str, Sequence[Spicule]], published: tuple[float, float]
) -> Figure:
    """Figure 4: the best n_s against Δā₀ for each law, and the paper's (Δā₀, n_s)."""
    figure, axes = _along_da0(branches, "n_spicules")
    axes.plot(*published, "o", color="black", mfc="white", label="published")
    axes.set(ylabel="number of spicules $n_s$", ylim=(0, None))
    _legend(axes, "lower right")
    return figure


def plot_effective_curvature(branches: Mapping[str, Sequence[Spicule]]) -> Figure:
    """Figure 5: C₀ᵉᶠᶠ against Δā₀ for each law."""
    figure, axes = _along_da0(branches, "c0_eff")
    axes.set_ylabel(r"spontaneous curvature $C_0^{\rm eff}$ (µm⁻¹)")
    _legend(axes, "lower right")
    return figure


def plot_skeleton_pressure(spicules: Sequence[Spicule]) -> Figure:
    """Figure 7: Q against the distance from the axis. A neck makes the curve double back."""
    figure, (axes,) = new_figure(panel=(4.6, 3.4))
    axes.axhline(0, color="0.7", lw=0.7)
    for i, spicule in enumerate(spicules):
        pressure = spicule.columns()["skeleton_pressure_pa"]
        label = f"{DA0} = {spicule.cell.effective_da0:.3f}"
        axes.plot(spicule.r, pressure, _DASHES[i], color=COLOURS[i], label=label)
    axes.set(xlabel="distance from the axis $r$ (µm)", xlim=(0, None))
    axes.set_ylabel("skeleton pressure $Q$ (pN/µm²)")
    _legend(axes, "upper right")
    return figure


def plot_crossing(
    da0: Sequence[float], excess: Mapping[str, Sequence[float]], discs: Sequence[Discocyte]
) -> Figure:
    """Each discocyte branch's energy less the echinocyte's, and sections of some discocytes."""
    figure, (energies, sections) = new_figure(1, 2, panel=(4.0, 3.1))
    energies.axhline(0, color="0.7", lw=0.7)
    for i, (label, values) in enumerate(excess.items()):
        energies.plot(da0, values, _DASHES[i], color=COLOURS[i], label=label)
    energies.set(xlabel=f"reduced area difference {DA0}", xlim=(da0[0], da0[-1]))
    energies.set_ylabel("$F$(discocyte) − $F$(echinocyte III) ($κ$)")
    _legend(energies, "upper left")
    for i, disc in enumerate(discs):
        r, z = mirrored(disc.r, disc.z)
        r, z = np.concatenate([r, r[::-1]]), np.concatenate([z, -z[::-1]]) - 3.7 * i
        sections.fill(r, z, facecolor=_FILL, edgecolor=_INK)
        label = f"{DA0} = {disc.cell.effective_da0:.3f}"
        sections.text(0, 1.2 - 3.7 * i, label, ha="center", fontsize=9)
    _scale_bar(sections, -1, z.min() - 0.7, 2, "2 µm")
    sections.set_aspect("equal")
    sections.set_axis_off()
    return figure


def plot_earlier_models(
    outlines: Mapping[str, Curve], da0: Sequence[float], counts: Mapping[str, Sequence[float]]
) -> Figure:
    """The profiles of several models overlaid, and their n_s against Δā₀, under the same labels."""
    figure, (shapes, numbers) = new_figure(1, 2, panel=(4.0, 3.1))
    for i, label in enumerate(counts):
        shapes.plot(*mirrored(*outlines[label]), _DASHES[i], color=COLOURS[i])
        numbers.plot(da0, counts[label], _DASHES[i], color=COLOURS[i], label=label)
    shapes.set(xlabel="$r$ (µm)", ylabel="$z$ (µm)", aspect="equal", ylim=(0, None))
    numbers.set(xlabel=f"reduced area difference {DA0}", xlim=(da0[0], da0[-1]))
    numbers.set(ylabel="number of spicules $n_s$", ylim=(0, None))
    _legend(numbers, "upper left")
    return figure
