"""Checks on the arguments of the analyses."""

from numbers import Integral, Real

from maintopt.errors import Mistake, option
from maintopt.wording import shown


def check_whole(name: str, value: object, least: int, most: int) -> list[Mistake]:
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return []
    return [_not_valid(name, value, f"a whole number from {least:,} to {most:,}")]


def check_positive(name: str, value: object, below: float, wanted: str) -> list[Mistake]:
    if isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < below:
        return []
    return [_not_valid(name, value, wanted)]


def _not_valid(name: str, value: object, wanted: str) -> Mistake:
    return Mistake(option(name), f"{shown(value)} is not valid.", f"Give {wanted}.", name, value)
