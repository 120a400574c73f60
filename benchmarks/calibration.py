"""Holds `expected_breaches` and `confidence` against the populations that the samples were drawn from.

python -m benchmarks.calibration dutch [DRAWS]
CPS=FILE python -m benchmarks.calibration poverty|brackets|confidence [DRAWS]
"""

import os
import runpy
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from taxsolver_cli import api
from taxsolver_cli.results.summary import Summary

ROOT = Path(__file__).parent.parent
DUTCH_POPULATION, US_POPULATION, US_SAMPLE = 100_000, 40_000, 2_000
Draw = Callable[[int], pd.DataFrame]


def solved_and_scored(
    spec: str, draw: Draw, population: pd.DataFrame, draws: int, solving: Sequence[str] = ()
) -> Iterator[tuple[Summary, Summary]]:
    for seed in range(1, draws + 1):
        with tempfile.TemporaryDirectory() as folder:
            run = api.reform(ROOT / spec, draw(seed), overrides=solving, out=folder, report=False, prove=False)
            if run.assessment:
                yield run.record, api.score(folder, population, report=False).record


def outside(summary: Summary) -> float:
    sides = (side for guarantee in summary.guarantees.values() for side in guarantee.bounds.values())
    return sum(side.expected_breaches or 0.0 for side in sides if side.level == "household")


def report(pairs: Sequence[tuple[Summary, Summary]]) -> None:
    shares = np.array([[outside(summary) for summary in pair] for pair in pairs])
    (expected, found), errors = shares.mean(axis=0), shares.std(axis=0, ddof=1) / np.sqrt(len(pairs))
    seconds = {key: np.mean([run.seconds[key] for run, _ in pairs]) for key in ("breaches", "total")}
    print(f"{len(pairs)} reforms, by {', '.join(sorted({str(run.breach_method) for run, _ in pairs}))}")
    print(f"expected {expected:.3%} (standard error {errors[0]:.3%}), found {found:.3%} ({errors[1]:.3%})")
    print(f"expected over found: {expected / found:.2f}")
    print(f"the estimate takes {seconds['breaches']:.2f} s of {seconds['total']:.2f} s")
    print(f"revenue does not fall in {np.mean([score.revenue.change >= 0 for _, score in pairs]):.0%} of the draws")


def dutch(draws: int = 10) -> None:
    generate = runpy.run_path(str(ROOT / "datasets/netherlands.py"))["generate"]
    population = generate(DUTCH_POPULATION, 0)
    report(
        list(solved_and_scored("specs/netherlands/reform.yaml", lambda seed: generate(13_500, seed), population, draws))
    )


def united_states(spec: str, draws: int, solving: Sequence[str] = ()) -> None:
    """A part of the survey stands for the population, and samples are drawn from it with replacement."""
    if "CPS" not in os.environ:
        raise SystemExit("Set CPS to the file that `taxsolve init DIR --example united-states --cps` builds.")
    population = pd.read_parquet(os.environ["CPS"]).sample(US_POPULATION, random_state=0)

    def draw(seed: int) -> pd.DataFrame:
        return population.sample(US_SAMPLE, replace=True, random_state=seed).assign(unit_id=np.arange(US_SAMPLE))

    report(list(solved_and_scored(spec, draw, population, draws, solving)))


SURE = ["guarantees.costs_nothing.confidence=95%"]
CASES: dict[str, Callable[..., None]] = {
    "dutch": dutch,
    "poverty": lambda draws=40: united_states("benchmarks/us/poverty.yaml", draws),
    "brackets": lambda draws=30: united_states("specs/united-states/reform.yaml", draws),
    "confidence": lambda draws=100: united_states("benchmarks/us/poverty.yaml", draws, SURE),
}

if __name__ == "__main__":
    if not sys.argv[1:] or sys.argv[1] not in CASES:
        raise SystemExit(__doc__)
    CASES[sys.argv[1]](*map(int, sys.argv[2:]))
