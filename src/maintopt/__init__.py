"""How often to replace or repair each asset, at least cost or downtime, within limits."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# Makes SolverFactory("maintopt.ipopt") known to Pyomo, without importing Pyomo.
from maintopt import ipopt as ipopt

if TYPE_CHECKING:
    from maintopt.analysis.calendar import Calendar, calendar
    from maintopt.analysis.fits import Fits
    from maintopt.analysis.frontier import Frontier, frontier
    from maintopt.analysis.simulation import Simulation, simulate
    from maintopt.analysis.stability import Stability, stability
    from maintopt.errors import InputError, MaintoptError, SolverError
    from maintopt.files import read_plan
    from maintopt.files.fitting import fit
    from maintopt.plan import Asset, Limits, Noise, Plan, Robust
    from maintopt.report.html import figures, write_report
    from maintopt.solving.blocks.linear import add_linear_plan
    from maintopt.solving.blocks.result_from import result_from
    from maintopt.solving.blocks.smooth import add_plan, build_model
    from maintopt.solving.result import Result
    from maintopt.solving.solve import solve

__version__ = "0.1.0"

__all__ = [
    "Asset",
    "Calendar",
    "Fits",
    "Frontier",
    "InputError",
    "Limits",
    "MaintoptError",
    "Noise",
    "Plan",
    "Result",
    "Robust",
    "Simulation",
    "SolverError",
    "Stability",
    "__version__",
    "add_linear_plan",
    "add_plan",
    "build_model",
    "calendar",
    "figures",
    "fit",
    "frontier",
    "read_plan",
    "result_from",
    "simulate",
    "solve",
    "stability",
    "write_report",
]

# Each name is imported on first use, so that the command starts at once.
_EXPORTS = {
    "Asset": "maintopt.plan",
    "Calendar": "maintopt.analysis.calendar",
    "Fits": "maintopt.analysis.fits",
    "Frontier": "maintopt.analysis.frontier",
    "InputError": "maintopt.errors",
    "Limits": "maintopt.plan",
    "MaintoptError": "maintopt.errors",
    "Noise": "maintopt.plan",
    "Plan": "maintopt.plan",
    "Result": "maintopt.solving.result",
    "Robust": "maintopt.plan",
    "Simulation": "maintopt.analysis.simulation",
    "SolverError": "maintopt.errors",
    "Stability": "maintopt.analysis.stability",
    "add_linear_plan": "maintopt.solving.blocks.linear",
    "add_plan": "maintopt.solving.blocks.smooth",
    "build_model": "maintopt.solving.blocks.smooth",
    "calendar": "maintopt.analysis.calendar",
    "figures": "maintopt.report.html",
    "fit": "maintopt.files.fitting",
    "frontier": "maintopt.analysis.frontier",
    "read_plan": "maintopt.files",
    "result_from": "maintopt.solving.blocks.result_from",
    "simulate": "maintopt.analysis.simulation",
    "solve": "maintopt.solving.solve",
    "stability": "maintopt.analysis.stability",
    "write_report": "maintopt.report.html",
}


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = export = getattr(import_module(_EXPORTS[name]), name)
    return export


def __dir__() -> list[str]:
    return sorted({*globals(), *_EXPORTS})
