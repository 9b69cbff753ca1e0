"""Choosing where chunks of work are done, and reporting their progress."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from contextvars import ContextVar
from itertools import chain, starmap
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from maintopt.errors import InputError, option

if TYPE_CHECKING:
    from distributed import Client
    from distributed.deploy import Cluster

    from maintopt.solvers.parallel.pool import Pool

_Out = TypeVar("_Out")
Scheduler: TypeAlias = "str | Client | Cluster | Executor | None"
Watcher = Callable[[str, int, int], None]
"""It is given the name of the work, the number of chunks done, and the number in all."""

_POOL: ContextVar["Pool | None"] = ContextVar("pool", default=None)
_WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def parallel_map(
    task: Callable[..., _Out], arguments: Iterable[tuple[Any, ...]], count: int, label: str
) -> list[_Out]:
    """The results of `task` on each of `count` tuples of arguments, in their order.

    `task` must be a module-level function. It is run again if its worker dies.
    """
    return list(parallel_results(task, arguments, count, label))


def parallel_results(
    task: Callable[..., _Out], arguments: Iterable[tuple[Any, ...]], count: int, label: str
) -> Iterator[_Out]:
    """As `parallel_map`, but one by one, so that they need not all be held."""
    if count <= 1:
        yield from starmap(task, arguments)
        return
    pool, watcher = _POOL.get(), _WATCHER.get() or (lambda *_: None)
    watcher(label, 0, count)
    results = pool.map(task, arguments) if pool else (_unwatched(task, some) for some in arguments)
    for done, result in enumerate(results, 1):
        watcher(label, done, count)
        yield result


def _unwatched(task: Callable[..., _Out], arguments: tuple[Any, ...]) -> _Out:
    with _setting(_WATCHER, None):
        return task(*arguments)


def in_batches(
    task: Callable[..., _Out],
    calls: Sequence[tuple[Any, ...]],
    size: int,
    label: str,
    reads_files: bool = False,
) -> list[_Out | InputError]:
    """`parallel_map` for small tasks, `size` at a time. An `InputError` is returned, not raised.

    A task that `reads_files` goes only to workers on this machine.
    """
    batches = [(task, calls[start : start + size]) for start in range(0, len(calls), size)]
    pool = _POOL.get()
    with _setting(_POOL, None if pool and reads_files and not pool.sees_our_files else pool):
        return list(chain.from_iterable(parallel_map(_outcomes, batches, len(batches), label)))


def _outcomes(
    task: Callable[..., _Out], calls: Sequence[tuple[Any, ...]]
) -> list[_Out | InputError]:
    found: list[_Out | InputError] = []
    for arguments in calls:
        try:
            found.append(task(*arguments))
        except InputError as error:
            found.append(error)
    return found


@contextmanager
def working_on(workers: int | None = None, scheduler: Scheduler = None) -> Iterator[None]:
    """Spread the work within a `with` block over local processes, a cluster or an executor.

    That work includes the fits and refits of records, which are made when a plan is read or
    changed. No result depends on where it is done.

    Args:
        workers: The number of processes on this machine. They end with the block.
        scheduler: The address of a Dask scheduler, a Dask client or cluster, or any
            `concurrent.futures.Executor`. It is left open. If neither argument is given, any
            enclosing choice stays in force.

    Raises:
        InputError: If the workers or the scheduler cannot be used.
    """
    if workers is None and scheduler is None:
        yield
        return
    pool = _open_pool(workers, scheduler)
    with closing(pool) if pool else nullcontext(), _setting(_POOL, pool):
        yield


def import_while_waiting(module: str) -> None:
    """Load a slow module that will be needed, as soon as any workers have been set to work."""
    if pool := _POOL.get():
        pool.wanted_module = module


def watched_by(watcher: Watcher) -> AbstractContextManager[None]:
    """Report the progress of the work within this context."""
    return _setting(_WATCHER, watcher)


def _open_pool(workers: int | None, scheduler: Scheduler) -> "Pool | None":
    from maintopt.solvers.parallel.cluster import ClusterPool
    from maintopt.solvers.parallel.pool import LocalPool, Pool

    if scheduler is not None:
        if workers is not None:
            raise InputError.at(
                "workers",
                f"it cannot be given with {option('scheduler')}.",
                f"Give {option('workers')} for processes on this machine, or "
                f"{option('scheduler')} for a cluster.",
                key="workers",
                value=workers,
            )
        return Pool(scheduler) if isinstance(scheduler, Executor) else ClusterPool(scheduler)
    if isinstance(workers, bool) or not isinstance(workers, Integral) or workers < 1:
        raise InputError.at(
            "workers",
            f"{workers!r} is not a number of processes.",
            "Give a whole number, 1 or more.",
            key="workers",
            value=workers,
        )
    return LocalPool(int(workers)) if workers > 1 else None


@contextmanager
def _setting(variable: ContextVar[Any], value: object) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)
