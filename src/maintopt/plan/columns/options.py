"""The options that settle how to read a table which could be read in more than one way."""

import codecs
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from maintopt.errors import InputError, option_place
from maintopt.plan.columns.cells import InvalidValue
from maintopt.plan.keys import KEYS, plain
from maintopt.units import HOURS, time_unit_named
from maintopt.wording import listed, shown

_CHOICES = {
    "decimal": {"point": "point", "comma": "comma", ".": "point", ",": "comma"},
    "date_order": {"dmy": "dmy", "mdy": "mdy"},
    "alpha": {"scale": "scale", "shape": "shape"},
}
_PAIR = r"([^=]++)=([^=,]++)(?:,|$)"
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "pipe": "|", "space": " "}


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read tables. What is left at None is worked out from the table, or asked for.

    Args:
        sheet: The sheet of a workbook: its name, or its number counted from 1.
        encoding: The encoding of a text file, such as "cp1250".
        delimiter: The mark between cells, or its name, such as "semicolon".
        decimal: The decimal mark: "point" or "comma".
        date_order: The order of day and month in dates: "dmy" or "mdy".
        alpha: What a column headed alpha holds: "scale" or "shape".
        convert_to: The unit of time to which columns with a unit in their heading are converted.
        columns: The asset key that the column under each of these headings holds, or "none" to
            set it aside, as in `{"MTTR": "failure_time"}` or "MTTR=failure_time,Gamma=none".
        skip_bad_rows: Whether to leave out the rows that have mistakes, and say which they are.

    >>> Reading(decimal=",", delimiter="semicolon") == Reading(decimal="comma", delimiter=";")
    True
    """

    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    alpha: str | None = None
    convert_to: str | None = None
    columns: str | Mapping[str, str] | None = field(default=None, hash=False)
    skip_bad_rows: bool | None = None

    def __post_init__(self) -> None:
        given = {key: value for key, value in vars(self).items() if value is not None}
        if faults := reading_faults(given):
            raise InputError(
                *(fault.at(option_place(key), key, given[key]) for key, fault in faults.items())
            )
        vars(self).update({key: _standard_spelling(key, value) for key, value in given.items()})


READING_KEYS = tuple(option.name for option in fields(Reading))


def split_reading(options: Mapping[str, Any]) -> tuple[Reading, dict[str, Any]]:
    """The options that say how to read tables, and the others."""
    reading = Reading(**{key: options[key] for key in READING_KEYS if key in options})
    return reading, {key: value for key, value in options.items() if key not in READING_KEYS}


def reading_faults(given: Mapping[str, Any]) -> dict[str, InvalidValue]:
    """What is wrong with each value that cannot be used."""
    return {
        key: InvalidValue(f"{shown(value)} cannot be used.", f"Give {_wanted(key)}.")
        for key, value in given.items()
        if _standard_spelling(key, value) is None
    }


def _standard_spelling(key: str, value: object) -> str | int | dict[str, str] | None:
    """The standard spelling of an option's value, or None if the value cannot be used."""
    if key == "sheet" and type(value) is int:
        return value
    if key == "skip_bad_rows":
        return value if isinstance(value, bool) else None
    if key == "columns":
        return _column_keys(value)
    if not isinstance(value, str) or not value:
        return None
    if key in _CHOICES:
        return _CHOICES[key].get(value.strip().lower())
    if key == "delimiter":
        mark = _DELIMITERS.get(value.lower(), value)
        usable = len(mark) == 1 and mark.isascii() and not mark.isalnum() and mark not in '"\r\n\0'
        return mark if usable else None
    if key == "convert_to":
        return value.strip() if time_unit_named(value) else None
    if key == "encoding":
        try:
            "a".encode(value)
            return codecs.lookup(value).name
        except (LookupError, ValueError):
            return None
    return value


def _column_keys(value: object) -> dict[str, str] | None:
    if isinstance(value, str):
        # A heading may have a comma in it, and a key has none.
        if not re.fullmatch(rf"(?:{_PAIR})+", value):
            return None
        value = dict(re.findall(_PAIR, value))
    if not isinstance(value, Mapping):
        return None
    keys = {str(heading).strip(): plain(str(key)) for heading, key in value.items()}
    return keys if all(key in (*KEYS, "none") for key in keys.values()) else None


def _wanted(key: str) -> str:
    if key in _CHOICES:
        return listed(dict.fromkeys(_CHOICES[key].values()))
    return {
        "sheet": "the name of a sheet, or its number from 1",
        "encoding": "the name of an encoding, such as utf-8, utf-16 or cp1250",
        "delimiter": "comma, semicolon, tab or another single mark",
        "convert_to": listed([*HOURS, "km", "miles", "cycles"]),
        "skip_bad_rows": "true or false",
        "columns": "each heading with an asset key or none, as in MTTR=failure_time,Gamma=none",
    }[key]
