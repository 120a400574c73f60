"""Reads a run folder. Nothing in it is trusted: sizes, types and hashes are checked before anything is used."""

import json
import math
import os
import posixpath
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from taxsolver_cli import limits
from taxsolver_cli.certify.certificate import (
    CERTIFICATE_FILE,
    CODE_FILE,
    FORMAT,
    REFORM_FILE,
    RESULT_FILE,
    SCHEDULE_FILE,
    naming,
    sha256,
)
from taxsolver_cli.certify.exact import Flaw
from taxsolver_cli.errors import InputError, Problem
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.prepare import study_code, study_reform
from taxsolver_cli.law.study import DataInput, Memo, ReformStudy, Sample, Study
from taxsolver_cli.libraries import is_frame
from taxsolver_cli.results.entries import DataHashes, Json
from taxsolver_cli.results.summary import REFORMS, Certificate, Summary
from taxsolver_cli.spec.document import Document, Spec
from taxsolver_cli.spec.models.code import CodeSpec
from taxsolver_cli.spec.models.reform import ReformSpec
from taxsolver_cli.spec.models.scenarios import DATA_PATH
from taxsolver_cli.spec.yaml.load import document_from_text, parameters_of

Model = TypeVar("Model", bound=BaseModel)
JSON_BYTES = 100_000_000


def read_bytes(folder: Path, name: str, most: int = limits.PROOF_BYTES) -> bytes:
    try:
        path = (folder / name).resolve()
        if not path.is_relative_to(folder.resolve()) or not path.is_file():
            raise Flaw(f"{name} is missing from the folder")
        if path.stat().st_size > most:
            raise Flaw(f"{name} is over the limit of {most:,} bytes")
        return path.read_bytes()
    except (OSError, ValueError, RuntimeError) as error:
        raise Flaw(f"{name} cannot be read: {error}") from None


def parse_json(content: bytes, name: str) -> Json:
    def finite(text: str) -> float:
        if not math.isfinite(number := float(text)):
            raise ValueError(f"{text[:20]} is not a finite number")
        return number

    try:
        parsed = json.loads(content, parse_constant=finite, parse_float=finite)
    except (ValueError, RecursionError) as error:
        raise Flaw(f"{name} is not valid JSON: {error}") from None
    if not isinstance(parsed, dict) or type(parsed.get("format")) is not int or parsed["format"] < 1:
        raise Flaw(f"{name} does not say which format it has")
    if parsed["format"] > FORMAT:
        raise Flaw(f"{name} has format {parsed['format']}, which takes a later release of taxsolve")
    return parsed


def read_json(folder: Path, name: str) -> Json:
    return parse_json(read_bytes(folder, name, JSON_BYTES), name)


def typed(model: type[Model], content: object, name: str) -> Model:
    """Nothing is coerced. A key that the model does not know is left to the audit, which sees the whole file."""
    try:
        return model.model_validate(content, strict=True, extra="ignore")
    except ValidationError as error:
        first = error.errors()[0]
        raise Flaw(f"{name}: {'.'.join(map(str, first['loc']))}: {first['msg']}") from None


def require_run_folder(folder: Path) -> None:
    if not any(os.path.lexists(folder / name) for name in (RESULT_FILE, CERTIFICATE_FILE)):
        cause = (
            f"{folder} is no run folder: it has no {RESULT_FILE}" if folder.is_dir() else f"there is no folder {folder}"
        )
        raise InputError(Problem(cause, "Give the folder that a run wrote, such as runs/reform."))


def _require_same(sample: Sample, recorded: DataHashes, where: str = "") -> None:
    counts = sample.population.persons, sample.population.households
    if sample.digest != recorded.content_sha256 or counts != (recorded.persons, recorded.households):
        raise Flaw(f"{where}the data is not the run's: the hash of the columns used differs from the certificate's")
    if recorded.file_sha256 and sample.file_sha256 and recorded.file_sha256 != sample.file_sha256:
        raise Flaw(f"{where}the data file has changed since the run, though the columns used are the same")


