"""`taxsolve score`, against figures worked out by hand."""

import json
import subprocess
import sys

import pandas as pd
import pytest

import taxsolver_cli as ts
from tests.support import figures, read_result, schedule, taxsolve, write_code, write_reform

# Twenty households earn 10,000 and count twice, and twelve earn 50,000. Today's tax is 20% of 1,000,000.
PEOPLE = {"gross": [10_000.0] * 20 + [50_000.0] * 12, "weight": [2.0] * 20 + [1.0] * 12}
# The rich pay 4,000 + 9,000 in place of 10,000, which is 7.5% of their 40,000. Revenue rises by 36,000.
STEEPER = {"tax": schedule({0: 0.2, 20_000: 0.3})}
FLOOR, NO_COST = {"kind": "net_income", "min_change": -0.05}, {"kind": "revenue", "min_change": 0}
OPEN = {"tax": schedule({0: {"min": 0, "max": 1}})}


@pytest.fixture
def draft(tmp_path):
    write_code(tmp_path, PEOPLE, {"tax": schedule({0: 0.2})}, {"weight": "weight"}, groups={"rich": "gross > 20_000"})
    guarantees = {"floor": FLOOR, "no_cost": NO_COST, "modest": {"kind": "revenue", "max_change": 0.1}}
    return write_reform(tmp_path, rules=STEEPER, guarantees=guarantees, objectives=[{"minimize": "revenue_loss"}])


def test_a_broken_guarantee_says_by_how_much_and_for_whom(draft, tmp_path):
    ran = taxsolve("score", draft, "--out", out := tmp_path / "run")
    found = read_result(out)
    assert (ran.exit_code, found["status"], figures(found["revenue"])) == (
        3,
        "breached",
        {"current": 200_000, "reform": 236_000},
    )
    assert {name: g["holds"] for name, g in found["guarantees"].items()} == {
        "floor": False,
        "no_cost": True,
        "modest": False,
    }
    assert found["broken"]["floor"]["min_change"] == {
        "excess": pytest.approx(1_000),
        "unit": "money",
        "count": 12,
        "share": pytest.approx(12 / 52),
        "who": "12 households, all rich, earning about 50,000",
    }
    assert found["broken"]["modest"] == {"max_change": {"excess": pytest.approx(0.08), "unit": "share"}}
    assert found["objectives"][0]["achieved"] == pytest.approx(-36_000)
    assert pd.read_parquet(out / "households.parquet")["broken.floor"].tolist() == [False] * 20 + [True] * 12
    assert "up to 1,000" in ran.stdout and not ran.stderr
    page = (out / "report.html").read_text()
    assert "It breaks 2 of its 3 guarantees: “Floor” and “Modest”." in page and "ptimal" not in page + ran.stdout
    assert ts.verify(out, require_proof=True).faults == []
    assert ts.draw_report(out).read_text() == page


def test_a_draft_that_meets_its_guarantees_is_scored(draft, tmp_path):
    eased = ["guarantees.floor.min_change=-7.5%", "guarantees.modest=null"]
    result = ts.score(draft, overrides=eased, out=tmp_path / "run")
    assert (result.status, result.exit_code, result["broken"]) == ("scored", 0, {})
    assert result["guarantees"]["floor"]["binding"]
    assert ts.simulate(tmp_path / "run" / "schedule.yaml")["revenue"]["current"] == pytest.approx(236_000)


def test_the_page_hides_a_few_broken_households(draft, tmp_path):
    ts.score(draft, pd.DataFrame(PEOPLE)[:23], out=tmp_path / "run")
    page = (tmp_path / "run" / "report.html").read_text()
    assert "for fewer than 10 households in the data" in page and " 3 households" not in page


@pytest.mark.parametrize("forged", ["scored", "optimal"])
def test_a_breach_cannot_be_relabelled(draft, tmp_path, forged):
    ts.score(draft, out=(out := tmp_path / "run"), report=False)
    for path in (out / "result.json", out / "certificate.json"):
        path.write_text(json.dumps(json.loads(path.read_text()) | {"status": forged}))
    assert ts.verify(out).faults == ["the status works out as breached"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"rules": OPEN}, "the rate of 'tax' is open"),
        ({"reuse": {"tax": {"scale": {"min": 0, "max": 2}}}}, "the scale of 'tax' is open"),
        ({"reuse": {"tax": {"optional": True}}}, "'tax' is optional"),
    ],
)
def test_something_open_is_refused(draft, tmp_path, content, cause):
    ran = taxsolve("score", write_reform(tmp_path, **content), "--out", tmp_path / "run")
    assert ran.exit_code == 2 and cause in ran.stderr and "taxsolve reform" in ran.stderr
    assert "reform.yaml:" in ran.stderr and not (tmp_path / "run").exists()


def test_reform_points_to_score(draft, tmp_path):
    assert "`taxsolve score`" in taxsolve("reform", draft, "--out", tmp_path / "run", "--no-report").stdout


def test_a_solved_law_is_scored_on_other_data(draft, tmp_path):
    # A flat 24% takes just 5% of everybody's net income. Where a household earns a million, the cap is broken.
    guarantees = {"floor": FLOOR, "cap": {"kind": "net_income", "min_change_amount": -2_500}}
    spec = write_reform(tmp_path, rules=OPEN, guarantees=guarantees, objectives=[{"minimize": "revenue_loss"}])
    ts.reform(spec, out=(solved := tmp_path / "solved"), report=False)
    assert ts.score(solved).status == "scored"
    pd.DataFrame({"gross": [10_000, 1_000_000], "weight": [1, 1]}).to_csv(other := tmp_path / "other.csv", index=False)
    result = ts.score(solved, other, out=tmp_path / "again")
    assert figures(result["revenue"]) == pytest.approx({"current": 202_000, "reform": 242_400})
    assert list(result["broken"]) == ["cap"]
    assert result["broken"]["cap"]["min_change_amount"]["excess"] == pytest.approx(37_500)
    assert ts.verify(tmp_path / "again").faults == []
    with pytest.raises(ts.InputError, match="would replace its own input"):
        ts.score(solved, other, out=solved)
    with pytest.raises(ts.InputError, match="outside its range"):
        ts.score(solved, overrides=["rules.tax.brackets.0.rate.max=10%"])
    (solved / "schedule.yaml").write_text("edited")
    with pytest.raises(ts.InputError, match="has changed since the run"):
        ts.score(solved, other)


@pytest.mark.parametrize("method", ["direct", "fixed_point"])
def test_earnings_respond(draft, tmp_path, method):
    # The rich earn 0.2 * 10% / 80% of 50,000 less, and 30% of that 1,250 is lost in tax.
    result = ts.score(draft, overrides={"behavior": {"elasticity": 0.2, "method": method}}, out=tmp_path / "run")
    assert result["behavior"]["revenue_change"] == pytest.approx({"static": 36_000, "behavioral": -12 * 375})
    assert ts.verify(tmp_path / "run").faults == []


def test_no_solver_is_imported(draft, tmp_path):
    program = (
        "import sys; from taxsolver_cli.cli.main import main\n"
        "try: main(sys.argv[1:])\n"
        "finally: print([m for m in ('highspy', 'pulp', 'pyscipopt', 'taxsolver_cli.solve') if m in sys.modules])"
    )
    command = [sys.executable, "-c", program, "score", draft, "--out", tmp_path / "run"]
    ran = subprocess.run(command, capture_output=True, text=True)
    assert (ran.returncode, ran.stdout.splitlines()[-1]) == (3, "[]")
