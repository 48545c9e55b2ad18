"""Claims that rest on the paper's own simulation."""

from collections.abc import Iterator, Mapping
from typing import Any

from runs.comparison import CLUMPED
from runs.paper.claims import rules
from runs.paper.claims.claim import Claim, change
from runs.paper.simulations import LAWS, TRANSITION_DA0, TRANSITION_LAW, Case
from runs.paper.theory import CELL, best

Summary = Mapping[str, Any]


def simulated(summaries: Mapping[Case, Summary]) -> Iterator[Claim]:
    """The claims, from the runs' summaries. A run that did not converge decides only clumping."""
    every = {law: summaries[law, CELL.da0] for law in LAWS if (law, CELL.da0) in summaries}
    found = {law: run for law, run in every.items() if run["converged"]}
    for law in LAWS:
        yield _count(law, every.get(law))
    counts = {law: (run["n_spicules"], best(skeleton=law).n_spicules) for law, run in found.items()}
    yield Claim(
        "3D against theory",
        "the theory's count is fairly reliable: 3D gives 34 against 41, −17%",
        "; ".join(f"`{law}` {change(*pair)}" for law, pair in counts.items()),
        [
            rules.holds(f"`{law}` no further from its own theory", abs(ours / theory - 1) <= 7 / 41)
            for law, (ours, theory) in counts.items()
        ],
        "The count varies by a few from seed to seed, and clumped spicules are not the theory's.",
    )
    bases = {
        law: (run["spicule_base_width_um"], 2 * best(skeleton=law).base_radius)
        for law, run in found.items()
        if run["n_spicules"]
    }
    yield Claim(
        "3D base",
        "a little narrower than the theory's",
        "; ".join(f"`{law}` {change(*pair)}" for law, pair in bases.items()),
        [rules.somewhat(f"`{law}`", *pair, -1) for law, pair in bases.items()],
        "A base has no sharp edge in 3D. Measured out to where neighbours meet, as in the theory, "
        "it is wider when the spicules are fewer.",
    )
    yield Claim(
        "clumping",
        "spicules may attract each other and leave bald regions",
        "; ".join(
            f"`{law}` {run['bald_fraction']:.0%} bald"
            + ("" if law in found else " (not converged)")
            for law, run in every.items()
        ),
        [
            rules.holds(f"over {CLUMPED:.0%} bald", run["bald_fraction"] > CLUMPED)
            for law, run in every.items()
            if law == "paper"
        ],
        "How far the spicules clump varies from seed to seed.",
    )
    yield _transition(summaries)


def _count(law: str, run: Summary | None) -> Claim:
    ours, checks = "", []
    cause = (
        "The energy has many minima that lie close together, so the count varies by a few from "
        "seed to seed, and it depends on how the skeleton hardens."
    )
    if run is not None:
        ours = f"{run['n_spicules']} spicules, R₀ = {run['body_radius_um']:.2f} µm"
        if run["converged"]:
            checks = [
                rules.to_last_digit("n_s", run["n_spicules"], 34, 1),
                rules.about("R₀", run["body_radius_um"], 2.5),
            ]
        else:
            ours += ", not converged"
            cause = f"The run's quench reports: {run['reason'].partition(';')[0]}."
            if law == "paper":
                cause += " This law does not harden; its spicules clump, and the mesh creases."
    theirs = "34 spicules and R₀ about 2.5 µm at Δā₀ = 0.018"
    return Claim(f"3D, `{law}` law", theirs, ours, checks, cause)


def _transition(summaries: Mapping[Case, Summary]) -> Claim:
    classes = {
        da0: summaries[TRANSITION_LAW, da0]["shape_class"]
        for da0 in TRANSITION_DA0
        if summaries.get((TRANSITION_LAW, da0), {}).get("converged")
    }
    flat = [da0 for da0, name in classes.items() if name != "echinocyte III"]
    complete = len(classes) == len(TRANSITION_DA0)
    listed = ", ".join(f"{name} at {x}" for x, name in classes.items())
    last = max(flat, default=0.0)
    checks = [
        rules.holds("the last other class at 0.016 or 0.017", 0.016 <= last <= 0.017),
        rules.holds("it is an echinocyte II", classes.get(last) == "echinocyte II"),
    ]
    return Claim(
        "II/III transition",
        "the echinocyte III gives way to II at Δā₀ ≲ 0.017",
        listed and f"`{TRANSITION_LAW}` law: {listed}",
        checks if complete else [],
        "The transition is hysteretic, so one annealed run a point places it only roughly, and it "
        "depends on the skeleton's stress-free shape, which the paper does not give.",
    )
