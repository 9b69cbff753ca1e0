"""Carry Ctrl-C and other exceptions through native code that would lose them.

cyipopt drops an exception raised in the Hessian, and lets IPOPT go on with memory that a failed
callback never filled. CasADi may turn a KeyboardInterrupt into an error of its own.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

# Ctrl-C, and the signals whose handlers commonly raise to enforce a deadline.
_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGALRM") if hasattr(signal, name)
]


class Interruption:
    """The first exception that has to end a solve."""

    def __init__(self) -> None:
        self.error: BaseException | None = None
        self._deferring = False

    def record(self, error: BaseException) -> None:
        if self.error is None:
            self.error = error

    def check(self) -> None:
        if self.error is not None:
            raise self.error from None

    @contextmanager
    def watching_signals(self) -> Iterator[None]:
        """Whatever a signal's handler raises within this block also leaves the block."""
        try:
            with ExitStack() as restore:
                if threading.current_thread() is threading.main_thread():
                    for number in _SIGNALS:
                        if callable(handler := signal.getsignal(number)):
                            restore.callback(signal.signal, number, handler)
                            signal.signal(number, partial(self._handle, handler))
                yield
        finally:
            error, self.error = self.error, None
            if error is not None:
                raise error from None

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """Only record what signals raise, and raise it at the end. The block must poll `error`."""
        self.check()
        self._deferring = True
        try:
            yield
        finally:
            self._deferring = False
        self.check()

    def _handle(self, handler: Callable[..., Any], *arguments: Any) -> None:
        try:
            handler(*arguments)
        except BaseException as error:
            self.record(error)
            if not self._deferring:
                raise
