"""What travels between a sweep and its workers, and what every kind of engine offers."""

import pickle
import zlib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any, NamedTuple

from taxsolver_cli import __version__
from taxsolver_cli.certify.certificate import FORMAT
from taxsolver_cli.results.summary import Failure, Summary
from taxsolver_cli.status import Status

if TYPE_CHECKING:
    from taxsolver_cli.law.study import ReformStudy, Sample

ROW_ALLOWANCE = 1.25


class Extras(NamedTuple):
    """The optional parts of a point."""

    prove: bool | None = None
    """None proves too, but lets the points stand that an earlier release saved without a proof."""
    per_record: bool = False
    full_conflict: bool = False


@dataclass(frozen=True)
class PackedStudy:
    """A study without its data, which all points share. Editing a spec during a sweep cannot change it."""

    content: bytes
    sample: str
    """The name of its data."""

    @classmethod
    def of(cls, study: "ReformStudy", sample: str) -> "PackedStudy":
        return cls(zlib.compress(pickle.dumps(_with_samples(study, None, dict.fromkeys(study.scenarios))), 1), sample)

    def on(self, sample: "Sample") -> "ReformStudy":
        return _with_samples(pickle.loads(zlib.decompress(self.content)), sample, sample.of_scenarios)


def _with_samples(study: "ReformStudy", base: Any, others: Mapping[str, Any]) -> "ReformStudy":
    """A scenario without a sample of its own has the base data's."""
    scenarios = {name: replace(each, sample=others.get(name, base)) for name, each in study.scenarios.items()}
    return replace(study, sample=base, scenarios=scenarios)


@dataclass(frozen=True)
class SharedWarmStart:
    """The generated rows and the solutions of one point, as a warm start for its neighbours."""

    rows: Sequence[Any] = ()
    solutions: Sequence[dict[str, float]] = ()
    most_generated: int = 0
    """The most rows that any one point had to find for itself."""

    def passed_on(self, rows: Sequence[Any], solutions: Sequence[dict[str, float]]) -> "SharedWarmStart":
        """Only the newest rows go on, or they would pile up along a line of points and slow every LP down."""
        most = max(self.most_generated, len(set(rows).difference(self.rows)))
        return SharedWarmStart(rows[max(len(rows) - int(ROW_ALLOWANCE * most), 0) :], solutions, most)


@dataclass(frozen=True)
class Job:
    number: int
    study: PackedStudy
    extras: Extras
    warm_start: SharedWarmStart
    version: str = field(default_factory=lambda: __version__)


@dataclass(frozen=True)
class Answer:
    number: int
    summary: Summary | Failure
    files: dict[str, bytes] = field(default_factory=dict)
    """All of the point's folder but `result.json`."""
    warm_start: SharedWarmStart = SharedWarmStart()
    cut_short: bool = False

    @classmethod
    def failure(cls, number: int, cause: str, **details: str) -> "Answer":
        return cls(number, Failure(format=FORMAT, status=Status.ERROR, kind="reform", error=cause, **details))


class Engine(ABC):
    """Solves jobs elsewhere. Every job submitted gets exactly one answer, also when its worker dies."""

    def __init__(self) -> None:
        self.answers: SimpleQueue[Answer] = SimpleQueue()

    @abstractmethod
    def slots(self) -> int:
        """How many jobs should be under way now."""

    @abstractmethod
    def submit(self, job: Job, sample: "Sample") -> None: ...

    @abstractmethod
    def interrupt(self) -> None:
        """Ask the jobs under way to end with the best that they have."""

    @abstractmethod
    def close(self) -> None:
        """Abandon whatever is still under way."""
