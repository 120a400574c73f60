"""The folder of a point that is infeasible because it tightens another."""

from collections.abc import Mapping
from typing import Any

from taxsolver_cli.certify.certificate import CERTIFICATE_FILE, FORMAT, base_certificate, resolved_specs
from taxsolver_cli.certify.summaries import opening_summary
from taxsolver_cli.compiler.program import ConstraintId
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.report.conflict import conflict_markdown, conflict_summary
from taxsolver_cli.results.result import to_json
from taxsolver_cli.solve.conflicts.conflict import Conflict
from taxsolver_cli.solve.conflicts.irreducible import IIS
from taxsolver_cli.sweeps.jobs import Answer
from taxsolver_cli.sweeps.point_audit import implied_claims


def implied_answer(number: int, study: ReformStudy, source: int, found: Mapping[str, Any]) -> Answer:
    """`found` is the result of the source. Its guarantees still conflict here, but fewer of them might."""
    sides = [ConstraintId("guarantee", side["guarantee"], side["bound"]) for side in found["conflict"]["sides"]]
    conflict = conflict_summary(study, Conflict(IIS(sides, minimal=False))) | {"implied_by": source}
    reason = f"This point only tightens the guarantees of point {source}, where no reform exists."
    claims = implied_claims(study, source) | {"proof": {"kind": "none", "reason": reason}}
    files = resolved_specs(study)
    files["iis.json"] = to_json({"format": FORMAT, **conflict}).encode()
    files["iis.md"] = f"{conflict_markdown(study.spec.name, conflict)}\n{reason}\n".encode()
    files[CERTIFICATE_FILE] = to_json(base_certificate("reform", study, files) | claims).encode()
    summary = opening_summary("reform", study.spec.name, "infeasible", study) | claims
    summary |= {key: {"current": found[key]["current"], "reform": None} for key in ("revenue", "complexity")}
    return Answer(number, summary | {"conflict": conflict, "seconds": {"total": 0.0}}, files)
