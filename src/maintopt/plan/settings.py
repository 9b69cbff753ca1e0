"""What a plan says besides its assets: the objective, the shared limits and the labels."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from maintopt.plan.columns.cells import UNREADABLE, as_number, not_a_number
from maintopt.wording import closest, remedy, shown

OBJECTIVES = ("cost", "downtime")
SMALLEST, LARGEST = 1e-100, 1e100
"""Products of a few numbers between these neither overflow nor underflow."""

Locate = Callable[[str], str]
"""Names the place of a setting, such as "title", "limits.budget" or "noise.2.spread"."""


def in_python(setting: str) -> str:
    """The place of a setting that was given as an argument."""
    if not setting.startswith("noise."):
        return setting
    number, _, key = setting.removeprefix("noise.").partition(".")
    return f"noise {number}, key {shown(key)}" if key else f"noise {number}"


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Limits on all the assets together; None for no limit. `Plan` checks the values."""

    reliability: float | None = None
    """The least probability that the assets, in series, get through `mission_time`."""
    mission_time: float | None = None
    downtime: float | None = None
    """The most that the assets' downtime fractions may add up to."""
    budget: float | None = None
    """The most preventive spending in a unit of time."""


LIMIT_KEYS = tuple(field.name for field in fields(Limits))
DEFAULTS: dict[str, Any] = {"title": "", "time_unit": "", "objective": "cost", "tolerance": 0.05}


def read_settings(given: Mapping[str, Any], locate: Locate) -> tuple[dict[str, Any], list[str]]:
    """Every setting, `limits` included, and the mistakes in them. A wrong one comes out as None."""
    settings = {
        key: default if given.get(key) is None else given[key] for key, default in DEFAULTS.items()
    }
    problems = []
    for key, value in settings.items():
        if fault := _fault(key, value):
            problems.append(f"{locate(key)}: {fault}")
            settings[key] = None
        elif key == "tolerance":
            settings[key] = float(value)
    settings["limits"], limit_problems = _read_limits(given.get("limits"), locate)
    return settings, problems + limit_problems


def _read_limits(limits: object, locate: Locate) -> tuple[Limits, list[str]]:
    given = vars(limits) if isinstance(limits, Limits) else {} if limits is None else limits
    if not isinstance(given, Mapping):
        return Limits(), [
            f"{locate('limits')}: {shown(limits)} is not a set of limits. Write a [limits] "
            "section or, in Python, use Limits or a dict."
        ]
    good, meant, problems = {}, set(), []
    for key, value in given.items():
        if key not in LIMIT_KEYS:
            fault: str | None = f"{shown(key)} is not a limit. {remedy(key, LIMIT_KEYS)}"
        elif value is None:
            continue
        else:
            fault = _fault(key, value)
        meant.add(closest(str(key), LIMIT_KEYS))
        if fault:
            problems.append(f"{locate(f'limits.{key}')}: {fault}")
        else:
            good[key] = float(value)
    if "reliability" in meant and "mission_time" not in meant:
        problems.append(
            f"{locate('limits.reliability')}: a reliability needs mission_time. Add the length "
            "of time that the assets must get through."
        )
    if "mission_time" in meant and "reliability" not in meant:
        problems.append(
            f"{locate('limits.mission_time')}: it has no effect without reliability. Add the "
            "target, or remove mission_time."
        )
    return Limits(**good), problems


def _fault(key: str, value: object) -> str | None:
    if key in ("title", "time_unit"):
        return None if isinstance(value, str) else f"{shown(value)} is not text. Put it in quotes."
    if key == "objective":
        if isinstance(value, str) and value in OBJECTIVES:
            return None
        return f"{shown(value)} is not an objective. {remedy(value, OBJECTIVES)}"
    if (number := as_number(value)) == UNREADABLE:
        return not_a_number(value)
    if key == "reliability" and not 0 < number < 1:
        return f"{shown(value)} is out of range. It must be above 0 and below 1: 0.98 for 98%."
    if key == "tolerance" and not 0 < number <= 1:
        return f"{shown(value)} is out of range. It must be above 0 and at most 1: 0.05 for 5%."
    if number <= 0:
        return f"{shown(value)} is out of range. It must be above 0; for no limit, leave it out."
    if not SMALLEST <= number <= LARGEST:
        return f"{shown(value)} is too extreme to use. Keep it between {SMALLEST} and {LARGEST}."
    return None
