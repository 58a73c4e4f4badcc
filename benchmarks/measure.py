"""Times, peak memory, and figures with their targets."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

_BESIDE_THE_CHECKOUT = Path(__file__).parents[2] / "shared" / "data"
SHARED = Path(os.environ.get("GGXF_PROJ_DATA") or _BESIDE_THE_CHECKOUT).absolute()
"""The published files, which docs/internals/contributing.md describes."""


@dataclass(frozen=True)
class Figure:
    work: str
    value: float
    basis: str
    at_most: float | None = None
    at_least: float | None = None
    unit: str = "×"

    def __str__(self) -> str:
        met, target = None, ""
        if self.at_most is not None:
            met, target = self.value <= self.at_most, f"≤ {self.at_most:g}{self.unit}"
        elif self.at_least is not None:
            met, target = self.value >= self.at_least, f"≥ {self.at_least:g}{self.unit}"
        value = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.2f}"
        verdict = {True: "met", False: "**missed**", None: ""}[met]
        return f"| {self.work} | {value}{self.unit} | {target} | {verdict} | {self.basis} |"


@dataclass(frozen=True, order=True)
class Cost:
    seconds: float
    megabytes: float
    processor_seconds: float


# A child inherits its parent's peak memory, so a small process starts the one that is measured.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
with open(sys.argv[1]) as source:
    child = subprocess.Popen(sys.argv[2:], stdin=source, stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
size = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(time.perf_counter() - start, size, usage.ru_utime + usage.ru_stime)
sys.exit(bool(status))
"""


def run(*command: object, stdin: Path | None = None, repeat: int = 1, **env: str) -> Cost:
    """The cost of a process: the fastest of ``repeat`` runs."""
    costs = []
    for _ in range(repeat):
        words = [sys.executable, "-S", "-c", _LAUNCHER, stdin or os.devnull, *command]
        done = subprocess.run(
            list(map(str, words)), capture_output=True, text=True, env=os.environ | env, check=False
        )
        if done.returncode:
            raise RuntimeError(f"{command} failed:\n{done.stderr}")
        seconds, size, processor_seconds = map(float, done.stdout.split())
        costs.append(Cost(seconds, size / 1e6, processor_seconds))
    return min(costs)


def cli(*arguments: object, stdin: Path | None = None, repeat: int = 1) -> Cost:
    return run(sys.executable, "-m", "ggxf_proj", *arguments, stdin=stdin, repeat=repeat)


def timed(work: Callable[[], object], repeat: int = 3) -> float:
    times = []
    for _ in range(repeat):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.iterdir()) / 1e6
