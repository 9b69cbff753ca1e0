"""Signs of life on a terminal during long work. Pipes and files get none."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.table import Table

QUIET_SECONDS = 1.0
_FRAME_SECONDS = 0.1
_DISPLAY: ContextVar["_Display | None"] = ContextVar("display", default=None)


@contextmanager
def showing_progress() -> Iterator[None]:
    """Run a whole command, so that no wait between its stages goes without a sign of life."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    display = _Display()
    token = _DISPLAY.set(display)
    try:
        display.show()
        yield
    finally:
        _DISPLAY.reset(token)
        display.erase()


@contextmanager
def progress(stage: str) -> Iterator[None]:
    """Name the stage that begins, and show a bar while its chunks are counted."""
    if (display := _DISPLAY.get()) is None:
        yield
        return
    from maintopt.solvers.parallel.workers import watched_by

    display.stage = stage
    with watched_by(display.count):
        yield


@contextmanager
def progress_erased() -> Iterator[None]:
    """Clear the line for something else to be printed."""
    if (display := _DISPLAY.get()) is None:
        yield
        return
    display.erase()
    yield
    display.show()


class _Display:
    """A spinner with the stage and the time taken, painted by a thread after a quiet spell."""

    def __init__(self) -> None:
        self.stage, self._start = "Starting", time.monotonic()
        self._chunks = ("", 0, 0)
        self._finished = threading.Event()
        self._painter: threading.Thread | None = None
        # Two threads that load Rich at once could each find the other's module half made.
        for name in ("live", "progress_bar", "spinner", "table"):
            import_module(f"rich.{name}")

    def count(self, label: str, done: int, count: int) -> None:
        self._chunks = (label, done, count)

    def show(self) -> None:
        self._finished.clear()
        painter = threading.Thread(target=self._paint, daemon=True)
        painter.start()
        self._painter = painter

    def erase(self) -> None:
        self._finished.set()
        if self._painter:
            self._painter.join()

    def _paint(self) -> None:
        if self._finished.wait(QUIET_SECONDS):
            return
        from rich.console import Console
        from rich.live import Live
        from rich.spinner import Spinner

        console = Console(file=sys.stderr)
        if not console.is_interactive:
            return
        spinner = Spinner("line" if console.options.ascii_only else "dots")
        with Live(
            console=console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        ) as live:
            while not self._finished.is_set():
                spinner.update(text=self._line())
                live.update(spinner, refresh=True)
                self._finished.wait(_FRAME_SECONDS)

    def _line(self) -> "Table":
        from rich.progress_bar import ProgressBar
        from rich.table import Table

        label, done, count = self._chunks
        elapsed = timedelta(seconds=int(time.monotonic() - self._start))
        bar = (label, ProgressBar(count, done, width=30), f"{done:,}/{count:,}")
        line = Table.grid(padding=(0, 1))
        line.add_row(self.stage, str(elapsed), *(bar if done < count else ()))
        return line
