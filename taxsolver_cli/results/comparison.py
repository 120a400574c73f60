"""What `compare` gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import pandas as pd

from taxsolver_cli.results.entries import Coverage, Inequality, Record, StatusWord
from taxsolver_cli.results.summary import Head, Summarised

if TYPE_CHECKING:
    from taxsolver_cli.law.law import Law


class ComparedRun(Record):
    name: str
    status: StatusWord
    revenue: float
    complexity: float | None
    guarantees: dict[str, bool]
    """Whether each of the run's own guarantees holds."""
    distribution: Inequality
    """Against the first run's current law, and by its definitions."""


class ComparisonSummary(Head):
    """The content of `comparison.json`. Like `result.json`, it is as confidential as the data."""

    kind: Literal["comparison"]
    currency: str
    data: Coverage
    warnings: list[str]
    runs: dict[str, ComparedRun]


@dataclass(eq=False)
class ComparisonResult(Summarised):
    record: ComparisonSummary
    tables: dict[str, pd.DataFrame]
    """Those under `tables/`, by name."""
    files: dict[str, bytes] = field(default_factory=dict)
    folder: Path | None = None
    """Where it was written."""
    laws: Sequence["Law"] = ()
    """Today's law and each run's, whose labels the reports use."""
    guarantee_labels: dict[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"ComparisonResult(runs={list(self.record.runs)!r}, folder={self.folder!r})"
