"""Open thresholds, tapers and products, on cases small enough to work out on paper."""

import signal

import pytest

import taxsolver_cli
from tests.solve.nonlinear.oracle import Case
from tests.support import schedule, taxsolve, write_code, write_reform

PEOPLE = {"gross": [10_000, 30_000, 60_000]}
RULES = {"tax": schedule({0: "rate"}), "relief": {"kind": "deduction", "from": "tax", "amount": "allowance"}}
OPEN = {"rate": {"min": "10%", "max": "80%"}, "allowance": {"min": 0, "max": 40_000}}
NEUTRAL = {"kind": "revenue", "min_change": "0%"}
FLOOR = {"kind": "net_income", "min_change": "-10%"}


def flat_tax(folder, **reform):
    """Today 20% above 5,000 raises 1,000, 5,000 and 11,000, and leaves 9,000, 25,000 and 49,000."""
    write_code(folder, PEOPLE, RULES, parameters={"rate": "20%", "allowance": 5_000})
    gap = {"minimize": "poverty_gap", "line": 30_000}
    content = {
        "keep": "all",
        "parameters": OPEN,
        "guarantees": {"budget": NEUTRAL, "floor": FLOOR},
        "objectives": [gap],
    }
    return write_reform(folder, **content | reform)


def solved(spec, **options):
    result = taxsolver_cli.reform(spec, out=spec.parent / "run", **{"report": False} | options)
    assert taxsolver_cli.verify(spec.parent / "run").faults == []
    return result


def chosen(result):
    return {name: entry["reform"] for name, entry in result["parameters"].items()}


def test_a_rate_times_an_allowance(tmp_path):
    """The richest pays at most 15,900, so the middle one pays 1,100: 14,800 on the 30,000 between them."""
    result = solved(flat_tax(tmp_path), report=True)
    assert result.status == "optimal"
    assert chosen(result) == pytest.approx({"rate": 14_800 / 30_000, "allowance": 30_000 - 1_100 * 30 / 14.8}, rel=1e-6)
    assert result["objectives"][0]["value"] == pytest.approx(21_100, rel=1e-6)
    assert result["objectives"][0]["gap"] <= 1e-3
    # One more point lets the richest pay 490 more, and one of revenue is 170.
    prices = [result["guarantees"][name]["bounds"]["min_change"]["price"] for name in ("floor", "budget")]
    assert prices == pytest.approx([-490, -170], rel=1e-3)
    assert "allowance" in (tmp_path / "run/report.html").read_text(encoding="utf-8")


def test_check_names_the_nonlinear_parameters(tmp_path):
    spec = flat_tax(tmp_path)
    assert taxsolver_cli.check(spec)["model"]["nonlinear"] == ["rate", "allowance"]
    assert "not linear in rate and allowance" in " ".join(taxsolve("check", spec).stdout.split())


def test_a_named_rate_alone_stays_a_linear_program(tmp_path):
    """The richest may pay 15,900 of 55,000, but the middle one only 7,500 of 25,000."""
    result = solved(flat_tax(tmp_path, parameters={"rate": OPEN["rate"]}, objectives=[{"minimize": "revenue_loss"}]))
    assert (result["model"]["class"], result["proof"]["kind"]) == ("LP", "dual")
    assert chosen(result)["rate"] == pytest.approx(15_900 / 55_000)


def test_a_local_optimum_is_not_called_optimal(tmp_path):
    """The grant falls away from today's 2 towards 3, where it is 100, but it is 0 at 8."""
    grant = {"kind": "formula", "benefit": "min(100 + 50 * abs(size - 3), 200 * abs(size - 8))"}
    write_code(tmp_path, {"gross": [1_000]}, {"grant": grant}, parameters={"size": 2})
    parameters, objectives = {"size": {"min": 0, "max": 10}}, [{"minimize": "revenue_loss"}]
    result = solved(write_reform(tmp_path, keep="all", parameters=parameters, objectives=objectives))
    assert (result.status, chosen(result)["size"]) == ("optimal", pytest.approx(8))


@pytest.mark.parametrize(("test", "limit"), [("<=", 30_000), ("<", 30_000.00001)])
def test_an_eligibility_limit_stops_at_the_income_that_it_must_cover(tmp_path, test, limit):
    grant = {"kind": "benefit", "amount": 1_000, "applies_to": "poor"}
    write_code(
        tmp_path, PEOPLE, {"grant": grant}, parameters={"limit": 70_000}, groups={"poor": f"income {test} limit"}
    )
    floor = {"kind": "net_income", "where": "income <= 30_000", "min_change": "0%"}
    content = {"parameters": {"limit": {"min": 0, "max": 99_000}}, "objectives": [{"minimize": "revenue_loss"}]}
    result = solved(write_reform(tmp_path, keep="all", guarantees={"floor": floor}, **content))
    assert (result.status, result["revenue"]["reform"]) == ("optimal", -2_000)
    assert limit <= chosen(result)["limit"] <= 60_000


