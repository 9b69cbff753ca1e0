"""The asset keys: one vocabulary for plan files, table columns, Python and messages."""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass, fields
from datetime import date
from os import PathLike
from typing import TYPE_CHECKING

from maintopt.wording import closest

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
    allowed_intervals: Sequence[float] | None = None

    current_interval: float | None = None
    current_age: float | None = None

    crew_hours: float | None = None
    setup_group: str | None = None

    def __repr__(self) -> str:
        given = (f"{key}={value!r}" for key, value in vars(self).items() if value is not None)
        return f"Asset({', '.join(given)})"


KEYS = [field.name for field in fields(Asset)]
"""This list and `NUMERIC_KEYS` grow when a law or a policy is registered."""
FREE_TEXT_KEYS = ("records", "records_group", "failure_code", "as_of", "setup_group")
"""Those that `AssetTable.texts` holds."""
TEXT_KEYS = ("name", "policy", "law", "allowed_intervals", *FREE_TEXT_KEYS)
NUMERIC_KEYS = [key for key in KEYS if key not in TEXT_KEYS]

_SYNONYMS = {
    # In order of preference.
    "name": "asset_name equipment_name asset equipment tag asset_tag equipment_tag tag_number "
    "tag_no asset_id equipment_id asset_number asset_no equipment_number equipment_no component "
    "machine item id",
    "count": "quantity qty units number_of_units no_of_units",
    "policy": "maintenance_policy",
    "law": "distribution dist life_distribution failure_distribution",
    "shape": "beta β weibull_beta weibull_shape shape_parameter shape_factor shape_beta shape_β",
    "scale": "eta η weibull_eta weibull_scale scale_parameter characteristic_life char_life "
    "scale_eta scale_η",
    "location": "location_parameter failure_free_time failure_free_life",
    "mu": "μ",
    "sigma": "\u03c3",
    "mean": "mtbf mttf mean_life mean_time_to_failure mean_time_between_failures",
    "cv": "coefficient_of_variation",
    "rate": "lambda λ",
    "preventive_cost": "pm_cost cost_pm cost_of_pm cp planned_cost preventative_cost "
    "preventive_costs preventive_maintenance_cost preventive_replacement_cost "
    "planned_replacement_cost",
    "failure_cost": "cm_cost cost_cm cost_of_cm cf corrective_cost unplanned_cost breakdown_cost "
    "cost_of_failure failure_costs corrective_maintenance_cost corrective_replacement_cost "
    "unplanned_replacement_cost",
    "preventive_time": "pm_time pm_duration pm_downtime preventive_duration planned_downtime",
    "failure_time": "cm_time cm_duration cm_downtime corrective_time failure_duration "
    "unplanned_downtime",
    "min_interval": "minimum_interval",
    "max_interval": "maximum_interval",
    "allowed_intervals": "allowed_interval permitted_intervals",
    "current_interval": "current_pm_interval",
}
SYNONYMS = {word: key for key, words in _SYNONYMS.items() for word in words.split()}
"""Other headings for a key. They serve in tables, and not in plan files."""
# Too loose to act on, but worth a question.
_HINTS = {"mttr": "failure_time", "pm_interval": "current_interval"}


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
    key = (SYNONYMS | _HINTS).get(word) or closest(
        word, (k for k in KEYS if k not in FREE_TEXT_KEYS)
    )

    return None if key in taken else key
