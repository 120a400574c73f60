"""Applies a reform that has nothing open, and reports each guarantee as met or broken. No solver is loaded."""

from collections.abc import Iterator

from taxsolver_cli.certify.certificate import SCHEDULE_FILE, base_certificate, resolved_specs
from taxsolver_cli.certify.conformity import design_faults
from taxsolver_cli.certify.scores import scored
from taxsolver_cli.errors import InputError, Problem, refuse_any
from taxsolver_cli.law.draft import written_out
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.parameters import open_parameters
from taxsolver_cli.law.schedule import enacted
from taxsolver_cli.law.simulator import simulate
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.results.result import Result
from taxsolver_cli.run.warnings import response_warnings, spec_warnings
from taxsolver_cli.run.written import write_schedule

REMEDY = "State one value, or let `taxsolve reform` choose. To score a solved reform, give its run folder."


def open_problems(study: ReformStudy) -> Iterator[Problem]:
    """One for each rule in which the reform leaves something to choose."""
    draft, reform = study.draft, study.reform
    for name, parameter in {p.rule: p for p in open_parameters(draft) if p.low < p.high or p.optional}.items():
        what = (
            f"the {parameter.kind} of '{name}' is open" if parameter.low < parameter.high else f"'{name}' is optional"
        )
        what = f"{parameter.name} is open" if parameter.keys else what
        keys = ("parameters" if parameter.is_named else "reuse" if name in study.spec.reuse else "rules", name)
        yield reform.problem(keys, f"{what}, so there is no single law to score", REMEDY)


def drafted_law(study: ReformStudy) -> Law:
    refuse_any(open_problems(study))
    return enacted(written_out(study.draft))


def run_score(study: ReformStudy, law: Law) -> Result:
    """`law` is the draft's own, or one that an earlier run chose within the draft's ranges."""
    text, written = write_schedule(study, law, "The scored law in full. It can be simulated, or reformed in turn.")
    remedy = "Score a law that the spec's own rules and limits allow."
    refuse_any(study.reform.problem((), fault, remedy) for fault in design_faults(study, written, rounded=False))
    try:
        summary, assessment = scored(study, written)
    except InputError:
        # The same fault in the draft names the user's own line, and not one of a schedule that was never saved.
        simulate(law, study.population)
        raise
    summary.warnings += spec_warnings(study)
    if summary.behavior:
        summary.warnings += response_warnings(study, summary.behavior)
    files = resolved_specs(study) | {SCHEDULE_FILE: text}
    certificate = base_certificate(summary, study, files)
    certificate.guarantees = summary.guarantees
    return Result("score", summary, certificate.content(), study, study.current, written, assessment, files)
