"""Verifies a reform: its schedule, its figures, and the proof of its bounds or of its impossibility."""

from collections.abc import Iterator
from functools import cached_property

from taxsolver_cli.arrays import Floats
from taxsolver_cli.certify.assessment import Assessment
from taxsolver_cli.certify.behavior import behavior_findings, law_at, replayed_incomes
from taxsolver_cli.certify.bounds import UNFINISHED, check_proof
from taxsolver_cli.certify.certificate import CERTIFICATE_FILE, RESULT_FILE
from taxsolver_cli.certify.claims import breach, final_faults, noise, schedule_faults, value_faults
from taxsolver_cli.certify.compare import Near, disagreements
from taxsolver_cli.certify.conformity import design_faults
from taxsolver_cli.certify.exact import Flaw
from taxsolver_cli.certify.findings import add_reform_findings
from taxsolver_cli.certify.stored import StoredRun, parse_json, typed
from taxsolver_cli.certify.summaries import rounding_entry, scenario_clause, unreformed_summary
from taxsolver_cli.certify.verdict import Verdict
from taxsolver_cli.compiler.objectives import counts_rules
from taxsolver_cli.compiler.program import LEAST_GAP, Program
from taxsolver_cli.compiler.reform import compile_reform
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.other_incomes.limits import income_limits
from taxsolver_cli.law.parameters import open_parameters, wants_rounding
from taxsolver_cli.law.responses import behavior_of, method_of, modelled_situation, step_tolerance
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.results.entries import ConflictEntry, ObjectiveEntry, Responses, Rounding
from taxsolver_cli.results.evaluation import Rebuilt
from taxsolver_cli.results.summary import Summary
from taxsolver_cli.status import SOLVED, STOPPED, Status

FINISHED = (Status.OPTIMAL, Status.NOT_ROUNDED)
ITERATED = (Status.CONVERGED, Status.NOT_CONVERGED, Status.NOT_ROUNDED)
CONFLICT_FILE = "iis.json"
LIMITS = (
    "It holds for this data, and for no other households.",
    "Best means best within the rules, thresholds and ranges that the spec declares.",
)
RESPONSE_LIMITS = {
    "simulated": "People respond to the new rates at today's incomes, and are then taxed by the true schedule.",
    "direct": "Extra earnings are taxed at the rate of today's bracket, also for those who cross a threshold.",
    "fixed_point": "Incomes are those of the last iteration. The fixed-point method claims no reform to be the best.",
}


