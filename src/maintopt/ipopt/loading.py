"""Load Pyomo without `scipy.stats`, which is slower to import than the rest of a small solve."""

import sys
import threading
from importlib import import_module

PROGRESS_THREAD = "maintopt-progress"
"""The name of the one other thread that is known never to import scipy."""


def load_pyomo() -> None:
    """Have Pyomo put off its own imports from scipy until it uses them.

    It does so only if `sys.modules` has no scipy as it loads, so that entry is set aside for the
    moment. Another thread could then import scipy a second time, so this is done only without any.
    """
    others = {one.name for one in threading.enumerate() if one is not threading.current_thread()}
    if "pyomo" in sys.modules or "scipy" not in sys.modules or others - {PROGRESS_THREAD}:
        return
    scipy = sys.modules.pop("scipy")
    try:
        import_module("pyomo.common.dependencies")
    finally:
        sys.modules["scipy"] = scipy
