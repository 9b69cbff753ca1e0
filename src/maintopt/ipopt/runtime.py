"""The Python process around a solve: its signals, streams, garbage collector and IPOPT build.

This module needs only the standard library, so it can be imported while Pyomo is still loading.
"""

import gc
import os
import re
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TextIO

from maintopt.errors import InputError

# Ctrl-C, and the signals whose handlers commonly raise to enforce a deadline.
_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGALRM")
    if hasattr(signal, name)
]


class Interruption:
    """Carries Ctrl-C, or any other exception that must end a solve, out of native code.

    cyipopt drops an exception raised in the Hessian, and lets IPOPT go on with memory that a failed
    callback never filled. CasADi may turn a KeyboardInterrupt into an error of its own.
    """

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
        """Make sure that an exception from a signal handler reaches the caller of this block."""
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
        """Hold back exceptions from signals until the block ends. A long block polls `error`."""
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


class Log:
    """Copies IPOPT's log to each of `streams`.

    IPOPT prints to the process's own output, which notebooks and `redirect_stdout` do not see, and
    capturing that would take other threads' output too. So it writes to a file, which we follow.
    """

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
def open_log(
    tee: bool, *paths: str | os.PathLike[str] | None, others: Sequence[TextIO] = ()
) -> Iterator[Log]:
    """A log that goes to each path and stream given, and with `tee` to `sys.stdout`."""
    with ExitStack() as files:
        streams = [sys.stdout] if tee and sys.stdout is not None else []
        for path in {os.path.abspath(path) for path in paths if path}:
            try:
                streams.append(files.enter_context(open(path, "w", encoding="utf-8")))
            except OSError as error:
                raise InputError.at(
                    "",
                    f"Cannot write the log to {path}: {error.strerror}.",
                    "Choose another file.",
                    "logfile",
                    path,
                ) from None
        yield Log(*streams, *others)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause garbage collection, which would visit every node of a large model and free none."""
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def describe_build() -> str:
    """Say which build of IPOPT `import cyipopt` would load.

    It goes by the installers' records, since loading IPOPT takes a second and a broken build may
    crash the process.
    """
    spec = find_spec("cyipopt")
    # Removing one of two overlapping builds leaves a folder with no __init__.py, hence no origin.
    if spec is None or spec.origin is None:
        return "IPOPT is missing: there is no cyipopt to import. Install maintopt again."
    package = Path(spec.origin).parent
    wheels, plain = (_installed(name, package.parent) for name in ("cyipopt_wheels", "cyipopt"))
    if wheels and plain:
        return (
            f"IPOPT is installed twice: cyipopt {plain} and cyipopt-wheels {wheels} have "
            f"overwritten each other in {package}. Make a new environment with only one of them."
        )
    if wheels:
        libraries = " ".join(path.name for path in package.parent.glob("cyipopt_wheels.libs/*"))
        # Only on Linux does the library's name hold its whole version.
        version = re.search(r"libipopt\S*\.so\.(\d+\.\d+\.\d+)", libraries)
        name = f"IPOPT {version[1]}" if version else "IPOPT"
        return f"{name} from cyipopt-wheels {wheels}, a third party's build"
    if not plain:
        return f"IPOPT of an unknown build, through the cyipopt in {package}"
    for prefix in package.parents:
        if any(prefix.glob(f"conda-meta/cyipopt-{plain}-*.json")):
            for record in prefix.glob("conda-meta/ipopt-[0-9]*.json"):
                return f"IPOPT {record.name.split('-')[1]} from conda, through cyipopt {plain}"
    return f"IPOPT from the system, through cyipopt {plain}"


def _installed(distribution: str, folder: Path) -> str | None:
    """The version that is installed in this folder, whatever other folders of `sys.path` hold."""
    records = folder.glob(f"{distribution}-[0-9]*.*-info")
    return next((record.stem.split("-")[1] for record in records), None)
