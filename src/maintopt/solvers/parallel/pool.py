"""Running tasks on a `concurrent.futures.Executor`, and the executor of local processes."""

import gc
import os
import pickle
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from contextvars import Context
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from multiprocessing import connection, parent_process
from multiprocessing.context import SpawnContext, SpawnProcess
from threading import Thread
from types import ModuleType
from typing import Any

import numpy as np

from maintopt.defaults import COLLECTION_THRESHOLD
from maintopt.errors import SolverError, option, option_style, use_option_style

_TASKS_PER_WORKER = 3
"""Tasks submitted ahead: enough to keep a worker busy, and few enough to bound the memory."""
_ATTEMPTS = 3


class Pool:
    """An executor that the caller owns, and which is left open."""

    sees_our_files = False
    wanted_module: str | None = None
    """One that this process will need, and loads when it next has to wait."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._pending: deque[tuple[bytes, Future]] = deque()

    def map(self, task: Callable[..., Any], arguments: Iterable[tuple]) -> Iterator[Any]:
        """Like `Executor.map`, but it draws the arguments lazily and can survive a failure."""
        most = _TASKS_PER_WORKER * self._size()
        self._cancel_pending()
        for some in arguments:
            self._submit(serialize_task(task, some))
            if len(self._pending) >= most:
                yield self._next_result()
        while self._pending:
            yield self._next_result()

    def close(self) -> None:
        """Drop the work that remains, and release the workers."""
        self._cancel_pending()

    def _size(self) -> int:
        """How many tasks can run at once. The standard interface has no way to ask."""
        return getattr(self._executor, "_max_workers", None) or os.cpu_count() or 1

    def _check_alive(self) -> None:
        """Raise an error if the pending work can no longer finish."""

    def _recover(self, failures: int) -> None:
        """Replace an executor that has broken so many times over one task, or raise an error."""
        raise SolverError(
            "The executor has stopped working, perhaps because a worker died. Give a new one, or "
            f"use {option('workers')}, which survives the death of a worker."
        ) from None

    def _submit(self, task: bytes) -> None:
        try:
            future = self._executor.submit(pickle.loads, task)
        except RuntimeError as error:  # It is broken, or was shut down.
            future = Future()
            future.set_exception(BrokenExecutor(error))
        self._pending.append((task, future))

    def _next_result(self) -> Any:
        if self.wanted_module:
            import_module(self.wanted_module)
            self.wanted_module = None
        failures = 0
        while True:
            future = self._pending[0][1]
            try:
                # On Windows, Ctrl-C does not end a wait that has no timeout.
                while wait([future], timeout=0.5).not_done and not future.cancelled():
                    self._check_alive()
                result = future.result()
            except BrokenExecutor:
                failures += 1
                tasks = [task for task, _ in self._pending]
                self._recover(failures)
                for task in tasks:
                    self._submit(task)
            else:
                self._pending.popleft()
                return result

    def _cancel_pending(self) -> None:
        while self._pending:
            self._pending.pop()[1].cancel()


class LocalPool(Pool):
    """A `ProcessPoolExecutor` that starts afresh if a worker dies, and stops at once if closed."""

    sees_our_files = True

    def __init__(self, count: int) -> None:
        self._count = count
        self._start()

    def _start(self) -> None:
        self._context = _WorkerContext()
        # Python's resource tracker starts here, and must outlive a hang-up to help tidy up.
        with _blocking("SIGHUP"):
            super().__init__(ProcessPoolExecutor(self._count, self._context, _prepare_worker))

    def close(self) -> None:
        self._context.kill_workers()
        self._executor.shutdown()

    def _cancel_pending(self) -> None:
        # Before Python 3.12, a cancelled future upsets an executor whose worker then dies.
        self._pending.clear()

    def _submit(self, task: bytes) -> None:
        try:
            super()._submit(task)
        except OSError as error:
            raise SolverError(
                f"A worker process cannot be started ({error.strerror or error}). "
                "Use fewer workers, or none."
            ) from None

    def _check_alive(self) -> None:
        # The executor itself misses a death in the middle of a reply.
        if connection.wait([worker.sentinel for worker in self._context.workers], timeout=0):
            raise BrokenExecutor

    def _recover(self, failures: int) -> None:
        if failures == _ATTEMPTS:
            raise SolverError(
                f"A worker process died {_ATTEMPTS} times on the same work, perhaps for lack of "
                "memory. Use fewer workers, or none."
            ) from None
        self.close()
        self._start()


class _WorkerProcess(SpawnProcess):
    def start(self) -> None:
        with ExitStack() as restore:
            # A spawned process runs the main script again unless it is hidden, and users' scripts
            # need no `__main__` guard.
            restore.callback(sys.modules.__setitem__, "__main__", sys.modules["__main__"])
            sys.modules["__main__"] = ModuleType("__main__")
            # Ctrl-C must not interrupt the worker's start-up either.
            with _blocking("SIGINT"):
                super().start()


@contextmanager
def _blocking(name: str) -> Iterator[None]:
    """Block a signal for a while here, and for good in the processes that start meanwhile."""
    with ExitStack() as restore:
        if sys.platform != "win32":
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.Signals[name]])
            restore.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield


class _WorkerContext(SpawnContext):
    """Keeps hold of an executor's processes, which it cannot itself kill before Python 3.14."""

    def __init__(self) -> None:
        self.workers: list[_WorkerProcess] = []

    def Process(self, *args: Any, **kwargs: Any) -> _WorkerProcess:  # type: ignore[override]
        self.workers.append(worker := _WorkerProcess(*args, **kwargs))
        return worker

    def SimpleQueue(self) -> Any:
        self._replies: Any = super().SimpleQueue()
        return self._replies

    def kill_workers(self) -> None:
        for worker in self.workers:
            if worker.pid is not None:
                worker.kill()
        # Otherwise the executor would wait for ever for the rest of a half-written reply.
        with suppress(OSError):
            self._replies._writer.close()


def _prepare_worker() -> None:
    """Leave Ctrl-C to the caller, keep off its standard output, and end if it dies."""

    def exit_with_parent() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    Thread(target=exit_with_parent, daemon=True).start()
    gc.set_threshold(COLLECTION_THRESHOLD)


@cache
def installed_version() -> str | None:
    from importlib.metadata import PackageNotFoundError, version

    try:
        return version("maintopt")
    except PackageNotFoundError:
        return None


def serialize_task(task: Callable[..., Any], arguments: tuple) -> bytes:
    """Bytes for which `pickle.loads` runs the task and returns its result.

    An executor then neither inspects the arguments nor needs maintopt anywhere but on its workers.
    """
    call = pickle.dumps((task, arguments, np.geterr(), option_style()), pickle.HIGHEST_PROTOCOL)
    return pickle.dumps(_RunWhenUnpickled(call), pickle.HIGHEST_PROTOCOL)


@dataclass(frozen=True)
class _RunWhenUnpickled:
    call: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return _run_task, (installed_version(), self.call)


def _run_task(version: str | None, call: bytes) -> Any:
    # A worker may have joined a cluster since its versions were checked.
    if version != installed_version():
        raise SolverError(
            f"A worker has maintopt {installed_version()}, and this is {version}. "
            "Install the same version on every worker."
        )
    task, arguments, float_errors, style = pickle.loads(call)
    # A context of its own has no pool, so a task's own chunks stay where it is.
    (context := Context()).run(use_option_style, *style)
    return context.run(_call, task, arguments, float_errors)


def _call(task: Callable[..., Any], arguments: tuple, float_errors: dict[str, Any]) -> Any:
    with np.errstate(**float_errors):
        return task(*arguments)
