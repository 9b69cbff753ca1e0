"""Where chunks of work are done."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

_Out = TypeVar("_Out")


def spread(
    task: Callable[..., _Out], arguments: Iterable[tuple[Any, ...]], count: int, label: str
) -> list[_Out]:
    """The results of `task` on each of `count` tuples of arguments, in their order."""
    return [task(*some) for some in arguments]
