"""The command as a user runs it: a new process each time."""

import re
import subprocess
import sys
from collections.abc import Iterator
from importlib.metadata import packages_distributions
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks import fleets
from benchmarks.figure import Figure, measured, ratio
from benchmarks.timing import MAINTOPT, ROOT, Usage, process, timed, warm_process

# Some extension modules list submodules that cannot be imported by name.
_IMPORT_ALL = """
import sys
for name in open(sys.argv[1]).read().split():
    try:
        name in sys.modules or __import__(name)
    except ImportError:
        pass
"""


def _csv_to_csv(size: int) -> tuple[Usage, float]:
    """The command's usage, and the seconds that pandas takes to read and write the same tables."""
    with TemporaryDirectory() as folder:
        source, out = Path(folder, "fleet.csv"), Path(folder, "intervals.csv")
        fleets.weibull(size).to_csv(source, index=False, float_format="%.6g")
        usage = process(*MAINTOPT, "solve", source, "--out", out)
        if len(answer := pd.read_csv(out)) != size:
            raise RuntimeError(f"{len(answer):,} rows were written for {size:,} assets")
        bare, _ = timed(lambda: (pd.read_csv(source), answer.to_csv(out, index=False)))
    return usage, bare


def csv(quick: bool) -> Iterator[Figure]:
    size = 20_000 if quick else 1_000_000
    small, _ = _csv_to_csv(size // 10)
    yield measured(f"{size // 10:,} assets, CSV to CSV", small.seconds, " s")
    large, bare = _csv_to_csv(size)
    yield measured(f"{size:,} assets, CSV to CSV", large.seconds, " s")
    yield ratio("Time of the larger relative to the smaller", large.seconds / small.seconds)
    yield ratio("Time relative to a pandas read and write of the same tables", large.seconds / bare)
    yield measured("Peak memory", large.gigabytes, " GB")


def libraries_loaded(*arguments: str) -> list[str]:
    """The third-party modules that `python ARGUMENTS` loads."""
    log = subprocess.run(
        [sys.executable, "-v", *arguments], cwd=ROOT, capture_output=True, text=True, check=True
    ).stderr
    others = packages_distributions().keys() - {"maintopt"}
    names = re.findall(r"^import '([\w.]+)' #", log, flags=re.MULTILINE)
    return [name for name in names if name.partition(".")[0] in others]


def start(quick: bool) -> Iterator[Figure]:
    runs = 1 if quick else 7
    help_usage = warm_process(*MAINTOPT, "--help", runs=runs)
    yield measured("maintopt --help", help_usage.seconds, " s")
    solve = (*MAINTOPT, "solve", "instances/two-units.toml")
    with TemporaryDirectory() as folder:
        modules = Path(folder, "modules.txt")
        modules.write_text("\n".join(libraries_loaded(*solve[1:])))
        bare = (sys.executable, "-c", _IMPORT_ALL, modules)
        # The two alternate, so that a change in the machine's load affects both alike.
        pairs = [(process(*solve).seconds, process(*bare).seconds) for _ in range(runs)]
    solving, importing = map(median, zip(*pairs, strict=True))
    yield measured("Solving the two-unit plan", solving, " s")
    yield ratio("Time relative to only importing its libraries", solving / importing)