class ReformVerifier:
    def __init__(self, run: StoredRun, study: ReformStudy, verdict: Verdict) -> None:
        self.run, self.study, self.verdict = run, study, verdict
        self.status, self.entries = run.certificate.status, run.certificate.objectives
        self.program: Program = compile_reform(study).program
        self.method = method_of(study)

    def verify(self) -> Rebuilt:
        """Checks the run's claims, and gives all that its `result.json` should say."""
        run, study, law = self.run, self.study, self.run.law()
        self.verdict.limits += [*LIMITS, *income_limits(study)]
        self.verdict.limits += [RESPONSE_LIMITS[self.method]] if self.method else []
        if faults := list(self._status_faults(law)):
            raise Flaw(*faults)
        if self.status in UNFINISHED:
            self.verdict.limits.append("The run was stopped early, and does not claim that its reform is the best.")
        found = unreformed_summary(self.status, study)
        found.objectives = [entry.model_copy(update={"achieved": None}) for entry in self.entries]
        assessment = self._check_schedule(law, found) if law else None
        if self.method:
            found.behavior = self._check_responses(assessment)
        found.proof = check_proof(run, study, self.program, self.verdict)
        if self.status == Status.INFEASIBLE:
            self.verdict.unproved.append("Which guarantees, limits and households conflict, and the ways out.")
        if faults := [*conflict_faults(run, study), *self._copy_faults()]:
            raise Flaw(*faults)
        return Rebuilt("reform", found, study, study.current, law, assessment)

    def _copy_faults(self) -> Iterator[str]:
        for key in ("objectives", "proof", "model", "guarantees"):
            if self.run.summary.get(key) != self.run.raw_certificate.get(key):
                yield f"{RESULT_FILE} {key} is not as in {CERTIFICATE_FILE}"

    def assess(self, law: Law) -> Assessment:
        return Assessment(self.study, law, modelled_situation(self.study, law, self._income))

    @cached_property
    def _iterates(self) -> list[list[float]]:
        """The parameters by which a fixed-point run moved incomes, before its last iteration."""
        if self.method != "fixed_point":
            return []
        iterates = self.run.certificate.iterates
        width, most = len(open_parameters(self.study.draft)), behavior_of(self.study).max_iterations
        if len(iterates) >= most or any(len(values) != width for values in iterates):
            raise Flaw(f"the iterations in {CERTIFICATE_FILE} do not fit the spec")
        return iterates

    @cached_property
    def _income(self) -> Floats | None:
        return replayed_incomes(self.study, self._iterates) if self._iterates else None

    def _check_responses(self, assessment: Assessment | None) -> Responses:
        found, verdict = behavior_findings(self.study, assessment, len(self._iterates) + 1), self.verdict
        if self.method == "fixed_point" and self.status in (Status.CONVERGED, Status.NOT_ROUNDED):
            step, tolerance = found.largest_step, step_tolerance(self.study)
            fault = f"the run has not converged: an income is {step:.6g} away from its response"
            faults = [fault] if step > tolerance else []
            verdict.establish(f"Every income is within {tolerance:g} of its response to this schedule.", faults)
        if broken := dict.fromkeys(breach.guarantee for breach in found.breaches):
            verdict.limits.append(f"Under the true schedule, the new incomes break: {', '.join(broken)}.")
        return found

    def _status_faults(self, law: Law | None) -> Iterator[str]:
        iterated = self.method == "fixed_point"
        if iterated and (self.run.certificate.proof.kind != "none" or any(e.bound is not None for e in self.entries)):
            yield "a bound or a proof is claimed, which the fixed-point method cannot give"
        if self.status not in (
            *(ITERATED if iterated else (*FINISHED, Status.FEASIBLE)),
            *UNFINISHED,
            Status.INFEASIBLE,
        ):
            yield f"the run's own status is {self.status}"
        elif self.status not in STOPPED and (law is None) != (self.status in (Status.INFEASIBLE, Status.UNDECIDED)):
            yield f"the status is {self.status}, but there is {'a' if law else 'no'} schedule"
        if [entry.name for entry in self.entries] != [objective.name for objective in self.program.objectives]:
            yield "the objectives reported are not the spec's"
            return
        for entry, objective in zip(self.entries, self.program.objectives, strict=True):
            value, bound, sign = entry.value, entry.bound, objective.sign
            gap = None if value is None or bound is None else objective.gap(sign * value, sign * bound)
            yield from disagreements(entry.gap, gap, f"the gap of {objective.name}")
            if self.status == Status.INFEASIBLE and entry.bound is not None:
                yield f"a bound is claimed for {objective.name}, though no reform is said to exist"
            too_wide = gap is None or gap > max(self.program.allowed_gap(self.study.spec.solver), LEAST_GAP)
            if self.status == Status.OPTIMAL and too_wide and not iterated:
                yield f"{objective.name} is called optimal, but its value and bound are too far apart"

    def _check_schedule(self, law: Law, found: Summary) -> Assessment:
        """Adds the schedule's figures to `found`."""
        study, verdict, entries = self.study, self.verdict, found.objectives
        has_grid = wants_rounding(study.draft, study.spec.rounding)
        rounded = has_grid and self.status in SOLVED
        if has_grid and self.status in (*STOPPED, Status.NOT_CONVERGED):
            rounded = not any(disagreements(self.run.summary, {"rounding": {"found": True}}, ""))
        verdict.establish("The schedule lies within the declared design.", design_faults(study, law, rounded))
        assessment, people = self.assess(law), study.population
        verdict.establish(
            f"It meets every guarantee, simulated on {people.persons:,} persons in {people.households:,} households"
            f"{scenario_clause(study)}.",
            final_faults(assessment, self.program.objectives, entries, rounded),
        )
        verdict.establish("Each objective's value is reached by a reform.", self._witness_faults(assessment))
        add_reform_findings(found, assessment)
        if has_grid:
            found.rounding = self._rounding(entries, assessment if rounded else None, assessment)
        return assessment

    def _rounding(self, entries: list[ObjectiveEntry], rounded: Assessment | None, written: Assessment) -> Rounding:
        found = rounding_entry(entries, self._unrounded(entries) if rounded and entries else written, rounded)
        for objective, entry in zip(self.program.objectives, entries, strict=True):
            if objective.name == found.objective and found.cost is not None:
                # The cost is the difference of two large values, so the run's figure stands within their noise.
                near = {"rounding": {"cost": Near(found.cost, noise(objective, entry.achieved or 0.0))}}
                if not any(disagreements(self.run.summary, near, RESULT_FILE)):
                    found.cost = self.run.summary["rounding"]["cost"]
        return found

    def _unrounded(self, entries: list[ObjectiveEntry]) -> Assessment:
        """The reform from which the cost of rounding is measured. It must be as good as the run claims to be."""
        values = self.run.certificate.unrounded
        if values is None:
            values = next((witness for witness in self.run.certificate.witnesses[::-1] if witness is not None), None)
        if values is None or len(values) != len(open_parameters(self.study.draft)):
            raise Flaw("no reform is shown from which the cost of rounding is measured")
        exact = self.assess(law_at(self.study, values))
        faults = list(map(breach, exact.failures))
        for objective_spec, objective, entry in zip(
            self.study.spec.objectives, self.program.objectives, entries, strict=True
        ):
            if not counts_rules(objective_spec.name):
                faults += value_faults(exact.achieved(objective_spec), objective, entry)
        if faults:
            raise Flaw(*(f"before rounding, {fault}" for fault in faults))
        return exact

    def _witness_faults(self, written: Assessment) -> Iterator[str]:
        """Each optimum claimed is reached by some reform: the schedule itself, or one that the certificate holds."""
        parameters, witnesses = open_parameters(self.study.draft), self.run.certificate.witnesses
        for stage, entry in enumerate(self.entries):
            if entry.value is None or self._reaches(written, stage):
                continue
            values = witnesses[stage] if stage < len(witnesses) else None
            if values is not None and len(values) == len(parameters):
                witness = self.assess(law_at(self.study, values))
                if not any(schedule_faults(witness, rounded=False)) and self._reaches(witness, stage):
                    continue
            yield f"no reform is shown that reaches the {entry.name} of {entry.value:.10g} claimed"

    def _reaches(self, assessment: Assessment, stage: int) -> bool:
        stages = zip(self.study.spec.objectives, self.program.objectives, self.entries[: stage + 1], strict=False)
        return all(
            entry.value is not None
            and objective.sign * (assessment.achieved(objective_spec) - entry.value)
            <= objective.slack * (at < stage) + noise(objective, entry.value)
            for at, (objective_spec, objective, entry) in enumerate(stages)
        )


