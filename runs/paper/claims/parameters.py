"""Claims about other cells and other models: prestress, moduli, size, the disc, earlier work."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from axisym import Spicule, solve_discocyte
from axisym.discocyte import crossing
from axisym.limits import budded_radii, incompressible
from axisym.trial_shape import solve_trial_shape
from runs.paper.claims import rules
from runs.paper.claims.claim import Claim, change
from runs.paper.theory import CELL, HALF_SIZE, PUBLISHED_COUNT, best, lengths, softening, solved


def _sizes(after: Spicule, before: Spicule | None = None) -> str:
    old = lengths(before or best())
    return ", ".join(f"{name} {change(new, old[name])}" for name, new in lengths(after).items())


def _each_length(
    rule: Callable[[str, float, float], rules.Check], after: Spicule, before: Spicule
) -> list[rules.Check]:
    return [rule(name, new, lengths(before)[name]) for name, new in lengths(after).items()]


def _furthest(usual: float, *others: float) -> float:
    return max(others, key=lambda other: abs(other - usual))


def prestress() -> Iterator[Claim]:
    """γ, and the pH argument that rests on it."""
    s, expanded, shrunk = best(), best(gamma=0.7), best(gamma=1.2)
    yield Claim(
        "γ and number",
        "γ from 0.7 to 1.2 does not change n_s appreciably",
        f"{expanded.n_spicules:.1f} to {shrunk.n_spicules:.1f}",
        [
            rules.unchanged(
                "n_s", _furthest(s.n_spicules, expanded.n_spicules, shrunk.n_spicules), s.n_spicules
            )
        ],
    )
    yield Claim(
        "γ and shape",
        "nor the shape",
        f"γ = 0.7: {_sizes(expanded)}; γ = 1.2: {_sizes(shrunk)}",
        [
            rules.unchanged(
                name, _furthest(usual, lengths(expanded)[name], lengths(shrunk)[name]), usual
            )
            for name, usual in lengths(s).items()
        ],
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
        [rules.holds("the same n_s", abs(softer.n_spicules / expanded.n_spicules - 1) < 1e-3)],
        "The sign is reversed. In the paper's Eq. 11, μ′ = μ/b² holds for a skeleton that shrinks "
        "by b. Expansion is b < 1: it raises μ, lowers K and shortens Λ.",
    )
    usual, later = crossing(CELL), crossing(replace(CELL, gamma=0.7))
    yield Claim(
        "pH: the effect",
        "expanding the skeleton could promote echinocytosis",
        f"γ = 0.7 moves the crossing from Δā₀ = {usual:.4f} to {later:.4f}",
        [rules.holds("the crossing falls", later < usual)],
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
        [
            rules.somewhat("width", stiff.width, s.width, +1),
            rules.changes_by("n_s", stiff.n_spicules, s.n_spicules, -0.05),
        ],
        "The energy is flat in n_s, so one spicule more or less is within the bookkeeping, and "
        "that is over 2% of them.",
    )
    before, after = (each.stretch_m * each.stretch_p - 1 for each in (s, stiff))
    yield Claim(
        "K and strain",
        "the local stretching at the tip and in the neck then changes considerably",
        f"the area strain goes from {before[0]:.2f} to {after[0]:.2f} at the tip, and from "
        f"−{-before.min():.2f} to −{-after.min():.2f} where it is lowest",
        [
            rules.changed("the tip's", after[0], before[0]),
            rules.changed("the lowest", after.min(), before.min()),
        ],
    )
    rigid = solved(incompressible(CELL))
    yield Claim(
        "K → ∞",
        "a larger K lowers height and base somewhat, and keeps the mean radius, in line with more "
        "spicules (Discussion)",
        f"{_sizes(rigid)}, n_s {change(rigid.n_spicules, s.n_spicules)}",
        [
            rules.somewhat("height", rigid.height, s.height, -1),
            rules.somewhat("base", rigid.base_radius, s.base_radius, -1),
            rules.unchanged("width", rigid.width, s.width),
            rules.holds("n_s up", rigid.n_spicules > s.n_spicules),
        ],
        "Only the height goes the stated way. The passage contradicts the paper's Results. It "
        "cites Figure 8(c), the smaller cell, where 8(b) is the larger K; the base shrinks only "
        "in 8(c).",
    )
    hardened = best(skeleton="lim")
    yield Claim(
        "hardening",
        "a lower K/μ with hardening gives realistic spicules too",
        f"the `lim` law, K = 2μ: {hardened.n_spicules:.1f} {hardened.regime} spicules",
        [
            rules.holds("columnar", hardened.regime == "columnar"),
            rules.holds("the observed 25 to 50", 25 <= hardened.n_spicules <= 50),
        ],
    )
    small, large = best(**HALF_SIZE), best(area=CELL.area * 1.5**2, volume=CELL.volume * 1.5**3)
    yield Claim(
        "half the size",
        "spicules about 10% smaller",
        _sizes(small),
        _each_length(partial(rules.changes_by, share=-0.1), small, s),
        "The spicule changes its shape, so no one number gives its size, and the paper does not "
        "say which length it took.",
    )
    yield Claim(
        "goat to elephant seal",
        "from about 10 to about 100 spicules, their size is quite stable (cell sizes not given)",
        f"0.5 and 1.5 times the human size give {small.n_spicules:.0f} and "
        f"{large.n_spicules:.0f} spicules; between them {_sizes(large, small)}",
        _each_length(rules.unchanged, large, small),
        "The cell's volume changes 27-fold, so the dependence is weak, as the paper also says. But "
        "only the height is stable.",
    )
    factor, bud = min(softening().items())
    sphere = budded_radii(CELL, PUBLISHED_COUNT)[1]
    yield Claim(
        "buds",
        "without the skeleton's shear, narrow-necked buds",
        f"moduli × {factor}: a neck of radius {1e3 * (bud.neck_radius or 0):.0f} nm under a tip of "
        f"radius {1 / bud.c_m[0]:.3f} µm; spherical buds have {sphere:.3f} µm",
        [
            rules.holds("necked", bud.regime == "necked"),
            rules.about("the sphere's radius", 1 / bud.c_m[0], sphere),
        ],
    )


def discocyte() -> Iterator[Claim]:
    """The lower end of the echinocyte III."""
    rest, driven = (solve_discocyte(replace(CELL, da0=da0)) for da0 in (0.004, 0.016))
    yield Claim(
        "discocyte's Δa",
        "it and the disc's shape are roughly independent of Δā₀",
        f"{rest.delta_a:.5f} at 0.004, {driven.delta_a:.5f} at 0.016; diameter "
        f"{change(driven.r.max(), rest.r.max())}, thickness {change(driven.z.max(), rest.z.max())}",
        [
            rules.unchanged("Δa", driven.delta_a, rest.delta_a),
            rules.unchanged("diameter", driven.r.max(), rest.r.max()),
            rules.unchanged("thickness", driven.z.max(), rest.z.max()),
        ],
        "With a skeleton relaxed on a sphere, the disc widens and its rim sharpens as Δā₀ grows. "
        "The change is small beside Δā₀ itself, so the paper's estimate of the crossing survives.",
    )
    solved_disc, frozen_disc = crossing(CELL), crossing(CELL, frozen=True)
    yield Claim(
        "crossing",
        "the discocyte's and echinocyte's energies cross near Δā₀ = 0.016",
        f"{solved_disc:.4f} with the disc solved, its skeleton relaxed on a sphere; "
        f"{frozen_disc:.4f} with the resting disc held fixed and unstrained",
        [
            rules.to_last_digit("the first", solved_disc, 0.016, rules.DA0_STEP),
            rules.to_last_digit("the second", frozen_disc, 0.016, rules.DA0_STEP),
        ],
        "The crossing depends on the disc's stress-free shape, which the paper does not give.",
    )


def earlier_models() -> Iterator[Claim]:
    """Iglič's trial shape."""
    s, rigid, trial = best(), solved(incompressible(CELL)), solve_trial_shape(CELL)
    doubled = solve_trial_shape(replace(CELL, kappa_bar=2 * CELL.kappa_bar))
    yield Claim(
        "Iglič: number",
        "their trial shape gives almost twice as many spicules",
        f"{trial.n_spicules:.1f} for the same cell, {trial.n_spicules / s.n_spicules:.2f} times",
        [rules.changes_by("n_s", trial.n_spicules, s.n_spicules, 1)],
        f"Neither incompressibility ({rigid.n_spicules:.1f} spicules) nor the trial shape raises "
        "the number. Different constants would: with twice the area-difference modulus the trial "
        f"shape gives {doubled.n_spicules:.0f}. The paper compares with their published numbers, "
        "whose constants have not been checked here.",
    )
    yield Claim(
        "Iglič: aspect ratio",
        "somewhat higher",
        f"{trial.aspect_ratio:.2f} against {s.aspect_ratio:.2f}",
        [rules.somewhat("ratio", trial.aspect_ratio, s.aspect_ratio, +1)],
    )
