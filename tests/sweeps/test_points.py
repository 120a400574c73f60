import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import taxsolver_cli
from taxsolver_cli import sweep, verify
from taxsolver_cli.law.prepare import study_reform
from taxsolver_cli.spec.yaml.load import load_reform
from taxsolver_cli.sweeps.jobs import SharedWarmStart
from taxsolver_cli.sweeps.traits import traits_of
from tests.support import read_result, taxsolve, write_spec
from tests.sweeps.kit import CAP, FLOOR, INCOMES, files_in, flat_tax, revenue_loss, table_of


def test_the_table_the_terminal_and_the_folder(reform, out, engine):
    run = taxsolve("sweep", reform, "--vary", f"{FLOOR}=-10%", "--vary", f"{CAP}=10%,15%,25%,30%,40%", "--out", out)
    table = table_of(out)
    assert run.exit_code == 0
    assert table[CAP].tolist() == [0.1, 0.15, 0.25, 0.3, 0.4]
    assert table.status.tolist() == ["infeasible"] * 2 + ["optimal"] * 3
    assert table.implied_by.fillna(0).tolist() == [2, 0, 0, 0, 0]
    assert engine.solved() == [2, 3, 4, 5]
    assert [set(names.split(", ")) for names in table.conflict[:2]] == [{"cap", "budget"}] * 2
    # A cap of 40% buys nothing over one of 30%, since the floor stops the rate at 28%.
    assert table.pareto.tolist() == [False, False, True, True, False]
    expected = {"objectives.0.value": -3500, "objectives.0.bound": -3500, "objectives.0.gap": 0, "complexity": 1}
    expected |= {"revenue_change": 3500, "max_marginal_rate": 0.25, "largest_loss": 0.0625, "share_of_losers": 1}
    assert table.iloc[2][list(expected)].to_dict() == pytest.approx(expected, abs=1e-3)
    assert pd.read_csv(out / "sweep.csv")[CAP].tolist() == table[CAP].tolist()
    assert "5/5" in run.stderr
    assert "infeasible, as point 2 is" in run.stdout
    assert "-5,600" in run.stdout
    assert {"report.html", "points/3/schedule.yaml", "points/2/iis.md"} <= files_in(out)
    assert not [name for name in files_in(out) if name.endswith(("households.parquet", "persons.parquet"))]
    assert [verify(folder).faults for folder in (out, *(out / "points").iterdir())] == [[]] * 6
    assert "at most 10%" in taxsolver_cli.draw_report(out / "points" / "1").read_text(encoding="utf-8")


def test_household_detail_is_opt_in(reform, out, engine):
    arguments = "sweep", reform, "--vary", f"{CAP}=10%,25%", "--out", out, "--no-report", "--json"
    assert json.loads(taxsolve(*arguments).stdout) == read_result(out)
    assert not read_result(out / "points" / "1")["conflict"]["who"]
    taxsolve(*arguments, "--per-record", "--full-conflict")
    assert read_result(out / "points" / "1")["conflict"]["who"]
    taxes = pd.read_parquet(out / "points" / "2" / "households.parquet").tax_reform
    assert taxes.tolist() == pytest.approx([2500, 5000, 10_000])
    assert verify(out).faults == []


@settings(max_examples=6)
@given(
    caps=st.sets(st.integers(15, 35), min_size=2, max_size=3),
    floors=st.sets(st.integers(-12, 4), min_size=2, max_size=3),
)
def test_solved_and_implied_points_match_the_formula(caps, floors, reform, engine):
    table = sweep(reform, vary={CAP: [cap / 100 for cap in caps], FLOOR: [floor / 100 for floor in floors]}).table
    expected = np.array([revenue_loss(*pair) for pair in zip(table[CAP], table[FLOOR], strict=True)], float)
    assert table["objectives.0.value"].tolist() == pytest.approx(expected.tolist(), abs=1e-2, nan_ok=True)
    assert (table.status == "infeasible").tolist() == np.isnan(expected).tolist()


def test_points_equal_lone_runs_though_the_second_objective_is_not_monotone(tmp_path, engine):
    rule = {"kind": "brackets", "input": "income", "thresholds": [0, 15_000, 30_000], "rate": {"min": 0, "max": 0.9}}
    guarantees = {
        "floor": {"kind": "net_income", "min_change": "-10% if income < 30_000 else -50%"},
        "cap": {"kind": "marginal_rate", "max": "50%"},
    }
    objectives = [{"minimize": "revenue_loss", "slack": "1%"}, {"minimize": "complexity"}]
    reform = flat_tax(tmp_path, rules={"tax": rule}, guarantees=guarantees, objectives=objectives)
    table = sweep(reform, vary={CAP: "25%,60%", "guarantees.floor.where": ["income > 0", "income > 15_000"]}).table
    # Under the loose cap only a second bracket comes near the higher revenue.
    assert table["objectives.1.value"].tolist()[::2] == [1, 2]
    for _, row in table.iterrows():
        alone = taxsolver_cli.reform(reform, overrides={path: row[path] for path in (CAP, "guarantees.floor.where")})
        assert [row[f"objectives.{n}.value"] for n in (0, 1)] == pytest.approx(
            [o["value"] for o in alone["objectives"]]
        )