@dataclass(frozen=True, eq=False)
class StoredRun:
    folder: Path
    summary: Json
    certificate: Certificate
    raw_certificate: Json

    @classmethod
    def open(cls, folder: Path) -> "StoredRun":
        require_run_folder(folder)
        raw = read_json(folder, CERTIFICATE_FILE)
        return cls(folder, read_json(folder, RESULT_FILE), typed(Certificate, raw, CERTIFICATE_FILE), raw)

    @cached_property
    def record(self) -> Summary:
        return typed(Summary, self.summary, RESULT_FILE)

    def file(self, name: str) -> bytes:
        """A file that the certificate vouches for."""
        content = read_bytes(self.folder, name)
        if sha256(content) != self.certificate.files.get(name):
            raise Flaw(f"{name} has changed since the run: its hash is not the certificate's")
        return content

    def _document(self, model: type[Spec], name: str) -> Document[Spec]:
        content = self.file(name)
        if len(content) > limits.SPEC_BYTES:
            raise Flaw(f"{name} is over the limit of {limits.SPEC_BYTES:,} bytes")
        try:
            return document_from_text(model, content.decode(errors="replace"), self.folder / name)
        except InputError as error:
            raise Flaw(f"{name} is not a valid spec:\n{error}") from None

    def schedule(self) -> Document[CodeSpec] | None:
        is_there = SCHEDULE_FILE in self.certificate.files or os.path.lexists(self.folder / SCHEDULE_FILE)
        return self._document(CodeSpec, SCHEDULE_FILE) if is_there else None

    def is_copied_to(self, folder: Path) -> bool:
        """Whether that folder holds this run's schedule. Each names the data from where it stands."""
        expected, schedule = self.file(SCHEDULE_FILE), self.schedule()
        if schedule and (named := schedule.spec.data.path) and not PureWindowsPath(named).root:
            expected = naming(expected, posixpath.normpath(f"{self.folder.relative_to(folder).as_posix()}/{named}"))
        return read_bytes(folder, SCHEDULE_FILE) == expected

    def law(self) -> Law | None:
        return Law.of(schedule) if (schedule := self.schedule()) else None

    def specs(self, memo: Memo | None = None) -> tuple[Document[CodeSpec], Document[ReformSpec] | None]:
        """With a memo, the points of a sweep share one reading of their tax code."""
        code = (memo or Memo()).get("code", self.file(CODE_FILE), lambda: self._document(CodeSpec, CODE_FILE))
        with parameters_of(code):
            return code, self._document(ReformSpec, REFORM_FILE) if self.certificate.kind in REFORMS else None

    def study(self, data: DataInput | str | None = None, memo: Memo | None = None) -> Study:
        """Rebuilt from the folder's specs, on data that must be the run's own."""
        data = self.locate(data)
        code, reform = self.specs()
        files = self.scenario_files(reform, data) if reform else {}
        try:
            study = study_reform(reform, code, data, memo, files) if reform else study_code(code, data, memo)
        except InputError as error:
            raise Flaw(f"the specs do not fit this data:\n{error}") from None
        _require_same(study.sample, self.certificate.data)
        scenarios = study.scenarios if isinstance(study, ReformStudy) else {}
        if scenarios.keys() != self.certificate.scenarios.keys():
            raise Flaw(f"the scenarios in {CERTIFICATE_FILE} are not those of the reform")
        for name, scenario in scenarios.items():
            _require_same(scenario.sample, self.certificate.scenarios[name], f"in scenario {name}, ")
        return study

    def scenario_files(self, reform: Document[ReformSpec], data: DataInput) -> dict[str, Path]:
        """Each is where the reform says from this folder, or where it was in the run, or beside the base data."""
        found = {}
        for name, changes in reform.spec.scenarios.items():
            if DATA_PATH not in changes:
                continue
            named, recorded = reform.resolve(changes[DATA_PATH]), self.certificate.scenarios.get(name)
            places = [named, *([Path(recorded.path)] if recorded and recorded.path else [])]
            places += [data.parent / named.name] if isinstance(data, Path) else []
            if (path := next(filter(os.path.exists, places), None)) is None:
                cause = f"the data of scenario {name} is not at {os.path.normpath(named)}"
                raise InputError(Problem(cause, "Put it there, or beside the base data under the same name."))
            found[name] = path
        return found

    def data_nearby(self) -> Path | None:
        """The data, if it is where the stored code says from this folder. It is so after a project has moved."""
        code = self._document(CodeSpec, CODE_FILE)
        named = code.spec.data.path
        if named is None or Path(named).is_absolute() or not os.path.exists(path := code.resolve(named)):  # noqa: PTH110
            return None
        return path.resolve()

    def locate(self, data: DataInput | str | None) -> DataInput:
        if is_frame(data):
            return data
        path = data or self.data_nearby() or self.certificate.data.path
        if path is None:
            raise InputError(
                Problem("this run was given a DataFrame, not a file", "Pass the same data with --data FILE.")
            )
        if not (os.path.isfile(path) or os.path.isdir(path)):  # noqa: PTH112, PTH113 (pathlib raises on a hostile name)
            raise InputError(Problem(f"the data is not at {path}", "Say where it is now with --data FILE."))
        return Path(path)
