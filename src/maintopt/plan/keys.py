"""The asset keys: one vocabulary for plan files, table columns, Python and messages."""

import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from maintopt.lifetime import LAWS, law_keys
from maintopt.policies import COST_KEYS, POLICIES
from maintopt.validation import NOT_NEGATIVE, POSITIVE, Range
from maintopt.wording import closest

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Asset:
    """One asset, or `count` identical ones. A key left at None is absent. `Plan` checks the values.

    Give every time and rate in the plan's unit of time, and every cost in one currency. For the
    keys of a law or policy that you have registered yourself, give the asset as a dict.

    Args:
        name: A name that no other asset of the plan has. The entries that give the options or the
            failure modes of one asset share it.
        count: The number of identical units, which share one interval. The default is 1.
        policy: "age" (the default), "block", "minimal_repair", "fixed_schedule",
            "imperfect_repair", "inspection", "proof_test", or the name of a registered policy.
        option: The name of this alternative, among the entries that share a `name`. Each is a
            whole asset, and exactly one is chosen.
        fixed_cost: What an option costs per unit of time whatever its interval, for all its units.
        failure_mode: The name of this cause of failure, among the entries that share a `name` and
            an `option`. Each has its own life, `failure_cost` and `failure_time`. Give any other
            key on one of them, or alike on several.
        units_needed: Makes the `count` units one group, which works while so many of them do.
        standby: "active" (the default) if the spare units of such a group run and age too, or
            "cold" if they wait.
        common_cause: The share of the failures that strike all the units of such a group at once.
        law: The life distribution: "weibull", "exponential", "gamma", "normal", "lognormal",
            "cosine", "gompertz", "loglogistic", the name of a registered law, or a frozen
            `scipy.stats` distribution such as `scipy.stats.fisk(3, scale=900)`. With `records`,
            "best" takes the one of least AIC among the first five.
            The default is "exponential" if `rate` is given, and otherwise "weibull".
        shape: The shape of a Weibull, gamma, Gompertz or log-logistic law. With `records`, it is
            held fixed in the fit.
        scale: The scale of those laws.
        location: The age before which nothing wears out. It shifts the law.
        mu: The mean of a normal law before it is cut off at zero, or that of the logarithm of a
            lognormal life.
        sigma: The standard deviation that goes with `mu`.
        mean: The mean life. It is enough for an exponential or cosine law. The other laws take it
            with `cv`, or with `shape` if they have one.
        cv: The coefficient of variation: the standard deviation of the life over its mean.
        rate: The failure rate of an exponential law.
        chance_rate: The rate of chance failures, which compete with wear-out from age zero.
        chance_share: The share of units that fail only by chance, at `chance_rate`, while the rest
            fail only by wear. This makes a mixture in place of competing failures.
        records: A file or DataFrame of failure records, to which the law is fitted.
        records_group: The group of the records to use, if the plan's `records` option `by` splits
            them. The default is the asset's name.
        failure_code: The code that marks a failure in this asset's records.
        as_of: The date up to which this asset's work orders are complete.
        repair: What the work orders in this asset's records did to its age: "perfect", "minimal",
            "partial" or "best". Without a `policy`, the asset takes the one that this leads to.
        preventive_cost: The cost of one preventive job.
        failure_cost: The cost of one failure.
        preventive_time: How long a preventive job keeps the unit out of service.
        failure_time: How long a failure keeps the unit out of service.
        downtime_cost: The cost of a unit of time out of service, which is added to both costs.
        repair_cost: The cost of one imperfect repair.
        repair_age: The age to which an imperfect repair sets the unit back.
        repairs: The number of imperfect repairs between replacements. It may be `math.inf`.
        repair_interval: The time between imperfect repairs. Give it in place of `repair_age`, which
            is then solved for.
        restoration: The share of the age that an imperfect repair takes back. Give it in place of
            `repair_age`.
        restoration_type: 2 (the default) if that is a share of the whole age, or 1 if it is a share
            of the age gained since the last repair.
        max_repairs: The most repairs between replacements, where `restoration` is given and their
            number is to be chosen. The default is 20.
        pf_interval: The mean time from a defect that an inspection can find to the failure.
        pf_cv: The coefficient of variation of that time. The default is 0.3.
        detection: The chance that one inspection finds a defect that is there. The default is 1.
        inspection_cost: The cost of one inspection or proof test of one unit.
        inspection_time: How long an inspection or proof test keeps the unit out of service.
        max_unavailability: A cap on the share of time for which a proof-tested function would not
            answer a demand.
        test_renews: Whether every proof test leaves the unit as new. The default is False.
        min_interval: The shortest interval allowed.
        max_interval: The longest interval allowed.
        max_failure_rate: A cap on the hazard rate at every age that the unit reaches.
        allowed_intervals: The only intervals that the asset may take, besides running to failure.
        current_interval: Today's interval, so that the result can give the saving.
        current_age: The unit's age today, so that the result can say when the next job is due.
        last_replaced: The day on which the unit was new, instead of `current_age`. Its age is
            counted to the plan's `as_of`.
        use_per_year: How much the unit ages in a year, if it does not run all the time. Its
            intervals, ages and durations are in its own running time.
        lead_time: How long a spare takes to arrive, whether the unit runs or not, so that a
            forecast can say how many to stock.
        crew_hours: The crew's hours for one preventive job on one unit, for a calendar.
        setup_group: Jobs of one group share a set-up cost when a calendar puts them in one period.
        trade: Who does the job, where a calendar has `crew_hours` by trade: "fitter"; or "fitter +
            rigger" if each needs the `crew_hours`; or "fitter 6; rigger 2" or a dict, with hours.
    """

    name: str
    count: int | None = None
    policy: str | None = None

    option: str | None = None
    fixed_cost: float | None = None
    failure_mode: str | None = None

    units_needed: int | None = None
    standby: str | None = None
    common_cause: float | None = None

    law: str | Any | None = None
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
    repair: str | None = None

    preventive_cost: float | None = None
    failure_cost: float | None = None
    preventive_time: float | None = None
    failure_time: float | None = None
    downtime_cost: float | None = None

    repair_cost: float | None = None
    repair_age: float | None = None
    repairs: float | None = None
    repair_interval: float | None = None
    restoration: float | None = None
    restoration_type: int | None = None
    max_repairs: int | None = None

    pf_interval: float | None = None
    pf_cv: float | None = None
    detection: float | None = None
    inspection_cost: float | None = None
    inspection_time: float | None = None
    max_unavailability: float | None = None
    test_renews: bool | None = None

    min_interval: float | None = None
    max_interval: float | None = None
    max_failure_rate: float | None = None
    allowed_intervals: Sequence[float] | None = None

    current_interval: float | None = None
    current_age: float | None = None
    last_replaced: str | date | None = None
    use_per_year: float | None = None
    lead_time: float | None = None

    crew_hours: float | None = None
    setup_group: str | None = None
    trade: str | Mapping[str, float] | None = None

    def __repr__(self) -> str:
        given = (f"{key}={value!r}" for key, value in vars(self).items() if value is not None)
        return f"Asset({', '.join(given)})"


