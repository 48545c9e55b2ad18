"""Claims about the standard cell's spicules, and how they change with Δā₀."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import brentq

from axisym import Spicule, infer_da0, solve_spicule
from axisym.shooting.problem import PACKING
from axisym.spicule import NECKED_BELOW, SPECTRIN_LENGTH
from runs.paper.claims import rules
from runs.paper.claims.claim import Claim
from runs.paper.theory import CELL, PUBLISHED_COUNT, best, lengths, solved


def _where(quantity: Callable[[Spicule], float], low: float, high: float) -> Spicule:
    """The best spicule at the Δā₀ at which `quantity` changes sign."""
    return best(da0=brentq(lambda da0: quantity(best(da0=da0)), low, high, xtol=1e-6))


def standard_cell() -> Iterator[Claim]:
    """The numbers that the paper gives for Δā₀ = 0.018."""
    s, at_41 = best(), solved(CELL, PUBLISHED_COUNT)
    yield Claim(
        "elastic length",
        "Λ ≈ 0.28 µm",
        f"{CELL.elastic_length:.3f} µm",
        [rules.about("Λ", CELL.elastic_length, 0.28)],
    )
    yield Claim(
        "spicule number",
        "n_s = 41 at Δā₀ = 0.018",
        f"{s.n_spicules:.1f}",
        [rules.to_last_digit("n_s", s.n_spicules, PUBLISHED_COUNT, 1)],
        f"The energy is flat in n_s: 41 spicules cost only "
        f"{at_41.energies.total - s.energies.total:.2f} κ more, of {s.energies.total:.0f}. The "
        "paper does not say what energy it gives the sphere between the spicules.",
    )
    yield Claim(
        "body radius",
        "R₀ = 2.57 µm",
        f"{s.body_radius:.3f} µm; {at_41.body_radius:.3f} µm with 41 spicules",
        [rules.to_last_digit("R₀", s.body_radius, 2.57, 0.01)],
    )
    yield Claim(
        "height",
        "close to 1.0 µm, above the observed 0.6–0.8 µm",
        f"{s.height:.2f} µm",
        [rules.about("height", s.height, 1.0), rules.holds("over 0.8 µm", s.height > 0.8)],
    )
    their_base = 2 * 2.57 * math.sqrt(PACKING / PUBLISHED_COUNT)
    yield Claim(
        "aspect ratio",
        "height over base width about 0.8",
        f"{s.aspect_ratio:.2f}",
        [rules.about("ratio", s.aspect_ratio, 0.8)],
        f"The paper's own n_s and R₀ make the base {their_base:.2f} µm wide, and with its height "
        f"of 1.0 µm that gives {1 / their_base:.2f}. It probably took the width higher up.",
    )
    at_b = solve_spicule(CELL, boundary="B")
    yield Claim(
        "point B",
        "the boundary condition at B changes the height by under 1%",
        f"{abs(at_b.height / s.height - 1):.3%}",
        [rules.holds("under 1%", abs(at_b.height / s.height - 1) < 0.01)],
    )
    stretches = np.concatenate([s.stretch_m, s.stretch_p])
    yield Claim(
        "strain",
        "strains are of order one",
        f"stretches from {stretches.min():.2f} to {stretches.max():.2f}",
        [rules.of_order("the largest strain", abs(stretches - 1).max(), 1)],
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
        f"circles have {s.stretch_p[0]:.2f} and {s.stretch_p[lowest]:.2f} of their relaxed length, "
        f"and it has {dilation[0]:.2f} and {dilation[lowest]:.2f} of its relaxed area",
        [
            rules.holds("Q > 0 at the tip", pressure[0] > 0),
            rules.holds("Q < 0 below it", pressure[lowest] < 0),
            rules.holds("λ₁λ₂ < 1 there", dilation[lowest] < 1),
        ],
        "Where Q is lowest the skeleton is compressed around the axis, which gives Q its sign, and "
        "stretched as much along it. Its area is compressed only further down.",
    )
    in_caption = best(da0=0.02).tip_pressure * CELL.pascal
    yield Claim(
        "tip pressure",
        "of order 20 pN/µm² (0.018 in the text, 0.020 in the caption)",
        f"{pressure[0]:.0f} at 0.018, {in_caption:.0f} at 0.020",
        [rules.of_order("at 0.018", pressure[0], 20), rules.of_order("at 0.020", in_caption, 20)],
    )
    yield Claim(
        "disjoining",
        "2000 pN/µm² would detach the skeleton, two orders of magnitude above the tip pressure",
        f"{2000 / pressure[0]:.0f} times",
        [rules.of_order("the ratio", 2000 / pressure[0], 100)],
    )
    yield Claim(
        "greatest dilation",
        "the skeleton is most expanded at the tip",
        f"at {s.s[dilation.argmax()]:.2f} µm from the tip",
        [rules.holds("the maximum of λ₁λ₂", dilation[0] > dilation.max() - 1e-4)],
    )


def regimes() -> Iterator[Claim]:
    """Figures 3 to 5, and the scaling argument behind them."""
    branch = [best(da0=round(0.012 + 0.001 * i, 3)) for i in range(15)]
    first, last = branch[0], branch[-1]
    growing = np.diff([(s.n_spicules, s.c0_eff) for s in branch], axis=0)
    shrinking = np.diff([list(lengths(s).values()) for s in branch], axis=0)
    yield Claim(
        "trend",
        "as Δā₀ grows, C₀ᵉᶠᶠ and n_s grow and the spicules shrink",
        f"from 0.012 to 0.026: C₀ᵉᶠᶠ {first.c0_eff:.1f} to {last.c0_eff:.1f} µm⁻¹, n_s "
        f"{first.n_spicules:.0f} to {last.n_spicules:.0f}, height {first.height:.2f} to "
        f"{last.height:.2f} µm",
        [
            rules.holds("both grow at every step", bool((growing > 0).all())),
            rules.holds("height, base and width fall at every step", bool((shrinking < 0).all())),
        ],
    )
    upright = _where(lambda s: s.height - s.width, 0.01, 0.018)
    twenty, thirty, sixty, seventy = (infer_da0(CELL, n) for n in (20, 30, 60, 70))
    yield Claim(
        "hat-like",
        "below about 20 spicules, at Δā₀ appreciably under 0.016",
        f"20 at Δā₀ = {twenty.cell.da0:.4f}; wider than tall below n_s = {upright.n_spicules:.0f}",
        [
            rules.holds("wider than tall at 20", twenty.regime == "hat-like"),
            rules.holds(
                f"Δā₀ lower by over {rules.ABOUT:.0%}", twenty.cell.da0 < 0.016 * (1 - rules.ABOUT)
            ),
        ],
    )
    yield Claim(
        "columnar",
        "30 to 60 spicules, from Δā₀ = 0.016 on",
        f"30 at Δā₀ = {thirty.cell.da0:.4f}; 60 at {sixty.cell.da0:.4f}, where the waist is "
        f"{sixty.neck_ratio:.2f} of the bulb",
        [
            rules.to_last_digit("Δā₀", thirty.cell.da0, 0.016, rules.DA0_STEP),
            rules.holds("columnar at 30", thirty.regime == "columnar"),
            rules.holds("columnar at 60", sixty.regime == "columnar"),
        ],
        f"The neck narrows gradually. A waist under {NECKED_BELOW} of the bulb counts as a neck "
        "here, and the paper judged by eye.",
    )
    yield Claim(
        "necked",
        "narrow necks beyond 70 spicules",
        f"70 at Δā₀ = {seventy.cell.da0:.4f}, where the waist is {seventy.neck_ratio:.2f} "
        "of the bulb",
        [rules.holds(f"waist under {NECKED_BELOW}", seventy.regime == "necked")],
    )
    yield Claim(
        "continuum limit",
        "there the spicule, on the scale of 1/C₀ᵉᶠᶠ, is comparable to a spectrin tetramer, 0.2 µm",
        f"{seventy.width:.2f} µm wide, and 1/C₀ᵉᶠᶠ = {1 / seventy.c0_eff:.3f} µm",
        [
            rules.comparable("width", seventy.width, SPECTRIN_LENGTH),
            rules.comparable("1/C₀ᵉᶠᶠ", 1 / seventy.c0_eff, SPECTRIN_LENGTH),
        ],
    )
    onset, length = best(da0=0.016), CELL.elastic_length
    yield Claim(
        "spicule scale",
        "the first echinocyte III has spicules and 1/C₀ᵉᶠᶠ comparable to Λ",
        f"at 0.016 the radius is {onset.width / 2 / length:.1f} Λ and 1/C₀ᵉᶠᶠ is "
        f"{1 / (onset.c0_eff * length):.2f} Λ",
        [
            rules.comparable("radius", onset.width / 2, length),
            rules.comparable("1/C₀ᵉᶠᶠ", 1 / onset.c0_eff, length),
        ],
        "A cap that matches C₀ᵉᶠᶠ has the radius 2/C₀ᵉᶠᶠ, and that is close to Λ.",
    )
    equal = _where(lambda s: s.c0_eff * length - 1, 0.006, 0.018)
    waist = _where(lambda s: s.theta.max() - math.pi / 2, 0.016, 0.022)
    yield Claim(
        "threshold 1/C₀ᵉᶠᶠ = Λ",
        "passing it starts the echinocyte (Discussion) and the neck (Figure 3)",
        f"passed at Δā₀ = {equal.cell.da0:.4f}; the waist appears at {waist.cell.da0:.4f}, where "
        f"1/C₀ᵉᶠᶠ = {1 / (waist.c0_eff * length):.2f} Λ",
        [
            rules.to_last_digit("the echinocyte's Δā₀", equal.cell.da0, 0.016, rules.DA0_STEP),
            rules.to_last_digit("the neck's", equal.cell.da0, waist.cell.da0, rules.DA0_STEP),
        ],
        "It is a scaling argument, good to a factor of two or three. A cap that matches C₀ᵉᶠᶠ has "
        "the radius 2/C₀ᵉᶠᶠ, which accounts for most of that.",
    )
