"""How often to replace or repair each asset, at least cost or downtime, within limits."""

from __future__ import annotations

from importlib import import_module

from maintopt import hooks as _hooks

# Makes SolverFactory("maintopt.ipopt") known to Pyomo, without importing Pyomo.
from maintopt import ipopt as ipopt
from maintopt.version import __version__

# The command can catch Ctrl-C only once this package has loaded, and `typing` is slow to import.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from maintopt.analysis.fits import Fits
    from maintopt.analysis.forecast import Forecast, forecast
    from maintopt.analysis.frontier import Frontier, frontier
    from maintopt.analysis.simulation import Simulation, simulate
    from maintopt.analysis.stability import Stability, stability
    from maintopt.embedding.linear import add_linear_plan
    from maintopt.embedding.result_from import result_from
    from maintopt.embedding.smooth import add_plan, build_model
    from maintopt.errors import InputError, MaintoptError, SolverError
    from maintopt.files import read_plan
    from maintopt.files.fitting import fit
    from maintopt.lifetime import Distribution
    from maintopt.optimise import solve
    from maintopt.plan import Asset, Group, Limits, Noise, Plan, Robust
    from maintopt.plan.registry import register_law, register_policy
    from maintopt.policies import Frequencies, Policy, Process, Words
    from maintopt.report.html import figures, write_report
    from maintopt.results.result import Result
    from maintopt.scheduling import Calendar, calendar
    from maintopt.solvers.parallel.workers import working_on

__all__ = [
    "Asset",
    "Calendar",
    "Distribution",
    "Fits",
    "Forecast",
    "Frequencies",
    "Frontier",
    "Group",
    "InputError",
    "Limits",
    "MaintoptError",
    "Noise",
    "Plan",
    "Policy",
    "Process",
    "Result",
    "Robust",
    "Simulation",
    "SolverError",
    "Stability",
    "Words",
    "__version__",
    "add_linear_plan",
    "add_plan",
    "build_model",
    "calendar",
    "figures",
    "fit",
    "forecast",
    "frontier",
    "read_plan",
    "register_law",
    "register_policy",
    "result_from",
    "simulate",
    "solve",
    "stability",
    "working_on",
    "write_report",
]

# Each name is imported on first use, so that the command starts at once.
_EXPORTS = {
    "Asset": "maintopt.plan",
    "Calendar": "maintopt.scheduling",
    "Distribution": "maintopt.lifetime",
    "Fits": "maintopt.analysis.fits",
    "Forecast": "maintopt.analysis.forecast",
    "Frequencies": "maintopt.policies",
    "Frontier": "maintopt.analysis.frontier",
    "Group": "maintopt.plan",
    "InputError": "maintopt.errors",
    "Limits": "maintopt.plan",
    "MaintoptError": "maintopt.errors",
    "Noise": "maintopt.plan",
    "Plan": "maintopt.plan",
    "Policy": "maintopt.policies",
    "Process": "maintopt.policies",
    "Result": "maintopt.results.result",
    "Robust": "maintopt.plan",
    "Simulation": "maintopt.analysis.simulation",
    "SolverError": "maintopt.errors",
    "Stability": "maintopt.analysis.stability",
    "Words": "maintopt.policies",
    "add_linear_plan": "maintopt.embedding.linear",
    "add_plan": "maintopt.embedding.smooth",
    "build_model": "maintopt.embedding.smooth",
    "calendar": "maintopt.scheduling",
    "figures": "maintopt.report.html",
    "fit": "maintopt.files.fitting",
    "forecast": "maintopt.analysis.forecast",
    "frontier": "maintopt.analysis.frontier",
    "read_plan": "maintopt.files",
    "register_law": "maintopt.plan.registry",
    "register_policy": "maintopt.plan.registry",
    "result_from": "maintopt.embedding.result_from",
    "simulate": "maintopt.analysis.simulation",
    "solve": "maintopt.optimise",
    "stability": "maintopt.analysis.stability",
    "working_on": "maintopt.solvers.parallel.workers",
    "write_report": "maintopt.report.html",
}


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = export = getattr(import_module(_EXPORTS[name]), name)
    return export


def __dir__() -> list[str]:
    return sorted({*globals(), *_EXPORTS})


def _on_first_call(module: str, name: str) -> Callable[..., Any]:
    return lambda *args, **kwargs: getattr(import_module(module), name)(*args, **kwargs)


_hooks.read_records = _on_first_call("maintopt.files.records", "read_records")
_hooks.in_batches = _on_first_call("maintopt.solvers.parallel.workers", "in_batches")
_hooks.read_work_list = _on_first_call("maintopt.files.work_list", "read_work_list")
_hooks.notebook_html = _on_first_call("maintopt.report.html", "notebook_html")
_hooks.write_ics = _on_first_call("maintopt.report.answers.calendar.events", "write_ics")
