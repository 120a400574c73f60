"""Compiles the dual simplex's kernel into the wheel. Without a C compiler the wheel is pure Python, and uses NumPy."""

import sys
import sysconfig
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from setuptools import Distribution, Extension
from setuptools.errors import BaseError, CCompilerError

FOLDER = Path("taxsolver_cli/solve/simplex")
# The stable ABI of Python 3.11, so that one wheel serves every later version too.
STABLE_ABI, PYTHON_TAG = "0x030B0000", "cp311-abi3"


def compile_kernel(root: Path, into: Path) -> Path:
    """Raises CCompilerError or BaseError if there is no compiler that works."""
    kernel = Extension(
        "kernel",
        [str(root / FOLDER / "kernel.c")],
        define_macros=[("Py_LIMITED_API", STABLE_ABI)],
        # A fused multiply-add rounds differently, and only some processors have it.
        extra_compile_args=[] if sys.platform == "win32" else ["-O3", "-ffp-contract=off", "-g0"],
        py_limited_api=True,
    )
    command = Distribution({"ext_modules": [kernel]}).get_command_obj("build_ext")
    with TemporaryDirectory() as objects:
        command.build_lib, command.build_temp, command.force = str(into), objects, True
        command.ensure_finalized()
        command.run()
    return Path(command.get_ext_fullpath(kernel.name))


class KernelHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root, is_editable = Path(self.root), version == "editable"
        self.scratch = TemporaryDirectory()
        try:
            built = compile_kernel(root, root / FOLDER if is_editable else Path(self.scratch.name))
        except (CCompilerError, BaseError) as error:
            self.app.display_warning(f"No compiled kernel, so searches among rules will be slower: {error}")
            return
        if not is_editable:
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data["force_include"][str(built)] = (FOLDER / built.name).as_posix()
            build_data["pure_python"], build_data["tag"] = False, f"{PYTHON_TAG}-{platform}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
