"""Workers on a Dask cluster, whose scheduler gives a dead worker's chunks to another."""

import pickle
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from maintopt.errors import InputError, SolverError
from maintopt.solvers.parallel.parcels import installed_version
from maintopt.wording import shown

if TYPE_CHECKING:
    from distributed import Client, Future

CONNECT_SECONDS = 5.0
"""How long to wait for the scheduler, and then for its first worker."""
DESERTED_SECONDS = 60.0
"""How long to wait for a new worker when the last has died."""
_INSTALL = 'in maintopt\'s folder, run: pip install ".[cluster]"'


class Cluster:
    """A connection to a scheduler. A client that the caller made is left open."""

    def __init__(self, scheduler: "str | Client") -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                f"scheduler: a cluster needs Dask, which is not installed. To add it, {_INSTALL}"
            ) from None
        self._borrowed = isinstance(scheduler, Client)
        self._client = scheduler if isinstance(scheduler, Client) else _connected(scheduler)
        self._pending: set[Future] = set()
        try:
            with _failures_explained():
                self._check_workers()
        except BaseException:
            self.close()
            raise

    def size(self) -> int:
        with _failures_explained():
            return max(sum(self._client.nthreads().values()), 1)

    def send(self, serialize_task: bytes) -> "Future":
        with _failures_explained(), warnings.catch_warnings():
            # Dask's advice, to have workers load the data, does not apply to a chunk.
            warnings.filterwarnings("ignore", "Sending large graph")
            self._pending.add(
                ticket := self._client.submit(pickle.loads, serialize_task, pure=False)
            )
        return ticket

    def reply(self, ticket: "Future") -> bytes:
        staffed = time.monotonic()
        with _failures_explained():
            while True:
                with suppress(TimeoutError):
                    reply = ticket.result(timeout=1)
                    self._pending.remove(ticket)
                    return reply
                if self._client.nthreads():
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > DESERTED_SECONDS:
                    raise SolverError(
                        f"The cluster has had no workers for {DESERTED_SECONDS:g} seconds. "
                        "Start some, and solve again."
                    )

    def close(self) -> None:
        # The scheduler forgets the work that no client wants.
        while self._pending:
            self._pending.pop().release()
        if not self._borrowed:
            with suppress(OSError):
                self._client.close(timeout=CONNECT_SECONDS)

    def _check_workers(self) -> None:
        if self._client.status != "running":
            raise InputError("scheduler: this client is closed. Give an open one, or an address.")
        address = self._client.scheduler.address
        try:
            self._client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(
                f"scheduler: {address} has no workers. Start some with: dask worker {address}"
            ) from None
        versions: Any = self._client.get_versions(packages=["maintopt"])
        for worker, found in versions["workers"].items():
            if (version := found["packages"].get("maintopt")) != installed_version():
                has = f"has maintopt {version}" if version else "lacks maintopt"
                raise InputError(
                    f"scheduler: the worker {worker} {has}, and this is {installed_version()}. "
                    f"Stop the workers and, on each one's machine, {_INSTALL}"
                )


def _connected(address: object) -> "Client":
    from distributed import Client

    example = "as in tcp://127.0.0.1:8786"
    # Given no address, Dask would start a cluster of its own.
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"scheduler: {address!r} is not an address. Write it {example}.")
    try:
        _greet(address.strip())
        return Client(address.strip(), timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise InputError(
            f"scheduler: no Dask scheduler answers at {shown(address)}. Check the address, or "
            "start one with: dask scheduler"
        ) from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"scheduler: {shown(address)} cannot be used ({error}). Write it {example}."
        ) from None


def _greet(address: str) -> None:
    """Raise OSError unless Dask answers. A client would wait for ever on a port that is silent."""
    from distributed import Security
    from distributed.core import rpc
    from distributed.utils import LoopRunner

    async def ask() -> None:
        security = Security().get_connection_args("client")
        async with rpc(address, timeout=CONNECT_SECONDS, connection_args=security) as peer:
            if (await peer.identity())["type"] != "Scheduler":
                raise ConnectionRefusedError

    runner = LoopRunner()
    runner.start()
    try:
        runner.run_sync(ask, callback_timeout=CONNECT_SECONDS)
    finally:
        runner.stop()


@contextmanager
def _failures_explained() -> Iterator[None]:
    from distributed import KilledWorker
    from distributed.client import ClosedClientError

    try:
        yield
    except KilledWorker:
        raise SolverError(
            "The cluster's workers keep dying on the same work, perhaps for lack of memory. "
            "Give each more memory or fewer threads."
        ) from None
    except ImportError as error:
        raise SolverError(
            f"A worker cannot run maintopt ({error}). On every worker's machine, {_INSTALL}"
        ) from None
    except (OSError, CancelledError, ClosedClientError) as error:
        raise SolverError(
            "The connection to the scheduler was lost. Check that it runs, and solve again."
        ) from error