def test_ranges_in_place_stay_in_order_and_are_written_as_numbers(tmp_path):
    """The richest pays at most 12,000. Two laws raise the most: 2,000 + 11,000, and 1,000 + 12,000."""
    write_code(tmp_path, PEOPLE, {})
    anywhere = {"min": 0, "max": 50_000, "step": 5_000}
    tax = {"kind": "brackets", "input": "income", "brackets": [{"threshold": anywhere, "rate": r} for r in (0.1, 0.5)]}
    floors = {
        "low": {"kind": "net_income", "where": "income < 20_000", "min_change": "0%"},
        "others": {"kind": "net_income", "min_change": "-20%"},
    }
    result = solved(
        write_reform(tmp_path, rules={"tax": tax}, guarantees=floors, objectives=[{"minimize": "revenue_loss"}])
    )
    lower, upper = (bracket["threshold"] for bracket in result["rules"]["tax"]["brackets"])
    assert (lower, upper) in [(10_000, 45_000), (20_000, 40_000)]
    assert f"{{threshold: {upper:.0f}, rate: 0.5}}" in result.schedule
    assert "parameters" not in result.summary


def test_a_conflict_and_its_ways_out(tmp_path):
    """With no losers there is no more revenue; a tenth more is 1,700 of the 83,000 that they have."""
    guarantees = {"budget": NEUTRAL | {"min_change": "10%"}, "floor": FLOOR | {"min_change": "0%"}}
    spec = flat_tax(tmp_path, guarantees=guarantees)
    result = solved(spec)
    assert (result.status, set(result["conflict"]["guarantees"])) == ("infeasible", {"budget", "floor"})
    concessions = result["conflict"]["concessions"]
    assert concessions["budget"]["min_change"] == pytest.approx(0, abs=2e-5)
    assert concessions["floor"]["min_change"] == pytest.approx(-1_700 / 83_000, abs=2e-5)
    for way in result["conflict"]["ways_out"]:
        assert taxsolver_cli.reform(spec, overrides=[way["set"]]).status == "optimal"


def test_rounding_keeps_the_guarantees_on_the_grid(tmp_path):
    result = solved(flat_tax(tmp_path, rounding={"rate": "1%", "amount": 500}))
    laws = ((rate / 100, 500.0 * steps) for rate in range(10, 81) for steps in range(81))
    taxes = ([rate * max(0, income - allowance) for income in PEOPLE["gross"]] for rate, allowance in laws)
    allowed = (
        tax
        for tax in taxes
        if sum(tax) >= 17_000 - 1e-6 and all(t <= m + 1e-6 for t, m in zip(tax, (1_900, 7_500, 15_900), strict=True))
    )
    assert result["objectives"][0]["achieved"] == pytest.approx(
        min(20_000 + tax[0] + tax[1] for tax in allowed), rel=1e-3
    )
    assert chosen(result)["allowance"] % 500 == 0
    assert chosen(result)["rate"] == round(chosen(result)["rate"], 2)


def test_complexity_counts_named_rates_and_optional_rules(tmp_path):
    """A single rate of 17% raises as much, and takes 700 more from the poorest: under 10% of 9,000."""
    tax = schedule({0: "rate", 40_000: "top"})
    parameters = OPEN | {"top": {"min": "10%", "max": "80%"}}
    objectives = [{"minimize": "complexity"}, {"minimize": "max_marginal_rate"}]
    spec = flat_tax(
        tmp_path, parameters=parameters, rules={"tax": tax}, reuse={"relief": {"optional": True}}, objectives=objectives
    )
    result = solved(spec)
    assert (result.status, result["complexity"]["reform"]) == ("optimal", 1)
    assert chosen(result)["rate"] == chosen(result)["top"] == pytest.approx(0.17, rel=1e-3)


def test_a_chain_starts_from_the_chosen_values_and_looks_back_at_the_first(tmp_path):
    first = flat_tax(tmp_path)
    back = {"kind": "net_income", "against": "original", "min_change": "0%"}
    content = {
        "keep": "all",
        "parameters": OPEN,
        "guarantees": {"back": back},
        "objectives": [{"minimize": "revenue_loss"}],
    }
    result = taxsolver_cli.reform_in_steps(
        [first, write_reform(tmp_path, "back.yaml", **content)], out=tmp_path / "run"
    )
    assert chosen(result) == pytest.approx({"rate": 0.2, "allowance": 5_000}, rel=1e-4)
    assert result["parameters"]["allowance"]["current"] == 5_000
    assert taxsolver_cli.verify(tmp_path / "run").faults == []


