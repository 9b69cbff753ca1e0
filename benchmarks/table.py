"""The figures as Markdown, with the hardware and versions that gave them."""

import os
import platform
import re
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from benchmarks.figure import Figure

_PACKAGES = ("maintopt", "numpy", "scipy", "pandas", "pyomo", "casadi", "mpmath")
_PEERS = ("relife", "RePyability", "reliability")


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    processor = named[1] if named else platform.machine()
    return f"{processor}, {cores} cores, {memory:.0f} GB, {platform.system()}"


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "not installed"


def versions() -> dict[str, str]:
    found = {package: _version(package) for package in (*_PACKAGES, *_PEERS)}
    return {"Python": platform.python_version(), **found}


def markdown(rows: dict[str, list[Figure]], quick: bool) -> str:
    lines = ["| Row | Measure | Result |", "| --- | --- | --- |"]
    for name, figures in rows.items():
        for place, figure in enumerate(figures):
            label = "" if place else f"`{name}`"
            cells = (label, figure.measure, figure.shown)
            lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    software = ", ".join(f"{package} {number}" for package, number in versions().items())
    lines += ["", f"{hardware()}. {software}."]
    if quick:
        lines += ["", "These are the quick sizes, whose figures only show that the rows run."]
    return "\n".join(lines)
