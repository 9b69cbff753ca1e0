"""What a plan says besides its assets: the objective, the shared limits and the labels."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from maintopt.errors import Mistake, option, option_place
from maintopt.plan.columns.cells import UNREADABLE, InvalidValue, as_number, not_a_number
from maintopt.validation import LARGEST, SMALLEST
from maintopt.wording import closest, remedy, shown

OBJECTIVES = ("cost", "downtime")

Locate = Callable[[str], str]
"""Names the place of a setting, such as "title", "limits.budget" or "noise.2.spread"."""
LISTED_SECTIONS = {"noise": "noise", "group": "groups"}
"""The sections that a plan file may have many of, each with its setting."""


def in_python(setting: str) -> str:
    """The place of a setting that was given as an argument."""
    section, _, rest = setting.partition(".")
    if section not in LISTED_SECTIONS or not rest:
        return setting
    number, _, key = rest.partition(".")
    return f"{section} {number}, key {shown(key)}" if key else f"{section} {number}"


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Limits on all the assets together. None means no limit. `Plan` checks the values.

    Args:
        reliability: The least long-run probability that the assets, in series, get through a
            mission without a failure. It is above 0 and below 1, and needs `mission_time`.
        mission_time: The length of that mission, in the plan's unit of time.
        downtime: The most that the assets' downtime fractions may add up to.
        budget: The most that may be spent on preventive work per unit of time.
        budget_per_year: The same for a year, instead of `budget`. In a plan's `limits`, `budget` is
            then this amount per unit of time.
    """

    reliability: float | None = None
    mission_time: float | None = None
    downtime: float | None = None
    budget: float | None = None
    budget_per_year: float | None = None


LIMIT_KEYS = tuple(field.name for field in fields(Limits))
DEFAULTS: dict[str, Any] = {
    "title": "",
    "time_unit": "",
    "objective": "cost",
    "tolerance": 0.05,
    "currency": "",
    "time_per_year": None,
    "discount_rate": None,
}


def read_section(
    given: Mapping[str, Any],
    readers: Mapping[str, Callable[[Any], Any]],
    section: str,
    locate: Locate,
    unknown: Callable[[str], InvalidValue] | None = None,
) -> tuple[dict[str, Any], list[Mistake]]:
    """The valid values of one section of a plan, and the mistakes in the others.

    Each key has a reader, which returns the value in its standard form or raises InvalidValue.
    A value of None is left out. `unknown` words the mistake of a key that has no reader.
    """
    valid, mistakes = {}, []
    for key, value in given.items():
        try:
            if key not in readers:
                if unknown:
                    raise unknown(key)
                raise InvalidValue(
                    f"{shown(key)} is not a key of [{section}].", remedy(key, readers)
                )
            if value is not None:
                valid[key] = readers[key](value)
        except InvalidValue as fault:
            mistakes.append(fault.at(locate(f"{section}.{key}" if section else key), key, value))
    return valid, mistakes


def read_number(value: object, within: Callable[[float], bool], allowed: str) -> float:
    """A number for which `within` holds. `allowed` completes the sentence "It must be ..."."""
    if (number := as_number(value)) == UNREADABLE:
        raise not_a_number(value)
    if not within(number):
        raise InvalidValue(f"{shown(value)} is out of range.", f"It must be {allowed}.")
    return number


def from_percent(value: object) -> object:
    """The share that a text such as "98%" stands for. Any other value stays as it is."""
    found = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*", value) if isinstance(value, str) else None
    return float(f"{found[1]}e-2") if found else value


def read_settings(given: Mapping[str, Any], locate: Locate) -> tuple[dict[str, Any], list[Mistake]]:
    """Every setting, `limits` included, and the mistakes in them. A wrong one comes out as None."""
    stated = {
        key: value if given.get(key) is None else given[key] for key, value in DEFAULTS.items()
    }
    settings, mistakes = read_section(stated, _SETTING_READERS, "", locate)
    settings["limits"], limit_mistakes = _read_limits(given.get("limits"), locate)
    return dict.fromkeys(DEFAULTS) | settings, mistakes + limit_mistakes


