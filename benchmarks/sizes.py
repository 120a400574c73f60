"""Inputs that are large in an unusual way: a sweep of very many points, and one very large household."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import ROOT, SCRATCH, TAXSOLVE, must, say, taxsolve, timed

GRIDS = {
    "100 caps by 100 floors": {
        "guarantees.marginal_cap.max": "60%:79.8%:0.2%",
        "guarantees.income_floor.min_change": "-14.9%:-5%:0.1%",
    },
    "10,000 caps": {"guarantees.marginal_cap.max": "60%:79.998%:0.002%"},
}


def _write(name: str, text: str) -> Path:
    SCRATCH.mkdir(exist_ok=True)
    (SCRATCH / name).write_text(text, encoding="utf-8")
    return SCRATCH / name


def check_sweep() -> None:
    """`check` of sweeps of 10,000 points on the Dutch benchmark"""
    for label, grid in GRIDS.items():
        axes = ", ".join(f"{path}: '{values}'" for path, values in grid.items())
        spec = _write("many.sweep.yaml", f"reform: ../dutch/reform.yaml\ngrids: [{{{axes}}}]\n")
        timing = timed([TAXSOLVE, "check", spec, "--json", "--quiet"])
        say(
            label,
            must(timing.seconds, "s", most=5),
            f"{timing.cpu_seconds:.2f} s of CPU",
            f"{timing.result['points']:,} points",
        )


def large_household() -> None:
    """the paper's groups reform and its report, on one household of 200 among 1,000 singles"""
    people = pd.read_parquet(ROOT / "datasets" / "simulated.parquet").sample(1_200, replace=True, random_state=0)
    rows = np.arange(len(people))
    people = people.assign(person=rows, household=np.minimum(rows, 1_000))
    SCRATCH.mkdir(exist_ok=True)
    people.to_parquet(data := SCRATCH / "large-household.parquet")
    timing = taxsolve("reform", "specs/paper/groups.reform.yaml", "--data", data)
    say("1,200 persons", f"{timing.seconds:.2f} s", must(timing.megabytes, "MB", most=300))
