"""Workers on this machine.

Each is a fresh interpreter with pipes of its own. The pools of `multiprocessing` would run the
user's script again in every worker, and share one pipe, which a worker that dies can leave stuck.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import IO, cast

from maintopt.errors import SolverError

_ATTEMPTS = 3
_READY = b"maintopt worker ready\n"


class Processes:
    """Up to `count` processes, each started when it is first needed and tended by a thread."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._threads = ThreadPoolExecutor(count, "maintopt-worker")
        self._workers: dict[int, _Worker] = {}
        self._lock = threading.Lock()
        self._closed = False

    def size(self) -> int:
        return self._count

    def send(self, serialize_task: bytes) -> Future[bytes]:
        return self._threads.submit(self._deliver, serialize_task)

    def reply(self, ticket: Future[bytes]) -> bytes:
        # On Windows, Ctrl-C does not end a wait that has no timeout.
        while not ticket.done():
            wait([ticket], timeout=0.2)
        return ticket.result()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._workers.values():
                worker.process.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers.values():
            worker.stop()

    def _deliver(self, serialize_task: bytes) -> bytes:
        for _ in range(_ATTEMPTS):
            worker = self._own_worker()
            try:
                return worker.ask(serialize_task)
            except (OSError, EOFError, pickle.UnpicklingError):
                status = worker.stop()
        raise SolverError(
            f"A worker process died {_ATTEMPTS} times on the same work (exit status {status}), "
            "perhaps for lack of memory. Use fewer workers, or none."
        )

    def _own_worker(self) -> "_Worker":
        with self._lock:
            if self._closed:
                raise CancelledError
            worker = self._workers.get(thread := threading.get_ident())
            if worker is None or worker.stopped:
                worker = self._workers[thread] = _Worker()
            return worker


class _Worker:
    def __init__(self) -> None:
        try:
            # In a group of its own, so that Ctrl-C reaches only the caller, which then stops it.
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            raise SolverError(
                f"A worker process cannot be started ({error.strerror}). "
                "Use fewer workers, or none."
            ) from None
        self._parcels = cast(IO[bytes], self.process.stdin)
        self._replies = cast(IO[bytes], self.process.stdout)
        self._ready = self.stopped = False

    def ask(self, serialize_task: bytes) -> bytes:
        # Whatever Python's start-up printed comes before the greeting.
        self._ready = self._ready or any(line.endswith(_READY) for line in self._replies)
        _write(self._parcels, serialize_task)
        return pickle.load(self._replies)

    def stop(self) -> int:
        self.stopped = True
        self.process.kill()
        for pipe in (self._parcels, self._replies):
            with suppress(OSError):
                pipe.close()
        return self.process.wait()


def serve() -> None:
    """Answer parcels until the caller's end of a pipe closes, as it does if the caller dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with (
        suppress(OSError, EOFError, pickle.UnpicklingError),
        os.fdopen(os.dup(1), "wb") as replies,
    ):
        # Nothing that a task prints may get among the replies.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        replies.write(_READY)
        replies.flush()
        while True:
            _write(replies, pickle.loads(pickle.load(sys.stdin.buffer)))


def _write(pipe: IO[bytes], message: bytes) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()
