"""Small functions that quote values, list words and suggest spellings in messages."""

from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np

_LONGEST = 60


def printable(text: str) -> str:
    """Text with its control characters spelt out, so that it cannot act on a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def shown(value: object) -> str:
    """A user's value as a message quotes it."""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float | np.floating):
        return f"{value:.12g}"
    if isinstance(value, int) and value.bit_length() > 1000:
        return "a number of hundreds of digits"
    try:
        text = str(value)
    except (RecursionError, ValueError):
        return "a value too large to show"
    text = printable(text if len(text) <= _LONGEST else text[:_LONGEST] + "...")
    return f'"{text}"' if isinstance(value, str) else text


def listed(words: Iterable[str], last: str = "or") -> str:
    """Words in a row, as in: a, b or c."""
    *others, final = words
    return f"{', '.join(others)} {last} {final}" if others else final


def first_few(
    items: Sequence[Any] | np.ndarray,
    most: int,
    word: Callable[[Any], str] = str,
    last: str = "and",
) -> str:
    """At most so many items, each put into a `word`, as in: a, b and 7 more."""
    more = [f"{len(items) - most:,} more"] if len(items) > most else []
    return listed([*map(word, items[:most]), *more], last)


def some_names(names: Sequence[Any] | np.ndarray) -> str:
    """The first three names in quotes, and how many more there are."""
    return first_few(names, 3, shown)


def about(names: np.ndarray, concerned: Any, sentence: str) -> list[str]:
    """The sentence with the names that are `concerned` in place of `{}`, unless there are none."""
    return [sentence.replace("{}", some_names(names[concerned]))] if np.any(concerned) else []


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in: 1 asset, or 1,200 assets."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice of which `word` looks like a misspelling."""
    word, choices = word.strip().lower(), list(choices)
    if len(word) > 2 * max(map(len, choices), default=0):
        return None
    # Swapped letters in a short word score too low for difflib.
    shuffled = [c for c in choices if c[:1] == word[:1] and sorted(c) == sorted(word)]
    return next(iter(shuffled + get_close_matches(word, choices, n=1, cutoff=0.8)), None)


def remedy(word: object, choices: Iterable[str]) -> str:
    """The remedy for a wrong choice. It names the likely one, or else all of them."""
    choices = list(choices)
    if isinstance(word, str) and (guess := closest(word, choices)):
        return f'Did you mean "{guess}"?'
    return f"Use {listed(choices)}."
