"""What a run says of itself misleads nobody."""

import re

import pytest

from taxsolver_cli import api
from taxsolver_cli.exchange.enacted import read_enacted
from taxsolver_cli.formulation import Change, undoing
from tests.law.codes import benefit, between, brackets_at
from tests.support import read_result, schedule, taxsolve, write_code, write_reform

FLAT, OPEN = {"tax": schedule({0: 0.2})}, {"tax": brackets_at([0], rate=between(0, 0.5))}
RAISE, LEAST_LOSS = {"raise": {"kind": "revenue", "min_change": 0.05}}, [{"minimize": "max_loss"}]
INCOMES = [10_000 + 1_000 * step for step in range(41)]


def told(spec):
    """The terminal's words and the page's."""
    printed = taxsolve("reform", spec, "--out", spec.parent / "run").stdout
    page = (spec.parent / "run" / "report.html").read_text(encoding="utf-8")
    return " ".join(printed.split()), " ".join(re.sub("<[^>]*>", " ", page).split())


def test_a_schedule_that_rounding_takes_far_from_its_bound_is_not_headed_optimal(tmp_path):
    """A rate of 21% will do, and costs 1/80 of net income. The grid's 40% costs 20/80."""
    write_code(tmp_path, {"gross": INCOMES}, FLAT)
    spec = write_reform(tmp_path, rules=OPEN, guarantees=RAISE, objectives=LEAST_LOSS, rounding={"rate": 0.2})
    printed, page = told(spec)
    assert printed.startswith("Rounded reform found, with max_loss 23.75 points above its bound")
    assert "at 25%, which is 23.75 points above its bound of 1.25%" in page and "Optimal" not in printed + page
    assert "0.2375 above the bound of 0.0125" in taxsolve("verify", tmp_path / "run").stdout
    assert taxsolve("reform", spec, "--set", "rounding.rate=1%", "--out", tmp_path / "fine").stdout.startswith(
        "Optimal"
    )


@pytest.mark.parametrize("floor", [{"min_change": -0.1}, {"min_change_amount": -5_000}, {"min": 0}])
def test_a_floor_does_not_bind_for_those_who_have_nothing(tmp_path, floor):
    write_code(tmp_path, {"gross": [0, 0, 30_000] + [-500] * ("min" not in floor)}, FLAT)
    guarantees = RAISE | {"floor": {"kind": "net_income", **floor}}
    spec = write_reform(tmp_path, rules=OPEN, guarantees=guarantees, objectives=LEAST_LOSS)
    [side] = api.reform(spec)["guarantees"]["floor"]["bounds"].values()
    assert (side["binding"], side["binding_count"], side["who"]) == (False, 0, None)


def test_a_floor_binds_for_the_others_and_once_did_for_all(tmp_path):
    write_code(tmp_path, {"gross": [0, 0, 30_000]}, FLAT)
    guarantees = {"floor": {"kind": "net_income", "min_change": -0.1}}
    spec = write_reform(tmp_path, rules=OPEN, guarantees=guarantees, objectives=[{"minimize": "revenue_loss"}])
    assert api.reform(spec)["guarantees"]["floor"]["bounds"]["min_change"]["binding_count"] == 1
    with undoing([Change.UNTOUCHED_NOT_BINDING]):
        assert api.reform(spec)["guarantees"]["floor"]["bounds"]["min_change"]["binding_count"] == 3


def test_a_price_is_quoted_per_an_amount_at_which_it_shows(tmp_path):
    """Incomes add up to 1,230 billion, of which 984 are net: a billion is 0.1016% of that."""
    write_code(tmp_path, {"gross": INCOMES, "w": [1e6] * len(INCOMES)}, FLAT, {"weight": "w"})
    guarantees = {"raise": {"kind": "revenue", "min_change_amount": 15e9}}
    printed, page = told(write_reform(tmp_path, rules=OPEN, guarantees=guarantees, objectives=LEAST_LOSS))
    assert "-0.1016% per 1 billion" in printed and "0.1% lower largest loss, per 1 billion of room" in page


@pytest.mark.parametrize("is_the_cause", [True, False])
def test_no_value_is_enough_names_incomes_at_or_below_zero_when_they_are_the_cause(tmp_path, is_the_cause):
    write_code(tmp_path, {"gross": [-10_000, 40_000]}, FLAT | {"basic": benefit(1_000)})
    guarantees = {"floor": {"kind": "net_income", "min_change": -0.05}}
    guarantees |= {} if is_the_cause else {"second": {"kind": "net_income", "min_change_amount": 0}}
    rules = {"basic": benefit(between(0, 500))}
    for text in told(write_reform(tmp_path, keep=["tax"], rules=rules, guarantees=guarantees)):
        assert "alone is enough" in text
        assert ("households with a net income at or below zero" in text) == is_the_cause


def test_a_kept_rule_that_levies_nothing_is_not_repealed(tmp_path):
    write_code(
        tmp_path, {"gross": [1_000]}, FLAT | {"surtax": schedule({0: 0}), "grant": benefit(0), "old": benefit(5)}
    )
    printed, page = told(write_reform(tmp_path, keep="all", repeal=["old"]))
    assert "surtax from 0 0% 0% grant amount 0 0 old amount 5 repealed" in printed
    assert "Repealed (1 rule): Old." in page and read_result(tmp_path / "run")["complexity"]["reform"] == 1
    assert read_enacted(tmp_path / "run").changes == {"old": "repealed"}
