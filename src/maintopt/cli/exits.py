"""How a command ends: a message and an exit status, never a traceback."""

from collections.abc import Callable
from enum import IntEnum
from functools import wraps
from typing import ParamSpec

import typer

from maintopt.cli.streams import tell
from maintopt.cli.wording import naming_flags
from maintopt.errors import InputError, MaintoptError, options_as_in

P = ParamSpec("P")


class Status(IntEnum):
    FAILED = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    INTERRUPTED = 130


def with_exit_status(command: Callable[P, None]) -> Callable[P, None]:
    @wraps(command)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> None:
        try:
            with options_as_in("command"):
                command(*args, **kwargs)
        except typer.Exit:
            raise
        except (Exception, KeyboardInterrupt) as error:
            status, messages = _explained(error)
            tell("error", messages)
            raise typer.Exit(int(status)) from None

    return guarded


def _explained(error: BaseException) -> tuple[Status, list[str]]:
    if _interrupted(error):
        return Status.INTERRUPTED, ["Interrupted."]
    if isinstance(error, InputError):
        return Status.BAD_INPUT, list(map(naming_flags, error.problems))
    if isinstance(error, MaintoptError):
        return Status.FAILED, str(error).splitlines()
    if isinstance(error, MemoryError):
        return Status.FAILED, ["There is not enough memory. Try --method direct, or fewer assets."]
    return Status.FAILED, [
        f"maintopt failed unexpectedly ({type(error).__name__}: {error}). Please report this, "
        "with the plan. The same call from Python shows where it happened."
    ]


def _interrupted(error: BaseException | None) -> bool:
    """Compiled libraries wrap a Ctrl-C in an error of their own."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None
