"""Claims that rest on the paper's own simulation."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from runs.comparison import CLUMPED
from runs.folder.mesh_free import quoted
from runs.paper.claims import rules
from runs.paper.claims.claim import Claim, change
from runs.paper.even_cells import best_value
from runs.paper.simulations import EVEN_CASES, LAWS, TRANSITION_DA0, TRANSITION_LAW, Case
from runs.paper.theory import CELL, PUBLISHED_COUNT, best

Summary = Mapping[str, Any]

_THEIR_COUNT, _THEIR_RADIUS = 34, 2.5
_THEIR_CELL = f"{_THEIR_COUNT} spicules and R₀ about {_THEIR_RADIUS} µm at Δā₀ = {CELL.da0}"


def simulated(summaries: Mapping[Case, Summary]) -> Iterator[Claim]:
    """The claims, from the runs' summaries. A run that did not converge decides only clumping.

    The paper's own law is judged on the lowest of its cells with even spicules. A run's numbers
    are those without the mesh, where it has them.
    """
    summaries = {case: quoted(run) for case, run in summaries.items()}
    free = {case.law: run for case, run in summaries.items() if case[1:] == (CELL.da0, 0)}
    even = [summaries[case] for case in EVEN_CASES if summaries.get(case, {}).get("converged")]
    even.sort(key=lambda run: best_value(run, "energy_total_kappa"))
    found = {"paper": even[0]} if even else {}
    found |= {law: run for law, run in free.items() if law != "paper" and run["converged"]}
    yield _even_cells(even, tried=any(case in summaries for case in EVEN_CASES))
    yield from (_free_cell(law, free.get(law)) for law in LAWS if law != "paper")
    yield from _against_theory(found)
    yield _clumping(free, summaries.get(EVEN_CASES[0], {}))
    yield _transition(summaries)


def _as_published(count: int, radius: float) -> list[rules.Check]:
    return [
        rules.to_last_digit("n_s", count, _THEIR_COUNT, 1),
        rules.about("R₀", radius, _THEIR_RADIUS),
    ]


def _even_cells(even: Sequence[Summary], tried: bool) -> Claim:
    name, theirs = "3D, `paper` law", f"minimising the energy gives {_THEIR_CELL}"
    if not even:
        cause = "The mesh is too coarse for even spicules; give more vertices."
        return Claim(name, theirs, "no even cell converged" if tried else "", [], cause)
    lowest, modes = even[0], even[0].get("unstable_modes")
    checks = _as_published(lowest["n_spicules"], best_value(lowest, "body_radius_um"))
    checks += [] if modes is None else [rules.holds("a minimum", modes == 0)]
    cause = (
        f"The symmetry allows no cell with {_THEIR_COUNT} spicules, so the lower of its two "
        "neighbours is tested. A saddle is stationary, but only the symmetry keeps its spicules "
        "apart. A minimisation that starts from even spicules can linger near one."
    )
    return Claim(name, theirs, "; ".join(map(_described, even)), checks, cause)


def _described(run: Summary) -> str:
    modes = run.get("unstable_modes")
    kind = {None: "of unknown stability", 0: "a minimum"}
    return (
        f"{run['n_spicules']} even spicules: R₀ = {best_value(run, 'body_radius_um'):.2f} µm, "
        f"F = {best_value(run, 'energy_total_kappa'):.0f} κ"
        f"{_meshed(run, extrapolated=True)}, "
        + kind.get(modes, f"a saddle with {modes} unstable modes")
    )


def _meshed(run: Summary, extrapolated: bool = False) -> str:
    source = "extrapolated from meshes" if run.get("continuum") and extrapolated else "on the mesh"
    return "" if run.get("mesh_free") else f" ({source})"


def _free_cell(law: str, run: Summary | None) -> Claim:
    ours, checks = "", []
    cause = (
        "The energy has many minima that lie close together, and which is the lowest depends on "
        "how the skeleton hardens. The paper's cell may rest in any of the low ones."
    )
    if run is not None:
        ours = f"{run['n_spicules']} spicules, R₀ = {run['body_radius_um']:.2f} µm{_meshed(run)}"
        if close := (run.get("mesh_free") or {}).get("too_close"):
            ours += f"; too close to call: {', '.join(map(str, close))}"
        if run["converged"]:
            checks = _as_published(run["n_spicules"], run["body_radius_um"])
        else:
            ours += ", not converged"
            cause = f"The run's quench reports: {run['reason'].partition(';')[0]}."
    return Claim(f"3D, `{law}` law", _THEIR_CELL, ours, checks, cause)


def _against_theory(found: Mapping[str, Summary]) -> Iterator[Claim]:
    counts = {law: (run["n_spicules"], best(skeleton=law).n_spicules) for law, run in found.items()}
    their_gap = 1 - _THEIR_COUNT / PUBLISHED_COUNT
    yield Claim(
        "3D against theory",
        "the theory's count is fairly reliable: 3D gives 34 against 41, −17%",
        _by_law(counts),
        [
            rules.holds(f"`{law}` no further apart", abs(ours / theory - 1) <= their_gap)
            for law, (ours, theory) in counts.items()
        ],
        "Counts that differ by a few have nearly the same energy.",
    )
    bases = {
        law: (run["spicule_base_width_um"], 2 * best(skeleton=law).base_radius)
        for law, run in found.items()
        if run["n_spicules"]
    }
    yield Claim(
        "3D base",
        "a little narrower than the theory's",
        _by_law(bases),
        [rules.somewhat(f"`{law}`", *pair, -1) for law, pair in bases.items()],
        "A base has no sharp edge in 3D. Measured out to where neighbours meet, as in the theory, "
        "it is set by the count, and is wider when the spicules are fewer. The paper compared two "
        "pictures by eye.",
    )


def _by_law(pairs: Mapping[str, tuple[float, float]]) -> str:
    held = {"paper": " (even spicules)"}
    return "; ".join(f"`{law}`{held.get(law, '')} {change(*pair)}" for law, pair in pairs.items())


def _clumping(free: Mapping[str, Summary], even: Summary) -> Claim:
    """`even` has the pattern of points that repel. A free run left on a saddle shows nothing.

    A walk over the counts grows even spicules, so it is the annealed cell that is judged.
    """
    free = {law: run.get("annealed") or run for law, run in free.items()}
    free = {law: run for law, run in free.items() if not run.get("unstable_modes")}
    ours = [
        f"`{law}` {run['bald_fraction']:.0%} bald"
        + ("" if run["converged"] else " (not converged)")
        for law, run in free.items()
    ]
    checks = []
    if "paper" in free:
        test = f"over {CLUMPED:.0%} of the body is bald with the `paper` law"
        checks.append(rules.holds(test, free["paper"]["bald_fraction"] > CLUMPED))
    if (modes := even.get("unstable_modes")) is not None:
        ours.append(f"{even['n_spicules']} even spicules have {modes} unstable modes")
        checks.append(rules.holds("its even spicules are unstable", modes > 0))
    theirs = "spicules may attract each other and leave bald regions"
    cause = "How far the spicules clump varies from seed to seed."
    return Claim("clumping", theirs, "; ".join(ours), checks, cause)


def _transition(summaries: Mapping[Case, Summary]) -> Claim:
    runs = {da0: summaries.get(Case(TRANSITION_LAW, da0), {}) for da0 in TRANSITION_DA0}
    classes = {da0: run["shape_class"] for da0, run in runs.items() if run.get("converged")}
    listed = ", ".join(f"{name} at {da0}" for da0, name in classes.items())
    last = max((da0 for da0, name in classes.items() if name != "echinocyte III"), default=0.0)
    checks = [
        rules.holds("the last other class is at 0.016 or 0.017", 0.016 <= last <= 0.017),
        rules.holds("it is an echinocyte II", classes.get(last) == "echinocyte II"),
    ]
    return Claim(
        "II/III transition",
        "the echinocyte III gives way to II at Δā₀ ≲ 0.017, and not below 0.016",
        listed and f"`{TRANSITION_LAW}` law: {listed}",
        checks if len(classes) == len(runs) else [],
        "The transition is hysteretic, so one run a point places it only roughly, and it "
        "depends on the skeleton's stress-free shape, which the paper does not give.",
    )
