"""`score` stands apart from `runs` because that loads the solver, and this must not."""

import time
from dataclasses import replace
from pathlib import Path

from taxsolver_cli.api.reopening import Data, refusing_damage
from taxsolver_cli.certify.certificate import CODE_FILE, REFORM_FILE, RESULT_FILE, SCHEDULE_FILE
from taxsolver_cli.certify.stored import StoredRun, read_json, require_run_folder
from taxsolver_cli.errors import InputError, Problem
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.prepare import locate_data, study_reform
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.report.attach import attach_report
from taxsolver_cli.results.folder import require_writable
from taxsolver_cli.results.result import Result
from taxsolver_cli.results.summary import REFORMS
from taxsolver_cli.run.requests import Overrides, settings
from taxsolver_cli.run.score import drafted_law, run_score
from taxsolver_cli.spec.yaml.load import load_reform

REMEDIES = {"chain": "Give one of its steps, such as {}/steps/1.", "sweep": "Give one of the folders under {}/points."}
FITTED = (
    "The law was fitted to this very data, so this score says nothing about breaches in the population. The run's own "
    "`expected_breaches` estimates them, and `--data` with another sample is the direct test."
)


def score(
    spec: Path | str,
    data: Data = None,
    *,
    overrides: Overrides = (),
    out: Path | str | None = None,
    report: bool = True,
) -> Result:
    """Apply a reform with nothing open, and find which of its guarantees it meets.

    `spec` may also be the folder of a run, whose law is then scored against the same guarantees on `data`.
    """
    started, path, changes = time.monotonic(), Path(spec), settings(overrides)
    if path.is_dir():
        study, law = _stored(path, data, changes)
    else:
        study = study_reform(*load_reform(path, changes), data)
        law = drafted_law(study)
    if out is not None:
        require_writable(
            Path(out),
            [study.code.path, study.reform.path, *filter(None, (s.sample.path for s in study.with_its_scenarios))],
        )
    result = run_score(study, law)
    checked = time.monotonic()
    attach_report(result, page=report and out is not None)
    result.record.seconds = {"total": time.monotonic() - started, "report": time.monotonic() - checked}
    if out is not None:
        result.write(out)
    return result


def _stored(folder: Path, data: Data, changes: list[str]) -> tuple[ReformStudy, Law]:
    """A run's specs on this data, or else on its own, and the law that the run wrote."""
    require_run_folder(folder)
    with refusing_damage(f"{folder} cannot be scored"):
        if (kind := read_json(folder, RESULT_FILE).get("kind")) not in REFORMS:
            remedy = REMEDIES.get(str(kind), "Apply its law with `taxsolve simulate`, or name it in a draft's `code:`.")
            raise InputError(Problem(f"{folder} holds no single reform to score", remedy.format(folder)))
        run = StoredRun.open(folder)
        if (law := run.law()) is None:
            cause = f"the run in {folder} ended as '{run.certificate.status}', and has no {SCHEDULE_FILE}"
            raise InputError(Problem(cause, "Give a run that found a reform."))
        for name in (CODE_FILE, REFORM_FILE):
            run.file(name)
    reform, code = load_reform(folder / REFORM_FILE, changes)
    is_named = any(change.startswith("code.data.path=") for change in changes)
    data = locate_data(code, data) if is_named else run.locate(data)
    is_moved = any(change.startswith("scenarios") and "path" in change for change in changes)
    study = study_reform(reform, code, data, None, {} if is_moved else run.scenario_files(reform, data))
    is_fitted = run.record.breach_method not in (None, "observed", "census")
    if is_fitted and study.sample.digest == run.certificate.data.content_sha256:
        study = replace(study, warnings=(*study.warnings, FITTED))
    return study, law
