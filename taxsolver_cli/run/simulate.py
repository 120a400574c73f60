"""Applies a stated code to its data."""

import numpy as np

from taxsolver_cli.certify.certificate import base_certificate, resolved_specs
from taxsolver_cli.certify.findings import add_simulation_findings
from taxsolver_cli.certify.summaries import opening_summary
from taxsolver_cli.errors import refuse_any
from taxsolver_cli.law.parameters import ranges_in_code
from taxsolver_cli.law.simulator import simulate
from taxsolver_cli.law.study import Study
from taxsolver_cli.results.result import Result
from taxsolver_cli.run.warnings import code_warnings
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.status import Status

MARGINAL_TOLERANCE = 0.001


def run_simulation(study: Study, clock: Clock, tolerance: float) -> Result:
    law, data = study.law, study.code.spec.data
    refuse_any(ranges_in_code(study.code, law, law.unstated))
    remedy = "State every rate and amount, or find them with `taxsolve recover`."
    refuse_any(law.problem(name, (), f"'{name}' is not fully stated", remedy) for name in law.unstated)
    taxes = simulate(law, study.population, by_rule=True)
    summary = opening_summary("simulate", study.code.spec.name, Status.SIMULATED, study)
    summary.warnings += code_warnings(study)
    add_simulation_findings(summary, study, law, taxes, tolerance)
    if data.marginal_rate and (
        differ := int((np.abs(study.current.marginal - taxes.marginal) > MARGINAL_TOLERANCE).sum())
    ):
        summary.warnings.append(f"The rules' marginal rate differs from the observed one for {differ:,} persons.")
    if law.remainder and not law.remainder.marginal_rate:
        summary.warnings.append("The remainder's marginal rate is taken as 0, because none is observed.")
    files = resolved_specs(study)
    certificate = base_certificate(summary, study, files)
    certificate.tolerance = tolerance
    summary.seconds = {"total": clock.elapsed}
    return Result("simulate", summary, certificate.content(), study, taxes, law, None, files)
