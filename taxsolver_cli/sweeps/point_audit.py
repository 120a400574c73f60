"""Verifies one point of a sweep, whether it was solved or follows from another."""

import os
from pathlib import Path

from taxsolver_cli import limits
from taxsolver_cli.certify import compare, reforms, summaries
from taxsolver_cli.certify.audit import Audit
from taxsolver_cli.certify.certificate import CERTIFICATE_FILE, RESULT_FILE
from taxsolver_cli.certify.exact import Flaw
from taxsolver_cli.certify.stored import StoredRun
from taxsolver_cli.certify.verdict import Verdict
from taxsolver_cli.certify.verify import is_earlier, verify_run
from taxsolver_cli.errors import InputError
from taxsolver_cli.law.study import DataInput, Memo, ReformStudy
from taxsolver_cli.results.entries import ObjectiveEntry, Proof
from taxsolver_cli.results.evaluation import Rebuilt
from taxsolver_cli.results.summary import Summary
from taxsolver_cli.status import Status
from taxsolver_cli.sweeps.traits import Traits, traits_of

Data = DataInput | str | None


class _OutdatedPoint(Flaw):
    """It fails only through a number that has since been corrected."""


class PointChecker:
    """Checks the points in one folder. They share their data, and a source of implications is checked only once."""

    def __init__(self, data: Data, data_files: dict[str, str] | None = None) -> None:
        self.data, self.data_files, self.memo = data, data_files or {}, Memo()
        self._verdicts: dict[Path, Verdict] = {}

    def check(self, folder: Path, varied: list[str]) -> tuple[StoredRun, Traits, Verdict]:
        run = StoredRun.open(folder)
        traits = self._traits(run, varied)
        verdict = self._implied(run, traits) if "implied_by" in run.summary else self._solved(run)
        return run, traits, verdict

    def is_outdated(self, folder: Path) -> bool:
        """Whether an earlier release solved the point with a number that has since been corrected."""
        try:
            if is_earlier(StoredRun.open(folder)):
                self.check(folder, [])
        except (Flaw, InputError) as error:
            return isinstance(error, _OutdatedPoint)
        return False

    def _data(self, run: StoredRun) -> Data:
        """A resumed sweep knows where data that has moved is now, which its older points do not."""
        if self.data is not None:
            return self.data
        return run.data_nearby() or self.data_files.get(run.certificate.data.file_sha256 or "")

    def _traits(self, run: StoredRun, varied: list[str]) -> Traits:
        study = run.study(self._data(run), self.memo)
        if not isinstance(study, ReformStudy):
            raise Flaw("it is not a reform")
        return traits_of(study, varied)

    def _solved(self, run: StoredRun) -> Verdict:
        if run.summary.get("kind") != "reform":
            raise Flaw("it is not a reform")
        if run.folder not in self._verdicts:
            self._verdicts[run.folder] = verify_run(run.folder, self._data(run), self.memo)
        if (verdict := self._verdicts[run.folder]).faults:
            raise (_OutdatedPoint if verdict.is_outdated else Flaw)(*verdict.faults)
        return verdict

    def _implied(self, run: StoredRun, traits: Traits) -> Verdict:
        number, points = run.summary["implied_by"], run.folder.resolve().parent
        if type(number) is not int or not 0 < number <= limits.SWEEP_POINTS:
            raise Flaw("implied_by is not the number of a point")
        source = StoredRun.open(point_folder(points, number, f"point {number}, which implies this one,"))
        if source.certificate.status != Status.INFEASIBLE or "implied_by" in source.summary:
            raise Flaw(f"point {number} is said to imply this one, but was not itself found infeasible")
        if not traits.tightens(self._traits(source, [])):
            raise Flaw(f"this point does not just tighten point {number}, so nothing follows from that one")
        for name in run.certificate.files:
            run.file(name)
        study, verdict, found = run.study(self._data(run), self.memo), Verdict(), self._solved(source)
        assert isinstance(study, ReformStudy)
        summary = implied_summary(study, number, source.record)
        claims = {key: summary.content()[key] for key in ("status", "implied_by", "objectives", "proof")}
        conflict = {"guarantees": source.summary["conflict"]["guarantees"]}
        claim = "It only tightens the guarantees of {}, so it is infeasible if that point is.".format
        verdict.in_general[claim(f"point {number}")] = claim("another point")
        verdict.establish(
            claim(f"point {number}"),
            [
                *compare.disagreements(run.summary, {"conflict": conflict}, RESULT_FILE),
                *compare.disagreements(run.raw_certificate, claims, CERTIFICATE_FILE),
                *(["an infeasible point has a schedule"] if run.schedule() else []),
                *reforms.conflict_faults(run, study),
            ],
        )
        rebuilt = Rebuilt("reform", summary, study, study.current)
        Audit(run.folder, run.summary, is_earlier(run), verdict).of_run(rebuilt)
        verdict.include(found, f"Point {number}")
        return verdict


def implied_summary(study: ReformStudy, source: int, found: Summary) -> Summary:
    """`found` is the result of the point `source`, which shares this one's law and data."""
    summary = summaries.opening_summary("reform", study.spec.name, Status.INFEASIBLE, study)
    unknown = dict.fromkeys(("value", "bound", "gap", "achieved"))
    summary.objectives = [ObjectiveEntry(name=objective.name, **unknown) for objective in study.spec.objectives]
    summary.implied_by, summary.proof = source, Proof(kind="none")
    summary.revenue, summary.complexity = found.revenue, found.complexity
    return summary


def point_folder(points: Path, number: int, name: str) -> Path:
    folder = points / str(number)
    if points.is_symlink() or folder.is_symlink() or not os.path.lexists(folder / RESULT_FILE):
        raise Flaw(f"{name} is missing from the sweep's folder")
    return folder
