"""One function for each benchmark. A figure is that of a whole process, report included, unless it says otherwise."""

import os
import sys
from functools import partial
from itertools import product
from pathlib import Path

from benchmarks.timing import SCRATCH, TAXSOLVE, Timing, in_turns, must, say, taxsolve, timed

DUTCH = "benchmarks/dutch/reform.yaml"
FIRST_OBJECTIVE_ONLY = "objectives=[{minimize: revenue_loss}]"


def at(cap: int, floor: int) -> list[str]:
    return [f"guarantees.marginal_cap.max={cap}%", f"guarantees.income_floor.min_change=-{floor}%"]


def _seconds(timing: Timing) -> str:
    return f"{timing.seconds:.2f} s"


def _cost(timing: Timing) -> tuple[str, str]:
    return _seconds(timing), f"{timing.megabytes:,.0f} MB"


def survey_file() -> str | None:
    if not (path := os.environ.get("CPS")):
        say("280,005 US tax units", "skipped: set CPS to the file that `init --example united-states --cps` builds")
    return path


def _population(copies: int) -> Path:
    path = SCRATCH / f"people-{copies}.parquet"
    if not path.exists():
        timed([sys.executable, "-m", "benchmarks.populations", copies, path])
    return path


def start() -> None:
    """start-up and small runs"""
    say("--help", _seconds(timed([TAXSOLVE, "--help"], repeats=5)))
    groups, imports = in_turns(
        partial(taxsolve, "reform", "specs/paper/groups.reform.yaml"),
        partial(timed, [sys.executable, "-c", "import pandas, pydantic, highspy"]),
        rounds=21,
    )
    ratio = must(groups.seconds / imports.seconds, "times importing pandas, pydantic and highspy", most=1.4)
    say("the paper's groups reform", _seconds(groups), ratio)
    if survey := survey_file():
        say("US recovery", *_cost(taxsolve("recover", "benchmarks/us/recover.yaml", "--data", survey, repeats=3)))


def score() -> None:
    """a drafted law on the US tax units, with its page and certificate"""
    if survey := survey_file():
        timing = taxsolve("score", "benchmarks/us/draft.yaml", "--data", survey, exits=[3], repeats=3)
        say("score, 280,005 units", *_cost(timing))


def all_incomes() -> None:
    """the cap on marginal rates at all incomes, in CPU time, against the cap at the observed ones"""
    cases = {"benchmark": (DUTCH, at(65, 7)), "example": ("specs/netherlands/reform.yaml", at(65, 18))}
    for label, (spec, sets) in cases.items():
        plain = taxsolve("reform", spec, sets=sets, repeats=3)
        walked = taxsolve("reform", spec, sets=[*sets, "guarantees.marginal_cap.at=all_incomes"], repeats=3)
        say(
            label,
            f"{walked.cpu_seconds:.1f} s",
            f"{walked.cpu_seconds / plain.cpu_seconds:.1f} times the {plain.cpu_seconds:.1f} s",
        )


def other_caps_and_floors() -> None:
    """caps and floors that the search was not tuned on"""
    at_65 = partial(taxsolve, "reform", DUTCH)
    for cap, floor in ((62, 5), (75, 5), (68, 6), (78, 6), (57, 8), (72, 9)):
        timing, usual = in_turns(partial(at_65, sets=at(cap, floor)), at_65, rounds=3)
        ratio = must(timing.seconds / usual.seconds, "times the 65% cap", most=2)
        say(f"cap {cap}%, floor {floor}%", _seconds(timing), f"complexity {timing.optima[1]:g}", ratio)


def scale() -> None:
    """a hundred times as many distinct persons, at a 10% floor"""
    small = taxsolve("reform", DUTCH, sets=at(65, 10), repeats=3)
    large = taxsolve("reform", DUTCH, "--data", _population(100), sets=at(65, 10))
    say("13,500 persons", *_cost(small))
    say("1,350,000 persons", *_cost(large), f"{large.seconds / small.seconds:.1f} times as long", _page(large))


def huge() -> None:
    """13.5 million distinct persons, at a 10% floor"""
    timing = taxsolve("reform", DUTCH, "--data", _population(1000), sets=at(65, 10))
    cost = must(timing.seconds, "s", most=70), must(timing.megabytes / 1000, "GB", most=4)
    say("13,500,000 persons", *cost, f"complexity {timing.optima[1]:g}", _page(timing))


def conflict() -> None:
    """the impossible 55% cap, against the feasible 65%"""
    at_65 = partial(taxsolve, "reform", DUTCH)
    impossible, feasible = in_turns(partial(at_65, sets=at(55, 5), exits=[3]), at_65, rounds=5)
    phases = impossible.result["seconds"]
    say("in full", _seconds(impossible), must(impossible.seconds / feasible.seconds, "times the 65% cap", most=2))
    say("of that", *(f"{phase} {phases[phase]:.2f} s" for phase in ("concessions", "limits", "households")))


def proof() -> None:
    """the proof and verify at the 65% cap"""
    plain, proved = taxsolve("reform", DUTCH, "--no-prove", repeats=3), taxsolve("reform", DUTCH, repeats=3)
    size = (SCRATCH / "run" / "proof.json.gz").stat().st_size / 1e6
    verified = timed([TAXSOLVE, "verify", SCRATCH / "run", "--quiet"], repeats=3)
    tree = f"{proved.result['proof']['leaves']:,} leaves, {size:.1f} MB"
    say("with a proof", _seconds(proved), f"{proved.seconds / plain.seconds:.2f} times the {_seconds(plain)}", tree)
    say("verify", _seconds(verified), f"{verified.seconds / plain.seconds:.2f} times")


