"""Forgeries that change the certificate along with `result.json`, and runs without a proof."""

import json

import pandas as pd
import pytest

from taxsolver_cli import api
from taxsolver_cli.compiler import shortfalls
from tests.certify.forgery import LINEAR, MIXED, Forger, read
from tests.support import taxsolve


def without_proof(forger, entry):
    (forger.folder / "proof.json.gz").unlink()
    forger.claim(lambda content: content.update(proof=entry))
    with forger.json("certificate.json") as certificate:
        del certificate["files"]["proof.json.gz"]
    return forger


@pytest.mark.parametrize("name", ["linear", "mixed", "impossible", "rounded"])
def test_a_deleted_proof(forge, name):
    assert "the proof is missing" in without_proof(forge(name), {"kind": "none", "reason": "None."}).faults()


def test_no_flag_excuses_a_linear_program_from_its_proof(forge):
    assert "the proof is missing" in without_proof(forge("linear"), {"kind": "none", "asked": False}).faults()


def test_a_proof_can_be_required(runs, tmp_path):
    folder = MIXED.solve(tmp_path, prove=False, out=tmp_path / "run").folder
    lenient, strict = taxsolve("verify", folder), taxsolve("verify", folder, "--require-proof")
    assert (lenient.exit_code, strict.exit_code) == (0, 5)
    assert "is not proved" in lenient.stdout and "objectives.*.bound" in lenient.stdout
    assert "a proof is required" in strict.stdout + strict.stderr
    assert [api.verify(proved, require_proof=True).faults for proved in runs.values()] == [[]] * len(runs)


@pytest.mark.parametrize(
    "invent",
    [
        lambda guarantees: guarantees.update(kindness=guarantees["floor"]),
        lambda guarantees: guarantees["floor"]["bounds"].update(max_change=guarantees["floor"]["bounds"]["min_change"]),
    ],
)
def test_an_invented_guarantee_or_bound(forge, invent):
    forger = forge("linear")
    forger.claim(lambda content: invent(content["guarantees"]))
    assert "unknown claim" in forger.faults()


def test_an_invented_member_of_a_conflict(forge):
    forger = forge("impossible")
    with forger.json("result.json") as result:
        result["conflict"]["guarantees"].append("kindness")
        result["conflict"]["sides"].append({"guarantee": "kindness", "bound": "min", "text": "Be kind"})
    assert "is not as in iis.json" in forger.faults()
    forger.put("iis.json", json.dumps({"format": 1, **result["conflict"]}).encode())
    assert "kindness, which is no guarantee" in forger.faults()


def test_a_rounded_schedule_more_complex_than_the_optimum(tmp_path):
    objectives = [{"minimize": "revenue_loss", "slack_amount": 50_000}, {"minimize": "complexity"}]
    case = LINEAR.but(objectives=objectives, rounding={"rate": 0.01, "amount": 10})
    simple = case.solve(tmp_path, out=tmp_path / "simple")
    other = case.but(objectives=objectives[:1]).solve(tmp_path, out=tmp_path / "other")
    assert other["complexity"]["reform"] > simple["complexity"]["reform"]
    forger = Forger(simple.folder, tmp_path / "forged")
    forger.put("schedule.yaml", (other.folder / "schedule.yaml").read_bytes())
    assert f"complexity of {other['complexity']['reform']:g} is above the value claimed" in forger.faults()


def test_the_cost_of_rounding_measured_from_the_rounded_schedule_itself(forge):
    forger = forge("rounded")
    with forger.json("result.json") as result:
        result["rounding"]["cost"] = 0.0
    assert "rounding.cost" in forger.faults()
    with forger.json("certificate.json") as certificate:
        rates = [bracket["rate"] for bracket in result["rules"]["tax"]["brackets"]]
        certificate["unrounded"] = [*rates, result["rules"].get("child", {"amount": 0.0})["amount"]]
    assert "before rounding" in forger.faults()


def test_an_invented_column_of_a_per_record_file(forge):
    forger = forge("linear")
    path = forger.folder / "households.parquet"
    pd.read_parquet(path).assign(gain=1.0).to_parquet(path)
    assert "households.parquet does not have the rows and columns" in forger.faults()


@pytest.mark.parametrize(("number", "fault"), [(99, "a later release"), ("2", "which formulation")])
def test_an_unknown_formulation(forge, number, fault):
    forger = forge("linear")
    with forger.json("certificate.json") as certificate:
        certificate["formulation"] = number
    assert fault in forger.faults()


def test_the_digest_names_rows_that_the_compiler_now_builds_otherwise(tmp_path, monkeypatch):
    guarantees = LINEAR.reform["guarantees"] | {"budget": {"kind": "revenue", "min_change": 0}}
    case = LINEAR.but(guarantees=guarantees, objectives=[{"minimize": "poverty_gap", "line": 20_000}])
    folder = case.solve(tmp_path, out=tmp_path / "run").folder
    assert read(folder / "certificate.json")["formulation"] == 2
    gaps = shortfalls.Shortfalls.row

    def verdict_with_rows_times(factor):
        def row(family, key):
            built = gaps(family, key)
            return type(built)(built.columns, built.values * factor, built.limit)

        monkeypatch.setattr(shortfalls.Shortfalls, "row", row)
        return api.verify(folder)

    last_bit = verdict_with_rows_times(1 + 2**-52)
    assert last_bit.faults == [] and not any("differ" in limit for limit in last_bit.limits)
    assert "not those that the run cited, for: definition" in verdict_with_rows_times(1.01).faults[-1]
