"""A claim with its verdict, and the table of claims."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from runs.files.tables import Row
from runs.paper.claims.rules import Check

VERDICTS = ("agrees", "partly", "differs", "undecided")
_ANSWERS = {"agrees": "yes", "partly": "partly", "differs": "no"}


@dataclass(frozen=True)
class Claim:
    """A statement of the paper beside what is computed here.

    Attributes:
        name: A short key.
        theirs: What the paper says.
        ours: What was computed.
        checks: One for each part of the statement; none if its simulation is missing or did not
            converge.
        cause: The likely cause, should the claim not hold in full.
    """

    name: str
    theirs: str
    ours: str
    checks: Sequence[Check]
    cause: str = ""

    @property
    def verdict(self) -> str:
        """The outcome that all the parts share, or else `partly`; `undecided` with no parts."""
        outcomes = {check.outcome for check in self.checks}
        return "partly" if len(outcomes) > 1 else next(iter(outcomes), "undecided")

    @property
    def test(self) -> str:
        """What counts as agreement, with the outcome of each part where they are not all alike."""
        mixed = len({check.outcome for check in self.checks}) > 1
        parts = (c.test + (f" ({_ANSWERS[c.outcome]})" if mixed else "") for c in self.checks)
        return "; ".join(parts) or "needs a converged run"

    def row(self) -> Row:
        """For JSON and CSV."""
        return {
            "claim": self.name,
            "paper": self.theirs,
            "computed": self.ours or "not simulated",
            "verdict": self.verdict,
            "test": self.test,
            "likely_cause": self.cause if self.ours and self.verdict != "agrees" else "",
        }


def change(after: float, before: float) -> str:
    """A relative change, in per cent."""
    return f"{after / before - 1:+.1%}".replace("-", "−")


def markdown(claims: Iterable[Claim]) -> str:
    """The table, and then the likely cause of each claim that does not hold in full."""
    lines = ["| claim | the paper | computed | verdict | test |", "|---|---|---|---|---|"]
    causes = []
    for claim in claims:
        verdict = {"differs": "**differs**", "partly": "*partly*"}.get(claim.verdict, claim.verdict)
        ours = claim.row()["computed"]
        lines.append(f"| {claim.name} | {claim.theirs} | {ours} | {verdict} | {claim.test} |")
        if claim.row()["likely_cause"]:
            causes.append(f"- **{claim.name}.** {claim.cause}")
    if causes:
        lines += ["", "Likely causes, where a claim does not hold in full:", "", *causes]
    return "\n".join(lines) + "\n"
