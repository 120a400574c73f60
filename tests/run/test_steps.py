"""One person earns 10,000 and pays 20%, less an allowance of 1,000, plus 500 that no rule explains: 8,500 is left."""

import shlex
import shutil

import pytest

from taxsolver_cli import api
from tests.certify.forgery import Forger
from tests.compiler.cases import between, minimize, net_income, rates
from tests.support import ROOT, figures, read_result, schedule, taxsolve, write_code, write_reform

RULES = {"tax": schedule({0: 0.2}), "allowance": {"kind": "benefit", "amount": 1_000}}
STEP = {"keep": "all", "objectives": minimize("revenue_loss")}
SMALL = {"small": net_income(min_change=-0.1)}


@pytest.fixture
def steps(tmp_path):
    write_code(tmp_path, {"gross": [10_000], "tax": [1_500]}, RULES, {"tax": "tax"})
    first = {"reuse": {"allowance": {"scale": between(0.5, 1)}}, "guarantees": SMALL}
    second = {
        "rules": {"tax": rates([0])},
        "guarantees": SMALL | {"total": net_income(against="original", min_change=-0.2)},
    }
    return [write_reform(tmp_path, f"step{n}.yaml", **STEP, **step) for n, step in enumerate([first, second], 1)]


def run_chain(steps, *options):
    return taxsolve("reform", *steps, "--out", steps[0].parent / "run", "--no-report", *options)


def test_a_schedule_is_the_next_status_quo_with_its_remainder_and_scales(steps, tmp_path):
    api.reform(steps[0], out=tmp_path / "first", report=False)
    second = api.reform(steps[1], overrides=["code=first/schedule.yaml"], out=tmp_path / "second", report=False)
    assert figures(second["revenue"]) == pytest.approx({"current": 2_000, "reform": 2_800})
    assert second["rules"]["allowance"] == {"amount": 1_000, "scale": 0.5}
    assert second["rules"]["tax"]["brackets"][0]["rate"] == pytest.approx(0.28)
    again = api.reform(steps[0], overrides=["code=second/schedule.yaml"])
    assert figures(again["revenue"]) == pytest.approx({"current": 2_800, "reform": 3_050})
    assert api.verify(second.folder).faults == []


@pytest.mark.parametrize(("total", "revenue"), [("-20%", 2_800), ("-12%", 2_520)])
def test_the_chain_reports_each_step_and_the_total(steps, tmp_path, total, revenue):
    assert run_chain(steps, "--set", f"2:guarantees.total.min_change={total}").exit_code == 0
    found = read_result(tmp_path / "run")
    assert [step["revenue"]["reform"] for step in found["steps"]] == pytest.approx([2_000, revenue])
    assert figures(found["revenue"]) == pytest.approx({"current": 1_500, "reform": revenue})
    assert found["changes"]["largest_loss"] == pytest.approx((revenue - 1_500) / 8_500)
    assert api.simulate(tmp_path / "run/schedule.yaml")["revenue"]["current"] == pytest.approx(revenue)
    assert api.verify(tmp_path / "run").faults == []


def test_the_original_law_may_be_one_of_rules_alone(steps):
    budget = "2:guarantees.total={kind: revenue, against: original, max_change_amount: 700}"
    chain = api.reform_in_steps(steps, overrides=["code.data.tax=null", budget])
    assert figures(chain["revenue"]) == pytest.approx({"current": 1_000, "reform": 1_700})


def test_a_failing_step_ends_the_chain_and_its_way_out_solves(steps, tmp_path):
    greedy = ["--set", "2:guarantees.total.min_change=50%"]
    failed = run_chain([*steps, steps[0]], *greedy)
    assert failed.exit_code == 3
    assert [step["status"] for step in read_result(tmp_path / "run")["steps"]] == ["optimal", "infeasible"]
    assert (tmp_path / "run/steps/1/schedule.yaml").exists() and not (tmp_path / "run/schedule.yaml").exists()
    assert api.verify(tmp_path / "run").faults == []
    [option] = [line.strip() for line in failed.stdout.splitlines() if line.strip().startswith("--set")]
    assert option in (tmp_path / "run/steps/2/iis.md").read_text()
    assert run_chain(steps, *greedy, *shlex.split(option)).exit_code == 0


@pytest.fixture
def forger(steps, tmp_path):
    run_chain(steps)
    return Forger(tmp_path / "run", tmp_path / "forged")


def test_a_step_from_another_chain(forger, steps, tmp_path):
    run_chain(steps, "--set", "1:guarantees.small.min_change=-1%")
    shutil.copytree(tmp_path / "run/steps/1", forger.folder / "steps/1", dirs_exist_ok=True)
    assert "not the schedule of the step before" in forger.faults()


def test_a_forged_total(forger):
    with forger.json("result.json") as result:
        result["changes"]["largest_loss"] = 0.01
    assert "largest_loss" in forger.faults()


def test_a_chain_that_has_lost_its_end(steps, tmp_path):
    chain = api.reform_in_steps(steps[:1], out=tmp_path / "run", report=False)
    forger = Forger(chain.folder, tmp_path / "forged")
    with forger.json("result.json") as result:
        result["planned_steps"] = 2
    assert "planned_steps is 2, but it works out as 1" in forger.faults()


def test_a_schedule_that_misstates_the_original_law(forger, tmp_path):
    step = Forger(forger.folder / "steps/1", tmp_path / "step")
    head, _ = (step.folder / "schedule.yaml").read_text().split("original:")
    step.put("schedule.yaml", f"{head}original: {{net_income: tax}}\n".encode())
    assert "misstates the original law" in step.faults()


def test_the_example(tmp_path):
    chain = api.reform_in_steps([ROOT / f"specs/steps/step{n}.yaml" for n in (1, 2)], out=tmp_path, report=False)
    first, second = (step.households for step in chain.steps)
    assert list(second.net_current) == pytest.approx(list(first.net_reform))
    assert (second.net_reform / first.net_current).min() == pytest.approx(0.96)
    assert (second.net_reform / second.net_current).min() >= 0.97 - 1e-9
    assert (chain.status, api.verify(tmp_path).faults) == ("optimal", [])
