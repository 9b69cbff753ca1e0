"""The time of a call, and the time and peak memory of a process."""

import json
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import TypeVar

T = TypeVar("T")
ROOT = Path(__file__).resolve().parent.parent
MAINTOPT = (sys.executable, "-m", "maintopt")
_LONG_CALL = 20.0
"""A call that takes more seconds than this is run once: warm-up and noise no longer matter."""


def timed(call: Callable[[], T]) -> tuple[float, T]:
    began = perf_counter()
    answer = call()
    return perf_counter() - began, answer


def warm_runs(call: Callable[[], T], runs: int = 3) -> list[tuple[float, T]]:
    first = timed(call)
    return [first] if first[0] > _LONG_CALL else [timed(call) for _ in range(runs)]


def warm(call: Callable[[], T], runs: int = 3) -> tuple[float, T]:
    """The warm run of median time: its seconds and its answer."""
    done = sorted(warm_runs(call, runs), key=lambda run: run[0])
    return done[len(done) // 2]


@dataclass(frozen=True)
class Usage:
    seconds: float
    gigabytes: float


def process(*command: str | Path) -> Usage:
    """Run a command to its end. One that fails raises, with the last line of its errors."""
    launcher = Path(__file__).with_name("launcher.py")
    done = subprocess.run(
        [sys.executable, launcher, *command], cwd=ROOT, capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(f"exit status {done.returncode}: {last_line(done.stderr)}")
    return Usage(**json.loads(done.stdout))


def warm_process(*command: str | Path, runs: int = 3) -> Usage:
    """The median time and the highest peak of memory."""
    done = [usage for _, usage in warm_runs(lambda: process(*command), runs)]
    return Usage(median(run.seconds for run in done), max(run.gigabytes for run in done))


def last_line(text: str) -> str:
    return (text.strip().splitlines() or ["no message"])[-1][:200]
