"""The one writer of run folders. It never replaces or deletes a file that it did not write.

Each folder has a manifest that lists taxsolve's own files. `write_folder` replaces a whole run atomically, `add_files`
adds a report or an export to a finished one, and a sweep changes its folder step by step through `OpenFolder`.
"""

import ctypes
import json
import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from taxsolver_cli.certify.certificate import RESULT_FILE
from taxsolver_cli.errors import InputError, Problem

MANIFEST = ".taxsolve-files.json"
CLOSE_IT = "Close it if another program has it open"
Content = bytes | Callable[[Path], object]


def owned_files(folder: Path) -> set[str]:
    """The files that taxsolve wrote here. Only names found by walking the folder count, so none leads outside it."""
    try:
        listed = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        owned = _files_in(folder) & {MANIFEST, *listed}
    except (OSError, ValueError, TypeError):
        return set()
    # A sweep's point keeps a list of its own, to which `report` may have added.
    homes = [name.removesuffix(MANIFEST) for name in owned if name.endswith(f"/{MANIFEST}")]
    return owned | {home + name for home in homes for name in owned_files(folder / home)}


def _files_in(folder: Path) -> set[str]:
    found = set()
    for parent, folders, files in os.walk(folder):
        links = [name for name in folders if (Path(parent) / name).is_symlink()]
        found |= {(Path(parent) / name).relative_to(folder).as_posix() for name in (*files, *links)}
    return found


@contextmanager
def refusing_os_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"cannot write to {folder}: {error.strerror or error}"
        raise InputError(
            Problem(cause, "Free some space, or choose another --out. An earlier run there is intact.")
        ) from None


def obstacle_to_writing(folder: Path) -> str | None:
    """Why no file can be made in this folder, which need not exist yet."""
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        return f"{nearest} is a file"
    return None if os.access(nearest, os.W_OK | os.X_OK) else "permission denied"


def foreign_files(folder: Path, names: Iterable[str]) -> list[str]:
    """Those of the names that are taken by a file which taxsolve did not write."""
    owned = owned_files(folder)
    return [name for name in names if name not in owned and os.path.lexists(folder / name)]


def in_the_way(path: Path, remedy: str = "Move it, or choose another --out.") -> InputError:
    return InputError(Problem(f"{path} is in the way, and taxsolve did not write it", remedy))


def _refuse_clashes(folder: Path, names: Iterable[str], owned: set[str]) -> None:
    for name in sorted(set(names) - owned):
        for path in (folder / name, *(folder / parent for parent in Path(name).parents[:-1])):
            if os.path.lexists(path) and (path == folder / name or path.is_symlink() or not path.is_dir()):
                raise in_the_way(path)


def _refuse_open_files(folder: Path, names: Iterable[str]) -> None:
    """Windows cannot rename or replace a file that is open, such as a table in Excel. Elsewhere this does nothing."""
    for path in (folder / name for name in sorted(names)):
        try:
            path.replace(path)
        except PermissionError:
            raise InputError(Problem(f"{path} cannot be replaced", f"{CLOSE_IT}, or choose another --out.")) from None
        except FileNotFoundError:
            continue


