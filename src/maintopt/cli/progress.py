"""Signs of life on a terminal during long work. Pipes and files get none."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.table import Table

QUIET_SECONDS = 1.0
_FRAME_SECONDS = 0.1


@contextmanager
def progress(stage: str) -> Iterator[None]:
    """Show a spinner and the time taken, with a bar while chunks are counted; then erase it."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    from maintopt.solvers.parallel.workers import watched_by

    display = _Display(stage)
    painter = threading.Thread(target=display.paint, daemon=True)
    painter.start()
    try:
        with watched_by(display.count):
            yield
    finally:
        display.finished.set()
        painter.join()


class _Display:
    def __init__(self, stage: str) -> None:
        self._stage, self._start = stage, time.monotonic()
        self._chunks = ("", 0, 0)
        self.finished = threading.Event()

    def count(self, label: str, done: int, count: int) -> None:
        self._chunks = (label, done, count)

    def paint(self) -> None:
        if self.finished.wait(QUIET_SECONDS):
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
            while not self.finished.is_set():
                spinner.update(text=self._line())
                live.update(spinner, refresh=True)
                self.finished.wait(_FRAME_SECONDS)

    def _line(self) -> "Table":
        from rich.progress_bar import ProgressBar
        from rich.table import Table

        label, done, count = self._chunks
        elapsed = timedelta(seconds=int(time.monotonic() - self._start))
        bar = (label, ProgressBar(count, done, width=30), f"{done:,}/{count:,}")
        line = Table.grid(padding=(0, 1))
        line.add_row(self._stage, str(elapsed), *(bar if done < count else ()))
        return line
