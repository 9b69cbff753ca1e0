"""Relay IPOPT's log to Python's streams.

IPOPT prints to the process's own output, which notebooks and `redirect_stdout` do not see, and
capturing that would take other threads' output too. So it writes to a file, which we follow.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TextIO

from maintopt.errors import InputError


class Log:
    """Copies what IPOPT writes to each of `streams`."""

    def __init__(self, *streams: TextIO) -> None:
        self._streams = streams
        self._source: TextIO | None = None

    def write(self, text: str) -> None:
        for stream in self._streams:
            stream.write(text)
            stream.flush()

    def relay(self) -> None:
        if self._source is not None and (text := self._source.read()):
            self.write(text)

    @contextmanager
    def following(self) -> Iterator[str]:
        """Give IPOPT's `output_file` for one run. It is empty if nobody is listening."""
        if not self._streams:
            yield ""
            return
        with TemporaryDirectory(prefix="maintopt-") as folder:
            path = Path(folder, "ipopt.log")
            path.touch()
            with path.open(encoding="utf-8", errors="replace") as self._source:
                yield str(path)
                self.relay()


@contextmanager
def open_log(tee: bool, *paths: str | os.PathLike[str] | None) -> Iterator[Log]:
    """A log that goes to each path given, and with `tee` to the current `sys.stdout`."""
    with ExitStack() as files:
        streams = [sys.stdout] if tee and sys.stdout is not None else []
        for path in {os.path.abspath(path) for path in paths if path}:
            try:
                streams.append(files.enter_context(open(path, "w", encoding="utf-8")))
            except OSError as error:
                raise InputError(
                    f"Cannot write the log to {path}: {error.strerror}. Choose another file."
                ) from None
        yield Log(*streams)
