import re

import pandas as pd
import pytest

from taxsolver_cli import api
from taxsolver_cli.certify.certificate import CODE_FILE, REFORM_FILE
from tests.certify.forgery import CASES, LINEAR, MIXED, Forger, read, with_one_more_row
from tests.compiler.cases import between, minimize, net_income
from tests.support import taxsolve


@pytest.mark.parametrize(
    ("name", "kind"), [("linear", "dual"), ("mixed", "tree"), ("impossible", "tree"), ("rounded", "dual")]
)
def test_honest_runs_verify(forge, name, kind):
    forger = forge(name)
    assert read(forger.folder / "result.json")["proof"]["kind"] == kind
    assert forger.faults() == ""


@pytest.mark.parametrize("name", ["schedule.yaml", "proof.json.gz", CODE_FILE, REFORM_FILE])
def test_a_changed_file(forge, name):
    folder = forge("mixed").folder
    (folder / name).write_bytes((folder / name).read_bytes() + b"\n")
    run = taxsolve("verify", folder)
    assert run.exit_code == 5
    assert "has changed" in run.stdout + run.stderr


@pytest.mark.parametrize(
    ("shift", "fault"), [(0.01, "is broken"), (-0.01, "above the value"), (0.5, "outside its range")]
)
def test_a_rate(forge, shift, fault):
    forger = forge("linear")
    rate = read(forger.folder / "result.json")["rules"]["tax"]["brackets"][-1]["rate"]
    forger.replace("schedule.yaml", repr(rate), repr(round(rate + shift, 6)))
    assert fault in forger.faults()


def test_a_rule_that_the_design_does_not_have(forge):
    forger = forge("linear")
    forger.replace("schedule.yaml", "\nrules:\n", "\nrules:\n  gift: {kind: benefit, amount: 0.0001}\n")
    assert "'gift' is not one that the spec allows" in forger.faults()


def test_a_data_cell(forge, tmp_path):
    forger, people = forge("linear"), pd.DataFrame(LINEAR.people)
    people.loc[4, "tax"] -= 100
    people.to_parquet(tmp_path / "other.parquet")
    assert "the data is not the run's" in forger.faults(data=tmp_path / "other.parquet")
    other = LINEAR.solve(tmp_path, data=tmp_path / "other.parquet")
    with forger.json("certificate.json") as certificate:
        certificate["data"] = other.certificate["data"]
    assert "is broken" in forger.faults()


def passed_off(tmp_path, solved, old, new):
    """A true run of one spec, in a folder that holds another."""
    forger = Forger(solved.solve(tmp_path, prove=True, out=tmp_path / "true").folder, tmp_path / "forged")
    forger.replace(REFORM_FILE, old, new)
    return forger


@pytest.mark.parametrize(("asked", "fault"), [(-0.01, "is broken"), (-0.03, "the proof gives")])
def test_a_guarantee(tmp_path, asked, fault):
    forger = passed_off(tmp_path, LINEAR, "-0.02", str(asked))

    def restate(content):
        side = content["guarantees"]["floor"]["bounds"]["min_change"]
        side |= {"asked": asked, "binding": False, "binding_count": 0}
        content["guarantees"]["floor"]["binding"] = False

    forger.claim(restate)
    assert fault in forger.faults()


@pytest.mark.parametrize("case", [LINEAR, MIXED])
def test_a_poor_reform_passed_off_as_the_best(tmp_path, case):
    narrow = case.but()
    narrow.reform["rules"]["tax"]["rate"] = between(0, 0.31)
    assert "the proof gives revenue_loss" in passed_off(tmp_path, narrow, "0.31", "0.6").faults()


def test_a_possible_reform_passed_off_as_impossible(tmp_path):
    assert (
        "rule its case out" in passed_off(tmp_path, CASES["impossible"], "max_change: 0.1", "max_change: 0.3").faults()
    )


@pytest.mark.parametrize(
    ("stage", "changes", "fault"),
    [
        (0, {"bound": 10}, "under the bound claimed|the proof gives"),
        (0, {"value": 10, "bound": 10}, "the proof gives|under the bound claimed"),
        (0, {"value": -10, "bound": -10}, "no reform is shown|above the value claimed"),
        (1, {"value": 1, "bound": 1}, "under the bound claimed"),
        (1, {"value": -1, "bound": -1}, "above the value claimed"),
        (0, {"achieved": -10}, "works out as"),
    ],
)
def test_the_claimed_bound(forge, stage, changes, fault):
    forger = forge("mixed")

    def shift(content):
        content["objectives"][stage] |= {key: content["objectives"][stage][key] + by for key, by in changes.items()}
        content["objectives"][stage]["gap"] = 0.0

    forger.claim(shift)
    assert re.search(fault, forger.faults())


