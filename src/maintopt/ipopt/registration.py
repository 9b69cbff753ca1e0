"""Register the solver with Pyomo without being the one to import it.

Pyomo is slow to import and has no entry point for solvers, so an import hook waits for it.
The `pyomo` command imports this package through its `pyomo.command` entry points.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

_FACTORY_MODULE = "pyomo.opt"
_SOLVER_MODULE = "maintopt.ipopt.solver"


def register_with_pyomo() -> None:
    """Import the module that registers the solver, as soon as Pyomo's factory exists."""
    if _FACTORY_MODULE in sys.modules:
        import_module(_SOLVER_MODULE)
    else:
        sys.meta_path.insert(0, _PyomoWatcher())


class _PyomoWatcher:
    """Stands in for the loader of one module, then removes itself from the import system."""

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
