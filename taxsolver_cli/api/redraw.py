"""Draws the page and the tables of a finished run, from its folder and its data."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from taxsolver_cli.certify import audit, earlier, summaries, verify
from taxsolver_cli.certify.assessment import Assessment
from taxsolver_cli.certify.certificate import CERTIFICATE_FILE, RESULT_FILE
from taxsolver_cli.certify.compare import Comparison
from taxsolver_cli.certify.exact import Flaw
from taxsolver_cli.certify.findings import add_reform_findings
from taxsolver_cli.certify.reforms import ReformVerifier
from taxsolver_cli.certify.stored import JSON_BYTES, StoredRun, read_bytes, read_json, require_run_folder, typed
from taxsolver_cli.certify.verdict import Verdict
from taxsolver_cli.errors import InputError, Problem
from taxsolver_cli.formulation import undoing
from taxsolver_cli.law.identify import loose_directions, without_arbitrary
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.matrices import build_matrices
from taxsolver_cli.law.parameters import assign, open_parameters
from taxsolver_cli.law.simulator import Taxes, simulate
from taxsolver_cli.law.study import DataInput, ReformStudy, Study
from taxsolver_cli.report.attach import PAGE_FILE, add_report, chain_files
from taxsolver_cli.report.html.conflict import RECORDS_FILE
from taxsolver_cli.report.html.sweep import sweep_page
from taxsolver_cli.results.folder import MANIFEST, add_files
from taxsolver_cli.results.result import Result
from taxsolver_cli.results.summary import ChainSummary, SweepSummary
from taxsolver_cli.sweeps.table import PARQUET_FILE

Data = DataInput | str | None


def draw_report(folder: Path | str, data: Data = None) -> Path:
    """Write `report.html` and `tables/` into a run, chain or sweep folder, and return the page's path.

    `data` is the run's own data, if it has moved or was a DataFrame. A sweep needs none. Nothing is solved again.
    """
    folder = Path(folder)
    require_run_folder(folder)
    with _refusing_damage(folder):
        summary = read_json(folder, RESULT_FILE)
        if summary.get("kind") == "sweep":
            table = audit.open_parquet(read_bytes(folder, PARQUET_FILE)).read(use_threads=False)
            files = {
                PAGE_FILE: sweep_page(typed(SweepSummary, summary, RESULT_FILE), table.to_pandas(use_threads=False))
            }
        elif summary.get("kind") == "chain":
            with _as_written(folder / verify.STEPS_FOLDER / "1"):
                files = _chain(folder, typed(ChainSummary, summary, RESULT_FILE), data)
        else:
            with _as_written(folder):
                files = _drawn(folder, data).files
    _add(folder, files)
    return folder / PAGE_FILE


def _as_written(folder: Path) -> AbstractContextManager[None]:
    return undoing(earlier.conventions_since(earlier.formulation_of(read_json(folder, CERTIFICATE_FILE))))


@contextmanager
def _refusing_damage(folder: Path) -> Iterator[None]:
    remedy = "`taxsolve verify` says what has changed. Run the spec again for a sound folder."
    try:
        yield
    except Flaw as flaw:
        raise InputError(Problem(f"no report can be drawn from {folder}: {flaw.args[0]}", remedy)) from None
    except (LookupError, TypeError, ValueError, AttributeError, StopIteration) as error:
        cause = f"no report can be drawn from {folder}: its files are not as a run writes them ({error!r})"
        raise InputError(Problem(cause, remedy)) from error


def _chain(folder: Path, summary: ChainSummary, data: Data) -> dict[str, bytes]:
    homes = [f"{verify.STEPS_FOLDER}/{number}" for number in range(1, len(summary.steps) + 1)]
    steps = {home: _drawn(folder / home, data) for home in homes}
    files = {f"{home}/{name}": content for home, step in steps.items() for name, content in step.files.items()}
    return files | chain_files(summary, list(steps.values()), page=True)


def _drawn(folder: Path, data: Data) -> Result:
    """The run's result, holding just the report's files."""
    run = StoredRun.open(folder)
    study, kind, law = run.study(data), run.certificate.kind, run.law()
    found = summaries.opening_summary(kind, run.record.name, run.certificate.status, study)
    assessment: Assessment | None = None
    if isinstance(study, ReformStudy):
        current = study.current
        found.objectives, found.proof = run.certificate.objectives, run.certificate.proof
        if law:
            assessment = ReformVerifier(run, study, Verdict()).assess(law)
            add_reform_findings(found, assessment)
    else:
        law = study.law if kind == "simulate" else law
        current = _modelled(run, study, law) if law else study.current
    comparison = Comparison(is_earlier=verify.is_earlier(run), is_partial=True)
    # These two tell how the data was read, which may differ once it has moved.
    claims = {key: value for key, value in found.content().items() if key not in ("data", "warnings")}
    if faults := list(comparison.faults(run.summary, claims, (kind,))):
        raise Flaw(*faults)
    result = Result(kind, run.record, run.raw_certificate, study, current, law, assessment)
    if (folder / RECORDS_FILE).is_file():
        result.files[RECORDS_FILE] = read_bytes(folder, RECORDS_FILE, JSON_BYTES)
    add_report(result, page=True)
    result.files.pop(RECORDS_FILE, None)
    return result


def _modelled(run: StoredRun, study: Study, law: Law) -> Taxes:
    """Where a recovery left parameters unknown, the certificate has one of the best fits."""
    if not law.unstated:
        return simulate(law, study.population)
    parameters = open_parameters(study.law)
    taxes = simulate(assign(study.law, parameters, run.certificate.witnesses[0] or []), study.population)
    matrices = build_matrices(study.law, parameters, study.population)
    loose = loose_directions(matrices.tax.matrix, parameters)
    return without_arbitrary(taxes, law.unstated, matrices.marginal.matrix, loose)


def _add(folder: Path, files: dict[str, bytes]) -> None:
    """A chain keeps the list of its steps' files itself."""
    home = folder = folder.resolve()
    if folder.parent.name == verify.STEPS_FOLDER and not (folder / MANIFEST).exists():
        home = folder.parent.parent
    add_files(home, {(folder / name).relative_to(home).as_posix(): content for name, content in files.items()})
