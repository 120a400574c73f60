"""Reforms in steps: each takes the schedule of the one before as the law of the day."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from taxsolver_cli.certify.certificate import RESULT_FILE, SCHEDULE_FILE, relocated, sha256
from taxsolver_cli.certify.findings import chain_findings
from taxsolver_cli.certify.verify import STEPS_FOLDER
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.report.attach import attach_report
from taxsolver_cli.report.conflict import conflict_markdown
from taxsolver_cli.results.entries import ConflictEntry
from taxsolver_cli.results.folder import Content, write_folder
from taxsolver_cli.results.result import Result, to_json
from taxsolver_cli.results.summary import ChainSummary, Summarised
from taxsolver_cli.spec.document import Document
from taxsolver_cli.spec.models.code import CodeSpec
from taxsolver_cli.spec.yaml.load import document_from_text

# Loads one step, on the given law or, for the first, on the code that it names.
Step = Callable[[Document[CodeSpec] | None], ReformStudy]


@dataclass(eq=False)
class ChainResult(Summarised):
    record: ChainSummary
    steps: list[Result]
    files: dict[str, bytes] = field(default_factory=dict)
    folder: Path | None = None

    def contents(self) -> Iterator[tuple[str, Content]]:
        yield from self.files.items()
        for number, step in enumerate(self.steps, 1):
            yield from ((f"{STEPS_FOLDER}/{number}/{name}", content) for name, content in step.contents())
        yield RESULT_FILE, to_json(self.summary).encode()

    def write(self, folder: Path | str) -> Path:
        self.folder = Path(folder)
        for number, step in enumerate(self.steps, 1):
            step.place(self.folder / STEPS_FOLDER / str(number))
        self.files |= relocated(self.files, self.steps[-1].study.sample.path, self.folder)
        write_folder(self.folder, self.contents())
        return self.folder


def _address_ways_out(result: Result, conflict: ConflictEntry, step: int) -> None:
    """In a chain, a `--set` without the number of a step would change every step."""
    for way in conflict.ways_out:
        way.set = way.set and f"{step}:{way.set}"
    files = {
        "iis.json": to_json(json.loads(result.files["iis.json"]) | conflict.content()).encode(),
        "iis.md": conflict_markdown(result.record.name, conflict).encode(),
    }
    result.files |= files
    result.certificate["files"] |= {name: sha256(content) for name, content in files.items()}
    attach_report(result, page="report.html" in result.files)


def run_chain(steps: Sequence[Step], solve: Callable[[ReformStudy], Result]) -> ChainResult:
    """Stops at the first step that does not end well."""
    results: list[Result] = []
    code = None
    for number, load in enumerate(steps, 1):
        results.append(result := solve(load(code)))
        if result.record.conflict:
            _address_ways_out(result, result.record.conflict, number)
        if result.exit_code or result.schedule is None:
            break
        code = document_from_text(CodeSpec, result.schedule, Path(STEPS_FOLDER, str(number), SCHEDULE_FILE))
    last = results[-1]
    summary = chain_findings([result.record for result in results], len(steps), last.assessment)
    summary.seconds = {"total": last.record.seconds["total"]}
    return ChainResult(summary, results, {SCHEDULE_FILE: last.files[SCHEDULE_FILE]} if last.schedule else {})
