"""The benchmarks by name. Each runs in its own process, so that one failure stops no other."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pkgutil import resolve_name

from benchmarks.figure import Figure, failed
from benchmarks.timing import ROOT, last_line

ROWS = {
    "fleet": "independent:weibull_fleet",
    "csv": "command:csv",
    "mixed": "independent:mixed_fleet",
    "block": "independent:block_fleet",
    "one": "independent:one_asset",
    "limit-ipopt": "coupled:limit_by_ipopt",
    "limit-direct": "coupled:limit_by_direct",
    "options": "coupled:options",
    "min-max": "coupled:min_max",
    "sampled": "robust:sampled",
    "box": "box:box",
    "start": "command:start",
    "workers": "coupled:workers",
    "cluster": "coupled:cluster",
    "calendar": "calendars:calendar",
    "forecast": "forecasts:forecast",
    "fitting": "fitting:fitting",
    "few_failures": "fitting:few_failures",
    "records": "records:records",
    "histories": "records:histories",
    "random": "random_plans:random_plans",
}
_PREFIX = "figure: "


def measure(name: str, quick: bool, timeout: float) -> list[Figure]:
    return figures_of([sys.executable, "-m", __name__, name, *["--quick"] * quick], timeout)


def figures_of(command: Sequence[str], timeout: float) -> list[Figure]:
    """The figures that a process prints, followed by the reason if it does not finish."""
    pipe, reason = subprocess.PIPE, None
    with subprocess.Popen(
        command, cwd=ROOT, stdout=pipe, stderr=pipe, text=True, start_new_session=True
    ) as child:
        try:
            child.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            reason = f"timed out after {timeout:g} s"
        finally:
            if child.returncode is None:
                with suppress(ProcessLookupError):
                    os.killpg(child.pid, signal.SIGKILL)
        out, errors = child.communicate()
    if child.returncode and not reason:
        reason = f"exit status {child.returncode}: {last_line(errors)}"
    lines = (line.removeprefix(_PREFIX) for line in out.splitlines() if line.startswith(_PREFIX))
    return [Figure(**json.loads(line)) for line in lines] + ([failed(reason)] if reason else [])


def print_figure(figure: Figure) -> None:
    """Pass a figure to the parent process at once, so that it survives a later failure."""
    print(_PREFIX + json.dumps(asdict(figure), allow_nan=False), flush=True)


if __name__ == "__main__":
    for found in resolve_name(f"benchmarks.{ROWS[sys.argv[1]]}")(quick="--quick" in sys.argv):
        print_figure(found)
