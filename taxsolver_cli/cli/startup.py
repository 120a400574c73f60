"""Settings for a process that runs one command. Starting and ending Python would otherwise be most of a small run.

They affect the whole process, so the Python API leaves them alone.
"""

import atexit
import dataclasses
import gc
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import LazyLoader, find_spec, module_from_spec
from typing import Any

from taxsolver_cli.memory import reuse_freed_memory

UNUSED_NUMPY = ("f2py", "testing", "polynomial", "ctypeslib")


@cache
def prepare_process() -> None:
    # The dense matrices here are small, and on a busy machine their threads mostly wait for each other.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Pydantic would read the metadata of every installed package to look for them.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    # Searching the libraries' objects for garbage, as they load and again at the end, is a fifth of a small run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    reuse_freed_memory()
    _defer_unused_numpy()


def _defer_dataclass_methods() -> None:
    """Before 3.13, Python compiles each method of each dataclass at import. These now compile on their first call."""
    if sys.version_info >= (3, 13):
        return
    create = dataclasses._create_fn  # type: ignore[attr-defined]

    def create_later(name: str, *arguments: Any, **options: Any) -> Callable[..., Any]:
        method: Any = None

        def placeholder(instance: object, /, *given: Any, **named: Any) -> Any:
            nonlocal method
            method = method or create(name, *arguments, **options)
            for owner in type(instance).__mro__:
                if vars(owner).get(name) is placeholder:
                    setattr(owner, name, method)
            return method(instance, *given, **named)

        placeholder.__name__ = name
        return placeholder

    dataclasses._create_fn = create_later  # type: ignore[attr-defined]


def _defer_unused_numpy() -> None:
    """SciPy's import touches every part of NumPy, including its Fortran compiler. These parts now load on first use."""
    if "numpy" in sys.modules:
        return
    import numpy as np

    for part in UNUSED_NUMPY:
        if (name := f"numpy.{part}") not in sys.modules and (spec := find_spec(name)) and spec.loader:
            spec.loader = LazyLoader(spec.loader)
            module = sys.modules[name] = module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(np, part, module)


def run_and_leave(main: Callable[[], object]) -> None:
    """For a process that does nothing else. It ends once the exit handlers have run, without unloading libraries."""
    _defer_dataclass_methods()
    status = 1

    def leave() -> None:
        # If the last output cannot be written, Python's own ending reports that.
        with suppress(OSError, ValueError):
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(status)

    # The first handler to be registered is the last to run. An earlier one, as of a coverage tool, would be lost.
    if atexit._ncallbacks() == 0:
        atexit.register(leave)
    try:
        main()
    except SystemExit as ending:
        status = ending.code if isinstance(ending.code, int) else int(ending.code is not None)
        raise
