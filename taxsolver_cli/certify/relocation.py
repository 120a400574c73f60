"""Names the data from where a run's files stand, so that a project can be moved or committed."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

from taxsolver_cli.certify.certificate import CODE_FILE, SCHEDULE_FILE, sha256
from taxsolver_cli.results.entries import Json
from taxsolver_cli.spec.yaml.dump import flow_text

# `dump_yaml` writes `data` as a block, and a run puts `path` first in it.
_DATA_PATH = re.compile(rb"^data:\n  path: .*$", re.MULTILINE)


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