def require_writable(folder: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse before the work, rather than after it."""
    with refusing_os_errors(folder):
        if obstacle := obstacle_to_writing(folder):
            raise InputError(Problem(f"cannot write to {folder}: {obstacle}", "Choose another --out."))
        names = owned_files(folder)
        _refuse_clashes(folder, [RESULT_FILE], names)
        _refuse_open_files(folder, names)
        owned = {(folder / name).resolve() for name in names}
        for path in inputs:
            if path.resolve() in owned:
                cause = f"the run would replace its own input, {path}"
                raise InputError(Problem(cause, "Choose another --out, or copy that file elsewhere first."))


def write_folder(folder: Path, contents: Iterable[tuple[str, Content]]) -> None:
    """Everything is written aside first. What then remains is renaming, which a full disk cannot break."""
    with refusing_os_errors(folder):
        folder = folder.resolve()
        folder.parent.mkdir(parents=True, exist_ok=True)
        home = folder if folder.is_dir() and _is_anchored(folder) else folder.parent
        with ExitStack() as locks:
            for place in _lock_files(folder, home):
                locks.enter_context(holding(place))
            _stage_and_publish(folder, home / f".{folder.name}.partial", contents)


def _lock_files(folder: Path, home: Path) -> list[Path]:
    """Writers may disagree on `home`, so each also takes the lock beside the folder if it is allowed to."""
    places = [folder.parent, home] if os.access(folder.parent, os.W_OK) else [home]
    return [place / f".{folder.name}.lock" for place in dict.fromkeys(places)]


def _is_anchored(folder: Path) -> bool:
    """Whether the folder itself must stay where it is."""
    return os.path.ismount(folder) or Path.cwd().is_relative_to(folder) or not os.access(folder.parent, os.W_OK)


def _stage_and_publish(folder: Path, staging: Path, contents: Iterable[tuple[str, Content]]) -> None:
    shutil.rmtree(staging, ignore_errors=True)
    try:
        staging.mkdir()
        if folder.is_dir():
            # The folder may have been closed to others because it holds microdata.
            shutil.copymode(folder, staging)
        names = [_write(staging, name, content) for name, content in contents]
        _write_manifest(staging, names)
        names.append(MANIFEST)
        if not folder.exists():
            staging.rename(folder)
            return
        owned = owned_files(folder)
        _refuse_clashes(folder, names, owned)
        only_ours = all(
            any(name == entry or name.startswith(f"{entry}/") for name in owned) for entry in _entries(folder)
        )
        if not (only_ours and not _is_anchored(folder) and _exchange(staging, folder)):
            _replace_files(staging, folder, names, owned)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _entries(folder: Path) -> Iterator[str]:
    return (path.relative_to(folder).as_posix() for path in folder.rglob("*"))


def _write(staging: Path, name: str, content: Content) -> str:
    path = staging / name
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, bytes):
        path.write_bytes(content)
    else:
        content(path)
    return name


def _write_manifest(folder: Path, names: Iterable[str]) -> None:
    draft = folder / f"{MANIFEST}.partial"
    try:
        draft.write_text(json.dumps(sorted(names), indent=0), encoding="utf-8")
        draft.replace(folder / MANIFEST)
    finally:
        with suppress(OSError):
            draft.unlink()


def _move(old: Path, new: Path) -> None:
    new.parent.mkdir(parents=True, exist_ok=True)
    old.replace(new)


def _prune(folder: Path, name: str) -> None:
    """Removes the subfolders that are empty now that this file has gone."""
    with suppress(OSError):
        for parent in list(Path(name).parents)[:-1]:
            (folder / parent).rmdir()


def _exchange(staging: Path, folder: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    renameat2 = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    if renameat2 is None:
        return False
    from_cwd, exchange = -100, 2
    return renameat2(from_cwd, os.fsencode(staging), from_cwd, os.fsencode(folder), exchange) == 0


def _replace_files(staging: Path, folder: Path, names: list[str], owned: set[str]) -> None:
    """`result.json` goes first and returns last, so that a folder caught in between is plainly no finished run."""
    _set_aside(staging, folder, sorted(owned - {MANIFEST}, key=lambda name: name != RESULT_FILE))
    _write_manifest(folder, {*names, *owned})
    for name in owned:
        _prune(folder, name)
    for name in sorted(names, key=lambda name: (name == MANIFEST, name == RESULT_FILE)):
        _move(staging / name, folder / name)


def _set_aside(staging: Path, folder: Path, names: list[str]) -> None:
    """Move the earlier run out of the way. If one of its files cannot move, both runs are kept whole."""
    moved: list[tuple[Path, Path]] = []
    try:
        for number, path in enumerate(folder / name for name in names):
            moved.append((path.replace(staging / f".earlier-{number}"), path))
    except PermissionError:
        for aside, home in reversed(moved):
            aside.replace(home)
        # Beside the folder, its relative path to the data still holds.
        spare = folder.with_name(f"{folder.name}-unsaved-{os.getpid()}")
        shutil.move(staging, spare)
        remedy = f"{CLOSE_IT}. The earlier run is intact, and the new one is in {spare}."
        raise InputError(Problem(f"{path} cannot be replaced", remedy)) from None


def add_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Add to a finished run, so that the next run there replaces these files too."""
    with refusing_os_errors(folder):
        for name in foreign_files(folder, files):
            if not ((path := folder / name).is_file() and path.read_bytes() == files[name]):
                raise in_the_way(path, "Move it, and try again.")
        staging = folder / ".partial"
        try:
            for name, content in files.items():
                _write(staging, name, content)
            _write_manifest(folder, {*files, *owned_files(folder)} - {MANIFEST})
            for name in files:
                _move(staging / name, folder / name)
        finally:
            shutil.rmtree(staging, ignore_errors=True)


class OpenFolder:
    """A folder that is changed in place, under `locked`.

    A file enters the manifest before it is written, so a process that is killed leaves none unlisted.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.listed: set[str] = set()

    def claim(self, names: Iterable[str]) -> None:
        self.listed |= set(names)
        _write_manifest(self.path, self.listed)

    def remove(self, name: str) -> None:
        (self.path / name).unlink()
        _prune(self.path, name)

    def move(self, old: str, new: str) -> None:
        if os.path.lexists(self.path / new):
            raise in_the_way(self.path / new)
        _move(self.path / old, self.path / new)
        _prune(self.path, old)


def remove_leftovers(parent: Path, pattern: str) -> None:
    """Removes what a killed `write_folder` left beside the folders whose names match the pattern."""
    for stem in {path.stem for suffix in ("partial", "lock") for path in parent.glob(f".{pattern}.{suffix}")}:
        with suppress(Timeout), holding(parent / f"{stem}.lock", wait=False):
            shutil.rmtree(parent / f"{stem}.partial", ignore_errors=True)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keeps every other writer out of the folder, and refuses if one is at work there."""
    with ExitStack() as stack:
        with refusing_os_errors(folder):
            real = folder.resolve()
            real.mkdir(parents=True, exist_ok=True)
            for path in _lock_files(real, real):
                try:
                    stack.enter_context(holding(path, wait=False))
                except Timeout:
                    remedy = "Wait for it to end, or choose another --out."
                    raise InputError(Problem(f"another run is writing to {folder}", remedy)) from None
        yield


@contextmanager
def holding(path: Path, wait: bool = True) -> Iterator[None]:
    """Hold the lock at `path`. Without `wait`, it raises `filelock.Timeout` if another has it.

    Only the holder removes the file, and before it lets go. A writer that gives up waiting leaves it alone.
    """
    while True:
        with FileLock(path, timeout=-1 if wait else 0):
            # The last holder may have removed the file just as it was opened here, and a lock on that excludes nobody.
            if not path.exists():
                continue
            try:
                yield
                return
            finally:
                # Windows refuses while the file is open, and there filelock removes it.
                with suppress(OSError):
                    path.unlink()
