"""Where chunks of work are done, and who is told how far they have got."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeVar

from maintopt.errors import InputError
from maintopt.solvers.parallel.parcels import Pool, opened, serialize_task

if TYPE_CHECKING:
    from distributed import Client

_Out = TypeVar("_Out")
Watcher = Callable[[str, int, int], None]
"""Is told what the work is called, how many chunks are done, and how many there are."""

_IN_FLIGHT = 3
"""Chunks sent ahead for each worker: enough to keep it busy, and few enough to bound memory."""
_POOL: ContextVar[Pool | None] = ContextVar("pool", default=None)
_WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def parallel_map(
    task: Callable[..., _Out], arguments: Iterable[tuple[Any, ...]], count: int, label: str
) -> list[_Out]:
    """The results of `task` on each of `count` tuples of arguments, in their order.

    `task` is a module-level function, and is run again if its worker dies.
    """
    if count <= 1:
        return [task(*some) for some in arguments]
    pool, watcher = _POOL.get(), _WATCHER.get() or (lambda *_: None)
    results: list[_Out] = []
    watcher(label, 0, count)
    for result in _on(pool, task, arguments) if pool else (task(*some) for some in arguments):
        results.append(result)
        watcher(label, len(results), count)
    return results


def _on(
    pool: Pool, task: Callable[..., _Out], arguments: Iterable[tuple[Any, ...]]
) -> Iterator[_Out]:
    sent: deque[Any] = deque()
    most = _IN_FLIGHT * pool.size()
    for some in arguments:
        sent.append(pool.send(serialize_task(task, some)))
        if len(sent) >= most:
            yield opened(pool.reply(sent.popleft()))
    while sent:
        yield opened(pool.reply(sent.popleft()))


@contextmanager
def working_on(
    workers: int | None = None, scheduler: "str | Client | None" = None
) -> Iterator[None]:
    """Spread the work done within over local processes or a cluster. Neither changes nothing."""
    if workers is None and scheduler is None:
        yield
    elif (pool := _pool(workers, scheduler)) is None:
        with _holding(_POOL, None):
            yield
    else:
        with closing(pool), _holding(_POOL, pool):
            yield


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Report the progress of the work done within."""
    with _holding(_WATCHER, watcher):
        yield


def _pool(workers: int | None, scheduler: "str | Client | None") -> Pool | None:
    if scheduler is not None:
        if workers is not None:
            raise InputError(
                "workers: it cannot be given with scheduler. Give workers for processes on this "
                "machine, or scheduler for a cluster."
            )
        from maintopt.solvers.parallel.cluster import Cluster

        return Cluster(scheduler)
    if isinstance(workers, bool) or not isinstance(workers, Integral) or workers < 1:
        raise InputError(
            f"workers: {workers!r} is not a number of processes. Give a whole number, 1 or more."
        )
    from maintopt.solvers.parallel.processes import Processes

    return Processes(int(workers)) if workers > 1 else None


@contextmanager
def _holding(variable: ContextVar[Any], value: object) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)
