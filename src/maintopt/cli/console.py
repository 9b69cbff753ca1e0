"""What the command prints, and its exit status. An error is a message, never a traceback.

Results go to standard output, and everything else to standard error.
"""

import logging
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum
from functools import wraps
from typing import ParamSpec, TextIO

import typer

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
            print_messages("error", messages)
            raise typer.Exit(int(status)) from None

    return guarded


def _explained(error: BaseException) -> tuple[Status, list[str]]:
    if _interrupted(error):
        return Status.INTERRUPTED, ["Interrupted."]
    if isinstance(error, InputError):
        return Status.BAD_INPUT, error.problems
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


def print_answer(text: str) -> None:
    """Write a result. It is no error if the reader closes the pipe, as `head` does."""
    try:
        _write(sys.stdout, text)
    except BrokenPipeError:
        pass
    except OSError as error:
        problem = f"it cannot be written ({error.strerror})."
        raise InputError.at("standard output", problem, "Send it elsewhere.") from None


def print_messages(label: str, messages: Iterable[str]) -> None:
    """Write errors or warnings, a line each."""
    from maintopt.wording import printable

    with suppress(OSError):
        _write(sys.stderr, "".join(f"{label}: {printable(line)}\n" for line in messages))


@contextmanager
def without_logs() -> Iterator[None]:
    """Keep a library from logging tracebacks of failures that the command explains itself."""
    before = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(before)


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    if not encoding.lower().startswith("utf"):
        text = text.replace("−", "-")
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError:
        # Otherwise Python would flush again at exit, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise
