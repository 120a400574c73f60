"""A finished run as a `Result` again, rebuilt from its folder and its data. Nothing is solved."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import numpy as np

from taxsolver_cli.certify.assessment import Assessment
from taxsolver_cli.certify.certificate import CERTIFICATE_FILE
from taxsolver_cli.certify.compare import Comparison
from taxsolver_cli.certify.earlier import conventions_since, formulation_of
from taxsolver_cli.certify.exact import Flaw
from taxsolver_cli.certify.findings import add_reform_findings
from taxsolver_cli.certify.reforms import ReformVerifier
from taxsolver_cli.certify.scores import scored
from taxsolver_cli.certify.stored import StoredRun, read_json
from taxsolver_cli.certify.summaries import opening_summary
from taxsolver_cli.certify.verdict import Verdict
from taxsolver_cli.certify.verify import is_earlier
from taxsolver_cli.errors import InputError, Problem
from taxsolver_cli.formulation import undoing
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.linearised import TaxFunction, identify
from taxsolver_cli.law.parameters import assign, open_parameters
from taxsolver_cli.law.simulator import Taxes, simulate
from taxsolver_cli.law.study import DataInput, Memo, ReformStudy, Study
from taxsolver_cli.results.result import Result

Data = DataInput | str | None


def as_written(folder: Path) -> AbstractContextManager[None]:
    """Applies the conventions of the release that wrote the run."""
    return undoing(conventions_since(formulation_of(read_json(folder, CERTIFICATE_FILE))))


@contextmanager
def refusing_damage(consequence: str) -> Iterator[None]:
    remedy = "`taxsolve verify` says what has changed. Run the spec again for a sound folder."
    try:
        yield
    except Flaw as flaw:
        raise InputError(Problem(f"{consequence}: {flaw.args[0]}", remedy)) from None
    except (LookupError, TypeError, ValueError, AttributeError, StopIteration) as error:
        raise InputError(
            Problem(f"{consequence}: its files are not as a run writes them ({error!r})", remedy)
        ) from error


def reopened(folder: Path, data: Data, memo: Memo | None = None) -> Result:
    """The result holds no files. It is refused unless the stored figures follow from the law and the data."""
    run = StoredRun.open(folder)
    study, kind, law = run.study(data, memo), run.certificate.kind, run.law()
    found = opening_summary(kind, run.record.name, run.certificate.status, study)
    assessment: Assessment | None = None
    current = study.current
    if not isinstance(study, ReformStudy):
        law = study.law if kind == "simulate" else law
        current = _modelled(run, study, law) if law else current
    elif kind == "score" and law:
        found, assessment = scored(study, law)
    else:
        found.objectives, found.proof = run.certificate.objectives, run.certificate.proof
        if law:
            assessment = ReformVerifier(run, study, Verdict()).assess(law)
            add_reform_findings(found, assessment)
    comparison = Comparison(is_earlier=is_earlier(run), is_partial=True)
    # These two tell how the data was read, which may differ once it has moved.
    claims = {key: value for key, value in found.content().items() if key not in ("data", "warnings")}
    if faults := list(comparison.faults(run.summary, claims, (kind,))):
        raise Flaw(*faults)
    return Result(kind, run.record, run.raw_certificate, study, current, law, assessment)


def _modelled(run: StoredRun, study: Study, law: Law) -> Taxes:
    """Where a recovery left parameters unknown, the certificate has one of the best fits."""
    if not law.unstated:
        return simulate(law, study.population)
    parameters, values = open_parameters(study.law), run.certificate.witnesses[0] or []
    taxes = simulate(assign(study.law, parameters, values), study.population)
    tax = TaxFunction(study.law, parameters, study.population)
    return identify(tax, np.array(values), study.allowed_residual(0.0)).without_arbitrary(taxes, law.unstated)
