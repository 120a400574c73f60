"""Scores a stated law against a spec's guarantees. The run writes these figures, and `verify` works them out again."""

from taxsolver_cli.certify.assessment import Assessment, Check
from taxsolver_cli.certify.behavior import behavior_findings
from taxsolver_cli.certify.certificate import CERTIFICATE_FILE, RESULT_FILE, SCHEDULE_FILE
from taxsolver_cli.certify.conformity import design_faults
from taxsolver_cli.certify.exact import Flaw
from taxsolver_cli.certify.findings import add_reform_findings, finite
from taxsolver_cli.certify.stored import StoredRun
from taxsolver_cli.certify.summaries import opening_summary, scenario_clause
from taxsolver_cli.certify.verdict import Verdict
from taxsolver_cli.compiler.guarantees import kind_of
from taxsolver_cli.law.describe import describe
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.other_incomes.limits import income_limits
from taxsolver_cli.law.responses import method_of, modelled_situation, responses_of, static_situation
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.results.entries import ObjectiveEntry
from taxsolver_cli.results.evaluation import Rebuilt
from taxsolver_cli.results.summary import Broken, Summary
from taxsolver_cli.spec.models.scenarios import in_scenario
from taxsolver_cli.status import Status

LIMITS = (
    "It holds for this data, and for no other households.",
    "The law was scored as it stands. Nothing is claimed about other laws.",
)


def scored(study: ReformStudy, law: Law) -> tuple[Summary, Assessment]:
    """All of `result.json` that follows from the specs, the data and the law."""
    income = None
    if method_of(study) == "fixed_point":
        # With the law held fixed, the iteration's limit is the full response, so no iteration is needed.
        income = responses_of(study).income_at(static_situation(study, law).marginal)
    a = Assessment(study, law, modelled_situation(study, law, income))
    is_breached = any(check.constraint_id.kind == "guarantee" for check in a.failures)
    status = Status.BREACHED if is_breached else Status.SCORED
    summary = opening_summary("score", study.spec.name, status, study)
    summary.objectives = [
        ObjectiveEntry(name=objective.name, value=None, bound=None, gap=None, achieved=None)
        for objective in study.spec.objectives
    ]
    add_reform_findings(summary, a)
    summary.broken = _broken_bounds(a)
    for name, scenario in a.scenarios.items():
        summary.scenarios[name].broken = _broken_bounds(scenario)
    _add_observed_breaches(summary, study)
    if study.spec.behavior:
        summary.behavior = behavior_findings(study, a, iterations=1)
    return summary, a


def _add_observed_breaches(summary: Summary, study: ReformStudy) -> None:
    """For a law that was not fitted to this data, the share that it fails here estimates that in the population."""
    for name, guarantee in summary.guarantees.items():
        for key, side in guarantee.bounds.items():
            if side.level:
                broken = summary.broken.get(name, {}).get(key)
                side.expected_breaches = broken.share if broken else 0.0
                summary.breach_method = "census" if study.sampling.method == "census" else "observed"


def _broken_bounds(a: Assessment) -> dict[str, dict[str, Broken]]:
    found: dict[str, dict[str, Broken]] = {}
    for check in a.checks:
        kind, name, key = check.constraint_id
        if kind == "guarantee" and not check.holds:
            found.setdefault(a.study.declared(name), {})[key] = _broken(a.study, check)
    return found


def _broken(study: ReformStudy, check: Check) -> Broken:
    unit = kind_of(study.spec.guarantees[check.constraint_id.name]).unit if check.level else check.unit
    excess = check.excess
    if not check.level and check.achieved is not None and check.asked is not None:
        excess = abs(check.achieved - check.asked)
    entry = Broken(excess=finite(excess), unit=unit)
    if check.level:
        weight = study.population.groupings[check.level].pick(study.population.weight)
        entry.count, entry.share = len(check.broken), float(weight[check.broken].sum() / weight.sum())
        entry.who = describe(study, check.level, check.broken)
    return entry


def verify_score(run: StoredRun, study: ReformStudy, verdict: Verdict) -> Rebuilt:
    if (law := run.law()) is None:
        raise Flaw(f"{SCHEDULE_FILE} is missing from the folder")
    verdict.limits += [*LIMITS, *income_limits(study)]
    verdict.establish("The schedule is a law that the spec allows.", design_faults(study, law, rounded=False))
    found, assessment = scored(study, law)
    faults = [] if found.status == run.certificate.status else [f"the status works out as {found.status}"]
    if run.certificate.objectives or run.certificate.proof.kind != "none":
        faults.append("an optimum is claimed, though nothing was solved")
    if run.summary.get("guarantees") != run.raw_certificate.get("guarantees"):
        faults.append(f"{RESULT_FILE} guarantees is not as in {CERTIFICATE_FILE}")
    broken = ", ".join(
        in_scenario(name, scenario) for scenario, part in found.by_scenario.items() for name in part.broken
    )
    outcome = f"It breaks {broken} and no other guarantee" if broken else "It meets every guarantee"
    people = study.population
    verdict.establish(
        f"{outcome}, simulated on {people.persons:,} persons in {people.households:,} households"
        f"{scenario_clause(study)}.",
        faults,
    )
    if found.behavior and (breached := dict.fromkeys(breach.guarantee for breach in found.behavior.breaches)):
        verdict.limits.append(f"Under the true schedule, the new incomes break: {', '.join(breached)}.")
    return Rebuilt("score", found, study, study.current, law, assessment)
