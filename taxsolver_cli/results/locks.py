"""One writer at a time for a folder."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock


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
