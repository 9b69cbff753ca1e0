"""IPOPT as a Pyomo solver that needs no executable: `SolverFactory("maintopt.ipopt")`.

A solve goes through the modules in this order:

    solver       the object that Pyomo's factory returns
    options      our defaults for IPOPT's options, and a check on the user's
    model        reads the Pyomo block: rows, bounds and scaling factors
    terms        splits each row into terms, and groups those that have the same form
    derivatives  differentiates each form once with CasADi, for sparse Jacobians and Hessians
    problem      scales the problem and gives it the callbacks that cyipopt needs
    run          calls IPOPT
    results      hands the answer back to Pyomo

`runtime` looks after the Python process meanwhile: signals, IPOPT's log and garbage collection.

Importing this package registers the solver. Pyomo is slow to import and has no entry point for
solvers, so if it is not loaded yet an import hook waits for it. The `pyomo` command imports this
package through its `pyomo.command` entry points.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from maintopt.ipopt.aliases import alias

__all__ = ["alias"]

_FACTORY_MODULE = "pyomo.opt"
_SOLVER_MODULE = "maintopt.ipopt.solver"


class _PyomoWatcher:
    """An import hook that registers the solver once Pyomo's factory exists, and then leaves."""

    def __init__(self) -> None:
        self._searching = False
        self._loader: Any = None

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != _FACTORY_MODULE or self._searching:
            return None
        self._searching = True
        try:
            spec: Any = find_spec(name)
        finally:
            self._searching = False
        if spec is not None:
            self._loader, spec.loader = spec.loader, self
        return spec

    def create_module(self, spec: ModuleSpec) -> ModuleType | None:
        return self._loader.create_module(spec)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        if self in sys.meta_path:
            sys.meta_path.remove(self)
        import_module(_SOLVER_MODULE)


if _FACTORY_MODULE in sys.modules:
    import_module(_SOLVER_MODULE)
else:
    sys.meta_path.insert(0, _PyomoWatcher())
