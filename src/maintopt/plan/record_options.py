"""What a user can say about a file of records."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from maintopt.errors import InputError
from maintopt.plan.columns.options import READING_KEYS, Reading, split_reading
from maintopt.wording import remedy, shown

ROLES = ("time", "status", "count", "entry", "start", "end", "asset", "date", "event")
KINDS = ("failure", "preventive", "removal", "install", "ignore")

RECORDS_KEYS = (
    "as_of",
    "by",
    *(f"{kind}_code" for kind in KINDS),
    *(f"{role}_column" for role in ROLES),
    "ignore_column",
    *READING_KEYS,
)


@dataclass(frozen=True)
class Options:
    reading: Reading
    as_of: Any
    columns: dict[str, str]
    """The heading given for each role, and for "by"."""
    ignored: list[str]
    codes: dict[str, list[str]]
    """The codes given for each kind of event."""


def options_from(given: Mapping[str, Any]) -> Options:
    """An option left at None is absent."""
    if unknown := [key for key in given if key not in RECORDS_KEYS]:
        raise InputError(
            *(f"{shown(k)} is not an option of records. {remedy(k, RECORDS_KEYS)}" for k in unknown)
        )
    given = {key: value for key, value in given.items() if value is not None}
    keys = {role: f"{role}_column" for role in ROLES} | {"by": "by"}
    return Options(
        split_reading(given)[0],
        given.get("as_of"),
        {role: str(given[key]) for role, key in keys.items() if key in given},
        _items(given.get("ignore_column", [])),
        {kind: _items(given[f"{kind}_code"]) for kind in KINDS if f"{kind}_code" in given},
    )


def flag(role: str) -> str:
    """The flag that names the column of a role."""
    return "--by" if role == "by" else f"--{role}-column"


def _items(value: Any) -> list[str]:
    items = value if isinstance(value, list | tuple | set) else str(value).split(",")
    return [str(item).strip() for item in items]
