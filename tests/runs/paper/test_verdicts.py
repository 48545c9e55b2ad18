import pytest

from runs.paper.claims import rules
from runs.paper.claims.claim import Claim, markdown

YES, HALF, NO = (rules.Check(outcome, outcome) for outcome in ("agrees", "partly", "differs"))


@pytest.mark.parametrize(
    ("rule", "agrees", "partly", "differs"),
    [
        (lambda x: rules.to_last_digit("", x, 41, 1), [40, 42], [42.2, 37], [36, 46]),
        (lambda x: rules.about("", x, 0.8), [0.73, 0.87], [], [0.68, 0.9]),
        (lambda x: rules.changes_by("", x, 1, -0.1), [0.905], [0.983, 0.8], [1, 1.29]),
        (lambda x: rules.somewhat("", x, 1, -1), [0.98, 0.8], [0.7], [0.998, 1.02]),
        (lambda x: rules.unchanged("", x, 1), [0.91, 1.09], [], [0.89, 1.11]),
        (lambda x: rules.changed("", x, 1), [0.89, 1.11], [], [0.91, 1.09]),
        (lambda x: rules.comparable("", x, 1), [0.5, 2], [], [0.43, 2.1, -1]),
        (lambda x: rules.of_order("", x, 1), [0.34, 3], [], [0.3, 3.1, -1]),
    ],
)
def test_each_rule_draws_its_lines_where_the_docs_say(rule, agrees, partly, differs):
    for outcome, values in (("agrees", agrees), ("partly", partly), ("differs", differs)):
        assert [rule(value).outcome for value in values] == [outcome] * len(values)


@pytest.mark.parametrize(
    ("checks", "verdict"),
    [
        ([YES, YES], "agrees"),
        ([YES, NO], "partly"),
        ([HALF], "partly"),
        ([NO, NO], "differs"),
        ([], "undecided"),
    ],
)
def test_a_claim_agrees_only_if_every_part_does(checks, verdict):
    assert Claim("name", "1", "2", checks).verdict == verdict


def test_the_table_says_which_part_fails_and_why():
    table = markdown(
        [Claim("a", "1", "1", [YES], "why a"), Claim("b", "1", "2", [YES, NO], "why b")]
    )
    assert "agrees (yes); differs (no)" in table
    assert "why b" in table and "why a" not in table
