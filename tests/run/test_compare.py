"""`taxsolve compare`, against figures worked out by hand."""

import pandas as pd
import pytest

import taxsolver_cli as ts
from tests.support import schedule, taxsolve, write_code, write_reform

# Today's tax is 20% of 1,200,000. Under `flat` the poor pay 500 and the rich 2,500 more; under `steep`, 0 and 6,000.
PEOPLE = pd.DataFrame({"gross": [10_000.0] * 20 + [50_000.0] * 20, "weight": 1.0, "kids": [0.0, 1.0] * 20})
LAWS = {"flat": {"tax": schedule({0: 0.25})}, "steep": {"tax": schedule({0: 0.2, 20_000: 0.4})}}
FLOOR = {"floor": {"kind": "net_income", "min_change": -0.1}}


@pytest.fixture
def runs(tmp_path):
    write_code(tmp_path, PEOPLE, {"tax": schedule({0: 0.2})}, {"weight": "weight"}, groups={"parent": "kids > 0"})
    for name, rules in LAWS.items():
        draft = write_reform(tmp_path, f"{name}.yaml", rules=rules, guarantees=FLOOR)
        ts.score(draft, out=tmp_path / name, report=False)
    return [tmp_path / name for name in LAWS]


def test_runs_stand_side_by_side(runs, tmp_path):
    ran = taxsolve("compare", *runs, "--out", out := tmp_path / "both")
    sentence = "Against flat, steep raises 60,000 more; 50% of households gain and 50% lose."
    assert ran.exit_code == 0 and sentence in ran.stdout and sentence in (out / "report.html").read_text()
    tables = {path.stem: pd.read_csv(path, keep_default_na=False) for path in (out / "tables").iterdir()}
    assert [*map(float, tables["totals"].iloc[0, 1:])] == [240_000, 300_000, 360_000]
    assert tables["laws"].to_numpy().tolist() == [
        ["tax", "from 0", "20%", "25%", "20%"],
        ["tax", "from 20,000", "20%", "25%", "40%"],
    ]
    [(_, _, flat, steep)] = tables["guarantees"].to_numpy()
    assert flat == "met: -6.25%" and steep.startswith("broken by up to about 2,000, for 20 households")
    deciles, gains = tables["deciles"], tables["gains_by_decile"]
    ends = {run: rows["mean_change"].iloc[[0, -2]].tolist() for run, rows in deciles.groupby("run")}
    assert ends == {"flat": [-500, -2_500], "steep": [0, -6_000]}
    assert gains["mean_change"].iloc[[0, -2, -1]].tolist() == [500, -3_500, -1_500]
    assert tables["gains_by_group"]["change"].tolist() == [-30_000, -60_000]


def test_laws_that_differ_only_in_a_parameter_or_a_formula_are_told_apart(tmp_path):
    rules = {"levy": {"kind": "formula", "tax": "share * income"}, "gift": {"kind": "formula", "benefit": "kids"}}
    write_code(tmp_path, PEOPLE, rules | {"tax": schedule({0: 0.2})}, parameters={"share": "1%"})
    one = write_reform(tmp_path, "one.yaml", keep="all", parameters={"share": "2%"})
    two = write_reform(tmp_path, "two.yaml", keep="all", rules={"gift": {"kind": "formula", "benefit": "2 * kids"}})
    ran = taxsolve("score", one, "--out", tmp_path / "one")
    assert "share 1% 2%" in " ".join(ran.stdout.split())
    laws = ts.compare([tmp_path / "one", ts.score(two)]).tables["laws"]
    assert laws[laws["part"].isin(["share", "definition"])].to_numpy().tolist() == [
        ["(parameters)", "share", "1%", "2%", "1%"],
        ["levy", "definition", "version 1", "version 2", "version 1"],
    ]
    assert laws[laws["rule"] == "gift"].iloc[:, 2:].to_numpy().tolist() == [["in full"] * 2 + [""], ["", "", "in full"]]


def test_any_kind_of_run_takes_part(runs, tmp_path):
    today = ts.simulate(tmp_path / "code.yaml")
    ts.reform_in_steps([tmp_path / "flat.yaml"] * 2, out=tmp_path / "chain", report=False)
    result = ts.compare([today, runs[1], tmp_path / "chain", runs[1]])
    assert [run["revenue"] for run in result["runs"].values()] == pytest.approx([240_000, 360_000, 300_000, 360_000])
    assert result["warnings"] == [] and result.folder is None


def test_a_few_households_are_withheld(runs, tmp_path):
    people = PEOPLE.assign(kids=[1.0] * 3 + [0.0] * 37)
    gift = {"gift": {"kind": "benefit", "amount": 777, "per": "kids"}}
    drafts = [write_reform(tmp_path, "a.yaml", keep="all"), write_reform(tmp_path, "b.yaml", keep="all", rules=gift)]
    result = ts.compare([ts.score(draft, people) for draft in drafts], out=tmp_path / "both")
    parents, everybody = result.tables["gains_by_group"].to_dict("records")
    assert parents["withheld"] == "row" and pd.isna(parents["mean_change"]) and pd.isna(everybody["winners"])
    assert "a small share of households gain" in (page := (tmp_path / "both" / "report.html").read_text())
    assert "+777" not in page and "7.5%" not in page


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        (PEOPLE[:30], "one has 40 persons in 40 households, and the other 30 persons in 30 households"),
        (PEOPLE.assign(weight=2.0), "the weights differ in 40 of 40 records"),
        (PEOPLE.replace(50_000.0, 51_000.0), "the incomes differ in 20 of 40 records"),
        (PEOPLE.assign(kids=0.0), "the values of column 'kids' differ in 20 of 40 records"),
    ],
)
def test_other_data_is_refused(runs, tmp_path, other, reason):
    other.to_csv(tmp_path / "other.csv", index=False)
    ts.score(runs[1], tmp_path / "other.csv", out=tmp_path / "other", report=False)
    ran = taxsolve("compare", runs[0], tmp_path / "other", "--out", tmp_path / "both")
    assert ran.exit_code == 2 and f"flat and other were run on different data: {reason}" in ran.stderr
    assert not (tmp_path / "both").exists()


def test_the_same_data_in_another_file_and_another_current_law(runs, tmp_path):
    PEOPLE.to_csv(tmp_path / "same.csv", index=False)
    other = ts.score(tmp_path / "steep.yaml", tmp_path / "same.csv", overrides=["code.rules.tax.brackets.0.rate=10%"])
    [warning] = ts.compare([runs[0], other])["warnings"]
    assert "starts from another current law than flat" in warning


def test_what_cannot_be_compared(runs, tmp_path):
    ts.reform(tmp_path / "steep.yaml", out=tmp_path / "impossible", report=False)
    for given, out, cause in [
        (runs[:1], None, "at least two runs"),
        ([runs[0], tmp_path / "impossible"], None, "it ended as 'infeasible'"),
        ([runs[0], tmp_path / "absent"], None, "there is no folder"),
        (runs, runs[0], "which the comparison would replace"),
    ]:
        with pytest.raises(ts.InputError, match=cause):
            ts.compare(given, out=out)
    assert ts.verify(runs[0]).faults == []


def test_names_stay_text(runs, tmp_path):
    ts.compare([runs[0], runs[1].rename(tmp_path / "=<b>x")], out=(out := tmp_path / "both"))
    assert "<b>x" not in (out / "report.html").read_text()
    assert "'=<b>x" in (out / "tables" / "totals.csv").read_text()
