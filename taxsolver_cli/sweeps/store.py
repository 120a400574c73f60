"""Decides which points of a sweep's folder can be reused, and saves each new point as it ends."""

import json
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from taxsolver_cli.certify.certificate import (
    CERTIFICATE_FILE,
    CODE_FILE,
    REFORM_FILE,
    RESULT_FILE,
    SCHEDULE_FILE,
    relocated,
    relocated_scenarios,
    sha256,
    vouching_for,
)
from taxsolver_cli.certify.exact import Flaw
from taxsolver_cli.certify.stored import read_bytes, read_json, typed
from taxsolver_cli.results.entries import Stamp
from taxsolver_cli.results.folder import (
    MANIFEST,
    OpenFolder,
    in_the_way,
    owned_files,
    refusing_os_errors,
    remove_leftovers,
    write_folder,
)
from taxsolver_cli.results.result import to_json
from taxsolver_cli.results.summary import Failure, Summary
from taxsolver_cli.status import SOLVED, Status
from taxsolver_cli.sweeps.jobs import Answer, Extras
from taxsolver_cli.sweeps.plan import Point
from taxsolver_cli.sweeps.table import POINTS_FOLDER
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


_POINT_FILES = (RESULT_FILE, CERTIFICATE_FILE, SCHEDULE_FILE, CODE_FILE, REFORM_FILE)


class Store:
    """The points in a sweep's folder. Use it under `locked`."""

    def __init__(self, folder: Path, points: Sequence[Point]) -> None:
        self.folder, self.points = folder, points
        self.files = OpenFolder(folder)
        self.discarded = 0
        """Points of an earlier sweep that this one cannot use."""

    def resume(
        self, extras: Extras, tables: Collection[str], is_outdated: Callable[[Path], bool]
    ) -> dict[int, SavedPoint]:
        """Keep the points that match, under their present numbers, and remove all else that a run wrote here."""
        with refusing_os_errors(self.folder):
            homes = self._homes()
            owned = owned_files(self.folder) - {MANIFEST}
            owned |= {f"{home}/{name}" for home in homes for name in owned_files(self.folder / home)}
            self._require_room(owned, tables)
            found = {home: saved for home in homes if (saved := SavedPoint.read(self.folder / home))}
            wanted = {point.key for point in self.points}
            usable = {h: s for h, s in found.items() if s.stamp.key in wanted and not is_outdated(self.folder / h)}
            kept = self._matches(usable, extras)
            self.discarded = len({s.stamp.key for s in found.values()} - {s.stamp.key for s in usable.values()})
            self.files.claim(owned)
            self._rearrange(owned, {home: _home(number) for number, home in kept.items()})
        return {number: found[home] for number, home in kept.items()}

    def place(self, answer: Answer, data: Path | None) -> Answer:
        """The answer, with the data named from the point's folder."""
        home, stored = self.folder / _home(answer.number), json.loads(answer.files.get(CERTIFICATE_FILE, "{}"))
        if not (files := relocated(answer.files, data, home) | relocated_scenarios(answer.files, stored, home)):
            return answer
        certificate = to_json(vouching_for(stored, files)).encode()
        return replace(answer, files=answer.files | files | {CERTIFICATE_FILE: certificate})

    def save(self, number: int, files: Mapping[str, bytes]) -> None:
        names = [*files, MANIFEST]
        with refusing_os_errors(self.folder):
            if not self.files.listed.issuperset(f"{_home(number)}/{name}" for name in names):
                # Listing them for the points to come as well saves rewriting a long list at every point.
                to_come = (p.number for p in self.points if not (self.folder / _home(p.number)).exists())
                paths = (f"{_home(other)}/{name}" for other in (number, *to_come) for name in names)
                self.files.claim(path for path in paths if not os.path.lexists(self.folder / path))
        write_folder(self.folder / _home(number), files.items())

    def _homes(self) -> list[str]:
        """The folders that may hold a point. What a killed sweep left half written is removed."""
        points = self.folder / POINTS_FOLDER
        if points.is_symlink() or not points.is_dir():
            return []
        remove_leftovers(points, "[0-9]*")
        return sorted(f"{POINTS_FOLDER}/{p.name}" for p in points.iterdir() if p.is_dir() and not p.is_symlink())

    def _require_room(self, owned: Collection[str], tables: Collection[str]) -> None:
        homes = [_home(point.number) for point in self.points]
        folders = (self.folder / name for name in (POINTS_FOLDER, *homes))
        files = (*tables, *(f"{home}/{name}" for home in homes for name in _POINT_FILES))
        clashes = [path for path in folders if path.is_symlink() or path.is_file()]
        clashes += [self.folder / name for name in files if name not in owned and os.path.lexists(self.folder / name)]
        if clashes:
            raise in_the_way(clashes[0])

    def _matches(self, found: Mapping[str, SavedPoint], extras: Extras) -> dict[int, str]:
        """Where each point stands now. One that is implied names its source by number, so neither may have moved."""
        kept = {
            p.number: home for p in self.points if (home := _home(p.number)) in found and found[home].stamp.key == p.key
        }
        taken = set(kept.values())
        spare = {s.stamp.key: home for home, s in found.items() if home not in taken and not s.stamp.source_key}
        kept |= {p.number: spare.pop(p.key) for p in self.points if p.number not in kept and p.key in spare}

        def stands(saved: SavedPoint) -> bool:
            number = saved.summary.implied_by if isinstance(saved.summary, Summary) else None
            source = found.get(kept.get(number or 0, ""))
            return bool(
                source
                and (source.stamp.key, source.status, source.stamp.source_key)
                == (saved.stamp.source_key, Status.INFEASIBLE, None)
                and source.is_final(extras)
            )

        return {
            number: home for number, home in kept.items() if not found[home].stamp.source_key or stands(found[home])
        }

    def _rearrange(self, owned: Collection[str], new_homes: Mapping[str, str]) -> None:
        """Points move by way of a spare folder, since one may need the place of another."""
        moves = []
        for name in sorted(owned, key=lambda name: name != RESULT_FILE):
            home = "/".join(name.split("/")[:2])
            if home not in new_homes:
                self.files.remove(name)
            elif new_homes[home] != home:
                inner = name.removeprefix(home)
                moves.append((name, f"{new_homes[home]}.moving-{os.getpid()}{inner}", new_homes[home] + inner))
        self.files.claim(name for move in moves for name in move)
        for old, new in [*(move[:2] for move in moves), *(move[1:] for move in moves)]:
            self.files.move(old, new)


def _home(number: int) -> str:
    return f"{POINTS_FOLDER}/{number}"
