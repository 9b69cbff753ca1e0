"""Results to standard output; everything else to standard error."""

import logging
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from maintopt.errors import InputError


def answer(text: str) -> None:
    """Write a result. A reader that has left, as `head` does, is no error."""
    try:
        _write(sys.stdout, text)
    except BrokenPipeError:
        pass
    except OSError as error:
        raise InputError(
            f"standard output: it cannot be written ({error.strerror}). Send it elsewhere."
        ) from None


def tell(label: str, messages: Iterable[str]) -> None:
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
        # Or Python would flush again at exit, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise
