"""taxsolve against two other ways of solving the same model. A benchmark fails if their optima differ."""

import math
import sys
from functools import partial

from benchmarks.cases import DUTCH, at, survey_file
from benchmarks.timing import Timing, in_turns, must, say, taxsolve, timed

GENERATED_ROWS = (sys.executable, "-m", "benchmarks.run_generated_rows")
BASELINE_SECONDS = 60


def _require_same(ours: Timing, optima: list[float]) -> None:
    if not all(math.isclose(a, b, rel_tol=1e-3, abs_tol=1e-6) for a, b in zip(ours.optima, optima, strict=True)):
        raise SystemExit(f"the optima differ: {ours.optima} and {optima}")


def _times(timing: Timing) -> str:
    return f"{timing.seconds:.1f} s ({timing.cpu_seconds:.1f} s of CPU)"


def plain_model() -> None:
    """the Dutch benchmark with its proof, against all distinct rows on HiGHS at its defaults"""
    for cap, floor, least in ((65, 5, 40), (80, 5, 40), (65, 7, 1)):
        before = [taxsolve("reform", DUTCH, sets=at(cap, floor)) for _ in range(4)]
        baseline = timed([sys.executable, "-m", "benchmarks.baseline", DUTCH, *at(cap, floor)])
        # The baseline takes minutes, in which the machine's speed drifts, so taxsolve runs on both sides of it.
        after = [taxsolve("reform", DUTCH, sets=at(cap, floor)) for _ in range(5)]
        ours = sorted(before + after, key=lambda timing: timing.seconds)[4]
        _require_same(ours, baseline.result["objectives"])
        ratio = must(baseline.seconds / ours.seconds, "times faster", least=least)
        say(f"cap {cap}%, floor {floor}%", _times(ours), f"baseline {_times(baseline)}", ratio)


def generated_rows() -> None:
    """unlike specs with their proofs, against generated rows on HiGHS's tuned branch and cut"""
    _race("Dutch benchmark", DUTCH)
    _race("Dutch example, exact law", "specs/netherlands/reform.yaml")
    _race("Simplifying a small code", "specs/simplify/reform.yaml")
    _race("Non-refundable credits", "specs/credits/reform.yaml")
    _race("US example", "specs/united-states/reform.yaml")
    if survey := survey_file():
        _race("US, fewer brackets", "benchmarks/us/fewer_brackets.yaml", "--data", survey, least=1.5)
        _race("US, fine grid", "benchmarks/us/fine_grid.yaml", "--data", survey, rounds=1)


def _race(label: str, *arguments: str, least: float = 1.0, rounds: int = 5) -> None:
    reform = partial(taxsolve, "reform", *arguments)
    rival = partial(reform, "--no-prove", "--time-limit", BASELINE_SECONDS, program=GENERATED_ROWS, exits=[0, 4])
    ours, theirs = in_turns(reform, rival, rounds)
    if (status := theirs.result["status"]) == "optimal":
        _require_same(ours, theirs.optima)
    searches = "searches " + " and ".join(f"{timing.result['seconds']['solve']:.2f} s" for timing in (ours, theirs))
    ratio = must(theirs.seconds / ours.seconds, "times faster", least=least)
    say(label, _times(ours), f"baseline {_times(theirs)}, {status}", searches, ratio)
