"""Runs the benchmarks: `python -m benchmarks [NAME]...`. Use a machine that is otherwise idle."""

import os
import platform
import sys

from benchmarks import cases, headcounts, nonlinear, rivals, scenarios, sizes

USUAL = {
    "start": cases.start,
    "score": cases.score,
    "dutch": rivals.plain_model,
    "generated-rows": rivals.generated_rows,
    "all-incomes": cases.all_incomes,
    "range": cases.other_caps_and_floors,
    "scale": cases.scale,
    "huge": cases.huge,
    "check-sweep": sizes.check_sweep,
    "large-household": sizes.large_household,
    "conflict": cases.conflict,
    "proof": cases.proof,
    "sweep": cases.sweep,
    "extensions": cases.extensions,
    "measures": cases.measures,
    "headcounts": headcounts.headcounts,
    "thresholds": cases.thresholds,
    "nonlinear": nonlinear.nonlinear,
    "scenarios": scenarios.scenarios,
    "report": cases.report,
}
ON_REQUEST = {"frontier": cases.frontier, "evolution": nonlinear.evolution}


def main(names: list[str]) -> None:
    benchmarks = USUAL | ON_REQUEST
    if unknown := set(names) - set(benchmarks):
        raise SystemExit(f"There is no benchmark {min(unknown)}. Choose from: {', '.join(benchmarks)}.")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in names or USUAL:
        print(f"{name}: {benchmarks[name].__doc__}", flush=True)
        benchmarks[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