def conflict_faults(run: StoredRun, study: ReformStudy) -> Iterator[str]:
    """A conflict is the solver's word, but it must be the one that the certificate vouches for, about this spec."""
    conflict = run.summary.get("conflict")
    if run.certificate.status != Status.INFEASIBLE:
        if conflict is not None:
            yield f"{RESULT_FILE} conflict is claimed, though the status is not infeasible"
        return
    stored = parse_json(run.file(CONFLICT_FILE), CONFLICT_FILE)
    records = [f"{level}s" for level in study.law.levels]
    if conflict != {key: value for key, value in stored.items() if key not in ("format", "scenario_records", *records)}:
        yield f"{RESULT_FILE} conflict is not as in {CONFLICT_FILE}"
        return
    named = typed(ConflictEntry, conflict, f"{RESULT_FILE} conflict")
    if named.guarantees != list(dict.fromkeys(side.guarantee for side in named.sides)):
        yield "the guarantees of the conflict are not those of its sides"
    for name in {*named.guarantees, *named.concessions} - study.spec.guarantees.keys():
        yield f"the conflict names {name[:60]}, which is no guarantee of the spec"
    if named.scenarios != list(dict.fromkeys(side.scenario for side in named.sides if side.scenario)):
        yield "the scenarios of the conflict are not those of its sides"
    for name in {*named.scenarios, *named.enough_to_drop} - study.scenarios.keys():
        yield f"the conflict names {name[:60]}, which is no scenario of the spec"
