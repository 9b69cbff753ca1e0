"""The asset keys: one vocabulary for plan files, table columns, Python and messages."""

import re
from collections.abc import Container
from dataclasses import dataclass, fields
from datetime import date
from os import PathLike
from typing import TYPE_CHECKING

from maintopt.plan.wording import closest

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Asset:
    """One asset, or `count` alike. A key left at None is absent. `Plan` checks the values."""

    name: str
    count: int | None = None
    policy: str | None = None

    law: str | None = None
    shape: float | None = None
    scale: float | None = None
    location: float | None = None
    mu: float | None = None
    sigma: float | None = None
    mean: float | None = None
    cv: float | None = None
    rate: float | None = None
    chance_rate: float | None = None
    chance_share: float | None = None

    records: "str | PathLike[str] | pd.DataFrame | None" = None
    records_group: str | None = None
    failure_code: str | int | None = None
    as_of: str | date | None = None

    preventive_cost: float | None = None
    failure_cost: float | None = None
    preventive_time: float | None = None
    failure_time: float | None = None
    downtime_cost: float | None = None

    repair_cost: float | None = None
    repair_age: float | None = None
    repairs: float | None = None
    repair_interval: float | None = None

    min_interval: float | None = None
    max_interval: float | None = None
    max_failure_rate: float | None = None

    current_interval: float | None = None
    current_age: float | None = None


KEYS = tuple(field.name for field in fields(Asset))
FREE_TEXT_KEYS = ("records", "records_group", "failure_code", "as_of")
"""Those that `AssetTable.texts` holds."""
TEXT_KEYS = ("name", "policy", "law", *FREE_TEXT_KEYS)
NUMERIC_KEYS = tuple(key for key in KEYS if key not in TEXT_KEYS)

_OTHER_NAMES = {
    "asset": "name",
    "quantity": "count",
    "qty": "count",
    "distribution": "law",
    "beta": "shape",
    "eta": "scale",
    "mtbf": "mean",
    "mttf": "mean",
    "pm_cost": "preventive_cost",
    "cm_cost": "failure_cost",
    "corrective_cost": "failure_cost",
}


def plain(word: str) -> str:
    """A heading or a choice without regard to case or spacing: "Failure cost" is failure_cost."""
    return re.sub(r"[\s_-]+", "_", word.strip().lower())


def without_unit(heading: str) -> str:
    """The plain form of a heading, less a unit in brackets at its end."""
    return plain(re.sub(r"[(\[][^(\[]*[)\]]\s*$", "", heading))


def unit_of(heading: str) -> str | None:
    """What stands in brackets at the end of a heading: "h" for "Eta (h)"."""
    found = re.search(r"[(\[]([^(\[]*)[)\]]\s*$", heading)
    return (found[1].strip() or None) if found else None


def intended_key(word: str, taken: Container[str] = ()) -> str | None:
    """The key that an unknown word may have been meant for, unless that key is already `taken`."""
    word = without_unit(word)
    key = _OTHER_NAMES.get(word) or closest(word, (k for k in KEYS if k not in FREE_TEXT_KEYS))
    return None if key in taken else key
