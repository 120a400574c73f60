import json

import pandas as pd
import pytest

from taxsolver_cli import api
from taxsolver_cli.api.redraw import draw_report
from tests.report.reading import SCALE, flat_tax, population, text_of
from tests.support import schedule, taxsolve, write_code, write_reform

CHANGES = {
    "optimal": [],
    "conflict": ["guarantees.budget={kind: revenue, min_change: 0%}"],
    "responses": ["behavior={elasticity: 0.2, method: fixed_point}"],
}


def assert_drawn_alike(result):
    for name in ("report.html", "tables/deciles.csv"):
        (result.folder / name).unlink()
    assert taxsolve("report", result.folder).exit_code == 0
    for name in (name for name in result.files if name.endswith((".html", ".csv"))):
        assert (result.folder / name).read_bytes() == result.files[name]
    assert taxsolve("verify", result.folder).exit_code == 0


@pytest.mark.parametrize("kind", CHANGES)
def test_a_reform_is_drawn_later_as_it_was_at_once(tmp_path, kind):
    assert_drawn_alike(flat_tax(tmp_path, overrides=CHANGES[kind]))


@pytest.mark.parametrize("thresholds", [[0], [0, 9_000_000]])
def test_a_recovery_is_drawn_later_as_it_was_at_once(tmp_path, thresholds):
    gross = population()["gross"]
    rules = {"tax": {"kind": "brackets", "input": "income", "thresholds": thresholds}}
    code = write_code(tmp_path, {"gross": gross, "paid": gross / 4}, rules, {"tax": "paid"})
    assert_drawn_alike(api.recover(code, out=tmp_path / "run"))


def test_a_chain_gets_a_page_against_the_original_law_and_one_for_each_step(tmp_path):
    write_code(tmp_path, {"gross": [10_000.0] * 20}, {"tax": schedule({0: 0.1})})
    steps = [write_reform(tmp_path, f"{n}.yaml", rules={"tax": schedule({0: n / 10})}) for n in (2, 3)]
    run = tmp_path / "run"
    api.reform_in_steps(steps, out=run, report=False)
    assert "raises 20,000 (50%) more" in text_of(draw_report(run / "steps/2").read_bytes())
    assert "After 2 steps, the reform raises 40,000 (200%) more" in text_of(draw_report(run).read_bytes())
    assert (run / "steps/1/report.html").exists()
    api.reform_in_steps(steps, out=run, report=False)
    assert not list(run.rglob("*.html"))


def test_moved_data_is_asked_for_and_other_data_refused(tmp_path):
    run = api.simulate(
        write_code(tmp_path, {"gross": [1.0]}, {"tax": SCALE}), out=tmp_path / "run", report=False
    ).folder
    moved = (tmp_path / "people.parquet").rename(tmp_path / "moved.parquet")
    missing = taxsolve("report", run)
    assert missing.exit_code == 2 and "--data" in missing.stderr
    pd.DataFrame({"gross": [2.0]}).to_parquet(tmp_path / "other.parquet")
    other = taxsolve("report", run, "--data", tmp_path / "other.parquet")
    assert other.exit_code == 2 and "not the run's" in other.stderr and not (run / "report.html").exists()
    assert json.loads(taxsolve("report", run, "--data", moved, "--json").stdout) == {"report": str(run / "report.html")}


@pytest.mark.parametrize("damage", [{"revenue": {"current": 1, "reform": 2}}, {"status": "time_limit"}, {"data": None}])
def test_an_altered_result_is_not_drawn(tmp_path, damage):
    result = flat_tax(tmp_path)
    (result.folder / "result.json").write_text(json.dumps(result.summary | damage))
    refused = taxsolve("report", result.folder)
    assert refused.exit_code == 2 and "no report can be drawn" in refused.stderr


def test_somebody_elses_page_is_left_alone(tmp_path):
    run = api.simulate(
        write_code(tmp_path, {"gross": [1.0]}, {"tax": SCALE}), out=tmp_path / "run", report=False
    ).folder
    (run / "report.html").write_text("mine")
    assert taxsolve("report", run).exit_code == 2 and (run / "report.html").read_text() == "mine"
    assert taxsolve("report", tmp_path / "nowhere").exit_code == 2
