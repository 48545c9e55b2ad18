"""Claims about the standard cell's spicules, and how they change with Δā₀."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import brentq

from axisym import Spicule, infer_da0, solve_spicule
from axisym.shooting.problem import PACKING
from axisym.spicule import NECKED_BELOW, SPECTRIN_LENGTH
from runs.paper.claims.claim import Claim, within, within_factor
from runs.paper.theory import CELL, PUBLISHED_COUNT, best


def _where(quantity: Callable[[Spicule], float], low: float, high: float) -> Spicule:
    """The best spicule at the Δā₀ at which `quantity` changes sign."""
    return best(da0=brentq(lambda da0: quantity(best(da0=da0)), low, high, xtol=1e-6))


def standard_cell() -> Iterator[Claim]:
    """The numbers that the paper gives for Δā₀ = 0.018."""
    s = best()
    yield Claim(
        "elastic length",
        "Λ ≈ 0.28 µm",
        f"{CELL.elastic_length:.3f} µm",
        within(CELL.elastic_length, 0.28, 0.02),
        "to its digits",
    )
    yield Claim(
        "spicule number",
        "n_s = 41 at Δā₀ = 0.018",
        f"{s.n_spicules:.1f}",
        within(s.n_spicules, PUBLISHED_COUNT, 0.05),
        "within 5%",
    )
    at_41 = solve_spicule(CELL, PUBLISHED_COUNT)
    yield Claim(
        "body radius",
        "R₀ = 2.57 µm",
        f"{s.body_radius:.3f} µm; {at_41.body_radius:.3f} µm with 41 spicules",
        within(s.body_radius, 2.57, 0.01),
        "within 1%",
    )
    yield Claim(
        "height",
        "close to 1.0 µm, above the observed 0.6–0.8 µm",
        f"{s.height:.2f} µm",
        within(s.height, 1.0, 0.1),
        "within 10%",
    )
    their_base = 2 * 2.57 * math.sqrt(PACKING / PUBLISHED_COUNT)
    yield Claim(
        "aspect ratio",
        "height over base width about 0.8",
        f"{s.aspect_ratio:.2f}",
        within(s.aspect_ratio, 0.8, 0.1),
        "within 10%",
        f"The paper's own n_s and R₀ make the base {their_base:.2f} µm wide, and with its height "
        f"of 1.0 µm that gives {1 / their_base:.2f}. It probably took the width higher up.",
    )
    at_b = solve_spicule(CELL, boundary="B")
    yield Claim(
        "point B",
        "the boundary condition at B changes the height by under 1%",
        f"{abs(at_b.height / s.height - 1):.3%}",
        within(at_b.height, s.height, 0.01),
        "under 1%",
    )
    stretches = np.concatenate([s.stretch_m, s.stretch_p])
    yield Claim(
        "strain",
        "strains are of order one",
        f"stretches from {stretches.min():.2f} to {stretches.max():.2f}",
        within_factor(abs(stretches - 1).max(), 1, 3),
        "within a factor of 3",
    )


def skeleton_pressure() -> Iterator[Claim]:
    """Figure 7 and the argument against disjoining."""
    s = best()
    pressure, dilation = s.skeleton_pressure * CELL.pascal, s.stretch_m * s.stretch_p
    lowest = int(pressure.argmin())
    yield Claim(
        "sign of Q",
        "positive at the tip, negative at the compressed neck",
        f"{pressure[0]:.0f} and −{-pressure[lowest]:.0f} pN/µm², where the skeleton's "
        f"circles have {s.stretch_p[0]:.2f} and {s.stretch_p[lowest]:.2f} of their relaxed length",
        bool(pressure[0] > 0 > pressure[lowest] and s.stretch_p[lowest] < 1),
        "the signs",
    )
    yield Claim(
        "tip pressure",
        "of order 20 pN/µm² (0.018 in the text, 0.020 in the caption)",
        f"{pressure[0]:.0f} at 0.018, {best(da0=0.02).tip_pressure * CELL.pascal:.0f} at 0.020",
        within_factor(pressure[0], 20, 3),
        "within a factor of 3",
    )
    yield Claim(
        "disjoining",
        "2000 pN/µm² would detach the skeleton, 100 times the tip pressure",
        f"{2000 / pressure[0]:.0f} times",
        within_factor(2000 / pressure[0], 100, 3),
        "within a factor of 3",
    )
    yield Claim(
        "greatest dilation",
        "the skeleton is most expanded at the tip",
        f"at {s.s[dilation.argmax()]:.2f} µm from the tip",
        bool(dilation[0] > dilation.max() - 1e-4),
        "the maximum of λ₁λ₂",
    )


def regimes() -> Iterator[Claim]:
    """Figures 3 to 5, and the scaling argument behind them."""
    branch = [best(da0=round(0.012 + 0.001 * i, 3)) for i in range(15)]
    first, last = branch[0], branch[-1]
    trends = np.diff([(s.n_spicules, s.c0_eff, -s.height, -s.width) for s in branch], axis=0)
    yield Claim(
        "trend",
        "as Δā₀ grows, C₀ᵉᶠᶠ and n_s grow and the spicules shrink",
        f"from 0.012 to 0.026: C₀ᵉᶠᶠ {first.c0_eff:.1f} to {last.c0_eff:.1f} µm⁻¹, n_s "
        f"{first.n_spicules:.0f} to {last.n_spicules:.0f}, height {first.height:.2f} to "
        f"{last.height:.2f} µm",
        bool((trends > 0).all()),
        "monotonic",
    )
    upright = _where(lambda s: s.height - s.width, 0.01, 0.018)
    yield Claim(
        "hat-like",
        "below about 20 spicules, at Δā₀ well under 0.016",
        f"wider than tall below n_s = {upright.n_spicules:.0f} (Δā₀ = {upright.cell.da0:.4f})",
        20 <= upright.n_spicules <= 30 and upright.cell.da0 < 0.016,
        "ends between 20 and 30",
    )
    onset, sixty, seventy = best(da0=0.016), infer_da0(CELL, 60), infer_da0(CELL, 70)
    yield Claim(
        "columnar",
        "30 to 60 spicules, from Δā₀ = 0.016 on",
        f"n_s = {onset.n_spicules:.1f} at 0.016; 60 at {sixty.cell.da0:.4f}, where the waist is "
        f"already {sixty.neck_ratio:.2f} of the bulb",
        within(onset.n_spicules, 30, 0.1) and onset.regime == "columnar",
        "onset within 10%",
    )
    yield Claim(
        "necked",
        "narrow necks beyond 70 spicules",
        f"70 at Δā₀ = {seventy.cell.da0:.4f}, where the waist is {seventy.neck_ratio:.2f} "
        "of the bulb",
        seventy.regime == "necked",
        f"waist under {NECKED_BELOW}",
    )
    yield Claim(
        "continuum limit",
        "there the spicule is comparable to a spectrin tetramer, 0.2 µm",
        f"{seventy.width:.2f} µm wide",
        within_factor(seventy.width, SPECTRIN_LENGTH, 3),
        "within a factor of 3",
    )
    length = CELL.elastic_length
    yield Claim(
        "spicule scale",
        "the first echinocyte III has spicules and 1/C₀ᵉᶠᶠ comparable to Λ",
        f"at 0.016 the radius is {onset.width / 2 / length:.1f} Λ and 1/C₀ᵉᶠᶠ is "
        f"{1 / (onset.c0_eff * length):.2f} Λ",
        within_factor(onset.width / 2, length, 3) and within_factor(1 / onset.c0_eff, length, 3),
        "within a factor of 3",
    )
    equal = _where(lambda s: s.c0_eff * length - 1, 0.006, 0.018)
    waist = _where(lambda s: s.theta.max() - math.pi / 2, 0.016, 0.022)
    yield Claim(
        "threshold 1/C₀ᵉᶠᶠ = Λ",
        "passing it starts the echinocyte (Discussion) and the neck (Figure 3)",
        f"passed at Δā₀ = {equal.cell.da0:.4f}; the waist appears at {waist.cell.da0:.4f}, where "
        f"1/C₀ᵉᶠᶠ = {1 / (waist.c0_eff * length):.2f} Λ",
        within(equal.cell.da0, 0.016, 0.1) or within(equal.cell.da0, waist.cell.da0, 0.1),
        "Δā₀ within 10% of either",
        "It is a scaling argument, good to a factor of two or three. A cap that matches C₀ᵉᶠᶠ has "
        "the radius 2/C₀ᵉᶠᶠ, which accounts for most of that.",
    )
