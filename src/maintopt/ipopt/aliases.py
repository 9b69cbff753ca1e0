"""Let the solver answer to another name, for the Pyomo tools that accept only "ipopt"."""

from __future__ import annotations

import sys
from contextlib import ExitStack
from importlib import import_module

from maintopt.ipopt.registration import PLUG_INS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Self


class Alias:
    """A name that the solver answers to, until `undo` is called or the `with` block ends."""

    def __init__(self, restore: ExitStack) -> None:
        self._restore = restore

    def undo(self) -> None:
        """Give the name back to the solver that had it, if any. A second call does nothing."""
        self._restore.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.undo()


def alias(name: str = "ipopt") -> Alias:
    """Make Pyomo's solver factories return `maintopt.ipopt` for another name too.

    MindtPy and parmest accept no name for it but "ipopt". The alias holds for this process, and
    takes the place of any solver that has the name.

    Args:
        name: The name to answer to.

    Returns:
        A handle whose `undo()` gives the name back. It is also a context manager, which does so
        at the end of its block.

    Raises:
        InputError: If Pyomo could not look the name up.
    """
    from maintopt.errors import InputError  # here, to keep `import maintopt` quick

    # Pyomo reads a colon as "solver:subsolver".
    if not isinstance(name, str) or not name.strip() or ":" in name:
        raise InputError.at(
            "",
            f"{name!r} cannot be the name of a solver.",
            'Give a name with no colon, such as "ipopt".',
            "name",
            name,
        )
    # Pyomo registers its own solvers on this import, which must not come later and replace ours.
    import_module("pyomo.environ")
    from pyomo.common.factory import Factory

    from maintopt.ipopt.job import NAME

    restore = ExitStack()
    for factory in _factories():
        # The base class's method, since the newer factory's own also writes to the older one.
        if name in factory:
            restore.callback(
                Factory.register(factory, name, factory.doc(name)), factory.get_class(name)
            )
        else:
            restore.callback(factory.unregister, name)
        Factory.register(factory, name, factory.doc(NAME))(factory.get_class(NAME))
    return Alias(restore)


def _factories() -> list[Any]:

    return [sys.modules[module].SolverFactory for module in PLUG_INS if module in sys.modules]
