"""A chunk of work as bytes, so that a pool carries it without knowing or changing what it holds."""

import pickle
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, Protocol

import numpy as np

from maintopt.errors import SolverError


class Pool(Protocol):
    """Workers that answer a parcel with `pickle.loads(parcel)`."""

    def size(self) -> int:
        """How many parcels can be worked on at once."""

    def send(self, serialize_task: bytes) -> Any:
        """Start on a parcel, and give a ticket for its reply."""

    def reply(self, ticket: Any) -> bytes:
        """Wait for a reply."""

    def close(self) -> None:
        """Drop the work that remains, and release the workers."""


@cache
def installed_version() -> str | None:
    from importlib.metadata import PackageNotFoundError, version

    try:
        return version("maintopt")
    except PackageNotFoundError:
        return None


def serialize_task(task: Callable[..., Any], arguments: tuple[Any, ...]) -> bytes:
    """Bytes that run the task when they are unpickled, and give the bytes of its reply."""
    call = pickle.dumps((task, arguments, np.geterr()), pickle.HIGHEST_PROTOCOL)
    return pickle.dumps(_Order(call), pickle.HIGHEST_PROTOCOL)


def opened(reply: bytes) -> Any:
    """What the task returned. What it raised is raised here."""
    result, error = pickle.loads(reply)
    if error is not None:
        raise error
    return result


@dataclass(frozen=True)
class _Order:
    call: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return _carry_out, (installed_version(), self.call)


def _carry_out(version: str | None, call: bytes) -> bytes:
    try:
        # A worker may have joined the cluster since its versions were checked.
        if version != installed_version():
            raise SolverError(
                f"A worker has maintopt {installed_version()}, and this is {version}. "
                "Install the same version on every worker."
            )
        task, arguments, float_errors = pickle.loads(call)
        with np.errstate(**float_errors):
            return pickle.dumps((task(*arguments), None), pickle.HIGHEST_PROTOCOL)
    except Exception as error:
        error.add_note(f"In a worker:\n{traceback.format_exc()}")
        return pickle.dumps((None, error))
