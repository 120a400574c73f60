"""Features in combination, and the messages that an analyst meets on the way."""

import pytest

import taxsolver_cli
from taxsolver_cli.solve.clock import Clock
from tests.solve.nonlinear.test_by_hand import FLOOR, NEUTRAL, OPEN, PEOPLE, RULES, flat_tax, solved
from tests.support import schedule, write_code, write_reform


def refusal(call, spec):
    with pytest.raises(taxsolver_cli.InputError) as raised:
        call(spec)
    [problem] = raised.value.problems
    return problem


def test_a_range_in_the_tax_code_is_refused_where_it_stands(tmp_path):
    write_code(tmp_path, PEOPLE, RULES, parameters={"rate": "20%", "allowance": OPEN["allowance"]})
    reform = write_reform(tmp_path, keep="all")
    for call, spec in ((taxsolver_cli.check, reform), (taxsolver_cli.simulate, tmp_path / "code.yaml")):
        problem = refusal(call, spec)
        assert problem.place.file.endswith("code.yaml")
        assert problem.place.path == "parameters.allowance"
        assert "under the reform's `parameters`" in problem.remedy


@pytest.mark.parametrize(
    ("formulas", "path"),
    [
        (["income / 12 * allowance / 1e6", "1 / (allowance - 9)"], "rules.odd1.tax"),
        (["(rule.tax - 5_000) ** 0.5"], "rules.odd0.tax"),
        (["1 / (allowance + 1)", "1 / (allowance - 9)"], "parameters.allowance"),
    ],
)
def test_a_division_by_zero_within_the_ranges_has_a_place(tmp_path, formulas, path):
    rules = {f"odd{number}": {"kind": "formula", "tax": formula} for number, formula in enumerate(formulas)}
    place = refusal(taxsolver_cli.check, flat_tax(tmp_path, rules=rules)).place
    assert place.file.endswith("reform.yaml")
    assert (place.path, bool(place.line)) == (path, True)


def test_a_conflict_is_explained_although_wider_ranges_would_divide_by_zero(tmp_path):
    rules = {"odd": {"kind": "formula", "tax": "1_000 / allowance"}}
    guarantees = {"budget": NEUTRAL | {"min_change": "50%"}, "floor": FLOOR | {"min_change": "0%"}}
    spec = flat_tax(tmp_path, rules=rules, guarantees=guarantees, parameters={"allowance": {"min": 100, "max": 9_000}})
    assert solved(spec).status == "infeasible"


@pytest.mark.parametrize(("where", "is_warned"), [("income > 0", False), ("income > 10_000", True)])
def test_floors_on_every_member_protect_the_household(tmp_path, where, is_warned):
    """The first two persons live together, and the first earns 10,000."""
    people = PEOPLE | {"home": [1, 1, 2]}
    write_code(tmp_path, people, RULES, parameters={"rate": "20%", "allowance": 5_000}, data={"household_id": "home"})
    guarantees = {"few": {"kind": "losers", "max": "50%"}, "floor": FLOOR | {"level": "person", "where": where}}
    checked = taxsolver_cli.check(write_reform(tmp_path, keep="all", parameters=OPEN, guarantees=guarantees))
    assert any("protects 1 household" in warning for warning in checked["warnings"]) == is_warned
    assert len(checked["warnings"]) == is_warned


def test_a_headcount_with_steps_and_people_who_stop_working(tmp_path):
    """Only the richest may lose, so the rate rises with the allowance. Today's law raises nothing more."""
    stepped = {"rate": {"min": "10%", "max": "40%", "step": "1%"}, "allowance": OPEN["allowance"] | {"step": 500}}
    guarantees = {"few": {"kind": "losers", "max": "34%"}, "floor": FLOOR, "more": NEUTRAL | {"min_change": "1%"}}
    behavior = {"elasticity": 0, "participation_elasticity": 0.01, "method": "simulated"}
    aims = [{"minimize": "revenue_loss"}]
    spec = flat_tax(tmp_path, parameters=stepped, guarantees=guarantees, behavior=behavior, objectives=aims)
    result = solved(spec, overrides=["solver.effort=0.25"])
    rate, allowance = (result["parameters"][name]["reform"] for name in ("rate", "allowance"))
    assert result.status == "feasible"
    assert rate * (30_000 - allowance) <= 5_000.01
    assert 11_000 < rate * (60_000 - allowance) <= 15_900.01


@pytest.mark.parametrize(
    ("design", "times"),
    [({"parameters": {}, "keep": [], "rules": {"tax": schedule({0: OPEN["rate"]})}}, 33), ({}, 3)],
)
def test_a_conflict_says_how_far_the_ranges_were_widened(tmp_path, design, times):
    """No law raises more while nobody loses. A flat tax is linear, and a rate times an allowance is not."""
    guarantees = {"budget": NEUTRAL | {"min_change": "5%"}, "floor": FLOOR | {"min_change": "0%"}}
    assert solved(flat_tax(tmp_path, guarantees=guarantees, **design)).status == "infeasible"
    assert f"remains with ranges {times} times as wide" in (tmp_path / "run/iis.md").read_text(encoding="utf-8")


def test_a_conflict_with_a_headcount_in_a_scenario_has_ways_out(tmp_path):
    """With nobody losing, the rate cannot rise, and so neither can revenue."""
    guarantees = {"budget": NEUTRAL | {"min_change": "5%"}, "few": {"kind": "losers", "max": "10%"}, "floor": FLOOR}
    scenarios = {"boom": {"code.data.uprate.gross": "10%"}}
    result = solved(flat_tax(tmp_path, guarantees=guarantees, parameters={"rate": OPEN["rate"]}, scenarios=scenarios))
    assert result["conflict"]["concessions"]["budget"]["min_change"] == pytest.approx(0, abs=1e-4)
    assert result["conflict"]["concessions"]["few"]["max"] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("behavior", [None, {"elasticity": 0, "participation_elasticity": 0.01, "method": "simulated"}])
def test_time_that_runs_out_while_rounding_keeps_the_reform(tmp_path, monkeypatch, behavior):
    def announce(clock, stage):
        clock.limit = 0.0 if stage == "rounding" else clock.limit

    monkeypatch.setattr(Clock, "announce", announce)
    spec = flat_tax(tmp_path, parameters={"allowance": OPEN["allowance"]}, rounding={"amount": 7}, behavior=behavior)
    result = solved(spec)
    assert (result.status, result["rounding"]["found"]) == ("time_limit", False)
    assert any("ran out while rounding" in warning for warning in result.warnings)
