"""The errors that maintopt raises on purpose, and how their remedies name an option."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Literal, Self

Interface = Literal["python", "command", "plan_file"]
_INTERFACE: ContextVar[Interface] = ContextVar("interface", default="python")
_STILL_FLAGS: ContextVar[Collection[str]] = ContextVar("still_flags", default=())


@dataclass(frozen=True)
class Mistake:
    """One thing that is wrong with the input. `str(mistake)` is its message.

    Attributes:
        place: Where it is, such as a file with its line and column, or the name of an option.
        problem: What is wrong, as a sentence.
        remedy: What to do about it, as a sentence.
        key: The key, column or option at fault, if there is one.
        value: The value at fault, if there is one.
    """

    place: str
    problem: str
    remedy: str = ""
    key: str | None = None
    value: Any = None

    def __str__(self) -> str:
        text = f"{self.problem} {self.remedy}".strip()
        return f"{self.place}: {text}" if self.place else text


class MaintoptError(Exception):
    """Base of every error whose message is written for the user."""


class InputError(MaintoptError, ValueError):
    """The input is wrong.

    Args:
        *problems: Each mistake, as a `Mistake` or as a finished message.

    Attributes:
        mistakes: Each mistake as data: its place, key, value and remedy.
        problems: The message of each mistake.
    """

    def __init__(self, *problems: Mistake | str) -> None:
        self.mistakes = [p if isinstance(p, Mistake) else Mistake("", p) for p in problems]
        self.problems = [str(mistake) for mistake in self.mistakes]
        super().__init__(*self.problems)

    @classmethod
    def at(
        cls, place: str, problem: str, remedy: str = "", key: str | None = None, value: Any = None
    ) -> Self:
        """An error with a single `Mistake`, whose attributes are the arguments."""
        return cls(Mistake(place, problem, remedy, key, value))

    def __str__(self) -> str:
        return "\n".join(self.problems)


class SolverError(MaintoptError, RuntimeError):
    """The solver failed, or a cross-check disagreed with it. There is no answer to trust."""


class NotConverged(SolverError):
    """IPOPT stopped short of an optimum."""


def option(name: str, value: object = None) -> str:
    """An option, with a value if one is given, as the present user would write it.

    >>> option("failure_code", "CM")
    'failure_code="CM"'
    >>> with options_as_in("command"):
    ...     option("failure_code", "CM")
    '--failure-code CM'
    """
    interface = _INTERFACE.get()
    if interface == "command" or name in _STILL_FLAGS.get():
        flag = "--" + name.replace("_", "-")
        if value is None or value is True:
            return flag
        bare = str(value) and all(c.isalnum() or c in "-_.,/:" for c in str(value))
        return f"{flag} {value}" if bare else f'{flag} "{value}"'
    if value is None:
        return name
    written = f'"{value}"' if isinstance(value, str) else str(value)
    if interface == "python":
        return f"{name}={written}"
    return f"{name} = {written.lower() if isinstance(value, bool) else written}"


def option_place(name: str) -> str:
    """The place of a mistake in an option's value."""
    return option(name) if _INTERFACE.get() == "command" else f'option "{name}"'


@contextmanager
def options_as_in(interface: Interface, *, unless_flags: Collection[str] = ()) -> Iterator[None]:
    """Have `option` write flags, Python arguments or the keys of a plan file, for a while.

    Within a command, the options in `unless_flags` are still written as flags.
    """
    flags = _STILL_FLAGS.set(unless_flags if _INTERFACE.get() == "command" else ())
    token = _INTERFACE.set(interface)
    try:
        yield
    finally:
        _INTERFACE.reset(token)
        _STILL_FLAGS.reset(flags)


def option_style() -> tuple[Interface, Collection[str]]:
    """How `option` writes at present, for `use_option_style` in another process or thread."""
    return _INTERFACE.get(), _STILL_FLAGS.get()


def use_option_style(interface: Interface, still_flags: Collection[str]) -> None:
    _INTERFACE.set(interface)
    _STILL_FLAGS.set(still_flags)
