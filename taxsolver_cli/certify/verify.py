"""Checks a finished run from its specs, its data and its certificate, with no solver."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from taxsolver_cli.certify.audit import Audit
from taxsolver_cli.certify.certificate import CERTIFICATE_FILE, CODE_FILE, RESULT_FILE, SCHEDULE_FILE
from taxsolver_cli.certify.compare import disagreements
from taxsolver_cli.certify.conformity import differences, range_faults, read_values
from taxsolver_cli.certify.distance import rounding_distance
from taxsolver_cli.certify.earlier import formulation_of, judged_as_written
from taxsolver_cli.certify.exact import Flaw
from taxsolver_cli.certify.findings import add_simulation_findings, chain_findings, fit_findings
from taxsolver_cli.certify.reforms import ReformVerifier
from taxsolver_cli.certify.scores import verify_score
from taxsolver_cli.certify.stored import StoredRun, read_json, require_run_folder
from taxsolver_cli.certify.summaries import add_identification, opening_summary
from taxsolver_cli.certify.verdict import Verdict
from taxsolver_cli.compiler.program import Objective
from taxsolver_cli.errors import InputError
from taxsolver_cli.formulation import FIRST_FORMULATION, FORMULATION
from taxsolver_cli.law.draft import open_problems
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.linearised import TaxFunction, identify
from taxsolver_cli.law.parameters import assign, open_parameters
from taxsolver_cli.law.schedule import schedule_content
from taxsolver_cli.law.simulator import Taxes, simulate
from taxsolver_cli.law.study import DataInput, Memo, ReformStudy, Study
from taxsolver_cli.results.entries import Json
from taxsolver_cli.results.evaluation import Rebuilt
from taxsolver_cli.results.summary import Summary
from taxsolver_cli.results.tables import chain_statistics
from taxsolver_cli.spec.models.code import CodeSpec
from taxsolver_cli.spec.yaml.dump import content_of
from taxsolver_cli.status import Status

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
    """A folder written by `reform`, `score`, `recover` or `simulate`. `memo` lets several checks share their data."""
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
    if schedule and schedule.spec.distribution != study.code.spec.distribution:
        faults.append("the schedule's `distribution` differs from the tax code's")
    verdict.establish("The specs, the data and the schedule have the hashes in the certificate.", faults)
    try:
        if isinstance(study, ReformStudy) and certificate.kind == "score":
            rebuilt = verify_score(run, study, verdict)
        elif isinstance(study, ReformStudy):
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


def verify_simulation(run: StoredRun, study: Study, verdict: Verdict) -> Rebuilt:
    if study.law.unstated or run.certificate.status != Status.SIMULATED:
        raise Flaw("the folder does not hold a finished simulation of a stated code")
    taxes = simulate(study.law, study.population, by_rule=True)
    found = _figures(run, study, study.law, taxes, verdict)
    return Rebuilt("simulate", found, study, taxes, study.law)


def verify_recovery(run: StoredRun, study: Study, verdict: Verdict) -> Rebuilt:
    law, parameters, written = study.law, open_parameters(study.law), run.law()
    witness = next(iter(run.certificate.witnesses), None)
    if written is None or witness is None or len(witness) != len(parameters):
        raise Flaw("the folder does not hold a finished recovery")
    if not study.code.spec.data.observes_tax or any(open_problems(law)):
        raise Flaw("the code in the folder cannot be recovered")
    if faults := list(range_faults(parameters, witness)):
        raise Flaw(*faults)
    tax = TaxFunction(law, parameters, study.population)
    identified = identify(tax, np.array(witness), study.allowed_residual(0.0))
    faults = list(differences(written, assign(law, parameters, known := identified.known)))
    # Thresholds that stay unknown leave no way to read a rate back, and the comparison above covers those too.
    if not law.traced and read_values(written, parameters) != known:
        faults.append("the schedule's parameters are not the ones that the data determines and the certificate holds")
    verdict.establish("The schedule is the code with just the parameters that the data determines filled in.", faults)
    taxes = simulate(assign(law, parameters, witness), study.population, by_rule=True)
    taxes = identified.without_arbitrary(taxes, written.unstated)
    found = _figures(run, study, written, taxes, verdict)
    assert found.fit
    add_identification(found.fit, identified)
    misfits = found.fit.misfit_count
    claim = f"{misfits:,} households do not fit" if misfits else "Every household fits"
    verdict.establish(
        f"{claim} within {run.certificate.tolerance:g} per member.",
        disagreements(run.summary, {"status": Status.INEXACT if misfits else Status.EXACT}, RESULT_FILE),
    )
    if misfits:
        verdict.unproved.append("That no other values fit better.")
        verdict.without_proof.append("an inexact recovery has no proof that no other values fit better")
    verdict.limits.append("A fit shows that the rules reproduce this data, not that they are the law.")
    if tax.nonlinear:
        verdict.limits.append("What the data determines is judged around this fit. A distant one might fit as well.")
    return Rebuilt("recover", found, study, taxes, written)


def _figures(run: StoredRun, study: Study, written: Law, taxes: Taxes, verdict: Verdict) -> Summary:
    certificate = run.certificate
    verdict.limits.append("It holds for this data, and for no other households.")
    found = opening_summary(certificate.kind, study.code.spec.name, certificate.status, study)
    add_simulation_findings(found, study, written, taxes, certificate.tolerance)
    # The first formulation's default was 1 in any unit of money, so it may have passed a fit that is far off.
    if found.fit and certificate.tolerance == 1 and formulation_of(run.raw_certificate) == FIRST_FORMULATION:
        misfits = fit_findings(study, taxes, study.money_unit).misfit_count
        if misfits != found.fit.misfit_count:
            verdict.faults.append(f"{misfits:,} households do not fit within {study.money_unit:g} per member")
    return found
