"""A point as it stands in a sweep's folder, and whether a later sweep can use it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from taxsolver_cli.certify.certificate import CERTIFICATE_FILE, FORMAT, RESULT_FILE, sha256
from taxsolver_cli.certify.exact import Flaw
from taxsolver_cli.certify.stored import Record, read_bytes, read_json, typed
from taxsolver_cli.results.result import to_json
from taxsolver_cli.sweeps.jobs import Answer, Extras
from taxsolver_cli.sweeps.traits import digest

_SETTLED = ("optimal", "feasible", "undecided", "converged", "infeasible", "not_converged", "not_rounded")


class Stamp(Record):
    """Stands under `sweep` in a point's `result.json`."""

    key: str
    extras: list[str]
    cut_short: bool
    files: dict[str, str]
    summary_sha256: str
    source_key: str | None


@dataclass(frozen=True)
class SavedPoint:
    summary: dict[str, Any]
    stamp: Stamp

    @classmethod
    def of(cls, answer: Answer, key: str, extras: Extras, source_key: str | None = None) -> "SavedPoint":
        summary = {"format": FORMAT, **answer.summary}
        stamp = Stamp(
            key=key,
            extras=[name for name, wanted in extras._asdict().items() if wanted],
            cut_short=answer.cut_short,
            files={name: sha256(content) for name, content in answer.files.items()},
            summary_sha256=digest(to_json(summary)),
            source_key=source_key,
        )
        return cls(summary, stamp)

    @classmethod
    def read(cls, folder: Path) -> "SavedPoint | None":
        """None unless every file is as it was written."""
        try:
            summary = read_json(folder, RESULT_FILE)
            stamp = typed(Stamp, summary.pop("sweep", None), RESULT_FILE)
            intact = all(sha256(read_bytes(folder, name)) == known for name, known in stamp.files.items())
        except Flaw:
            return None
        return cls(summary, stamp) if intact and digest(to_json(summary)) == stamp.summary_sha256 else None

    @property
    def content(self) -> bytes:
        return to_json(self.summary | {"sweep": self.stamp.model_dump()}).encode()

    @property
    def status(self) -> str:
        return self.summary["status"]

    @property
    def certificate_sha256(self) -> str | None:
        return self.stamp.files.get(CERTIFICATE_FILE)

    def is_final(self, wanted: Extras) -> bool:
        """Whether solving it again would add nothing."""
        proof = self.summary.get("proof", {})
        if wanted.prove is not False and (proof.get("stopped") or proof.get("asked") is False):
            return False
        needed = wanted._replace(
            prove=wanted.prove and proof.get("kind") == "none",
            full_conflict=wanted.full_conflict and self.status == "infeasible",
        )
        has_extras = all(name in self.stamp.extras for name, is_needed in needed._asdict().items() if is_needed)
        return self.status in _SETTLED and not self.stamp.cut_short and has_extras
