"""A point as it stands in a sweep's folder, and whether a later sweep can use it."""

from dataclasses import dataclass
from pathlib import Path

from taxsolver_cli.certify.certificate import CERTIFICATE_FILE, RESULT_FILE, sha256
from taxsolver_cli.certify.exact import Flaw
from taxsolver_cli.certify.stored import read_bytes, read_json, typed
from taxsolver_cli.results.entries import Stamp
from taxsolver_cli.results.result import to_json
from taxsolver_cli.results.summary import Failure, Summary
from taxsolver_cli.status import SOLVED, Status
from taxsolver_cli.sweeps.jobs import Answer, Extras
from taxsolver_cli.sweeps.traits import digest

_SETTLED = (*SOLVED, Status.UNDECIDED, Status.INFEASIBLE, Status.NOT_CONVERGED, Status.NOT_ROUNDED)


@dataclass(frozen=True)
class SavedPoint:
    summary: Summary | Failure
    stamp: Stamp

    @classmethod
    def of(cls, answer: Answer, key: str, extras: Extras, source_key: str | None = None) -> "SavedPoint":
        stamp = Stamp(
            key=key,
            extras=[name for name, wanted in extras._asdict().items() if wanted],
            cut_short=answer.cut_short,
            files={name: sha256(content) for name, content in answer.files.items()},
            summary_sha256=digest(to_json(answer.summary.content())),
            source_key=source_key,
        )
        return cls(answer.summary, stamp)

    @classmethod
    def read(cls, folder: Path) -> "SavedPoint | None":
        """None unless every file is as it was written."""
        try:
            summary = read_json(folder, RESULT_FILE)
            stamp = typed(Stamp, summary.pop("sweep", None), RESULT_FILE)
            record = (
                typed(Failure, summary, RESULT_FILE) if "error" in summary else typed(Summary, summary, RESULT_FILE)
            )
            intact = all(sha256(read_bytes(folder, name)) == known for name, known in stamp.files.items())
        except Flaw:
            return None
        return cls(record, stamp) if intact and digest(to_json(summary)) == stamp.summary_sha256 else None

    @property
    def content(self) -> bytes:
        return to_json(self.summary.content() | {"sweep": self.stamp.content()}).encode()

    @property
    def status(self) -> Status:
        return self.summary.status

    @property
    def certificate_sha256(self) -> str | None:
        return self.stamp.files.get(CERTIFICATE_FILE)

    def is_final(self, wanted: Extras) -> bool:
        """Whether solving it again would add nothing."""
        if isinstance(self.summary, Failure):
            return False
        proof = self.summary.proof
        if wanted.prove is not False and (proof.stopped or not proof.asked):
            return False
        needed = wanted._replace(
            prove=wanted.prove and proof.kind == "none",
            full_conflict=wanted.full_conflict and self.status == Status.INFEASIBLE,
        )
        has_extras = all(name in self.stamp.extras for name, is_needed in needed._asdict().items() if is_needed)
        return self.status in _SETTLED and not self.stamp.cut_short and has_extras
