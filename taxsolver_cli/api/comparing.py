"""`compare`: finished runs side by side. Nothing is solved, and no solver is loaded."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from taxsolver_cli.api.reopening import Data, as_written, refusing_damage, reopened
from taxsolver_cli.certify.certificate import FORMAT, RESULT_FILE
from taxsolver_cli.certify.stored import read_json, require_run_folder
from taxsolver_cli.certify.verify import STEPS_FOLDER
from taxsolver_cli.errors import InputError, Problem, refuse_any
from taxsolver_cli.law.complexity import complexity
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.simulator import Taxes
from taxsolver_cli.report.attach import PAGE_FILE
from taxsolver_cli.report.html.comparison import comparison_page, guarantee_frame, guarantee_labels, law_frame
from taxsolver_cli.results.comparison import ComparedRun, ComparisonResult, ComparisonSummary
from taxsolver_cli.results.folder import require_writable, write_folder
from taxsolver_cli.results.result import Result, to_json
from taxsolver_cli.results.statistics.comparison import TODAY, comparison_tables, data_difference
from taxsolver_cli.results.statistics.distribution import Distribution, distribution_of
from taxsolver_cli.results.statistics.outcome import Outcome
from taxsolver_cli.results.summary import Summary
from taxsolver_cli.results.tables import csv_files
from taxsolver_cli.spec.models.scenarios import in_scenario
from taxsolver_cli.status import Status

COMPARISON_FILE = "comparison.json"
# A run's name heads a column beside these.
RESERVED = (TODAY, "measure", "rule", "part", "guarantee", "asked")
Run = Result | Path | str


@dataclass(frozen=True, eq=False)
class _Contender:
    result: Result
    law: Law
    outcome: Outcome
    today: Law
    """The law that it replaces, or the one that a chain starts from."""

    @property
    def taxes(self) -> Taxes:
        """Per household, under its law."""
        return self.outcome.after or self.outcome.before


def compare(
    runs: Sequence[Run], data: Data = None, *, out: Path | str | None = None, report: bool = True
) -> ComparisonResult:
    """Set two or more runs on the same data side by side. Each is a run folder or a `Result`.

    The first run's current law counts as today's, and the others are also measured against the first's new law.
    `data` is the runs' own data, if it has moved or was a DataFrame.
    """
    if isinstance(runs, str | Path | Result) or len(runs) < 2:
        raise InputError(Problem("a comparison needs at least two runs", "Give two or more run folders."))
    if out is not None:
        if os.path.lexists(Path(out) / RESULT_FILE):
            raise InputError(Problem(f"{out} holds a run, which the comparison would replace", "Choose another --out."))
        require_writable(Path(out))
    contenders = {name: _contender(run, name, data) for name, run in zip(_names(runs), runs, strict=True)}
    refuse_any(_data_problems(contenders))
    first = next(iter(contenders.values()))
    effects = {
        name: distribution_of(Outcome(first.outcome.study, first.outcome.before, contender.taxes))
        for name, contender in contenders.items()
    }
    record = _summary(contenders, effects)
    laws = {TODAY: first.today} | {name: contender.law for name, contender in contenders.items()}
    runs_by_name = {name: contender.result for name, contender in contenders.items()}
    tables = comparison_tables(effects) | {
        "laws": law_frame(laws, record.currency),
        "guarantees": guarantee_frame(runs_by_name),
    }
    result = ComparisonResult(record, tables, laws=[*laws.values()], guarantee_labels=guarantee_labels(runs_by_name))
    result.files = csv_files(tables) | {COMPARISON_FILE: to_json(result.summary).encode()}
    if out is not None:
        result.files |= {PAGE_FILE: comparison_page(result)} if report else {}
        write_folder(Path(out), result.files.items())
        result.folder = Path(out)
    return result


def _names(runs: Sequence[Run]) -> list[str]:
    """A folder's own name, or as it was given where two share one."""
    short = [run.record.name if isinstance(run, Result) else Path(run).resolve().name for run in runs]
    names: list[str] = []
    for number, (run, name) in enumerate(zip(runs, short, strict=True), 1):
        name = name if short.count(name) == 1 or isinstance(run, Result) else Path(run).as_posix()
        while name in (*names, *RESERVED):
            name += f" ({number})"
        names.append(name)
    return names


