"""Checks a finished run from its specs, its data and its certificate, with no solver."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from taxsolver_cli.certify.audit import Audit
from taxsolver_cli.certify.certificate import CERTIFICATE_FILE, CODE_FILE, RESULT_FILE, SCHEDULE_FILE
from taxsolver_cli.certify.compare import disagreements
from taxsolver_cli.certify.distance import rounding_distance
from taxsolver_cli.certify.earlier import formulation_of, judged_as_written
from taxsolver_cli.certify.exact import Flaw
from taxsolver_cli.certify.findings import chain_findings
from taxsolver_cli.certify.fits import verify_recovery, verify_simulation
from taxsolver_cli.certify.reforms import ReformVerifier
from taxsolver_cli.certify.stored import StoredRun, read_json, require_run_folder
from taxsolver_cli.certify.verdict import Verdict
from taxsolver_cli.compiler.program import Objective
from taxsolver_cli.errors import InputError
from taxsolver_cli.formulation import FORMULATION
from taxsolver_cli.law.schedule import schedule_content
from taxsolver_cli.law.study import DataInput, Memo, ReformStudy
from taxsolver_cli.results.entries import Json
from taxsolver_cli.results.evaluation import Rebuilt
from taxsolver_cli.results.tables import chain_statistics
from taxsolver_cli.spec.models.code import CodeSpec
from taxsolver_cli.spec.yaml.dump import content_of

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
        is_chain = summary.get("kind") == "chain"
        formulation = formulation_of(read_json(_step_folder(folder, 1) if is_chain else folder, CERTIFICATE_FILE))

        def check() -> Verdict:
            with recording_flaws(attempt := Verdict()):
                if is_chain:
                    _verify_chain(folder, summary, data, attempt)
                else:
                    # What is kept in the memo was built as today's formulation builds it.
                    _verify(StoredRun.open(folder), data, memo if formulation == FORMULATION else None, attempt)
            return attempt

        return judged_as_written(formulation, check)
    return verdict


def _verify(run: StoredRun, data: DataInput | str | None, memo: Memo | None, verdict: Verdict) -> Rebuilt:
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
            rebuilt = (verifier := ReformVerifier(run, study, verdict)).verify()
            if certificate.proof.kind != "none" and schedule:
                verdict.limits += _knife_edges(verifier.program.objectives)
        else:
            rebuilt = (verify_recovery if certificate.kind == "recover" else verify_simulation)(run, study, verdict)
        Audit(run.folder, run.summary, is_earlier(run), verdict).of_run(rebuilt)
        verdict.limits += filter(None, [rounding_distance(rebuilt.record)])
    except InputError as error:
        raise Flaw(f"the specs cannot be applied to this data:\n{error}") from None
    return rebuilt


def _knife_edges(objectives: Sequence[Objective]) -> list[str]:
    return [
        f"Later bounds cover only reforms that reach the stated {objective.name} to the last digit, while a reform "
        "is shown to reach it only within the tolerances. Give that objective some slack for a proof that does not "
        "hang on this."
        for objective in objectives[:-1]
        if not objective.step and objective.slack < KNIFE_EDGE * objective.unit
    ]


def _keeps_original(schedule: CodeSpec, study: ReformStudy) -> bool:
    return (content_of(schedule.original) if schedule.original else None) == schedule_content(study, study.law).get(
        "original"
    )


def _reading(data: Any, without_observed: bool = False) -> Json:
    dropped = ("path", "tax", "net_income", "marginal_rate") if without_observed else ("path",)
    return {key: value for key, value in content_of(data).items() if key not in dropped}


def _step_folder(folder: Path, number: int) -> Path:
    if not (folder / STEPS_FOLDER / str(number) / RESULT_FILE).is_file():
        raise Flaw(f"step {number} is missing from the folder")
    return folder / STEPS_FOLDER / str(number)


def _verify_chain(folder: Path, summary: Json, data: DataInput | str | None, verdict: Verdict) -> None:
    steps = summary.get("steps")
    if not isinstance(steps, list) or not steps:
        raise Flaw(f"{RESULT_FILE} lists no steps")
    runs: list[StoredRun] = []
    for number in range(1, len(steps) + 1):
        run, step = StoredRun.open(_step_folder(folder, number)), Verdict()
        last = _verify(run, data, None, step)
        study = last.study
        # Every step must be about the people of the first.
        data = study.sample.path if data is None else data
        previous = runs[-1].schedule() if runs else study.code
        if not isinstance(study, ReformStudy) or not previous or _law_text(previous.spec) != _law_text(study.code.spec):
            raise Flaw(f"{CODE_FILE} of step {number} is not the schedule of the step before")
        verdict.include(step, f"Step {number}")
        runs.append(run)
    verdict.establish("Each step starts from the one before.", _ending_faults(folder, runs))
    found = chain_findings([run.record for run in runs], len(runs), last.assessment)
    planned = summary.get("planned_steps")
    if run.certificate.status.exit_code and type(planned) is int and planned >= len(runs):
        found.planned_steps = planned
        verdict.leave_unchecked(["planned_steps: the specs of steps that were never reached are not stored."])
    Audit(folder, summary, is_earlier(run), verdict).of(found, lambda: chain_statistics(last))


def _ending_faults(folder: Path, runs: Sequence[StoredRun]) -> Iterator[str]:
    has_schedule = runs[-1].schedule() is not None
    if has_schedule and not runs[-1].is_copied_to(folder):
        yield f"{SCHEDULE_FILE} is not that of the last step"
    if not has_schedule and os.path.lexists(folder / SCHEDULE_FILE):
        yield f"there is a {SCHEDULE_FILE}, though the last step has none"
    if os.path.lexists(folder / STEPS_FOLDER / str(len(runs) + 1) / RESULT_FILE):
        yield f"step {len(runs) + 1} is in the folder, but not in {RESULT_FILE}"


def is_earlier(run: StoredRun) -> bool:
    """Whether a release with an earlier formulation wrote it."""
    return formulation_of(run.raw_certificate) < FORMULATION


def _law_text(code: Any) -> Json:
    return content_of(code) | {"data": _reading(code.data)}
