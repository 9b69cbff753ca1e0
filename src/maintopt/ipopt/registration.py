"""Register the solver in Pyomo's factories.

Pyomo is slow to import and has no entry point for solvers, so an import hook waits for each factory
that is not loaded yet.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PLUG_INS = {
    "pyomo.opt": "maintopt.ipopt.solver",
    "pyomo.contrib.solver.common.factory": "maintopt.ipopt.contrib",
}
"""The module of each factory, and our module that registers a solver there."""


def register() -> None:
    for factory, plug_in in PLUG_INS.items():
        if factory in sys.modules:
            import_module(plug_in)
        else:
            sys.meta_path.insert(0, _Watcher(factory))


class _Watcher:
    """An import hook that registers the solver once a factory exists, and then leaves."""

    def __init__(self, factory: str) -> None:
        self._factory = factory
        self._searching = False
        self._loader: Any = None

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != self._factory or self._searching:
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
        import_module(PLUG_INS[self._factory])
