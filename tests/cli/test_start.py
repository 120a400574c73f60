"""What a command does to start and end quickly must not change what it does in between."""

import subprocess
import sys

from tests.support import ROOT

RUN = "from taxsolver_cli.cli.main import run\nrun()"


def at_the_end(script, *arguments):
    """Runs a command, and then `script` as an exit handler that was registered while it ran."""
    program = f"""
import atexit, sys
from taxsolver_cli.cli import main
protect = main.protect_streams
main.protect_streams = lambda: (protect(), atexit.register(exec, {script!r}, {{"sys": sys}}))
{RUN}"""
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def test_a_plain_reform_on_parquet_loads_no_slow_library(tmp_path):
    script = "print(sorted({'pandas', 'pyarrow.compute', 'pulp', 'highspy'} & set(sys.modules)), end='')"
    for spec in ("specs/paper/groups.reform.yaml", "benchmarks/dutch/reform.yaml"):
        only_revenue = "objectives=[{minimize: revenue_loss}]"
        ended = at_the_end(script, "reform", ROOT / spec, "--set", only_revenue, "--out", tmp_path / "run", "--quiet")
        assert (ended.returncode, ended.stdout, ended.stderr) == (0, "['highspy']", "")


def test_the_exit_code_and_the_last_output_survive_the_quick_exit(tmp_path):
    ended = at_the_end("print('last words', end='')", "verify", tmp_path / "nothing")
    assert (ended.returncode, ended.stdout) == (2, "last words")


def test_dataclasses_behave_as_usual_when_their_methods_compile_late():
    script = """
from dataclasses import FrozenInstanceError, dataclass, field, replace

@dataclass(frozen=True)
class Point:
    x: int
    tags: tuple = field(default_factory=tuple, compare=False)

@dataclass(frozen=True, slots=True)
class Deep(Point):
    instance: int = 3

for _ in range(2):
    point = Deep(1, instance=4)
    try:
        point.x = 2
    except FrozenInstanceError:
        print(point, point == replace(point, tags=(1,)), point == Deep(1), len({Point(1), Point(1), Point(2)}))
"""
    assert (
        at_the_end(script, "--version").stdout.splitlines()[1:] == ["Deep(x=1, tags=(), instance=4) True False 2"] * 2
    )
