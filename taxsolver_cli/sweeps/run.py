"""Hands the points of a plan to an engine, saves each answer as it comes, and writes the table."""

import time
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from queue import Empty

import numpy as np
import pandas as pd

from taxsolver_cli.arrays import Floats
from taxsolver_cli.certify.certificate import CERTIFICATE_FILE, FORMAT, RESULT_FILE, base_certificate, resolved_specs
from taxsolver_cli.compiler.program import ConstraintId
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.report.attach import PAGE_FILE
from taxsolver_cli.report.conflict import conflict_markdown, conflict_summary
from taxsolver_cli.report.words import counted
from taxsolver_cli.results.folder import add_files, locked, require_writable
from taxsolver_cli.results.result import to_json
from taxsolver_cli.results.safe_csv import to_csv
from taxsolver_cli.results.summary import Summary
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.solve.conflicts.conflict import IIS, Conflict
from taxsolver_cli.status import Status
from taxsolver_cli.sweeps.jobs import Answer, Engine, Extras, Job, SharedWarmStart
from taxsolver_cli.sweeps.plan import Plan, Point
from taxsolver_cli.sweeps.point_audit import PointChecker, implied_summary
from taxsolver_cli.sweeps.store import SavedPoint, Store
from taxsolver_cli.sweeps.table import (
    CSV_FILE,
    PARQUET_FILE,
    POINTS_FOLDER,
    Entry,
    SweepResult,
    sweep_status,
    sweep_table,
    varied_columns,
)

POLL_SECONDS = 0.2
# After Ctrl-C or SIGTERM, how long the points under way get to hand in their best.
GRACE_SECONDS = 15.0
# Points finished, points in all, and what has just happened.
Listener = Callable[[int, int, str], None]
NEIGHBOURS = 3
REMEMBERED = 200


def dry_result(plan: Plan) -> SweepResult:
    columns = {"point": [point.number for point in plan.points], "grid": [point.grid for point in plan.points]}
    table = pd.DataFrame(columns | varied_columns([point.traits for point in plan.points]))
    return SweepResult(plan.summary(Status.VALID), table)


def run_sweep(
    plan: Plan, engine: Engine, extras: Extras, clock: Clock, out: Path | None, page: bool, listener: Listener
) -> SweepResult:
    if out:
        require_writable(out, plan.inputs)
    with locked(out) if out else nullcontext(), clock.catching_interrupts():
        store = Store(out, plan.points) if out else None
        tables = [RESULT_FILE, PARQUET_FILE, CSV_FILE, *([PAGE_FILE] if page else [])]
        checker = PointChecker(None, plan.summary(Status.VALID).data_files)
        saved = store.resume(extras, tables, checker.is_outdated) if store else {}
        sweep = _Sweep(plan, extras, store, saved, listener)
        sweep.solve(engine, clock)
        engine.close()
        result = sweep.result(clock)
        if out:
            _write(result, out, page)
    return result


class _Sweep:
    def __init__(
        self, plan: Plan, extras: Extras, store: Store | None, saved: dict[int, SavedPoint], listener: Listener
    ) -> None:
        self.plan, self.extras, self.store, self.saved, self.listener = plan, extras, store, saved, listener
        self.finished = {number for number, point in saved.items() if point.is_final(extras)}
        self.resumed = len(self.finished)
        self.agenda = Agenda(plan.points, self.finished)
        self.running: dict[int, Point] = {}

    def solve(self, engine: Engine, clock: Clock) -> None:
        self._tell(f"{counted(self.resumed, 'point')} kept from before" if self.resumed else "solving")
        for number in sorted(self.finished):
            self._imply_from(self.plan.points[number - 1])
        while (self.agenda.waiting or self.running) and not clock.interrupted:
            self._dispatch(engine)
            self._collect(engine)
        if self.running:
            self._tell("stopping; press Ctrl-C again to drop the points under way")
            engine.interrupt()
            deadline = time.monotonic() + GRACE_SECONDS
            while self.running and time.monotonic() < deadline:
                self._collect(engine)

    def _dispatch(self, engine: Engine) -> None:
        if not (slots := engine.slots()):
            self._tell("waiting for a worker to join the scheduler")
        while self.agenda.waiting and len(self.running) < slots:
            point = self.agenda.take()
            self.running[point.number] = point
            engine.submit(
                Job(point.number, point.study, self.extras, self.agenda.warm_start(point)), self.plan.sample(point)
            )

    def _collect(self, engine: Engine) -> None:
        with suppress(Empty):
            answer = engine.answers.get(timeout=POLL_SECONDS)
            point = self.running.pop(answer.number)
            self.agenda.learn(point, answer.warm_start)
            self._record(point, answer)
            self._imply_from(point)

    def _imply_from(self, source: Point) -> None:
        found = self.saved[source.number]
        if found.status == Status.INFEASIBLE and found.is_final(self.extras) and not found.stamp.source_key:
            assert isinstance(found.summary, Summary)
            for point in self.agenda.take_implied(source):
                study = point.study.on(self.plan.sample(point))
                self._record(point, implied_answer(point.number, study, source.number, found.summary), source)

    def _record(self, point: Point, answer: Answer, source: Point | None = None) -> None:
        if self.store:
            answer = self.store.place(answer, self.plan.sample(point).path)
        saved = SavedPoint.of(answer, point.key, self.extras, source.key if source else None)
        if self.store:
            self.store.save(point.number, answer.files | {RESULT_FILE: saved.content})
        self.saved[point.number] = saved
        self.finished.add(point.number)
        self._tell(f"point {point.number}: {saved.status}{f', as point {source.number} is' if source else ''}")

    def _tell(self, news: str) -> None:
        self.listener(len(self.finished), len(self.plan.points), news)

    def result(self, clock: Clock) -> SweepResult:
        plan, results = self.plan, {number: self.saved[number].summary for number in sorted(self.saved)}
        entries = [Entry(p.number, p.grid, p.traits, results.get(p.number)) for p in plan.points]
        summary = plan.summary(sweep_status(entries) if len(self.finished) == len(entries) else Status.INTERRUPTED)
        for listed, entry in zip(summary.points, entries, strict=True):
            saved = self.saved.get(entry.number)
            listed.status, listed.certificate_sha256 = entry.status, saved.certificate_sha256 if saved else None
        if self.store and self.store.discarded:
            removed = counted(self.store.discarded, "point")
            summary.warnings.append(
                f"Removed {removed} of an earlier sweep: the specs, data or values have changed, or a number that "
                "taxsolve got wrong has since been corrected."
            )
        summary.counts = dict(Counter(entry.status for entry in entries))
        summary.resumed, summary.seconds = self.resumed, {"total": clock.elapsed}
        points = {number: found.content() for number, found in results.items()}
        return SweepResult(summary, sweep_table(entries, len(summary.objectives)), points)


