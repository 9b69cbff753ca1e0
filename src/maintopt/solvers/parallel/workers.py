"""Choosing where chunks of work are done, and reporting their progress."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from contextvars import ContextVar
from itertools import starmap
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
    if count <= 1:
        return list(starmap(task, arguments))
    pool, watcher = _POOL.get(), _WATCHER.get() or (lambda *_: None)
    results: list[_Out] = []
    watcher(label, 0, count)
    for result in pool.map(task, arguments) if pool else starmap(task, arguments):
        results.append(result)
        watcher(label, len(results), count)
    return results


@contextmanager
def working_on(workers: int | None = None, scheduler: Scheduler = None) -> Iterator[None]:
    """Spread the work within this context over local processes, a cluster or an executor.

    If neither argument is given, any enclosing choice stays in force.
    """
    if workers is None and scheduler is None:
        yield
        return
    pool = _open_pool(workers, scheduler)
    with closing(pool) if pool else nullcontext(), _setting(_POOL, pool):
        yield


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
