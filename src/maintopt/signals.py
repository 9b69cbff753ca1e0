"""How the command ends on Ctrl-C, SIGTERM or SIGHUP: tidily, and with no traceback.

Each signal raises KeyboardInterrupt, so that scratch files are removed and workers are stopped on
the way out. Libraries may drop that exception, or print it if they are loading. It is therefore
held back at such moments, and the signal is repeated until the command has ended.

This module loads before the rest of the command, so it imports next to nothing.
"""

import _thread
import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]
_PATIENCE = {"_find_and_load": 20.0, "__enter__": 1.0, "__exit__": 1.0}
"""The seconds for which a signal waits for an import to end, or for a `with` to begin or end."""
_REPEAT_SECONDS = 0.02
_EXIT_SECONDS = 5.0
"""Once all is tidy, how long Python may wait for a thread that is still inside a solver."""


class _Stop:
    """The handler of the signals, which remembers the first."""

    def __init__(self) -> None:
        self.number, self.finished = 0, False
        self._since = 0.0

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if self.finished:
            return
        if not self.number:
            self.number, self._since = number, time.monotonic()
            sys.unraisablehook = lambda _: None
            # The locks of `threading` may be held by the very code that has been interrupted.
            _thread.start_new_thread(self._repeat, (_thread.get_ident(),))
        if not is_interruption(sys.exception()) and not self._must_wait(frame):
            raise KeyboardInterrupt

    def _must_wait(self, frame: FrameType | None) -> bool:
        waited = time.monotonic() - self._since
        while frame and waited >= _PATIENCE.get(frame.f_code.co_name, 0.0):
            frame = frame.f_back
        return frame is not None

    def _repeat(self, main_thread: int) -> None:
        while not self.finished:
            if sys.platform == "win32":
                _thread.interrupt_main()
            else:
                signal.pthread_kill(main_thread, self.number)
            time.sleep(_REPEAT_SECONDS)
        time.sleep(_EXIT_SECONDS)
        os._exit(128 + self.number)


_STOP = _Stop()


@contextmanager
def ending_on_signals() -> Iterator[None]:
    """Run a process's whole work. After a signal, exit with 128 plus its number, as shells do."""
    try:
        for number in _SIGNALS:
            # What `nohup` or a shell has set to be ignored stays so.
            if signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, _STOP)
        yield
    finally:
        if not _STOP.finished:
            _STOP.finished = True
            for number in _SIGNALS:
                signal.signal(number, signal.SIG_IGN)
            if _STOP.number:
                word = "Interrupted" if _STOP.number == signal.SIGINT else "Terminated"
                with suppress(OSError):
                    os.write(2, f"error: {word}.\n".encode())
                raise SystemExit(128 + _STOP.number) from None


def received() -> bool:
    """Whether a signal is ending the process."""
    return bool(_STOP.number)


def is_interruption(error: BaseException | None) -> bool:
    """Whether it comes of a Ctrl-C, which compiled libraries wrap in an error of their own."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None