@pytest.mark.parametrize(
    ("change", "implied"),
    [
        ([f"{CAP}=40%", f"{FLOOR}=-5%", "guarantees.budget.min_change=1%", "solver.time_limit=9"], True),
        ([f"{CAP}=40%", f"{FLOOR}=-11%"], False),
        ([f"{CAP}=40% + 0 * income"], False),
        ([f"{CAP}=40%", "guarantees.cap.where=income > 15_000"], False),
        ([f"{CAP}=40%", "rules.tax.rate.max=95%"], False),
        ([f"{CAP}=40%", "code.rules.tax.brackets.0.rate=10%"], False),
        ([f"{CAP}=40%", "guarantees.budget=null"], False),
    ],
)
def test_only_tighter_numbers_imply(change, implied, reform):
    tighter, base = (traits_of(study_reform(*load_reform(reform, overrides)), []) for overrides in (change, []))
    assert tighter.tightens(base) == implied
    assert not base.tightens(tighter)


@pytest.mark.parametrize(("method", "implied"), [("direct", True), ("fixed_point", False)])
def test_nothing_follows_from_an_iteration(method, implied, reform):
    behavior = f"behavior={{elasticity: 0.1, method: {method}}}"
    tighter, base = (traits_of(study_reform(*load_reform(reform, [behavior, f"{CAP}={c}"])), []) for c in (0.1, 0.15))
    assert tighter.tightens(base) == implied


def test_an_iteration_takes_the_path_that_it_takes_alone(reform, out, engine):
    behavior = {"behavior": {"elasticity": 0.1, "method": "fixed_point"}}
    table = sweep(reform, vary={CAP: "22%,25%"}, overrides=behavior, out=out, report=False).table
    alone = taxsolver_cli.reform(reform, overrides=behavior | {CAP: "22%"})
    assert (table.status[0], table["objectives.0.value"][0]) == ("converged", alone["objectives"][0]["value"])
    assert (engine.jobs[-1].warm_start.rows, verify(out).faults) == ((), [])


def test_a_grid_that_varies_nothing_is_the_reform_itself(reform, tmp_path, out, engine):
    table = sweep(write_spec(tmp_path / "sweep.yaml", "reform: reform.yaml\ngrids: [{}]"), out=out).table
    assert (table.revenue_change.tolist(), verify(out).faults) == ([pytest.approx(5600)], [])


def test_neighbours_share_rows_solutions_and_matrices(reform, engine, monkeypatch):
    from taxsolver_cli.compiler import effects

    built, build = [], effects.build_matrices
    monkeypatch.setattr(effects, "build_matrices", lambda *args, **more: built.append(args) or build(*args, **more))
    sweep(reform, vary={CAP: "21%:25%:1%"})
    assert [bool(job.warm_start.rows and job.warm_start.solutions) for job in engine.jobs] == [
        False,
        True,
        True,
        True,
        True,
    ]
    assert len(built) == 2  # once to validate, and once in the worker


def test_rows_do_not_pile_up_from_point_to_point():
    warm_start = SharedWarmStart().passed_on(range(100), ())
    for start in range(100, 1000, 30):
        warm_start = warm_start.passed_on([*warm_start.rows, *range(start, start + 30)], ())
    assert list(warm_start.rows) == list(range(875, 1000))


def test_the_code_and_the_data_can_be_varied(reform, tmp_path, out, engine):
    pd.DataFrame({"gross": [100_000.0]}).to_csv(tmp_path / "one.csv", index=False)
    write_spec(tmp_path / "other.yaml", (tmp_path / "code.yaml").read_text().replace("0.2", "0.5"))
    vary = {"code": "code.yaml,other.yaml", "code.data.path": "people.parquet,one.csv", "name": ["=1+1"]}
    table = sweep(reform, vary=vary, out=out).table
    assert table["objectives.0.value"].tolist() == pytest.approx([-5600, -8000, 0, 0], abs=1e-2)
    assert table["code.data.path"].tolist() == ["people.parquet", "one.csv"] * 2
    assert ",'=1+1," in (out / "sweep.csv").read_text()
    assert verify(out).faults == []


def test_a_dataframe_as_the_data(reform, out, engine):
    frame = pd.DataFrame({"gross": INCOMES * 2})
    result = sweep(reform, frame, vary={CAP: [0.1, 0.15, 0.25]}, out=out, report=False)
    assert result.points[3]["objectives"][0]["value"] == pytest.approx(-7000)
    assert verify(out, frame).faults == []
    assert verify(out, frame * 2).exit_code == 5


def test_an_implied_point_says_where_its_conflict_comes_from(reform, out, engine):
    sweep(reform, vary={CAP: "10%,15%"}, out=out, report=False)
    for text in ((out / "points/1/iis.md").read_text(), taxsolver_cli.draw_report(out / "points/1").read_text()):
        assert "taken from a looser reform" in text and "cut short" not in text


def test_a_page_drawn_for_a_point_goes_with_the_sweep(reform, out, engine):
    sweep(reform, vary={CAP: "25%,30%"}, out=out, report=False)
    taxsolver_cli.draw_report(out / "points/1")
    taxsolver_cli.reform(reform, out=out, report=False)
    assert not (out / "points").exists()


def test_a_missing_scip_is_refused_before_any_point_is_solved(reform, out, engine, monkeypatch):
    monkeypatch.setattr("taxsolver_cli.solve.backends.choose.is_installed", lambda name: name != "scip")
    run = taxsolve("sweep", reform, "--vary", "behavior.elasticity=0.1,0.2", "--out", out)
    assert (run.exit_code, engine.jobs) == (2, []) and "pip install pyscipopt" in run.stderr
