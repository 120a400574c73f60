"""Among tied optima, the law nearest to today's is written, whatever path the search took."""

import pytest

from taxsolver_cli import api
from tests.compiler.cases import benefit, minimize, net_income, rates
from tests.support import read_result, schedule, write_code, write_reform

TODAY = {"tax": schedule({0: 0.1, 20_000: 0.3, 50_000: 0.5})}


def tied_reform(folder, name="new_tax", thresholds=(0, 10_000, 20_000, 40_000), max_change=0.01, **rest):
    """Revenue is maximised and capped, so every reform that reaches the cap is optimal."""
    write_code(folder, {"gross": list(range(1_000, 90_000, 3_700))}, TODAY)
    rules = {name: rates(thresholds), "basic": benefit(0, 3_000)}
    guarantees = {"floor": net_income(min_change=-0.05), "budget": {"kind": "revenue", "max_change": max_change}}
    return write_reform(folder, rules=rules, guarantees=guarantees, objectives=minimize("revenue_loss"), **rest)


def numbers(summary):
    rules = summary["rules"].values()
    brackets = [value for rule in rules for bracket in rule.get("brackets", ()) for value in bracket.values()]
    return brackets + [rule["amount"] for rule in rules if "amount" in rule]


@pytest.mark.parametrize("name", ["tax", "new_tax"])
def test_todays_law_is_written_where_it_is_one_of_the_optima(name, tmp_path):
    result = api.reform(tied_reform(tmp_path, name, (0, 20_000, 50_000), max_change=0))
    assert numbers(result.summary) == [0, 0.1, 20_000, 0.3, 50_000, 0.5]
    assert result["ties"]["unique"] is False and "basic amount" in result["ties"]["parameters"]
    assert any("not unique" in warning and "nearest to today's" in warning for warning in result["warnings"])


@pytest.mark.parametrize("rounding", [None, {"rate": 0.005, "amount": 10}])
def test_a_sweep_point_and_the_same_spec_alone_agree(rounding, tmp_path):
    spec, floors = tied_reform(tmp_path, rounding=rounding), ["-3%", "-5%", "-10%"]
    path = "guarantees.floor.min_change"
    api.sweep(spec, vary={path: floors}, jobs=1, out=tmp_path / "sweep", report=False)
    for point, floor in zip(sorted((tmp_path / "sweep/points").iterdir()), floors, strict=True):
        alone = api.reform(spec, overrides={path: floor})
        assert numbers(read_result(point)) == pytest.approx(numbers(alone.summary), abs=1e-7)


def test_a_single_optimum_is_called_unique(tmp_path):
    write_code(tmp_path, {"gross": [10_000, 30_000]}, TODAY)
    guarantees = {"floor": net_income(min_change=0)}
    spec = write_reform(
        tmp_path, rules={"flat": rates([0])}, guarantees=guarantees, objectives=minimize("revenue_loss")
    )
    result = api.reform(spec)
    assert (result["ties"], result["warnings"]) == ({"unique": True, "parameters": []}, [])