def test_a_sweep_varies_a_parameter_beside_open_ones(tmp_path):
    spec = flat_tax(tmp_path, objectives=[{"minimize": "revenue_loss"}])
    points = taxsolver_cli.sweep(
        spec, vary=["parameters.rate=20%,25%"], out=tmp_path / "run", jobs=1, report=False
    ).points.values()
    # The poorest pays at most 1,900, so the allowance is 500 at 20% and 2,400 at 25%.
    assert [point["revenue"]["reform"] for point in points] == pytest.approx([0.2 * 98_500, 0.25 * 92_800], rel=1e-6)
    assert taxsolver_cli.verify(tmp_path / "run").faults == []


def test_at_its_effort_limit_the_search_claims_only_its_true_gap(tmp_path):
    result = solved(flat_tax(tmp_path, solver={"effort": 1e-6, "gap": 1e-7}))
    entry = result["objectives"][0]
    assert (result.status, result.exit_code, result["proof"]["kind"]) == ("feasible", 0, "tree")
    assert entry["bound"] < 21_100 <= entry["value"] + 1e-6
    assert entry["gap"] > 1e-7


def test_without_a_reform_or_a_proof_it_is_undecided(tmp_path):
    """The grant is 100 or 0, and one box cannot show that it is never 50."""
    write_code(
        tmp_path,
        {"gross": [1_000]},
        {"grant": {"kind": "formula", "benefit": "100 * (3 < size < 4)"}},
        parameters={"size": 2},
    )
    half = {"kind": "net_income", "min": 1_040, "max": 1_060}
    spec = write_reform(tmp_path, keep="all", parameters={"size": {"min": 0, "max": 10}}, guarantees={"half": half})
    result = solved(spec, overrides={"solver.effort": 1e-6})
    assert (result.status, result.exit_code, result.schedule) == ("undecided", 4, None)
    assert solved(spec).status == "infeasible"


def test_ctrl_c_saves_the_best_reform_so_far(tmp_path):
    def interrupt(progress):
        if progress.best is not None and not seen:
            seen.append(progress)
            signal.raise_signal(signal.SIGINT)

    seen = []
    result = solved(flat_tax(tmp_path, solver={"gap": 1e-7}), progress=interrupt)
    assert (result.status, result.exit_code) == ("interrupted", 130)
    assert seen[0].bound <= result["objectives"][0]["bound"] <= 21_100 <= result["objectives"][0]["achieved"] + 1e-6


@pytest.mark.parametrize(("step", "threshold", "warns"), [(None, 60_000, True), (1_000, 61_000, False)])
def test_a_cap_that_holds_by_a_hair_is_warned_of(tmp_path, step, threshold, warns):
    """The person on 60,000 must stay out of the top bracket, and the uncapped one on 90,000 pays most if only just."""
    brackets = [{"threshold": 0, "rate": 0.2}, {"threshold": "top", "rate": 0.7}]
    rules = {"tax": {"kind": "brackets", "input": "income", "brackets": brackets}}
    write_code(tmp_path, {"gross": [10_000, 60_000, 90_000]}, rules, parameters={"top": 80_000})
    spec = write_reform(
        tmp_path,
        keep="all",
        parameters={"top": {"min": 50_000, "max": 80_000, "step": step}},
        guarantees={"cap": {"kind": "marginal_rate", "max": 0.5, "where": "income < 70_000"}},
        objectives=[{"minimize": "revenue_loss"}],
    )
    result = solved(spec, overrides=["solver.gap=1e-7"])
    assert chosen(result)["top"] == pytest.approx(threshold, abs=0.01)
    assert any("cap only just holds: 1 person" in warning for warning in result["warnings"]) == warns


def test_an_optimum_that_is_a_limit_at_a_kink_passes_the_final_check(tmp_path):
    """The lowest top rate is approached as one household's credit runs out, and at that point jumps by ten points."""
    case = Case.drawn(39)
    result = solved(case.write(tmp_path), overrides=[f"parameters.{name}.step=null" for name in case.opened[1:]])
    assert result.status == "optimal"
    assert result["objectives"][0]["achieved"] < case.optimum()


@pytest.mark.parametrize(
    ("reform", "words"),
    [
        ({"rules": {"odd": {"kind": "formula", "tax": "1 / (allowance - 9)"}}}, "may divide by 0"),
        (
            {"guarantees": {"g": FLOOR | {"where": "income > new"}}, "parameters": {"new": OPEN["rate"]}},
            "no value in today",
        ),
        ({"parameters": {"alowance": 6_000}}, "Did you mean 'allowance'"),
        ({"parameters": {"rate": {"min": 0, "max": 1, "step": 2}}}, "wider than the range"),
        ({"behavior": {"elasticity": 0.1}}, "method: simulated"),
    ],
)
def test_check_refuses_what_cannot_be_solved(tmp_path, reform, words):
    with pytest.raises(taxsolver_cli.InputError, match=words):
        taxsolver_cli.check(flat_tax(tmp_path, **reform))
