"""A claim with its verdict, and the table of claims."""

from collections.abc import Iterable
from dataclasses import dataclass

from runs.files.tables import Row


@dataclass(frozen=True)
class Claim:
    """A statement of the paper beside what is computed here.

    Attributes:
        name: A short key.
        theirs: What the paper says.
        ours: What was computed.
        agrees: The outcome of `test`; None with no simulation, or none that converged.
        test: What counts as agreement.
        cause: The likely cause, should the claim not hold.
    """

    name: str
    theirs: str
    ours: str
    agrees: bool | None
    test: str
    cause: str = ""

    @property
    def verdict(self) -> str:
        """`agrees`, `differs` or `undecided`."""
        return "undecided" if self.agrees is None else "agrees" if self.agrees else "differs"

    def row(self) -> Row:
        """For JSON and CSV."""
        return {
            "claim": self.name,
            "paper": self.theirs,
            "computed": self.ours or "not simulated",
            "verdict": self.verdict,
            "test": self.test,
            "likely_cause": self.cause if self.ours and not self.agrees else "",
        }


def within(value: float, published: float, share: float) -> bool:
    """Whether a value lies within this share of the published one."""
    return bool(abs(value / published - 1) <= share)


def within_factor(value: float, published: float, factor: float) -> bool:
    """For a claim of an order of magnitude, or of the size of a small change."""
    return bool(1 / factor <= value / published <= factor)


def change(after: float, before: float) -> str:
    """A relative change, in per cent."""
    return f"{after / before - 1:+.1%}".replace("-", "−")


def markdown(claims: Iterable[Claim]) -> str:
    """The table, and then the likely cause of each claim that differs."""
    lines = ["| claim | the paper | computed | verdict | test |", "|---|---|---|---|---|"]
    causes = []
    for claim in claims:
        verdict = "**differs**" if claim.verdict == "differs" else claim.verdict
        ours = claim.row()["computed"]
        lines.append(f"| {claim.name} | {claim.theirs} | {ours} | {verdict} | {claim.test} |")
        if claim.row()["likely_cause"]:
            causes.append(f"- **{claim.name}.** {claim.cause}")
    if causes:
        lines += ["", "Likely causes, where a claim does not agree:", "", *causes]
    return "\n".join(lines) + "\n"
