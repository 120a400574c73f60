"""What scenarios cost."""

import pandas as pd

from benchmarks.cases import DUTCH, FIRST_OBJECTIVE_ONLY
from benchmarks.populations import PEOPLE, perturbed
from benchmarks.timing import SCRATCH, say, taxsolve

FLOOR = "guarantees.income_floor.min_change=-10%"


def _scenario(number: int) -> str:
    """The benchmark observes its tax, which rules out uprating. So each scenario is a file with other incomes."""
    SCRATCH.mkdir(exist_ok=True)
    perturbed(pd.read_parquet(PEOPLE), number, 1).to_parquet(path := SCRATCH / f"scenario-{number}.parquet")
    return f"scenarios.draw_{number}.code.data.path={path}"


def scenarios() -> None:
    """the Dutch reform at a 10% floor with none, one and five scenarios, in CPU time"""
    files = list(map(_scenario, range(1, 6)))
    for label, objectives in (("both objectives", []), ("revenue only", [FIRST_OBJECTIVE_ONLY])):
        timings = {count: taxsolve("reform", DUTCH, sets=[FLOOR, *objectives, *files[:count]]) for count in (0, 1, 5)}
        for count, timing in timings.items():
            ratio = f"{timing.cpu_seconds / timings[0].cpu_seconds:.1f} times none"
            say(f"{label}, {count} scenarios", f"{timing.cpu_seconds:.1f} s", f"{timing.megabytes:,.0f} MB", ratio)
