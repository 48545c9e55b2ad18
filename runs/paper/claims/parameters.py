"""Claims about other cells and other models: prestress, moduli, size, the disc, earlier work."""

from collections.abc import Iterator
from dataclasses import replace

from axisym import Spicule, solve_discocyte
from axisym.discocyte import crossing
from axisym.limits import budded_radii, incompressible
from axisym.trial_shape import solve_trial_shape
from runs.paper.claims.claim import Claim, change, within, within_factor
from runs.paper.theory import CELL, HALF_SIZE, PUBLISHED_COUNT, best, softening, solved


def _sizes(after: Spicule) -> str:
    before = best()
    return (
        f"height {change(after.height, before.height)}, base "
        f"{change(after.base_radius, before.base_radius)}, width "
        f"{change(after.width, before.width)}"
    )


def prestress() -> Iterator[Claim]:
    """γ, and the pH argument that rests on it."""
    s, expanded, shrunk = best(), best(gamma=0.7), best(gamma=1.2)
    yield Claim(
        "γ and number",
        "γ from 0.7 to 1.2 does not change n_s appreciably",
        f"{expanded.n_spicules:.1f} to {shrunk.n_spicules:.1f}",
        all(within(other.n_spicules, s.n_spicules, 0.1) for other in (expanded, shrunk)),
        "within 10%",
    )
    yield Claim(
        "γ and shape",
        "nor the shape",
        f"γ = 0.7: {_sizes(expanded)}; γ = 1.2: {_sizes(shrunk)}",
        all(
            within(getattr(other, name), getattr(s, name), 0.1)
            for other in (expanded, shrunk)
            for name in ("height", "base_radius", "width")
        ),
        "each within 10%",
        "Height and base hold; the width at half height does not. At 0.018 it falls steeply with "
        "Δā₀, so a small shift of the effective moduli shows there.",
    )
    softer, stiffer = (
        best(shear_modulus=CELL.shear_modulus * k, stretch_modulus=3 * CELL.shear_modulus / k)
        for k in (0.7, 1 / 0.7)
    )
    yield Claim(
        "pH: the moduli",
        "expanding the skeleton is the same as lowering μ, and so lengthens Λ",
        f"γ = 0.7 gives n_s = {expanded.n_spicules:.2f}; μ/0.7 with 0.7K gives "
        f"{stiffer.n_spicules:.2f}, and 0.7μ with K/0.7 gives {softer.n_spicules:.2f}",
        within(softer.n_spicules, expanded.n_spicules, 1e-3),
        "the same n_s",
        "The sign is reversed. In the paper's Eq. 11, μ′ = μ/b² holds for a skeleton that shrinks "
        "by b. Expansion is b < 1: it raises μ, lowers K and shortens Λ.",
    )
    usual, later = crossing(CELL), crossing(replace(CELL, gamma=0.7))
    yield Claim(
        "pH: the effect",
        "expanding the skeleton could promote echinocytosis",
        f"γ = 0.7 moves the crossing from Δā₀ = {usual:.4f} to {later:.4f}",
        later < usual,
        "the crossing falls",
        "It follows from the reversed sign: in this model an expanded skeleton delays the "
        "echinocyte, so expansion does not explain the effect of high pH.",
    )


