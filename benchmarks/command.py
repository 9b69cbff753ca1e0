"""The command as a user runs it: a new process each time."""

import re
import subprocess
import sys
from collections.abc import Iterator
from importlib.metadata import packages_distributions
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks import fleets
from benchmarks.figure import Figure, at_most, noted
from benchmarks.timing import MAINTOPT, ROOT, Usage, process, warm_process

# Some extension modules list submodules that cannot be imported by name.
_IMPORT_ALL = """
import sys
for name in open(sys.argv[1]).read().split():
    try:
        name in sys.modules or __import__(name)
    except ImportError:
        pass
"""


def _csv_to_csv(size: int) -> Usage:
    with TemporaryDirectory() as folder:
        source, out = Path(folder, "fleet.csv"), Path(folder, "plan.csv")
        fleets.weibull(size).to_csv(source, index=False, float_format="%.6g")
        usage = warm_process(*MAINTOPT, "solve", source, "--out", out)
        with out.open("rb") as lines:
            if (written := sum(1 for _ in lines) - 1) != size:
                raise RuntimeError(f"{written:,} rows were written for {size:,} assets")
    return usage


def csv(quick: bool) -> Iterator[Figure]:
    size = 20_000 if quick else 1_000_000
    small = _csv_to_csv(size // 10)
    yield noted(f"{size // 10:,} assets, CSV to CSV", small.seconds, " s")
    large = _csv_to_csv(size)
    yield noted(f"{size:,} assets, CSV to CSV", large.seconds, " s")
    yield at_most("The larger over the smaller", large.seconds / small.seconds, 12)
    yield at_most("Peak memory", large.gigabytes, 2, " GB")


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
    helped = warm_process(*MAINTOPT, "--help", runs=runs)
    yield at_most("maintopt --help", helped.seconds, 0.5, " s")
    solve = (*MAINTOPT, "solve", "instances/two-units.toml")
    with TemporaryDirectory() as folder:
        modules = Path(folder, "modules.txt")
        modules.write_text("\n".join(libraries_loaded(*solve[1:])))
        bare = (sys.executable, "-c", _IMPORT_ALL, modules)
        # In turns, so that a change in the machine's load falls on both.
        pairs = [(process(*solve).seconds, process(*bare).seconds) for _ in range(runs)]
    solving, importing = map(median, zip(*pairs, strict=True))
    yield noted("Solving the two-unit plan", solving, " s")
    yield at_most("That over the bare import of its libraries", solving / importing, 1.3)
