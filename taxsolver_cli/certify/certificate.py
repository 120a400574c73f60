"""The part of `certificate.json` that ties a run to its inputs, and the copies of the specs that go with it."""

import hashlib
import os
import platform
import re
from collections.abc import Iterable, Mapping
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from taxsolver_cli import __version__
from taxsolver_cli.formulation import FORMULATION
from taxsolver_cli.law.study import ReformStudy, Study
from taxsolver_cli.results.entries import DataHashes, Json
from taxsolver_cli.results.summary import Certificate, Summary
from taxsolver_cli.spec.yaml.dump import content_of, dump_yaml, flow_text

FORMAT = 1
RESULT_FILE, CERTIFICATE_FILE, SCHEDULE_FILE = "result.json", "certificate.json", "schedule.yaml"
CODE_FILE, REFORM_FILE = "specs/code.yaml", "specs/reform.yaml"
HOUSEHOLDS_FILE, PERSONS_FILE = "households.parquet", "persons.parquet"
# `dump_yaml` writes `data` as a block, and a run puts `path` first in it.
_DATA_PATH = re.compile(rb"^data:\n  path: .*$", re.MULTILINE)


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
    header = "As it was run, with every override applied. `taxsolve verify` checks this file's hash."
    return {name: dump_yaml(content, header).encode() for name, content in contents.items()}


def base_certificate(
    summary: Summary, study: Study, files: Mapping[str, bytes], packages: Iterable[str] = ()
) -> Certificate:
    sample, people = study.sample, study.population
    return Certificate(
        format=FORMAT,
        status=summary.status,
        formulation=FORMULATION,
        kind=summary.kind,
        versions={"taxsolve": __version__, "python": platform.python_version()} | _versions(packages),
        files={name: sha256(content) for name, content in sorted(files.items())},
        data=DataHashes(
            path=None if sample.path is None else str(sample.path),
            file_sha256=sample.file_sha256,
            content_sha256=sample.digest,
            persons=people.persons,
            households=people.households,
        ),
    )


def _versions(packages: Iterable[str]) -> dict[str, str]:
    found = {}
    for package in ("numpy", "scipy", "pandas", *packages):
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            continue
    return found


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


def naming(spec: bytes, path: str) -> bytes:
    """The text of a tax code that a run wrote, with this as its `data.path`."""
    return _DATA_PATH.sub(lambda _: f"data:\n  path: {flow_text(path)}".encode(), spec, count=1)


def vouching_for(certificate: Json, files: Mapping[str, bytes]) -> Json:
    """The certificate, with the hashes of these files brought up to date."""
    return {**certificate, "files": certificate["files"] | {name: sha256(text) for name, text in files.items()}}
