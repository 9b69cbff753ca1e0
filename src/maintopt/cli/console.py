"""What the command prints, and its exit status. An error is a message, never a traceback.

Results go to standard output, and everything else to standard error.
"""

import errno
import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from enum import IntEnum
from functools import wraps
from typing import ParamSpec, TextIO

import typer

from maintopt import signals
from maintopt.cli.progress import progress_erased, showing_progress
from maintopt.errors import InputError, MaintoptError, options_as_in

P = ParamSpec("P")


class Status(IntEnum):
    FAILED = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    INTERRUPTED = 130
    PIPE_CLOSED = 141


def with_exit_status(command: Callable[P, None]) -> Callable[P, None]:
    @wraps(command)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> None:
        try:
            with options_as_in("command"), showing_progress():
                command(*args, **kwargs)
        except typer.Exit:
            raise
        except (Exception, KeyboardInterrupt) as error:
            status, messages = _explained(error, kwargs.get("method"))
            print_messages("error", messages)
            raise typer.Exit(int(status)) from None

    return guarded


def _explained(error: BaseException, method: object) -> tuple[Status, list[str]]:
    if signals.received():  # It has its own message and status.
        return Status.INTERRUPTED, []
    if signals.is_interruption(error):
        return Status.INTERRUPTED, ["Interrupted."]
    if isinstance(error, InputError):
        return Status.BAD_INPUT, error.problems
    if isinstance(error, MaintoptError):
        return Status.FAILED, str(error).splitlines()
    if isinstance(error, MemoryError):
        no_model = "--method direct, or " if method == "ipopt" else ""
        return Status.FAILED, [
            f"There is not enough memory. Close other programs, or try {no_model}a smaller plan "
            "or table."
        ]
    return Status.FAILED, [
        f"maintopt failed unexpectedly ({type(error).__name__}: {error}). Please report this, "
        "with the plan. The same call from Python shows where it happened."
    ]


def print_answer(text: str) -> None:
    """Write a result. If it is cut short, the command fails."""
    try:
        _write(sys.stdout, text)
    except OSError as error:
        raise typer.Exit(_cut_short(error)) from None


@contextmanager
def whole_output() -> Iterator[None]:
    """Let no write to standard output be cut short unnoticed, not even that of the help."""
    stream = sys.stdout
    if isinstance(getattr(stream, "buffer", None), io.FileIO):
        # Unbuffered, as under PYTHONUNBUFFERED, Python drops whatever one write leaves over.
        raw = io.FileIO(stream.fileno(), "w", closefd=False)
        sys.stdout = io.TextIOWrapper(io.BufferedWriter(raw), stream.encoding, stream.errors)
    try:
        yield
    except OSError as error:
        _discard(sys.stdout)
        raise SystemExit(_cut_short(error)) from None


def _cut_short(error: OSError) -> int:
    """Explain, and give the status. A reader that has had enough, as `head` has, needs no word."""
    if isinstance(error, BrokenPipeError):
        return int(Status.PIPE_CLOSED)
    problem = f"standard output: it cannot be written ({error.strerror}). Send it elsewhere."
    print_messages("error", [problem])
    return int(Status.BAD_INPUT)


def print_messages(label: str, messages: Iterable[str]) -> None:
    """Write errors or warnings, a line each."""
    from maintopt.wording import printable

    with suppress(OSError):
        _write(sys.stderr, "".join(f"{label}: {printable(line)}\n" for line in messages))


@contextmanager
def without_logs() -> Iterator[None]:
    """Keep a library from logging tracebacks of failures that the command explains itself."""
    import logging

    before = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(before)


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        raise OSError(errno.EBADF, "it is closed")
    encoding = stream.encoding or "utf-8"
    if not encoding.lower().startswith("utf"):
        text = text.replace("−", "-")
    try:
        with progress_erased() if text else nullcontext():
            stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
            stream.flush()
    except OSError:
        _discard(stream)
        raise


def _discard(stream: TextIO) -> None:
    """Drop what could not be written. Otherwise Python would try again at exit, and complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