@pytest.mark.parametrize("name", ["linear", "mixed", "impossible"])
@pytest.mark.parametrize("factor", [0.0, -1.0, float("nan")])
def test_a_multiplier_that_matters(forge, name, factor):
    forger = forge(name)
    forger.scale_multipliers(-1, factor)
    assert forger.faults()


@pytest.mark.parametrize("name", ["mixed", "impossible"])
@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        (lambda nodes: nodes[:-1], "uncovered"),
        (lambda nodes: [], "uncovered"),
        (lambda nodes: [*nodes[:-1], -9_999], "is missing"),
        (lambda nodes: [*nodes, -1], "goes on"),
        (lambda nodes: [0, *nodes, *nodes], "not an open binary"),
        (lambda nodes: [nodes[0], *nodes, *nodes], "not an open binary"),
    ],
)
def test_the_shape_of_the_tree(forge, name, edit, fault):
    forger = forge(name)
    with forger.proof() as proof:
        proof["trees"][-1]["nodes"] = edit(proof["trees"][-1]["nodes"])
    assert fault in forger.faults()


@pytest.mark.parametrize(
    "citation",
    [
        ["guarantee", "floor", "max_change", [0]],
        ["guarantee", "floor", "min_change", [5]],
        ["guarantee", "floor", "min_change", [-1]],
        ["guarantee", "floor", "min_change", [0, 1]],
        ["limit", "tax", "ascending", 0],
    ],
)
def test_a_row_that_the_spec_does_not_yield(forge, citation):
    forger = forge("linear")
    with forger.proof() as proof:
        proof["rows"][0] = citation
    assert "does not yield" in forger.faults()


def test_a_row_of_somebody_whom_the_guarantee_does_not_cover(tmp_path):
    case = LINEAR.but(guarantees={"floor": net_income(min_change=-0.02, where="kids > 0")})
    forger = Forger(case.solve(tmp_path, out=tmp_path / "true").folder, tmp_path / "forged")
    with forger.proof() as proof:
        proof["rows"][0] = ["guarantee", "floor", "min_change", [1]]
    assert "does not yield" in forger.faults()


def test_a_proof_that_assumes_what_it_proves(forge):
    forger = forge("mixed")
    with forger.proof() as proof:
        proof["trees"][0] = proof["trees"][1]
    assert "leans on the optimum" in forger.faults()


@pytest.mark.parametrize("first", ["complexity", "revenue_loss"])
def test_an_optimum_understated_by_a_hair_to_make_later_bounds_easy(tmp_path, first):
    """No reform meets the understated hold, so a huge multiple of the first proof would show any later bound."""
    budget = {"budget": {"kind": "revenue", "min_change": -0.1}}
    case = LINEAR.but(objectives=minimize(first, "max_loss"), guarantees=LINEAR.reform["guarantees"] | budget)
    forger = Forger(case.solve(tmp_path, prove=True, out=tmp_path / "true").folder, tmp_path / "forged")
    assert any("last digit" in limit for limit in api.verify(forger.folder).limits) == (first == "revenue_loss")

    def understate(content):
        entry = content["objectives"][0]
        value = entry["value"] - 5e-7 * abs(entry["value"])
        entry |= {"value": value, "bound": value, "gap": 0.0}

    forger.claim(understate)
    with forger.proof() as proof:
        tree = proof["trees"][0]
        proof["rows"].append(["hold", first, "objective 1", 0])
        proof["trees"][1] = with_one_more_row(tree, len(proof["rows"]) - 1, 1e9)
    assert re.search("its own proof|the proof gives max_loss", forger.faults())


def test_without_a_proof_the_bound_is_only_the_solvers_word(tmp_path):
    result = MIXED.solve(tmp_path, prove=False, out=tmp_path / "run")
    verdict = api.verify(result.folder)
    assert (result["proof"]["kind"], verdict.exit_code) == ("none", 0)
    assert "--no-prove" in result["proof"]["reason"]
    assert any("complexity under" in claim for claim in verdict.unproved)
    assert not any("under" in claim for claim in verdict.proved)


@pytest.mark.parametrize("changes", [{"above_bound": 0.0}, {"found": False}])
def test_the_report_on_rounding(forge, changes):
    forger = forge("rounded")
    with forger.json("result.json") as result:
        result["rounding"] |= changes
    assert "rounding" in forger.faults()


def test_an_unrounded_schedule_passed_off_as_rounded(tmp_path):
    forger = passed_off(tmp_path, LINEAR, "\nobjectives:", "\nrounding: {rate: 1%}\nobjectives:")
    assert "no multiple of" in forger.faults()


def test_a_value_with_no_schedule_behind_it(forge):
    forger = forge("impossible")
    forger.claim(lambda content: content["objectives"][0].update(value=-1e6))
    assert "no schedule" in forger.faults()


def test_the_per_household_file(forge):
    forger = forge("linear")
    path = forger.folder / "households.parquet"
    pd.read_parquet(path).eval("net_reform = net_reform + 1").to_parquet(path)
    assert "net_reform" in forger.faults()