def _contender(run: Run, name: str, data: Data) -> _Contender:
    first, *later = [run] if isinstance(run, Result) else _steps(Path(run), data)
    last = later[-1] if later else first
    if last.law is None or last.law.unstated:
        cause = f"{name} has no fully stated law to compare: it ended as '{last.status}'"
        raise InputError(Problem(cause, "Leave it out. `taxsolve score` gives a draft's figures even if it fails."))
    today = first.study.law if first.assessment else last.law
    return _Contender(last, last.law, Outcome.of_chain(last) if later else Outcome.of(last), today)


def _steps(folder: Path, data: Data) -> list[Result]:
    """The run itself, or the first and last steps of a chain."""
    require_run_folder(folder)
    with refusing_damage(f"{folder} cannot be compared"):
        summary, homes = read_json(folder, RESULT_FILE), [folder]
        if summary.get("kind") == "sweep":
            raise InputError(Problem(f"{folder} holds a sweep", f"Give some of the folders under {folder}/points."))
        if summary.get("kind") == "chain":
            homes = [folder / STEPS_FOLDER / str(number) for number in sorted({1, len(summary["steps"])})]
        with as_written(homes[0]):
            return [reopened(home, data) for home in homes]


def _data_problems(contenders: Mapping[str, _Contender]) -> Iterator[Problem]:
    (reference, first), *others = contenders.items()
    for name, other in others:
        if reason := data_difference(first.result.study.population, other.result.study.population):
            remedy = "Put one law on the other's data with `taxsolve score DIR --data FILE`, and compare that."
            yield Problem(f"{reference} and {name} were run on different data: {reason}", remedy)


def _warnings(contenders: Mapping[str, _Contender]) -> Iterator[str]:
    reference, first = next(iter(contenders.items()))
    study, today = first.result.study, first.outcome.before.net
    for name, contender in contenders.items():
        record = contender.result.record
        if (
            contender.outcome.after
            and (np.abs(contender.outcome.before.net - today) > study.money_tolerance(today)).any()
        ):
            yield (
                f"{name} starts from another current law than {reference}. Its effects here are against the current "
                f"law of {reference}, and its guarantees against its own."
            )
        if record.has("behavior") != first.result.record.has("behavior"):
            responding = name if record.behavior else reference
            yield f"Of {reference} and {name}, only {responding} lets earnings respond, which adds to their difference."
        if record.behavior and record.behavior.breaches:
            yield f"Some guarantees of {name} fail once new earnings are taxed by the actual schedule."


def _summary(contenders: Mapping[str, _Contender], effects: Mapping[str, Distribution]) -> ComparisonSummary:
    first = next(iter(contenders.values())).result
    runs = {
        name: ComparedRun(
            name=contender.result.record.name,
            status=contender.result.record.status,
            revenue=first.study.total(contender.taxes.tax),
            complexity=complexity(contender.law),
            guarantees=_verdicts(contender.result.record),
            distribution=effects[name].headline,
        )
        for name, contender in contenders.items()
    }
    return ComparisonSummary(
        format=FORMAT,
        status=Status.COMPARED,
        kind="comparison",
        currency=first.record.currency,
        data=first.record.data,
        warnings=[*_warnings(contenders)],
        runs=runs,
    )


def _verdicts(record: Summary) -> dict[str, bool]:
    """Whether each guarantee holds, with those in a scenario under names such as `floor@slump`."""
    return {
        in_scenario(name, scenario): entry.holds
        for scenario, part in record.by_scenario.items()
        for name, entry in part.guarantees.items()
    }
