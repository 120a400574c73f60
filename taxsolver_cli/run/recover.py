"""Finds a code's unknown parameters, and checks the fit with the plain evaluator."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from taxsolver_cli.arrays import Floats
from taxsolver_cli.certify.certificate import SCHEDULE_FILE, base_certificate, resolved_specs
from taxsolver_cli.certify.findings import add_simulation_findings, rule_entries
from taxsolver_cli.certify.summaries import add_identification, opening_summary
from taxsolver_cli.errors import InputError, Problem, refuse_any
from taxsolver_cli.law.draft import open_problems, written_out
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.linearised import TaxFunction, identify
from taxsolver_cli.law.parameters import assign, open_parameters
from taxsolver_cli.law.simulator import simulate
from taxsolver_cli.law.study import Study
from taxsolver_cli.results.result import Result
from taxsolver_cli.run.warnings import code_warnings, recovery_warnings
from taxsolver_cli.run.written import write_schedule
from taxsolver_cli.solve.clock import Clock, Stopped
from taxsolver_cli.solve.recovery.nonlinear import recover_nonlinear
from taxsolver_cli.solve.recovery.recovery import recover_parameters
from taxsolver_cli.spec.document import Document
from taxsolver_cli.spec.models.code import CodeSpec
from taxsolver_cli.spec.models.rules import Relief
from taxsolver_cli.status import Status

NOT_THE_BEST = (
    "This is the best fit that a search from many starts found, and a better one is not ruled out. "
    "Narrower ranges make the search surer."
)


@dataclass(frozen=True)
class FitOptions:
    tolerance: float
    stated: Document[CodeSpec] | None = None
    """The code as it stood before `--free` reopened some of its rules."""
    solver: str | None = None
    prove: bool = False
    write_model: Path | None = None


def run_recovery(study: Study, clock: Clock, options: FitOptions) -> Result:
    refuse_any(_problems(study))
    tolerance, stated = options.tolerance, options.stated
    law, parameters = study.law, open_parameters(study.law)
    summary = opening_summary("recover", study.code.spec.name, Status.PENDING, study)
    summary.warnings += code_warnings(study)
    files = resolved_specs(study)
    try:
        with clock.phase("solve", "fitting"):
            tax = TaxFunction(law, parameters, study.population)
            fitted, leeway = _fit(study, tax, clock, options)
    except Stopped:
        summary.status, summary.seconds = Status(clock.stop or Status.TIME_LIMIT), {"total": clock.elapsed}
        certificate = base_certificate(summary, study, files)
        return Result("recover", summary, certificate.content(), study, study.current, files=files)

    if options.write_model:
        # Imported only now, like everything that loads PuLP.
        from taxsolver_cli.solve.backends.model_file import write_fit

        write_fit(tax.linear, study.tax(), parameters, options.write_model)
    found = identify(tax, fitted, study.allowed_residual(0.0))
    values, known = fitted.tolist(), found.known
    header = "The recovered code." + (" What the data cannot determine is left unknown." if None in known else "")
    files[SCHEDULE_FILE], written = write_schedule(study, assign(law, parameters, known), header)
    taxes = simulate(assign(law, parameters, values) if None in known else written, study.population, by_rule=True)
    taxes = found.without_arbitrary(taxes, written.unstated)
    add_simulation_findings(summary, study, written, taxes, tolerance)
    assert summary.fit
    summary.status = Status.INEXACT if summary.fit.misfit_count else Status.EXACT
    add_identification(summary.fit, found)
    summary.warnings += recovery_warnings(law, parameters, values, leeway)
    summary.warnings += [NOT_THE_BEST] if tax.needs_search and summary.status == Status.INEXACT else []
    summary.warnings += _idle_options(options, summary.status)
    if stated:
        reopened = [name for name, rule in law.rules.items() if rule.values != stated.spec.rules[name].values]
        summary.stated = rule_entries(written_out(Law.of(stated)), reopened)
    certificate = base_certificate(summary, study, files, ["highspy"])
    certificate.tolerance, certificate.witnesses = tolerance, [values]
    summary.seconds = {"total": clock.elapsed, **clock.seconds}
    return Result("recover", summary, certificate.content(), study, taxes, written, None, files)


def _fit(study: Study, tax: TaxFunction, clock: Clock, options: FitOptions) -> tuple[Floats, dict[int, float]]:
    """The values, and for each that the data determines a change that the tolerance would hide."""
    allowed = study.allowed_residual(options.tolerance)
    if not tax.needs_search:
        recovery = recover_parameters(tax.linear, study.tax(), allowed, tax.parameters, clock)
        return recovery.values, recovery.leeway
    if options.write_model:
        cause = "a recovery with nonlinear or stepped parameters has no one linear model to write"
        raise InputError(Problem(cause, "Leave out --write-model, or state those parameters."))
    if found := recover_nonlinear(tax, study.tax(), allowed, study.allowed_residual(0.0), clock):
        return found
    cause = "no values within the ranges were found at which every rule's thresholds rise"
    raise InputError(study.code.problem(("rules",), cause, "Let each range reach above the threshold before it."))


def _idle_options(options: FitOptions, status: Status) -> Iterator[str]:
    if options.solver not in (None, "highs"):
        yield f"Recovery has fitting methods of its own, so {options.solver} was not used."
    if options.prove and status == Status.INEXACT:
        yield "No proof is stored that other values fit no better. `verify` confirms this fit and its misfits."


def _problems(study: Study) -> Iterator[Problem]:
    law = study.law
    if not study.code.spec.data.observes_tax:
        cause = "recovery needs the tax that people are observed to pay"
        yield study.code.problem(("data",), cause, "Name its column under `data` as `tax` or `net_income`.")
    yield from open_problems(law)
    for name in (name for name, rule in law.rules.items() if rule.optional):
        cause = "`optional` is a choice for a reform to make, and recovery does not choose between rules"
        yield law.problem(name, ("optional",), cause, "Remove it. To weigh the rule, give its `scale` a range from 0.")
    # Where any rule is traced, so is the limit on credits, and the search follows it.
    if any(map(law.is_credit, law.rules)) and not law.traced:
        for name in law.unstated:
            rule = law.rules[name]
            follows_its_schedule = isinstance(rule, Relief) and not rule.has_open_scale
            if (law.is_credit(name) or law.is_tax_due(name)) and not follows_its_schedule:
                cause = f"'{name}' is unknown, and it decides whose non-refundable credits go unused"
                remedy = "State it, or give its number as a named parameter with `min` and `max`."
                yield law.problem(name, (), cause, remedy)