KEYS = [field.name for field in fields(Asset)]
"""This list and `NUMERIC_KEYS` grow when a law or a policy is registered."""
LABEL_KEYS = ("option", "failure_mode")
"""The keys that tell apart the rows which share a name."""
FREE_TEXT_KEYS = (
    *LABEL_KEYS,
    *("records", "records_group", "failure_code", "as_of", "setup_group", "last_replaced"),
    "repair",
)
"""The keys whose values are any text, which `AssetTable.texts` holds."""
TEXT_KEYS = ("name", "policy", "law", "allowed_intervals", "trade", *FREE_TEXT_KEYS)
NUMERIC_KEYS = [key for key in KEYS if key not in TEXT_KEYS]
REDUNDANCY_KEYS = ("units_needed", "standby", "common_cause")
STRATEGY_KEYS = (
    *LABEL_KEYS,
    "fixed_cost",
    *REDUNDANCY_KEYS,
    *("restoration", "restoration_type", "max_repairs"),
    *("pf_interval", "pf_cv", "detection", "inspection_cost", "inspection_time"),
    *("max_unavailability", "test_renews"),
)
"""The keys whose columns count only in the rows that call for them, each after those it needs."""
CARRIED_KEYS = ("last_replaced", "use_per_year", "lead_time", "trade")
"""The keys whose columns are carried to the output even when they are used."""
WORDS: dict[str, tuple[str, str] | tuple[bool, bool]] = {
    "standby": ("active", "cold"),
    "test_renews": (False, True),
}
"""The numeric keys that are written as words, with the words for 0 and 1."""

