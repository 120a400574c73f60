"""Every finished run is proved, without keeping the faster search from the answer."""

import pytest

from taxsolver_cli import api
from taxsolver_cli.solve import search, stages
from tests.support import ROOT, read_result, taxsolve

SPEC = ROOT / "specs/simplify/reform.yaml"


@pytest.mark.parametrize(("flags", "kind"), [([], "tree"), (["--prove"], "tree"), (["--no-prove"], "none")])
def test_a_proof_is_stored_unless_it_is_declined(flags, kind, tmp_path):
    assert taxsolve("reform", SPEC, *flags, "--out", tmp_path, "--no-report").exit_code == 0
    proof = read_result(tmp_path)["proof"]
    assert (proof["kind"], proof.get("asked")) == (kind, False if kind == "none" else None)


@pytest.fixture
def early_handover(monkeypatch):
    monkeypatch.setattr(search.Search, "_while_promising", lambda _, tree: tree.run(1))


def test_an_answer_from_branch_and_cut_is_proved_after_the_last_objective(early_handover, tmp_path):
    steps = []
    result = api.reform(SPEC, out=tmp_path, report=False, progress=lambda progress: steps.append(progress.stage))
    last_objective = max(at for at, step in enumerate(steps) if step.startswith("objective"))
    assert min(at for at, step in enumerate(steps) if step.startswith("proving")) > last_objective
    assert (result.status, result["proof"]["kind"], api.verify(tmp_path).faults) == ("optimal", "tree", [])


def test_a_time_limit_costs_the_proof_and_not_the_reform(early_handover, tmp_path, monkeypatch):
    monkeypatch.setattr(stages, "PROOF_TIME_SHARE", 0.0)
    result = api.reform(SPEC, out=tmp_path, report=False, time_limit=600)
    assert (result.status, result["proof"]["kind"], result["proof"]["stopped"]) == ("optimal", "none", True)
    assert api.verify(tmp_path).faults == []
