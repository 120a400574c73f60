"""A dry run takes a short cut for varied bounds. It must list and refuse just what the full validation does."""

from pathlib import Path

import pytest

from taxsolver_cli import InputError
from taxsolver_cli.sweeps import plan

GROUPS = Path(__file__).parents[2] / "specs" / "paper" / "groups.reform.yaml"
GUARANTEES = "guarantees={cap: {kind: marginal_rate, max: 60%}, budget: {kind: revenue, min_change: -5%}}"


def planned(vary, dry_run):
    made = plan.make_plan(plan.read_request(GROUPS, vary, [GUARANTEES]), None, dry_run)
    return [(p.number, p.settings, p.traits, p.key) for p in made.points], made.members, made.objectives, made.warnings


def test_it_lists_the_same_points_from_one_study_for_each_other_setting(monkeypatch):
    vary = ["guarantees.cap.max=55%,0.55,70%", "guarantees.budget.min_change=-1%,0", "name=a,b"]
    in_full, studies, study_reform = planned(vary, False), [], plan.study_reform
    monkeypatch.setattr(plan, "study_reform", lambda *given: studies.append(1) or study_reform(*given))
    assert planned(vary, True) == in_full
    assert (len(in_full[0]), len(studies)) == (8, 2)


@pytest.mark.parametrize(
    "values", ["cap.max=55%,60", "cap.max=55%,nonsense", "cap.max=55%,1.2.3", "budget.min_change_amount=10,5%,1.000"]
)
def test_it_refuses_in_the_same_words(values):
    errors = []
    for dry_run in (False, True):
        with pytest.raises(InputError) as caught:
            planned([f"guarantees.{values}"], dry_run)
        errors.append(str(caught.value))
    assert errors[0] == errors[1]
