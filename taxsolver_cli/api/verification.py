"""`verify` for any kind of folder. It stands apart from `runs` because that loads the solver, and this must not."""

from pathlib import Path

from taxsolver_cli.certify.certificate import RESULT_FILE
from taxsolver_cli.certify.stored import read_json, require_run_folder
from taxsolver_cli.certify.verdict import Verdict
from taxsolver_cli.certify.verify import recording_flaws, verify_run
from taxsolver_cli.law.study import DataInput
from taxsolver_cli.sweeps.audit import is_unfinished_sweep, verify_sweep
from taxsolver_cli.sweeps.point_audit import PointChecker


def verify(folder: Path | str, data: DataInput | str | None = None, *, require_proof: bool = False) -> Verdict:
    """Check a finished run from its specs, data and certificate. `data` says where the data is if it has moved.

    With `require_proof`, a search that has left no proof of its outcome fails the check, whatever the reason.
    """
    folder, verdict = Path(folder), Verdict()
    with recording_flaws(verdict):
        summary = {"kind": "sweep"} if is_unfinished_sweep(folder) else _summary(folder)
        if summary.get("kind") == "sweep":
            verify_sweep(folder, data, verdict)
        elif "implied_by" in summary:
            verdict = PointChecker(data).check(folder, [])[2]
        else:
            verdict = verify_run(folder, data)
    if require_proof and not verdict.faults:
        verdict.faults += [f"a proof is required, but {reason}" for reason in verdict.without_proof]
    return verdict


def _summary(folder: Path) -> dict[str, object]:
    require_run_folder(folder)
    return read_json(folder, RESULT_FILE)
