"""The part of `certificate.json` that ties a run to its inputs, and the copies of the specs that go with it."""

import hashlib
import os
import platform
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, distribution, version
from pathlib import Path

from taxsolver_cli import __version__
from taxsolver_cli.formulation import FORMULATION
from taxsolver_cli.law.scenarios import scenario_files
from taxsolver_cli.law.study import ReformStudy, Sample, Study
from taxsolver_cli.results.entries import DataHashes, Json
from taxsolver_cli.results.summary import Certificate, Summary
from taxsolver_cli.spec.models.scenarios import DATA_PATH
from taxsolver_cli.spec.text import Source
from taxsolver_cli.spec.yaml.dump import content_of, dump_yaml, flow_text
from taxsolver_cli.spec.yaml.loader import parse_tree

FORMAT = 1
RESULT_FILE, CERTIFICATE_FILE, SCHEDULE_FILE = "result.json", "certificate.json", "schedule.yaml"
CODE_FILE, REFORM_FILE = "specs/code.yaml", "specs/reform.yaml"
HOUSEHOLDS_FILE, PERSONS_FILE = "households.parquet", "persons.parquet"
# `dump_yaml` writes `data` as a block, and a run puts `path` first in it.
_DATA_PATH = re.compile(rb"^data:\n  path: .*$", re.MULTILINE)
_HEADER = "As it was run, with every override applied. `taxsolve verify` checks this file's hash."
# `dump_yaml` indents all that stands under a key of the top level.
_SCENARIOS = re.compile(rb"^scenarios:.*\n(?: .*\n)*", re.MULTILINE)


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def resolved_specs(study: Study) -> dict[str, bytes]:
    """The specs as they were solved, with overrides applied. They can be run again from the run folder."""
    code = content_of(study.code.spec)
    code["data"].pop("path", None)
    if study.sample.path:
        code["data"] = {"path": str(study.sample.path), **code["data"]}
    contents = {CODE_FILE: code}
    if isinstance(study, ReformStudy):
        contents[REFORM_FILE] = content_of(study.spec) | {"code": "code.yaml"}
        for name, path in scenario_files(study).items():
            contents[REFORM_FILE]["scenarios"][name][DATA_PATH] = str(path)
    return {name: dump_yaml(content, _HEADER).encode() for name, content in contents.items()}


def base_certificate(
    summary: Summary, study: Study, files: Mapping[str, bytes], packages: Iterable[str] = ()
) -> Certificate:
    certificate = Certificate(
        format=FORMAT,
        status=summary.status,
        formulation=FORMULATION,
        kind=summary.kind,
        versions={"taxsolve": __version__, "python": platform.python_version()} | _versions(packages),
        files={name: sha256(content) for name, content in sorted(files.items())},
        data=_hashes(study.sample, study.sample.path),
    )
    if isinstance(study, ReformStudy) and study.scenarios:
        own = scenario_files(study)
        certificate.scenarios = {name: _hashes(s.sample, own.get(name)) for name, s in study.scenarios.items()}
    return certificate


def _hashes(sample: Sample, path: Path | None) -> DataHashes:
    return DataHashes(
        path=None if path is None else str(path),
        file_sha256=sample.file_sha256,
        content_sha256=sample.digest,
        persons=sample.population.persons,
        households=sample.population.households,
    )


def _versions(packages: Iterable[str]) -> dict[str, str]:
    found = {}
    for package in ("numpy", "scipy", "pandas", *packages):
        with suppress(PackageNotFoundError):
            found[package] = _version(package)
    return found


def _version(package: str) -> str:
    """`version` parses the package's whole description, which takes longer than a small search."""
    line = re.search(r"^Version: (\S+)", distribution(package).read_text("METADATA") or "", re.MULTILINE)
    return line[1] if line else version(package)


def relative_path(target: Path, folder: Path) -> str:
    """With forward slashes on every system. It is absolute only for another Windows drive."""
    try:
        return Path(os.path.relpath(target, folder.resolve())).as_posix()
    except ValueError:
        return target.as_posix()


def relocated(files: Mapping[str, bytes], data: Path | None, folder: Path) -> dict[str, bytes]:
    """Those of the files that name the data, as they must read in this folder."""
    if data is None:
        return {}
    return {
        name: naming(files[name], relative_path(data, (folder.resolve() / name).parent))
        for name in (CODE_FILE, SCHEDULE_FILE)
        if name in files
    }


def relocated_scenarios(files: Mapping[str, bytes], certificate: Json, folder: Path) -> dict[str, bytes]:
    """The reform as it must read in this folder, if its scenarios name data files."""
    paths = {name: Path(data["path"]) for name, data in certificate.get("scenarios", {}).items() if data["path"]}
    if not paths or not (block := _SCENARIOS.search(text := files.get(REFORM_FILE, b""))):
        return {}
    content = parse_tree(Source(block[0].decode(), REFORM_FILE), []).plain()
    for name, path in paths.items():
        content["scenarios"][name][DATA_PATH] = relative_path(path, (folder.resolve() / REFORM_FILE).parent)
    return {REFORM_FILE: text[: block.start()] + dump_yaml(content).encode() + text[block.end() :]}


def naming(spec: bytes, path: str) -> bytes:
    """The text of a tax code that a run wrote, with this as its `data.path`."""
    return _DATA_PATH.sub(lambda _: f"data:\n  path: {flow_text(path)}".encode(), spec, count=1)


def vouching_for(certificate: Json, files: Mapping[str, bytes]) -> Json:
    """The certificate, with the hashes of these files brought up to date."""
    return {**certificate, "files": certificate["files"] | {name: sha256(text) for name, text in files.items()}}