_RANGES = {
    # Floats skip whole numbers not far above the greatest count, and HiGHS fails on huge hours.
    "count": Range(lambda x: (x >= 1) & (x == np.floor(x)), "a whole number, 1 or more", most=1e15),
    "units_needed": Range(lambda x: (x >= 1) & (x == np.floor(x)), "a whole number, 1 or more"),
    "standby": Range(lambda x: (x == 0) | (x == 1), '"active" or "cold"'),
    "common_cause": Range(lambda x: (x >= 0) & (x <= 1), "from 0 to 1: 0.1 for 10%"),
    "fixed_cost": NOT_NEGATIVE,
    "lead_time": NOT_NEGATIVE,
    "crew_hours": Range(NOT_NEGATIVE.contains, NOT_NEGATIVE.words, most=1e9),
    "chance_share": Range(lambda x: (x >= 0) & (x < 1), "0 or more and below 1: 0.25 for 25%"),
    **dict.fromkeys(
        ("location", "chance_rate", "min_interval", "current_age", *COST_KEYS), NOT_NEGATIVE
    ),
    **dict.fromkeys(("shape", "scale", "sigma", "mean", "cv", "rate"), POSITIVE),
}
"""The ranges of the keys that belong to no single law or policy."""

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
    "last_replaced": "last_replaced_on last_replaced_date date_last_replaced last_replacement "
    "last_replacement_date date_of_last_replacement last_renewed last_renewal",
    "lead_time": "spare_lead_time spares_lead_time spare_part_lead_time supplier_lead_time",
}
SYNONYMS = {word: key for key, words in _SYNONYMS.items() for word in words.split()}
"""Other headings for a key. They serve in tables, and not in plan files."""
# These headings are too vague to accept, but a message can suggest the key.
_HINTS = {"mttr": "failure_time", "pm_interval": "current_interval"}


def range_of(key: str) -> Range:
    """The values that a numeric key may take. It is positive if no law or policy says otherwise."""
    declared = [law.ranges for law in LAWS.values()] + [own.ranges for own in POLICIES.values()]
    return next((ranges[key] for ranges in (_RANGES, *declared) if key in ranges), POSITIVE)


def mode_keys() -> tuple[str, ...]:
    """The keys of which each failure mode has its own. The modes of an asset share all others."""
    life = ("law", *law_keys(), "location", "chance_rate", "chance_share")
    records = ("records", "records_group", "failure_code", "as_of", "repair")
    return ("failure_mode", *life, *records, "failure_cost", "failure_time")


def is_whole_number(key: str) -> bool:
    """Whether a key counts something: its range holds two whole numbers but not their midpoint."""
    contains, numbers = range_of(key).contains, np.arange(100.0)
    return bool((contains(numbers) & ~contains(numbers + 0.5) & contains(numbers + 1)).any())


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
    likely = (k for k in KEYS if k in (*LABEL_KEYS, *CARRIED_KEYS) or k not in FREE_TEXT_KEYS)
    # Too many words are one letter from "trade".
    key = (SYNONYMS | _HINTS).get(word) or closest(word, (k for k in likely if k != "trade"))
    return None if key in taken else key
