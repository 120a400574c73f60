"""What a sweep gives back."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from taxsolver_cli.results.entries import Json
from taxsolver_cli.results.summary import Summarised, SweepSummary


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
