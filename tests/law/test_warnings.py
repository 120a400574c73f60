"""Slips that leave a valid code, which is probably not the one meant."""

import pytest

import taxsolver_cli
from tests.law.codes import IN_HOUSEHOLDS, benefit, between, brackets_at, deduction
from tests.support import schedule, write_code, write_reform

KIDS = [0, 1, 1, 2, 2, 3]
COUPLES = {
    "gross": [30_000.0] * 12,
    "home": [*range(6)] * 2,
    "first": [1] * 6 + [0] * 6,
    "on_both": KIDS * 2,
    "on_one": KIDS + [0] * 6,
    "adult": [1] * 12,
}


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (benefit(100, per="on_both"), ["paid to each member"]),
        (benefit(100, per="on_both", level="household"), []),
        (benefit(100, per="on_both", applies_to="claimant"), []),
        (benefit(100, per="on_one"), []),
        (benefit(100, per="adult"), []),
        (benefit(-100), ["it is levied"]),
    ],
)
def test_a_benefit_paid_twice_or_levied(tmp_path, rule, words):
    code = write_code(tmp_path, COUPLES, {"child": rule}, {"household_id": "home"}, groups={"claimant": "first > 0"})
    warnings = taxsolver_cli.check(code)["warnings"]
    assert len(warnings) == len(words) and all(word in warning for word, warning in zip(words, warnings, strict=True))


FLAT = schedule({0: 0.2})
COUPLE = {"gross": [40_000, 0], "home": [1, 1], "less": [0, -500], "paid": [8_000, 0], "monthly": [667, 0]}


@pytest.mark.parametrize(
    ("rules", "data", "words"),
    [
        ({"aid": benefit(100, refundable=False)}, {}, None),
        ({"aid": benefit(100, refundable=False, per="income == 0")}, {}, "Nobody can use the credit aid"),
        ({"aid": benefit(100, refundable=False), "all": deduction(40_000)}, {}, "Nobody can use the credit aid"),
        ({"aid": benefit(100, refundable=False), "tax": brackets_at([0])}, {}, None),
        ({"relief": deduction("less")}, {}, "relief is negative for 1 person,"),
        ({"relief": deduction(-5)}, {}, "relief is negative for 2 persons,"),
        ({"relief": deduction("-less")}, {}, None),
        ({"relief": deduction(500, scale=2)}, {}, "relief multiplies the tax saved"),
        ({}, {"tax": "paid"}, None),
        ({}, {"tax": "monthly"}, "yield 8,000 where 667 is observed. They miss the households' tax by 7,333"),
    ],
)
def test_traps_in_a_code(tmp_path, rules, data, words):
    code = write_code(tmp_path, COUPLE, {"tax": FLAT} | rules, IN_HOUSEHOLDS | data)
    warnings = taxsolver_cli.check(code)["warnings"]
    assert [words in warning for warning in warnings] == [True] if words else not warnings


def test_a_credit_that_the_chosen_rates_leave_unused(tmp_path):
    write_code(tmp_path, COUPLE, {"tax": FLAT, "aid": benefit(100, refundable=False)})
    rules = {"tax": brackets_at([0], rate=between(0, 0.5))}
    reform = write_reform(tmp_path, keep="all", rules=rules, objectives=[{"minimize": "complexity"}])
    assert not taxsolver_cli.check(reform)["warnings"]
    assert any("Nobody can use the credit aid" in text for text in taxsolver_cli.reform(reform, report=False).warnings)


@pytest.mark.parametrize(("replaced", "warned"), [(["tax"], True), (["tax", "extra"], False), ([], False)])
def test_a_kept_schedule_does_not_follow_its_replaced_source(tmp_path, replaced, warned):
    rules = {"tax": FLAT, "extra": brackets_at([10_000], rates_from="tax")}
    write_code(tmp_path, COUPLE, rules)
    reform = write_reform(tmp_path, keep="all", rules={name: rules[name] for name in replaced})
    assert any("extra keeps today's rates" in text for text in taxsolver_cli.check(reform)["warnings"]) == warned


@pytest.mark.parametrize(
    ("test", "who"),
    [("household_min(income) < 12_570", "a lower earner"), ("household_income < 45_000", "one earner")],
)
def test_a_cliff_is_named_once_whichever_earner_meets_it(tmp_path, test, who):
    people = {"gross": [30_000, 5_000] * 3, "home": [1, 1, 2, 2, 3, 3]}
    write_code(tmp_path, people, {"tax": FLAT, "aid": benefit(1_000, level="household", per=test)}, IN_HOUSEHOLDS)
    (warning,) = taxsolver_cli.reform(write_reform(tmp_path, keep="all"), report=False).warnings
    assert f"for {who} in a household of 2, net income drops by 1,000" in warning
