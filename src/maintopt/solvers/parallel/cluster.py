"""The executor of a Dask cluster, whose scheduler gives a dead worker's tasks to another."""

import ctypes
import os
import platform
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from maintopt.errors import InputError, SolverError
from maintopt.solvers.parallel.pool import Pool, installed_version
from maintopt.wording import shown

if TYPE_CHECKING:
    from distributed import Client
    from distributed.deploy import Cluster

CONNECT_SECONDS = 5.0
"""How long to wait for the scheduler, and then for its first worker."""
NO_WORKER_SECONDS = 60.0
"""How long to wait for a new worker when the last has died."""
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
"""Parameters of glibc's mallopt."""
_INSTALL = (
    'in maintopt\'s folder, run: pip install ".[cluster]" (or, if you installed maintopt with '
    "conda: conda install -c conda-forge distributed)"
)


class ClusterPool(Pool):
    """A connection to a scheduler. A client or a cluster that the caller made is left open."""

    def __init__(self, scheduler: "str | Client | Cluster") -> None:
        try:
            from distributed import Client
        except ImportError:
            problem = "a cluster needs Dask, which is not installed."
            raise _refusal(scheduler, problem, f"To add it, {_INSTALL}") from None
        self._borrowed = isinstance(scheduler, Client)
        self._client = scheduler if isinstance(scheduler, Client) else _connect(scheduler)
        self._no_workers_since: float | None = None
        super().__init__(self._client.get_executor(pure=False))
        try:
            with _failures_explained():
                _require_workers(self._client)
        except BaseException:
            self.close()
            raise

    def map(self, task: Callable[..., Any], arguments: Iterable[tuple]) -> Iterator[Any]:
        with _failures_explained():
            yield from super().map(_without_trimming, ((task, *some) for some in arguments))

    def close(self) -> None:
        with suppress(OSError):
            if self._client.status == "running":
                self._executor.shutdown(wait=False)
            if not self._borrowed:
                self._client.close(timeout=CONNECT_SECONDS)

    def _size(self) -> int:
        return max(sum(self._client.nthreads().values()), 1)

    def _submit(self, task: bytes) -> None:
        self._no_workers_since = None
        with warnings.catch_warnings():
            # Dask's advice, to have workers load the data, does not apply to a chunk.
            warnings.filterwarnings("ignore", "Sending large graph")
            super()._submit(task)

    def _check_alive(self) -> None:
        if self._client.nthreads():
            self._no_workers_since = None
        elif self._no_workers_since is None:
            self._no_workers_since = time.monotonic()
        elif time.monotonic() - self._no_workers_since > NO_WORKER_SECONDS:
            raise SolverError(
                f"The cluster has had no workers for {NO_WORKER_SECONDS:g} seconds. "
                "Start some, and solve again."
            )


def _without_trimming(task: Callable[..., Any], *arguments: Any) -> Any:
    """Run a task on a worker, which meanwhile keeps up to 64 MB of the memory that it frees.

    Dask has glibc hand every freed array back to the system, which at least doubles the time.
    """
    trim = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    theirs = "MALLOC_MMAP_THRESHOLD_" in os.environ
    if theirs or not trim.isdecimal() or platform.libc_ver()[0] != "glibc":
        return task(*arguments)
    mallopt = ctypes.CDLL(None).mallopt
    mallopt(_M_TRIM_THRESHOLD, 64 << 20)
    mallopt(_M_MMAP_THRESHOLD, 32 << 20)
    try:
        return task(*arguments)
    finally:
        mallopt(_M_TRIM_THRESHOLD, min(int(trim), 1 << 30))
        mallopt(_M_MMAP_THRESHOLD, 128 << 10)


def _refusal(scheduler: object, problem: str, remedy: str) -> InputError:
    return InputError.at("scheduler", problem, remedy, key="scheduler", value=scheduler)


def _require_workers(client: "Client") -> None:
    if client.status != "running":
        raise _refusal(None, "this client is closed.", "Give an open one, or an address.")
    address = client.scheduler.address
    try:
        client.wait_for_workers(1, timeout=CONNECT_SECONDS)
    except TimeoutError:
        remedy = f"Start some with: dask worker {address}"
        raise _refusal(address, f"{address} has no workers.", remedy) from None
    versions: Any = client.get_versions(packages=["maintopt"])
    for worker, found in versions["workers"].items():
        if (version := found["packages"].get("maintopt")) != installed_version():
            has = f"has maintopt {version}" if version else "lacks maintopt"
            raise _refusal(
                address,
                f"the worker {worker} {has}, and this is {installed_version()}.",
                f"Stop the workers and, on each one's machine, {_INSTALL}",
            )


def _connect(address: object) -> "Client":
    from distributed import Client, Status

    if hasattr(address, "scheduler_address"):
        # Not every kind of cluster derives from Dask's own class, or says how it is.
        if getattr(address, "status", None) in (Status.closing, Status.closed):
            raise _refusal(None, "this cluster is closed.", "Give an open one, or an address.")
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    example = "Write it as in tcp://127.0.0.1:8786."
    # Given no address, Dask would start a cluster of its own.
    if not isinstance(address, str) or not address.strip():
        raise _refusal(address, f"{address!r} is not an address.", example)
    try:
        _require_scheduler(address.strip())
        return Client(address.strip(), timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise _refusal(
            address,
            f"no Dask scheduler answers at {shown(address)}.",
            "Check the address, or start one with: dask scheduler",
        ) from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise _refusal(address, f"{shown(address)} cannot be used ({error}).", example) from None


def _require_scheduler(address: str) -> None:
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
