"""One solve from start to finish, whichever of Pyomo's two interfaces asks for it.

This module is imported while Pyomo is still loading, so all else is imported when it is used.
"""

import os
import threading
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, TextIO, TypeVar

from maintopt.ipopt.runtime import Interruption, open_log

if TYPE_CHECKING:
    from maintopt.ipopt.model import Model
    from maintopt.ipopt.outcome import Outcome

NAME = "maintopt.ipopt"
DESCRIPTION = "IPOPT through cyipopt, with exact sparse derivatives"

Answer = TypeVar("Answer")

# Neither MUMPS, IPOPT's linear solver, nor CasADi's symbols are thread-safe.
_LOCK = threading.Lock()
# On Windows, Ctrl-C does not end a wait for a lock.
_WAIT_SECONDS = 0.1


def is_available(exception_flag: bool = False) -> bool:
    # The folder that a half-removed package leaves behind can be imported, but is empty.
    for package, needed in (("casadi", "SX"), ("cyipopt", "Problem")):
        try:
            getattr(import_module(package), needed)
        except (ImportError, AttributeError) as error:
            if exception_flag:
                from pyomo.common.errors import ApplicationError

                raise ApplicationError(
                    f"{NAME} cannot import {package} ({error}). Install maintopt again, in a "
                    "new environment, by the command in its README."
                ) from error
            return False
    return True


def ipopt_version() -> tuple[int, ...]:
    is_available(exception_flag=True)
    return tuple(import_module("cyipopt").IPOPT_VERSION)


def run_job(
    block: Any,
    options: Mapping[str, Any],
    deadline: float,
    finish: "Callable[[Model, Outcome], Answer]",
    *,
    tee: bool = False,
    logfile: str | os.PathLike[str] | None = None,
    streams: Sequence[TextIO] = (),
) -> Answer | None:
    """Solve a block and `finish` with the outcome; None if another thread kept IPOPT too long."""
    from maintopt.ipopt.model import read_model
    from maintopt.ipopt.options import check_options, library_options
    from maintopt.ipopt.run import run

    given = library_options(options)
    output_file = given.pop("output_file", None)
    interruption = Interruption()

    def read_and_solve() -> Answer:
        with interruption.deferred():
            settings = check_options(given)
        model = read_model(block)
        with open_log(tee, logfile, output_file, others=streams) as log:
            outcome = run(model, settings, deadline, log, interruption)
        with interruption.deferred():  # never leave half a solution on the model
            return finish(model, outcome)

    with interruption.watching_signals():
        return _under_lock(read_and_solve, deadline, interruption)


def _under_lock(
    work: Callable[[], Answer], deadline: float, interruption: Interruption
) -> Answer | None:
    """Do the work under the lock, or return None if the lock is not free by the deadline."""
    held = False
    try:
        while not held:
            left = deadline - time.perf_counter()
            with interruption.deferred():  # so that Ctrl-C cannot leave the lock held for ever
                held = _LOCK.acquire(timeout=min(max(left, 0), _WAIT_SECONDS))
            if not held and left <= 0:
                return None
        return work()
    except BaseException as error:
        traceback.clear_frames(error.__traceback__)  # CasADi's objects too are freed under the lock
        raise
    finally:
        if held:
            _LOCK.release()
