"""The table of a sweep, one row per point. The sweep writes it, and `verify` works it out again."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from taxsolver_cli.arrays import Floats
from taxsolver_cli.certify.claims import AGREEMENT
from taxsolver_cli.results.entries import AMONG, ConflictEntry, Json
from taxsolver_cli.results.summary import Failure, Summarised, Summary, SweepSummary
from taxsolver_cli.spec.models.reform import objective_sign
from taxsolver_cli.spec.models.scenarios import in_scenario
from taxsolver_cli.status import SOLVED, Status
from taxsolver_cli.sweeps.traits import Cell, Traits

PARQUET_FILE, CSV_FILE, POINTS_FOLDER = "sweep.parquet", "sweep.csv", "points"
DISTRIBUTION_COLUMNS = ("gini", "poverty_rate")
_WORST_FIRST = (
    Status.INTERRUPTED,
    Status.CHECK_FAILED,
    Status.ERROR,
    Status.TIME_LIMIT,
    Status.UNDECIDED,
    Status.NOT_CONVERGED,
    Status.NOT_ROUNDED,
    Status.FEASIBLE,
)


@dataclass(frozen=True)
class Entry:
    number: int
    grid: int
    traits: Traits
    summary: Summary | Failure | None
    """None if the point has not been run."""

    @property
    def status(self) -> Status:
        return self.summary.status if self.summary else Status.PENDING

    @property
    def run(self) -> Summary | None:
        return self.summary if isinstance(self.summary, Summary) else None

    def stage(self, number: int, key: str) -> float | None:
        stages = self.run.objectives if self.run else []
        return getattr(stages[number], key) if number < len(stages) else None

    def cost(self, number: int) -> float:
        """An objective's value, signed so that lower is better."""
        stages = self.run.objectives if self.run else []
        return objective_sign(stages[number].name) * (stages[number].value or 0.0) if number < len(stages) else 0.0

    @property
    def error(self) -> str | None:
        if isinstance(self.summary, Failure):
            return self.summary.error
        return ", ".join(self.summary.faults) or None if self.summary else None


def sweep_status(entries: Sequence[Entry]) -> Status:
    statuses = {Status.INTERRUPTED if entry.status == Status.PENDING else entry.status for entry in entries}
    return next((status for status in _WORST_FIRST if status in statuses), Status.OPTIMAL)


def stage_names(points: Iterable[Sequence[str]]) -> list[str]:
    """The objective of each rank. Where the points differ in it, all are named."""
    return [" or ".join(dict.fromkeys(filter(None, names))) for names in zip_longest(*points)]


def sweep_table(entries: Sequence[Entry], objectives: int) -> pd.DataFrame:
    def cells(read: Callable[[Summary], object]) -> list[Any]:
        return [entry.run and read(entry.run) for entry in entries]

    def figures(read: Callable[[Summary], object]) -> Floats:
        return np.array(cells(read), float)

    columns: dict[str, Any] = {"point": [e.number for e in entries], "grid": [e.grid for e in entries]}
    columns |= varied_columns([entry.traits for entry in entries])
    columns["status"] = [entry.status.value for entry in entries]
    for stage in range(objectives):
        for key in ("value", "bound", "gap"):
            columns[f"objectives.{stage}.{key}"] = np.array([entry.stage(stage, key) for entry in entries], float)
    return pd.DataFrame(
        columns
        | {
            "complexity": figures(lambda run: run.complexity.reform),
            "revenue_change": figures(lambda run: run.revenue.reform) - figures(lambda run: run.revenue.current),
            "max_marginal_rate": figures(lambda run: run.max_marginal_rate and run.max_marginal_rate.reform),
            "largest_loss": figures(lambda run: run.changes and run.changes.largest_loss),
            "share_of_losers": figures(lambda run: run.changes and run.changes.losers),
            **_distribution_columns(entries),
            "conflict": _texts(cells(lambda run: run.conflict and ", ".join(_in_conflict(run.conflict)))),
            "implied_by": pd.array(cells(lambda run: run.implied_by), "Int64"),
            "seconds": figures(lambda run: run.seconds.get("total")),
            "pareto": _pareto(entries, objectives),
            "error": _texts([entry.error for entry in entries]),
            **_chosen_columns(entries),
        }
    )


def _in_conflict(conflict: ConflictEntry) -> list[str]:
    return list(dict.fromkeys(in_scenario(side.guarantee, side.scenario) for side in conflict.sides))


def _distribution_columns(entries: Sequence[Entry]) -> dict[str, Floats]:
    points = []
    for entry in entries:
        found = entry.run and entry.run.distribution
        figures = {"gini": found.gini, "poverty_rate": found.poverty_rate} if found else {}
        points.append(figures | ({AMONG + name: rate for name, rate in found.poverty_among.items()} if found else {}))
    names = dict.fromkeys([*DISTRIBUTION_COLUMNS, *(name for point in points for name in point)])
    return {
        name: np.array([point[name].reform if name in point else None for point in points], float) for name in names
    }


def _chosen_columns(entries: Sequence[Entry]) -> dict[str, Floats]:
    """They are not called `parameters.NAME`, since that may be a varied path."""
    points = [entry.run.parameters if entry.run else {} for entry in entries]
    return {
        f"chosen.{name}": np.array([point[name].reform if name in point else None for point in points], float)
        for name in dict.fromkeys(name for entry in entries for name in entry.traits.opened)
    }


def varied_columns(points: Sequence[Traits]) -> dict[str, Any]:
    return {path: _varied_column([point.cells[path] for point in points]) for path in points[0].cells}


def _varied_column(cells: Sequence[Cell]) -> Any:
    if any(isinstance(cell, str) for cell in cells):
        return _texts(cells)
    return np.array(cells, np.int64 if all(isinstance(cell, int) for cell in cells) else np.float64)


def _texts(cells: Sequence[object]) -> Any:
    return pd.array([None if cell is None else str(cell) for cell in cells], "str")


def _pareto(entries: Sequence[Entry], objectives: int) -> list[bool]:
    """A solved point is on the front unless another is as good in every objective and bound, and better in one."""
    contests: dict[str, list[Entry]] = {}
    for entry in entries:
        if entry.status in SOLVED:
            contests.setdefault(entry.traits.contest, []).append(entry)
    front = set()
    for rivals in contests.values():
        values = np.array([[e.cost(n) for n in range(objectives)] for e in rivals])
        demands = np.array([entry.traits.demands for entry in rivals])
        costs = np.hstack([values, -demands])
        # Optima that agree to the solver's precision are a tie.
        margin = np.r_[AGREEMENT * np.abs(values).max(axis=0, initial=1.0), np.zeros(demands.shape[1])]
        for entry, own in zip(rivals, costs, strict=True):
            if not ((costs <= own + margin).all(axis=1) & (costs < own - margin).any(axis=1)).any():
                front.add(entry.number)
    return [entry.number in front for entry in entries]


@dataclass(eq=False, repr=False)
class SweepResult(Summarised):
    record: SweepSummary
    table: pd.DataFrame
    """One row per point, as in `sweep.parquet`. A dry run has only `point`, `grid` and the varied paths."""
    points: dict[int, Json] = field(default_factory=dict)
    """Each point's `result.json`, by its number."""
    folder: Path | None = None

    def __repr__(self) -> str:
        return f"SweepResult(status={self.status!r}, points={len(self.table)}, folder={self.folder!r})"
