"""The table of a sweep, one row per point. The sweep writes it, and `verify` works it out again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from taxsolver_cli.certify.claims import AGREEMENT
from taxsolver_cli.sweeps.traits import Cell, Traits

PARQUET_FILE, CSV_FILE, POINTS_FOLDER = "sweep.parquet", "sweep.csv", "points"
PENDING = "pending"
SOLVED = ("optimal", "feasible", "converged")
_WORST_FIRST = (
    "interrupted",
    "check_failed",
    "error",
    "time_limit",
    "undecided",
    "not_converged",
    "not_rounded",
    "feasible",
)


@dataclass(frozen=True)
class Entry:
    number: int
    grid: int
    traits: Traits
    summary: Mapping[str, Any]
    """The point's `result.json`; empty if it has none."""

    @property
    def status(self) -> str:
        return self.summary.get("status", PENDING)

    def get(self, *keys: str | int) -> Any:
        value: Any = self.summary
        for key in keys:
            try:
                value = value[key]
            except (LookupError, TypeError):
                return None
        return value

    def figure(self, *keys: str | int) -> float:
        value = self.get(*keys)
        return float(value) if isinstance(value, int | float) and abs(value) < 1e300 else np.nan


def sweep_status(entries: Sequence[Entry]) -> str:
    statuses = {"interrupted" if entry.status == PENDING else entry.status for entry in entries}
    return next((status for status in _WORST_FIRST if status in statuses), "optimal")


def sweep_table(entries: Sequence[Entry], objectives: int) -> pd.DataFrame:
    def figures(*keys: str | int) -> Any:
        return np.array([entry.figure(*keys) for entry in entries])

    columns: dict[str, Any] = {"point": [e.number for e in entries], "grid": [e.grid for e in entries]}
    columns |= varied_columns([entry.traits for entry in entries])
    columns["status"] = [entry.status for entry in entries]
    for stage in range(objectives):
        columns |= {f"objectives.{stage}.{key}": figures("objectives", stage, key) for key in ("value", "bound", "gap")}
    return pd.DataFrame(
        columns
        | {
            "complexity": figures("complexity", "reform"),
            "revenue_change": figures("revenue", "reform") - figures("revenue", "current"),
            "max_marginal_rate": figures("max_marginal_rate", "reform"),
            "largest_loss": figures("changes", "largest_loss"),
            "share_of_losers": figures("changes", "losers"),
            "conflict": _texts([_names(entry.get("conflict", "guarantees")) for entry in entries]),
            "implied_by": pd.array([entry.get("implied_by") for entry in entries], "Int64"),
            "seconds": figures("seconds", "total"),
            "pareto": _pareto(entries, objectives),
            "error": _texts([entry.get("error") or _names(entry.get("faults")) for entry in entries]),
        }
    )


def varied_columns(points: Sequence[Traits]) -> dict[str, Any]:
    return {path: _varied_column([point.cells[path] for point in points]) for path in points[0].cells}


def _varied_column(cells: Sequence[Cell]) -> Any:
    if any(isinstance(cell, str) for cell in cells):
        return _texts(cells)
    return np.array(cells, np.int64 if all(isinstance(cell, int) for cell in cells) else np.float64)


def _texts(cells: Sequence[object]) -> Any:
    return pd.array([None if cell is None else str(cell) for cell in cells], "str")


def _names(names: object) -> str | None:
    return ", ".join(map(str, names)) if isinstance(names, list) else None


def _pareto(entries: Sequence[Entry], objectives: int) -> list[bool]:
    """A solved point is on the front unless another is as good in every objective and bound, and better in one."""
    contests: dict[str, list[Entry]] = {}
    for entry in entries:
        if entry.status in SOLVED:
            contests.setdefault(entry.traits.contest, []).append(entry)
    front = set()
    for rivals in contests.values():
        values = np.nan_to_num([[e.figure("objectives", n, "value") for n in range(objectives)] for e in rivals])
        demands = np.array([entry.traits.demands for entry in rivals])
        costs = np.hstack([values, -demands])
        # Optima that agree to the solver's precision are a tie.
        margin = np.r_[AGREEMENT * np.abs(values).max(axis=0, initial=1.0), np.zeros(demands.shape[1])]
        for entry, own in zip(rivals, costs, strict=True):
            if not ((costs <= own + margin).all(axis=1) & (costs < own - margin).any(axis=1)).any():
                front.add(entry.number)
    return [entry.number in front for entry in entries]
