"""Verifies a recovery or a simulation."""

from taxsolver_cli.certify.certificate import RESULT_FILE
from taxsolver_cli.certify.compare import disagreements
from taxsolver_cli.certify.conformity import differences, range_faults, read_values
from taxsolver_cli.certify.earlier import formulation_of
from taxsolver_cli.certify.exact import Flaw
from taxsolver_cli.certify.findings import add_simulation_findings, fit_findings
from taxsolver_cli.certify.stored import StoredRun
from taxsolver_cli.certify.summaries import add_identification, opening_summary
from taxsolver_cli.certify.verdict import Verdict
from taxsolver_cli.formulation import FIRST_FORMULATION
from taxsolver_cli.law.draft import product_problems
from taxsolver_cli.law.identify import loose_directions, without_arbitrary
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.matrices import build_matrices
from taxsolver_cli.law.parameters import assign, open_parameters
from taxsolver_cli.law.simulator import Taxes, simulate
from taxsolver_cli.law.study import Study
from taxsolver_cli.results.evaluation import Rebuilt
from taxsolver_cli.results.summary import Summary
from taxsolver_cli.status import Status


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
    if not study.code.spec.data.observes_tax or any(product_problems(law)):
        raise Flaw("the code in the folder cannot be recovered")
    matrices = build_matrices(law, parameters, study.population)
    loose = loose_directions(matrices.tax.matrix, parameters)
    known = [None if direction.any() else value for direction, value in zip(loose, witness, strict=True)]
    faults = [*range_faults(parameters, witness), *differences(written, assign(law, parameters, known))]
    if read_values(written, parameters) != known:
        faults.append("the schedule's parameters are not the ones that the data determines and the certificate holds")
    verdict.establish("The schedule is the code with just the parameters that the data determines filled in.", faults)
    taxes = simulate(assign(law, parameters, witness), study.population, by_rule=True)
    taxes = without_arbitrary(taxes, written.unstated, matrices.marginal.matrix, loose)
    found = _figures(run, study, written, taxes, verdict)
    assert found.fit
    add_identification(found.fit, matrices.tax.matrix, parameters, loose)
    misfits = found.fit.misfit_count
    claim = f"{misfits:,} households do not fit" if misfits else "Every household fits"
    verdict.establish(
        f"{claim} within {run.certificate.tolerance:g} per member.",
        disagreements(run.summary, {"status": Status.INEXACT if misfits else Status.EXACT}, RESULT_FILE),
    )
    if misfits:
        verdict.unproved.append("That no other rates and amounts fit better.")
        verdict.without_proof.append("an inexact recovery has no proof that no other values fit better")
    verdict.limits.append("A fit shows that the rules reproduce this data, not that they are the law.")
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
