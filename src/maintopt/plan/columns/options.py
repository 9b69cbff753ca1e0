"""What a user may say to settle a table that could be read in more than one way."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from maintopt.errors import InputError
from maintopt.units import HOURS, time_unit_named
from maintopt.wording import listed, shown

_CHOICES = {
    "decimal": {"point": "point", "comma": "comma", ".": "point", ",": "comma"},
    "date_order": {"dmy": "dmy", "mdy": "mdy"},
    "alpha": {"scale": "scale", "shape": "shape"},
}
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "pipe": "|", "space": " "}


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read tables. What is left at None is worked out from the table, or asked for.

    >>> Reading(decimal=",", delimiter="semicolon") == Reading(decimal="comma", delimiter=";")
    True
    """

    sheet: str | int | None = None
    """Its name, or its number from 1."""
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    """Either "point" or "comma"."""
    date_order: str | None = None
    """Either "dmy" or "mdy"."""
    alpha: str | None = None
    """What a column headed alpha holds: "scale" or "shape"."""
    convert_to: str | None = None
    """The unit of time to which columns with a unit in their heading are converted."""

    def __post_init__(self) -> None:
        given = {key: value for key, value in vars(self).items() if value is not None}
        if faults := reading_faults(given):
            raise InputError(*(f"option {shown(key)}: {fault}" for key, fault in faults.items()))
        vars(self).update({key: _usual(key, value) for key, value in given.items()})


READING_KEYS = tuple(field.name for field in fields(Reading))


def split_reading(options: Mapping[str, Any]) -> tuple[Reading, dict[str, Any]]:
    """The options that say how to read tables, and the others."""
    reading = Reading(**{key: options[key] for key in READING_KEYS if key in options})
    return reading, {key: value for key, value in options.items() if key not in READING_KEYS}


def reading_faults(given: Mapping[str, Any]) -> dict[str, str]:
    """What is wrong with each value that cannot be used."""
    return {
        key: f"{shown(value)} cannot be used. Give {_wanted(key)}."
        for key, value in given.items()
        if _usual(key, value) is None
    }


def _usual(key: str, value: object) -> str | int | None:
    """The one spelling that readers see; None if the value makes no sense."""
    if key == "sheet" and type(value) is int:
        return value
    if not isinstance(value, str) or not value:
        return None
    if key in _CHOICES:
        return _CHOICES[key].get(value.strip().lower())
    if key == "delimiter":
        mark = _DELIMITERS.get(value.lower(), value)
        usable = len(mark) == 1 and mark.isascii() and not mark.isalnum() and mark not in '"\r\n\0'
        return mark if usable else None
    if key == "convert_to":
        return value.strip() if time_unit_named(value) in HOURS else None
    if key == "encoding":
        try:
            "a".encode(value)
            return codecs.lookup(value).name
        except (LookupError, ValueError):
            return None
    return value


def _wanted(key: str) -> str:
    if key in _CHOICES:
        return listed(dict.fromkeys(_CHOICES[key].values()))
    return {
        "sheet": "the name of a sheet, or its number from 1",
        "encoding": "the name of an encoding, such as utf-8, utf-16 or cp1250",
        "delimiter": "comma, semicolon, tab or another single mark",
        "convert_to": listed(HOURS),
    }[key]