def _write(result: SweepResult, folder: Path, page: bool) -> None:
    files = {PARQUET_FILE: result.table.to_parquet(index=False), CSV_FILE: to_csv(result.table)}
    if page:
        # Imported only now: the charts take long to load.
        from taxsolver_cli.report.html.explorer.points import PointReader
        from taxsolver_cli.report.html.sweep import sweep_page

        files[PAGE_FILE] = sweep_page(result.record, result.table, PointReader(folder / POINTS_FOLDER))
    add_files(folder, files | {RESULT_FILE: to_json(result.summary).encode()})
    result.folder = folder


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


class Agenda:
    def __init__(self, points: Sequence[Point], finished: Collection[int]) -> None:
        self.waiting = {point.number: point for point in _in_order(points) if point.number not in finished}
        columns = pd.DataFrame(varied_columns([point.traits for point in points]), index=range(len(points)))
        self._positions = _ranks(columns)
        self._solved: list[tuple[Point, SharedWarmStart]] = []

    def take(self) -> Point:
        return self.waiting.pop(next(iter(self.waiting)))

    def take_implied(self, infeasible: Point) -> list[Point]:
        """Takes the points that tighten an infeasible one. Optima imply nothing: later objectives may improve."""
        implied = [point for point in self.waiting.values() if point.traits.tightens(infeasible.traits)]
        return [self.waiting.pop(point.number) for point in implied]

    def learn(self, point: Point, warm_start: SharedWarmStart) -> None:
        if warm_start.rows or warm_start.solutions:
            self._solved = [(point, warm_start), *self._solved[: REMEMBERED - 1]]

    def warm_start(self, point: Point) -> SharedWarmStart:
        """Rows come from the nearest point alone, since every idle row slows every LP down."""
        if point.traits.iterates:
            return SharedWarmStart()
        here = self._positions[point.number - 1]
        alike = [(other, warm_start) for other, warm_start in self._solved if other.study.sample == point.study.sample]
        alike.sort(key=lambda pair: float(np.abs(self._positions[pair[0].number - 1] - here).sum()))
        solutions = [warm_start.solutions for _, warm_start in alike if warm_start.solutions][:NEIGHBOURS]
        return (
            replace(alike[0][1], solutions=[each for found in solutions for each in found])
            if alike
            else SharedWarmStart()
        )


def _ranks(columns: pd.DataFrame) -> Floats:
    """Each column's values, spread evenly between 0 and 1."""
    return columns.rank(method="dense", pct=True, na_option="top").to_numpy(float)


def _in_order(points: Sequence[Point]) -> list[Point]:
    """Points that share data or matrices stay together, and each comes before those that tighten it.

    So the first infeasible point that is met rules out the most, and the loose points, which tend to take longest, do
    not hold up the end.
    """
    families: dict[str, list[Point]] = {}
    first: dict[str, int] = {}
    for point in points:
        families.setdefault(point.traits.family, []).append(point)
        for name in (point.study.sample, point.matrices, point.traits.family):
            first.setdefault(name, point.number)
    tightness: dict[Point, float] = {}
    for family in families.values():
        ranks = _ranks(pd.DataFrame([point.traits.demands for point in family], index=range(len(family))))
        tightness.update(zip(family, ranks.sum(axis=1), strict=True))
    return sorted(
        points, key=lambda p: (first[p.study.sample], first[p.matrices], first[p.traits.family], tightness[p])
    )