def moduli() -> Iterator[Claim]:
    """Figures 1 and 8."""
    s, stiff = best(), best(stretch_modulus=6 * CELL.shear_modulus)
    yield Claim(
        "K = 6μ",
        "somewhat broader spicules, about 5% fewer",
        f"width {change(stiff.width, s.width)}, n_s {change(stiff.n_spicules, s.n_spicules)}",
        stiff.width > s.width and within_factor(1 - stiff.n_spicules / s.n_spicules, 0.05, 2),
        "the change within a factor of 2",
    )
    before, after = (each.stretch_m[0] ** 2 - 1 for each in (s, stiff))
    yield Claim(
        "K and strain",
        "the local stretching then changes considerably",
        f"the tip's area strain goes from {before:.2f} to {after:.2f}",
        not within(after, before, 0.1),
        "by over 10%",
    )
    rigid = solved(incompressible(CELL))
    yield Claim(
        "K → ∞",
        "a larger K lowers height and base radius, in line with more spicules (Discussion)",
        f"{_sizes(rigid)}, n_s {change(rigid.n_spicules, s.n_spicules)}",
        rigid.base_radius < s.base_radius and rigid.n_spicules > s.n_spicules,
        "the signs",
        "The passage contradicts the paper's Results. It cites Figure 8(c), the smaller cell, "
        "where 8(b) is the larger K; the base shrinks only in 8(c).",
    )
    hardened = best(skeleton="lim")
    yield Claim(
        "hardening",
        "a lower K/μ with hardening gives realistic spicules too",
        f"the `lim` law, K = 2μ: {hardened.n_spicules:.1f} {hardened.regime} spicules",
        hardened.regime == "columnar" and 25 <= hardened.n_spicules <= 50,
        "columnar, 25 to 50",
    )
    small, large = best(**HALF_SIZE), best(area=CELL.area * 1.5**2, volume=CELL.volume * 1.5**3)
    shrinkage = sorted((1 - small.height / s.height, 1 - small.base_radius / s.base_radius))
    yield Claim(
        "half the size",
        "spicules about 10% smaller",
        _sizes(small),
        shrinkage[0] <= 0.1 <= shrinkage[1],
        "between the changes of height and base",
    )
    yield Claim(
        "goat to elephant seal",
        "about 10 to about 100 spicules of much the same size (cell sizes not given)",
        f"0.5 and 1.5 times the human size: {small.n_spicules:.0f} and {large.n_spicules:.0f} "
        f"spicules, {small.height:.2f} and {large.height:.2f} µm high",
        within(small.height, large.height, 0.1)
        and within_factor(large.n_spicules / small.n_spicules, 10, 2),
        "height within 10% over that range",
    )
    factor, bud = min(softening().items())
    sphere = budded_radii(CELL, PUBLISHED_COUNT)[1]
    yield Claim(
        "buds",
        "without the skeleton's shear, narrow-necked buds",
        f"moduli × {factor}: a neck of radius {1e3 * (bud.neck_radius or 0):.0f} nm under a tip of "
        f"radius {1 / bud.c_m[0]:.3f} µm; spherical buds have {sphere:.3f} µm",
        bud.neck_ratio < 0.1 and within(1 / bud.c_m[0], sphere, 0.1),
        "the sphere's radius within 10%",
    )


def discocyte() -> Iterator[Claim]:
    """The lower end of the echinocyte III."""
    rest, driven = (solve_discocyte(replace(CELL, da0=da0)) for da0 in (0.004, 0.016))
    yield Claim(
        "discocyte's Δa",
        "roughly independent of Δā₀",
        f"{rest.delta_a:.5f} at 0.004, {driven.delta_a:.5f} at 0.016",
        within(driven.delta_a, rest.delta_a, 0.1),
        "within 10%",
        "With a skeleton relaxed on a sphere, the disc widens and its rim sharpens as Δā₀ grows. "
        "The change is small beside Δā₀ itself, so the paper's estimate of the crossing survives.",
    )
    solved_disc, frozen_disc = crossing(CELL), crossing(CELL, frozen=True)
    yield Claim(
        "crossing",
        "the discocyte's and echinocyte's energies cross near Δā₀ = 0.016",
        f"{solved_disc:.4f} with the disc solved, its skeleton relaxed on a sphere; "
        f"{frozen_disc:.4f} with the resting disc held fixed and unstrained",
        within(solved_disc, 0.016, 0.1) and within(frozen_disc, 0.016, 0.1),
        "both within 10%",
    )


def earlier_models() -> Iterator[Claim]:
    """Iglič's trial shape and Waugh's assumption."""
    s, rigid, trial = best(), solved(incompressible(CELL)), solve_trial_shape(CELL)
    doubled = solve_trial_shape(replace(CELL, kappa_bar=2 * CELL.kappa_bar))
    yield Claim(
        "Iglič: number",
        "their trial shape gives almost twice as many spicules",
        f"{trial.n_spicules:.1f} for the same cell, {trial.n_spicules / s.n_spicules:.2f} times",
        within(trial.n_spicules / s.n_spicules, 2, 0.25),
        "within 25%",
        f"Neither incompressibility ({rigid.n_spicules:.1f} spicules) nor the trial shape raises "
        "the number. Different constants would: with twice the area-difference modulus the trial "
        f"shape gives {doubled.n_spicules:.0f}. The paper compares with their published numbers, "
        "whose constants have not been checked here.",
    )
    yield Claim(
        "Iglič: aspect ratio",
        "somewhat higher",
        f"{trial.aspect_ratio:.2f} against {s.aspect_ratio:.2f}",
        trial.aspect_ratio > s.aspect_ratio,
        "the sign",
    )
    yield Claim(
        "Waugh",
        "his more pointed tips come from his trial form or from incompressibility (left open)",
        f"from the trial form: incompressibility blunts the tip, from a radius of "
        f"{1 / s.c_m[0]:.2f} to {1 / rigid.c_m[0]:.2f} µm",
        rigid.c_m[0] < s.c_m[0],
        "one cause is ruled out",
    )