def _read_limits(limits: object, locate: Locate) -> tuple[Limits, list[Mistake]]:
    given = vars(limits) if isinstance(limits, Limits) else {} if limits is None else limits
    if not isinstance(given, Mapping):
        problem = f"{shown(limits)} is not a set of limits."
        advice = "Write a [limits] section or, in Python, use Limits or a dict."
        return Limits(), [Mistake(locate("limits"), problem, advice, "limits", limits)]
    valid, mistakes = read_section(given, _LIMIT_READERS, "limits", locate, _not_a_limit)
    # A misspelt key counts as given, so that its partner is not reported as well.
    meant = {
        closest(str(k), LIMIT_KEYS) for k in given if given[k] is not None or k not in LIMIT_KEYS
    }
    for key, partner, problem, advice in _PAIRED_LIMITS:
        if key in meant and partner not in meant:
            place = locate(f"limits.{key}")
            # Whoever gave one as an option needs to know what the other is called as an option.
            problem = problem.format(option(partner) if place == option_place(key) else partner)
            mistakes.append(Mistake(place, problem, advice, key, given.get(key)))
    return Limits(**valid), mistakes


def _not_a_limit(key: str) -> InvalidValue:
    return InvalidValue(f"{shown(key)} is not a limit.", remedy(key, LIMIT_KEYS))


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise InvalidValue(f"{shown(value)} is not text.", "Put it in quotes.")
    return value


def _objective(value: object) -> str:
    if not isinstance(value, str) or value not in OBJECTIVES:
        raise InvalidValue(f"{shown(value)} is not an objective.", remedy(value, OBJECTIVES))
    return value


def _positive(value: object) -> float:
    number = read_number(value, lambda x: x > 0, "above 0; for no limit, leave it out")
    if not SMALLEST <= number <= LARGEST:
        raise InvalidValue(
            f"{shown(value)} is too extreme to use.", f"Keep it between {SMALLEST} and {LARGEST}."
        )
    return number


def _tolerance(value: object) -> float:
    value = from_percent(value)
    return _positive(read_number(value, lambda x: 0 < x <= 1, "above 0 and at most 1: 0.05 for 5%"))


def _discount_rate(value: object) -> float:
    if 1 <= (rate := as_number(value)) < 100:
        raise InvalidValue(
            f"{shown(value)} would be {rate:.0%} a year.",
            f'For {rate:g}%, write {rate / 100:g} or "{rate:g}%".',
        )
    allowed = "0 or more and below 1: 0.06 for 6% a year"
    rate = read_number(from_percent(value), lambda x: 0 <= x < 1, allowed)
    return rate and _positive(rate)


def _time_per_year(value: object) -> float:
    return _positive(read_number(value, lambda x: x > 0, "above 0"))


def _reliability(value: object) -> float:
    value = from_percent(value)
    return _positive(read_number(value, lambda x: 0 < x < 1, "above 0 and below 1: 0.98 for 98%"))


_SETTING_READERS = {
    "title": _text,
    "time_unit": _text,
    "objective": _objective,
    "tolerance": _tolerance,
    "currency": lambda value: _text(value).strip(),
    "time_per_year": _time_per_year,
    "discount_rate": _discount_rate,
}
_LIMIT_READERS = dict.fromkeys(LIMIT_KEYS, _positive) | {
    "reliability": _reliability,
    "downtime": lambda value: _positive(from_percent(value)),
}
_PAIRED_LIMITS = (
    (
        "reliability",
        "mission_time",
        "a reliability needs {}.",
        "Add the length of time that the assets must get through.",
    ),
    (
        "mission_time",
        "reliability",
        "it has no effect without {}.",
        "Add the target, or remove mission_time.",
    ),
)
