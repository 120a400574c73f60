"""Checks the proof of a reform's bounds, or of its impossibility, and that a run has the proof that it should."""

import math
import os

from taxsolver_cli.certify.distance import better
from taxsolver_cli.certify.earlier import formulation_of
from taxsolver_cli.certify.exact import Flaw
from taxsolver_cli.certify.proofs import ProofChecker, read_proof
from taxsolver_cli.certify.stored import StoredRun
from taxsolver_cli.certify.verdict import Verdict
from taxsolver_cli.compiler.program import TOLERANCE, Program
from taxsolver_cli.compiler.proof import PROOF_FILE
from taxsolver_cli.formulation import FIRST_FORMULATION
from taxsolver_cli.law.responses import method_of
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.results.entries import Proof
from taxsolver_cli.status import STOPPED, Status

UNFINISHED = (*STOPPED, Status.UNDECIDED)
ENCLOSED = (
    "The law is not linear, so the proof is about its enclosures in boxes of parameters, rebuilt here with an "
    "allowance for rounding. At a jump, values of a parameter that agree to nine digits count as one."
)


def check_proof(run: StoredRun, study: ReformStudy, program: Program, verdict: Verdict) -> Proof:
    """Returns the entry `proof` of `result.json`, as far as it can be rebuilt."""
    if run.certificate.proof.kind == "none":
        _note_unproved(run, study, program, verdict)
        return Proof(kind="none")
    if program.squares:
        raise Flaw("a proof is claimed, but there is none for a quadratic program")
    stored, is_infeasible = read_proof(run.file(PROOF_FILE)), run.certificate.status == Status.INFEASIBLE
    proof = ProofChecker(program, stored, [entry.value for entry in run.certificate.objectives])
    differing = ", ".join(proof.differing)[:200]
    try:
        _check_impossibility(proof, verdict) if is_infeasible else _check_bounds(run, proof, verdict)
    except Flaw as flaw:
        cause = f"the rows built from the specs and the data are not those that the run cited, for: {differing}"
        raise Flaw(*flaw.args, *([cause] if differing else [])) from None
    if not is_infeasible and any(entry.bound is None for entry in run.certificate.objectives):
        verdict.without_proof.append("the proof does not cover every objective")
    if differing:
        verdict.limits.append(f"The proof holds, though these rows differ from those that the run cited: {differing}.")
    is_simple = (
        not stored.boxes
        and all(len(tree.nodes) == 1 for tree in stored.trees)
        and (is_infeasible or not program.binaries)
    )
    leaves = sum(
        len(tree.sizes) for tree in [*stored.trees, *(t for stage in stored.boxes for box in stage for t in box.trees)]
    )
    if program.region and program.region.basis.parameters:
        verdict.limits.append(ENCLOSED)
    return Proof(kind="dual" if is_simple else "tree", file=PROOF_FILE, leaves=leaves)


def _claims(run: StoredRun, verdict: Verdict, ending: str) -> dict[int, str]:
    """The bounds claimed, by stage."""
    claims = {}
    for stage, entry in enumerate(run.certificate.objectives):
        if entry.bound is not None:
            among = " that keeps the earlier objectives within their slack" if stage else ""
            opening = f"No reform{among} has a {entry.name} {better(entry.name)}"
            claims[stage] = f"{opening} {entry.bound:,.10g}{ending}"
            verdict.in_general[claims[stage]] = f"{opening} the bound reported{ending}"
    return claims


def _check_impossibility(proof: ProofChecker, verdict: Verdict) -> None:
    faults = [] if proof.least(0, None) is None else ["the proof leaves a case in which a reform may exist"]
    verdict.establish("No reform in the declared design meets the guarantees (exact arithmetic).", faults)


def _check_bounds(run: StoredRun, proof: ProofChecker, verdict: Verdict) -> None:
    for stage, claim in _claims(run, verdict, " (exact arithmetic).").items():
        objective, bound = proof.program.objectives[stage], run.certificate.objectives[stage].bound or 0.0
        if objective.denominator is not None:
            fault = f"the proof does not give {objective.name} the bound of {bound:.10g} claimed"
            verdict.establish(claim, [] if proof.proves_ratio(stage, objective, bound) else [fault])
            continue
        least = proof.least(stage, objective)
        proved = None if least is None else objective.on_step(float(least) if abs(least) < 1e200 else -math.inf)
        holds = proved is not None and proved >= objective.sign * bound - TOLERANCE * max(abs(bound), objective.unit)
        shown = proved and objective.sign * proved
        fault = f"the proof gives {objective.name} a bound of {shown}, not the {bound:.10g} claimed"
        verdict.establish(claim, [] if holds else [fault])


def _note_unproved(run: StoredRun, study: ReformStudy, program: Program, verdict: Verdict) -> None:
    status, is_iterated = run.certificate.status, method_of(study) == "fixed_point"
    if PROOF_FILE in run.certificate.files or os.path.lexists(run.folder / PROOF_FILE):
        raise Flaw(f"the run says that it has no proof, but there is a {PROOF_FILE}")
    is_provable = not (program.squares or is_iterated)
    ending = ". A finished run without --no-prove stores a proof." if is_provable else "."
    claims = list(_claims(run, verdict, ending).values())
    if status == Status.INFEASIBLE:
        claims = ["That no reform exists" + (" at today's incomes" if is_iterated else "") + ending]
    if claims and is_provable and not _is_excused(run, study, program):
        raise Flaw(f"the proof is missing: this run should have one for its status, {status}")
    verdict.unproved += claims
    if claims or run.certificate.objectives:
        verdict.without_proof.append(f"the run is {status}, and stored no proof")
    if claims:
        subject = "status" if status == Status.INFEASIBLE else "status, objectives.*.bound"
        verdict.leave_unchecked([f"{subject}: the run stored no proof."])


def _is_excused(run: StoredRun, study: ReformStudy, program: Program) -> bool:
    """Whether the run was stopped, or is a MILP and was not asked to prove. An LP's proof comes with its solution."""
    if run.certificate.status in UNFINISHED:
        return True
    has_choices = bool(program.binaries) or any(map(study.draft.is_credit, study.draft.rules))
    if formulation_of(run.raw_certificate) == FIRST_FORMULATION:
        return has_choices
    return run.certificate.proof.stopped or (has_choices and not run.certificate.proof.asked)
