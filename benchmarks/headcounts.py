"""Guarantees and objectives that count losers and the poor."""

import os

from benchmarks.cases import DUTCH
from benchmarks.timing import Timing, say, taxsolve

LOSERS = "guarantees.few={{kind: losers, more_than: {}%, max: {}%}}"


def _show(label: str, timing: Timing) -> None:
    last = timing.result["objectives"][-1]
    say(label, f"{timing.cpu_seconds:.1f} s", f"{last['name']} {last['value']:,.6g}", f"bound {last['bound']:,.6g}")


def headcounts() -> None:
    """at the default effort, in CPU time"""
    for share in (5, 20):
        _show(
            f"simulated, {share}% lose",
            taxsolve("reform", "benchmarks/losers.yaml", sets=[LOSERS.format(1, share)]),
        )
    _show(
        "Dutch, 1% lose",
        taxsolve("reform", DUTCH, sets=[LOSERS.format(5, 1), "guarantees.income_floor.min_change=-10%"]),
    )
    if survey := os.environ.get("CPS"):
        sets = [LOSERS.format(1, 10), "objectives=[{minimize: poverty_rate}]"]
        _show("US, least poverty", taxsolve("reform", "benchmarks/us/poverty.yaml", "--data", survey, sets=sets))
