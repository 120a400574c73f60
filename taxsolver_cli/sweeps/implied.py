"""The folder of a point that is infeasible because it tightens another."""

from taxsolver_cli.certify.certificate import CERTIFICATE_FILE, FORMAT, base_certificate, resolved_specs
from taxsolver_cli.compiler.program import ConstraintId
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.report.conflict import conflict_markdown, conflict_summary
from taxsolver_cli.results.result import to_json
from taxsolver_cli.results.summary import Summary
from taxsolver_cli.solve.conflicts.conflict import Conflict
from taxsolver_cli.solve.conflicts.irreducible import IIS
from taxsolver_cli.sweeps.jobs import Answer
from taxsolver_cli.sweeps.point_audit import implied_summary


def implied_answer(number: int, study: ReformStudy, source: int, found: Summary) -> Answer:
    """`found` is the result of the source. Its guarantees still conflict here, but fewer of them might."""
    assert found.conflict
    sides = [ConstraintId("guarantee", side.guarantee, side.bound) for side in found.conflict.sides]
    summary = implied_summary(study, source, found)
    summary.conflict = conflict = conflict_summary(study, Conflict(IIS(sides, minimal=False)))
    summary.proof.reason = f"This point only tightens the guarantees of point {source}, where no reform exists."
    conflict.implied_by, summary.seconds = source, {"total": 0.0}
    files = resolved_specs(study)
    files["iis.json"] = to_json({"format": FORMAT, **conflict.content()}).encode()
    files["iis.md"] = f"{conflict_markdown(study.spec.name, conflict)}\n{summary.proof.reason}\n".encode()
    certificate = base_certificate(summary, study, files)
    certificate.implied_by, certificate.objectives, certificate.proof = source, summary.objectives, summary.proof
    files[CERTIFICATE_FILE] = to_json(certificate.content()).encode()
    return Answer(number, summary, files)
