"""Times whole processes."""

import json
import math
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
SCRATCH = ROOT / "benchmarks" / "scratch"
TAXSOLVE = str(Path(sys.executable).with_name("taxsolve"))


@dataclass(frozen=True)
class Timing:
    seconds: float
    megabytes: float
    """The peak resident memory."""
    stdout: str
    cpu_seconds: float

    @property
    def result(self) -> Any:
        return json.loads(self.stdout)

    @property
    def optima(self) -> list[float]:
        return [objective["value"] for objective in self.result["objectives"]]


def timed(command: Sequence[object], exits: Sequence[int] = (0,), repeats: int = 1) -> Timing:
    """The median of the repeats, by time."""
    return sorted((_once(list(map(str, command)), exits) for _ in range(repeats)), key=lambda t: t.seconds)[
        repeats // 2
    ]


def in_turns(one: Callable[[], Timing], other: Callable[[], Timing], rounds: int) -> tuple[Timing, Timing]:
    """The round with the median ratio. A machine's speed drifts, so two commands are compared run by run."""
    pairs = [(one(), other()) for _ in range(rounds)]
    return sorted(pairs, key=lambda pair: pair[0].seconds / pair[1].seconds)[rounds // 2]


def _once(command: list[str], exits: Sequence[int]) -> Timing:
    SCRATCH.mkdir(exist_ok=True)
    with (SCRATCH / "stdout").open("w+") as stdout:
        started = time.perf_counter()
        process = subprocess.Popen(command, cwd=ROOT, stdout=stdout)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in exits:
            raise SystemExit(f"{' '.join(command)} exited with {process.returncode}")
        stdout.seek(0)
        return Timing(
            seconds,
            usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6,
            stdout.read(),
            usage.ru_utime + usage.ru_stime,
        )


def taxsolve(
    *arguments: object,
    sets: Sequence[str] = (),
    exits: Sequence[int] = (0,),
    repeats: int = 1,
    program: Sequence[str] = (TAXSOLVE,),
) -> Timing:
    """A command that writes to `scratch/run`, which is emptied first so that nothing is resumed."""
    shutil.rmtree(SCRATCH / "run", ignore_errors=True)
    overrides = [word for setting in sets for word in ("--set", setting)]
    return timed([*program, *arguments, *overrides, "--out", SCRATCH / "run", "--json", "--quiet"], exits, repeats)


def say(label: str, *figures: str) -> None:
    print(f"  {label:<46}{'; '.join(figures)}", flush=True)


def must(figure: float, unit: str, least: float = -math.inf, most: float = math.inf) -> str:
    """A figure beside its target, such as `1.6 times (must be at most 2: met)`."""
    target = f"at least {least:g}" if most == math.inf else f"at most {most:g}"
    return f"{figure:,.2f} {unit} (must be {target}: {'met' if least <= figure <= most else 'MISSED'})"
