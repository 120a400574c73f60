"""Checks a finished run from its specs, its data and its certificate, with no solver."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from taxsolver_cli.certify.certificate import CODE_FILE, RESULT_FILE, SCHEDULE_FILE
from taxsolver_cli.certify.compare import disagreements
from taxsolver_cli.certify.exact import Flaw
from taxsolver_cli.certify.findings import chain_findings
from taxsolver_cli.certify.fits import verify_recovery, verify_simulation
from taxsolver_cli.certify.reforms import ReformVerifier
from taxsolver_cli.certify.stored import StoredRun, read_json, require_run_folder
from taxsolver_cli.certify.verdict import Verdict
from taxsolver_cli.compiler.program import Goal
from taxsolver_cli.errors import InputError
from taxsolver_cli.law.parameters import wants_rounding
from taxsolver_cli.law.schedule import schedule_content
from taxsolver_cli.law.study import DataInput, Memo, ReformStudy, Study
from taxsolver_cli.spec.code import CodeSpec
from taxsolver_cli.spec.dump import content_of
from taxsolver_cli.status import exit_code

STEPS_FOLDER = "steps"
# As a share of an objective's typical size: more slack than this is well past what the tolerances can gain.
KNIFE_EDGE = 1e-3


@contextmanager
def recording_flaws(verdict: Verdict) -> Iterator[None]:
    try:
        yield
    except Flaw as flaw:
        verdict.faults += flaw.args


def verify_run(folder: Path, data: DataInput | str | None = None, memo: Memo | None = None) -> Verdict:
    """A folder written by `reform`, `recover` or `simulate`. `memo` lets several checks share their data."""
    require_run_folder(folder)
    verdict = Verdict()
    with recording_flaws(verdict):
        summary = read_json(folder, RESULT_FILE)
        if summary.get("kind") == "chain":
            _verify_chain(folder, summary, data, verdict)
        else:
            _verify(StoredRun.open(folder), data, memo, verdict)
    return verdict


def _verify(run: StoredRun, data: DataInput | str | None, memo: Memo | None, verdict: Verdict) -> Study:
    certificate = run.certificate
    if SCHEDULE_FILE not in certificate.files and any(entry.value is not None for entry in certificate.objectives):
        raise Flaw("a value is claimed for an objective, but there is no schedule")
    for name in certificate.files:
        run.file(name)
    study, schedule = run.study(data, memo), run.schedule()
    faults = list(disagreements(run.summary, {"kind": certificate.kind, "status": certificate.status}, RESULT_FILE))
    if schedule and _reading(schedule.spec.data) != _reading(study.code.spec.data, isinstance(study, ReformStudy)):
        faults.append("the schedule reads the data otherwise than the tax code does")
    if schedule and isinstance(study, ReformStudy) and not _keeps_original(schedule.spec, study):
        faults.append("the schedule misstates the original law, against which later steps are measured")
    verdict.establish("The specs, the data and the schedule have the hashes in the certificate.", faults)
    try:
        if isinstance(study, ReformStudy):
            (verifier := ReformVerifier(run, study, verdict)).verify()
            verdict.limits += (
                _knife_edges(verifier.program.goals) if certificate.proof.kind != "none" and schedule else []
            )
            if schedule and wants_rounding(study.draft, study.spec.rounding):
                verdict.establish("What rounding cost against the bound is as reported.", _rounding_faults(run))
        else:
            (verify_recovery if certificate.kind == "recover" else verify_simulation)(run, study, verdict)
    except InputError as error:
        raise Flaw(f"the specs cannot be applied to this data:\n{error}") from None
    return study


def _knife_edges(goals: Sequence[Goal]) -> list[str]:
    return [
        f"Later bounds cover only reforms that reach the stated {goal.name} to the last digit, while a reform is shown "
        "to reach it only within the tolerances. Give that objective some slack for a proof that does not hang on this."
        for goal in goals[:-1]
        if not goal.step and goal.slack < KNIFE_EDGE * goal.unit
    ]


def _keeps_original(schedule: CodeSpec, study: ReformStudy) -> bool:
    return (content_of(schedule.original) if schedule.original else None) == schedule_content(study, study.law).get(
        "original"
    )


def _rounding_faults(run: StoredRun) -> Iterator[str]:
    """The objectives have been checked by now."""
    said, status = run.summary.get("rounding"), run.certificate.status
    if not isinstance(said, dict):
        yield f"{RESULT_FILE} does not say how rounding went"
        return
    found: dict[str, Any] = (
        {"found": status != "not_rounded"} if status in ("optimal", "converged", "not_rounded") else {}
    )
    entry = next((entry for entry in run.certificate.objectives if entry.name != "complexity"), None)
    if said.get("found") and entry and entry.achieved is not None and entry.bound is not None:
        found |= {"objective": entry.name, "above_bound": entry.achieved - entry.bound}
    yield from disagreements(run.summary, {"rounding": found}, RESULT_FILE)


def _reading(data: Any, without_observed: bool = False) -> dict[str, Any]:
    dropped = ("path", "tax", "net_income", "marginal_rate") if without_observed else ("path",)
    return {key: value for key, value in content_of(data).items() if key not in dropped}


def _verify_chain(folder: Path, summary: dict[str, Any], data: DataInput | str | None, verdict: Verdict) -> None:
    steps = summary.get("steps")
    if not isinstance(steps, list) or not steps:
        raise Flaw(f"{RESULT_FILE} lists no steps")
    runs: list[StoredRun] = []
    for number in range(1, len(steps) + 1):
        if not (folder / STEPS_FOLDER / str(number) / RESULT_FILE).is_file():
            raise Flaw(f"step {number} is missing from the folder")
        run, step = StoredRun.open(folder / STEPS_FOLDER / str(number)), Verdict()
        study = _verify(run, data, None, step)
        # Every step must be about the people of the first.
        data = study.sample.path if data is None else data
        previous = runs[-1].schedule() if runs else study.code
        if not isinstance(study, ReformStudy) or not previous or _law_text(previous.spec) != _law_text(study.code.spec):
            raise Flaw(f"{CODE_FILE} of step {number} is not the schedule of the step before")
        verdict.proved += [f"Step {number}: {claim}" for claim in step.proved]
        verdict.unproved += [f"Step {number}: {claim}" for claim in step.unproved]
        verdict.limits = list(dict.fromkeys([*verdict.limits, *step.limits]))
        runs.append(run)
    assert isinstance(study, ReformStudy)
    law = runs[-1].law()
    found = chain_findings(
        [run.summary for run in runs], ReformVerifier(runs[-1], study, Verdict()).assess(law) if law else None
    )
    faults = list(disagreements(summary, found, RESULT_FILE))
    if law and not runs[-1].is_copied_to(folder):
        faults.append(f"{SCHEDULE_FILE} is not that of the last step")
    if not law and os.path.lexists(folder / SCHEDULE_FILE):
        faults.append(f"there is a {SCHEDULE_FILE}, though the last step has none")
    if not exit_code(runs[-1].certificate.status) and summary.get("planned_steps") != len(runs):
        faults.append("the chain ends well, but has another number of steps than was planned")
    verdict.establish("Each step starts from the one before, and the total is as reported.", faults)


def _law_text(code: Any) -> dict[str, Any]:
    return content_of(code) | {"data": _reading(code.data)}