def sweep() -> None:
    """twelve points as one sweep, against twelve commands"""
    together = taxsolve("sweep", "benchmarks/dutch/twelve.sweep.yaml", "--jobs", 2)
    apart = [taxsolve("reform", DUTCH, sets=at(*point), exits=[0, 3]) for point in product(range(55, 81, 5), (5, 7))]
    total = sum(timing.seconds for timing in apart)
    explaining = sum(
        t.result["seconds"].get(phase, 0) for t in apart for phase in ("concessions", "limits", "households")
    )
    say(
        "sweep on two cores",
        _seconds(together),
        f"commands {total:.1f} s",
        f"{total / together.seconds:.1f} times faster",
    )
    say("without the commands' fuller conflict", f"{(total - explaining) / together.seconds:.1f} times faster")


def frontier() -> None:
    """the 92-point sweep of the paper's shape"""
    say("sweep on two cores", _seconds(taxsolve("sweep", "benchmarks/dutch/paper.sweep.yaml", "--jobs", 2)))


def extensions() -> None:
    """earnings responses and the poverty gap"""
    dutch = [FIRST_OBJECTIVE_ONLY, "behavior.elasticity=0.1"]
    cases = {
        "the paper's case": ("specs/behavior/responses.reform.yaml", ["behavior.elasticity=0.25"]),
        "Dutch, floor 5%": (DUTCH, dutch),
        "Dutch, floor 6%": (DUTCH, [*dutch, *at(65, 6)]),
        "Dutch, floor 7%": (DUTCH, [*dutch, *at(65, 7)]),
    }
    for (label, (spec, sets)), method in product(cases.items(), ("simulated", "direct", "fixed_point")):
        settings = [*sets, f"behavior.method={method}"]
        # A time limit would replace the effort limit, by which the simulated method ends.
        limit = () if method == "simulated" else ("--time-limit", 120)
        timing = taxsolve("reform", spec, *limit, sets=settings, exits=[0, 3, 4])
        solving, gap = timing.result["seconds"]["solve"], timing.result["objectives"][0]["gap"]
        ending = timing.result["status"] + ("" if gap is None else f", gap {gap:.1%}")
        breaches = f"{len(timing.result['behavior']['breaches'])} breaches"
        say(f"{label}, {method}", _seconds(timing), f"solving {solving:.2f} s", ending, breaches)
    if survey := survey_file():
        say("poverty gap, 280,005 units", *_cost(taxsolve("reform", "benchmarks/us/poverty.yaml", "--data", survey)))


def measures() -> None:
    """means, shares, the Gini and welfare, in CPU time, against the least loss of revenue without them"""
    _measures("Dutch", [DUTCH], {"mean_change": "3%", "worst": "-4.2%", "tax_share": "61%", "gini": "-4.8%"})
    if survey := survey_file():
        bounds = {"mean_change": "2%", "worst": "-2%", "tax_share": "80%", "gini": "-1%"}
        _measures("US", ["benchmarks/us/poverty.yaml", "--data", survey], bounds)


def _measures(country: str, arguments: list[str], bounds: dict[str, str]) -> None:
    solvent = "where: today.net_income >= 0"
    guarantees = {
        "mean_change": f"kind: mean_change, where: 2 <= today.decile <= 3, min: {bounds['mean_change']}",
        "worst 10%": f"kind: mean_change, worst: 10%, min: {bounds['worst']}",
        "tax_share": f"kind: tax_share, where: today.decile == 10, min: {bounds['tax_share']}",
        "gini guarantee": f"kind: gini, {solvent}, max_change: {bounds['gini']}",
    }
    objectives = {"minimize gini": "minimize: gini", "maximize welfare": "maximize: welfare, aversion: 1"}
    cases = {label: [FIRST_OBJECTIVE_ONLY, f"guarantees.measure={{{text}}}"] for label, text in guarantees.items()}
    cases |= {label: [f"objectives=[{{{text}, {solvent}}}]"] for label, text in objectives.items()}
    plain = taxsolve("reform", *arguments, sets=[FIRST_OBJECTIVE_ONLY]).cpu_seconds
    say(f"{country}, plain", f"{plain:.1f} s")
    for label, sets in cases.items():
        timing = taxsolve("reform", *arguments, "--time-limit", 20, sets=sets, exits=[0, 3, 4])
        binds = ", binds" if timing.result.get("guarantees", {}).get("measure", {}).get("binding") else ""
        ratio = f"{timing.cpu_seconds / plain:.1f} times"
        say(f"{country}, {label}", f"{timing.cpu_seconds:.1f} s", ratio, timing.result["status"] + binds)


def thresholds() -> None:
    """choosing thresholds for the US tax units, with the proof"""
    six = ["rules.schedule_married_joint.max_brackets=6"]
    cases = [("fine_grid", []), ("fine_grid", six), ("open_thresholds", []), ("fewer_brackets", [])]
    for name, sets in cases if (survey := survey_file()) else ():
        timing = taxsolve("reform", f"benchmarks/us/{name}.yaml", "--data", survey, sets=sets)
        label = name.replace("_", " ") + ", six brackets" * bool(sets)
        say(label, *_cost(timing), f"{timing.cpu_seconds:.1f} s of CPU", f"{timing.result['proof']['leaves']} leaves")


def _page(timing: Timing) -> str:
    size = (SCRATCH / "run" / "report.html").stat().st_size / 1e6
    return f"page {size:.2f} MB, with its tables {timing.result['seconds']['report']:.2f} s"


def report() -> None:
    """what the Dutch page adds"""
    say("13,500 persons", _page(taxsolve("reform", DUTCH)))
