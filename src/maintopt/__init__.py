"""How often to replace or repair each asset, at least cost or downtime, within limits."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# Makes SolverFactory("maintopt.ipopt") known to Pyomo, without importing Pyomo.
from maintopt import ipopt as ipopt

if TYPE_CHECKING:
    from maintopt.errors import InputError, MaintoptError, SolverError

__version__ = "0.1.0"

__all__ = ["InputError", "MaintoptError", "SolverError", "__version__"]

# Each name is imported on first use, so that the command starts at once.
_EXPORTS = {
    "InputError": "maintopt.errors",
    "MaintoptError": "maintopt.errors",
    "SolverError": "maintopt.errors",
}


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = export = getattr(import_module(_EXPORTS[name]), name)
    return export


def __dir__() -> list[str]:
    return sorted({*globals(), *_EXPORTS})
