"""The keys of [robust] and [[noise]], and the checks that need no assets."""

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any

import numpy as np

from maintopt.lifetime import LAWS
from maintopt.plan.columns.cells import UNREADABLE, as_number, is_list, not_a_number
from maintopt.plan.keys import NUMERIC_KEYS, intended_key, plain
from maintopt.plan.noise.written import ScenarioTable
from maintopt.plan.settings import Locate
from maintopt.wording import closest, remedy, shown

STATISTICS = ("mean", "max", "mse", "asset_mse", "regret", "cvar")
DESIGNS = ("box", "L9", "L27", "L81", "factorial", "sample", "table", "bootstrap")
DISTRIBUTIONS = ("uniform", "triangular", "normal")
_ONLY_REPORTED = ("current_interval", "current_age", "crew_hours")
PARAMETERS = ("law", *(key for key in NUMERIC_KEYS if key not in _ONLY_REPORTED))


@dataclass(frozen=True, kw_only=True)
class Noise:
    """Doubt about one parameter. Give `spread` or `levels`. `Plan` checks the values."""

    parameter: str
    """A numeric asset key, or `law`."""
    spread: float | None = None
    """Low and high are the stated value less and plus this share of it."""
    levels: Sequence[float] | Sequence[str] | None = None
    assets: Sequence[str] | None = None
    """Names; None for every asset that has the parameter."""
    shared: bool = False
    """Whether one factor moves all the assets, instead of one for each."""
    column: int | None = None
    """Of an orthogonal array, counted from 1."""
    distribution: str = "uniform"
    """For the `sample` design."""


@dataclass(frozen=True, kw_only=True)
class Robust:
    """How noise becomes scenarios, and those one objective. `Plan` checks the values."""

    statistic: str = "mean"
    design: str = "box"
    tail: float = 0.1
    """The worst share of the scenarios, which `cvar` averages."""
    samples: int | None = None
    seed: int = 0
    scenarios: Any = None
    """A DataFrame of scenarios, which implies the `table` design."""


NOISE_KEYS = tuple(field.name for field in fields(Noise))
ROBUST_KEYS = tuple(field.name for field in fields(Robust))


class Refused(ValueError):
    """What is wrong with a value, and the way out. Whoever catches it knows the place."""


def stated(robust: object) -> Any:
    """A `Robust` as the keys that a user would write for it. None is no keys."""
    if not isinstance(robust, Robust):
        return {} if robust is None else robust
    keys = {"scenarios": robust.scenarios} if robust.scenarios is not None else {}
    implied = ("box", "table") if keys else ("box",)
    for key in ("statistic", "tail", "samples", "seed"):
        if getattr(robust, key) != getattr(Robust, key):
            keys[key] = getattr(robust, key)
    return keys if robust.design in implied else keys | {"design": robust.design}


def read_robust(robust: object, locate: Locate) -> tuple[Robust, list[str]]:
    """The settings and their mistakes. A wrong one comes out as its default."""
    if not isinstance(given := stated(robust), Mapping):
        return Robust(), [
            f"{locate('robust')}: this is not a set of robust settings. Write one [robust] "
            "section or, in Python, use Robust or a dict."
        ]
    good, problems = _read_keys(given, ROBUST_KEYS, "robust", locate)
    if given.get("scenarios") is not None:
        if good.setdefault("design", "table") != "table":
            problems.append(
                f"{locate('robust.design')}: {shown(good['design'])} would ignore the table of "
                'scenarios. Use "table", or replace scenarios with [[noise]].'
            )
        good["design"] = "table"
    elif good.get("design") == "table":
        problems.append(
            f'{locate("robust.design")}: "table" needs a table. Add scenarios = "scenarios.csv" '
            'or, for [[noise]], use "box".'
        )
    return Robust(**good), problems


def read_noise(noise: Any, locate: Locate) -> tuple[dict[int, Noise], list[str]]:
    """The entries that have no mistake, by their numbers from 1, and the mistakes of the rest."""
    if noise is not None and not is_list(noise):
        return {}, [
            f"{locate('noise')}: this is not a list of noise. Head each entry [[noise]], in "
            "double brackets or, in Python, give a list of Noise or dict."
        ]
    entries, problems = {}, []
    for number, entry in enumerate(() if noise is None else noise, 1):
        section, given = f"noise.{number}", vars(entry) if isinstance(entry, Noise) else entry
        if not isinstance(given, Mapping):
            problems.append(f"{locate(section)}: {shown(entry)} is not noise. Use Noise or a dict.")
            continue
        good, faults = _read_keys(given, NOISE_KEYS, section, locate)
        faults += [f"{locate(section + key)}: {text}" for key, text in _conflicts(given, good)]
        problems += faults
        if not faults:
            entries[number] = Noise(**good)
    return entries, problems


def _conflicts(given: Mapping[str, Any], good: Mapping[str, Any]) -> Iterable[tuple[str, str]]:
    meant = {closest(str(key), NOISE_KEYS) for key, value in given.items() if value is not None}
    if "parameter" not in meant:
        yield "", 'parameter is missing. Name the asset key in doubt, as in parameter = "scale".'
    if {"spread", "levels"} <= meant:
        yield ".levels", "levels contradicts spread. Give one of them."
    elif good.get("parameter") == "law" and "levels" not in meant:
        yield ".spread", 'a law has no spread. Give levels, as in levels = ["weibull", "gamma"].'
    elif not {"spread", "levels"} & meant:
        yield "", "spread or levels is missing. Give one, as in spread = 0.2 for 20% either way."


def _read_keys(
    given: Mapping[str, Any], keys: Sequence[str], section: str, locate: Locate
) -> tuple[dict[str, Any], list[str]]:
    good: dict[str, Any] = {}
    problems = []
    for key, value in given.items():
        try:
            if key not in keys:
                raise Refused(f"{shown(key)} is not a key of this section. {_way_out(key, keys)}")
            if key == "levels" and value is not None:
                good[key] = _levels(value, given.get("parameter"))
            elif value is not None:
                good[key] = _READERS[key](value)
        except Refused as fault:
            problems.append(f"{locate(f'{section}.{key}')}: {fault}")
    return good, problems


def _way_out(key: str, keys: Sequence[str]) -> str:
    if key in ROBUST_KEYS:
        return "Move it under [robust]."
    return "Move it under a [[noise]]." if key in NOISE_KEYS else remedy(key, keys)


def _choice(value: object, choices: Iterable[str], noun: str) -> str:
    for choice in choices:
        if isinstance(value, str) and plain(value) == plain(choice):
            return choice
    raise Refused(f"{shown(value)} is not a {noun}. {remedy(value, choices)}")


def _statistic(value: object) -> str:
    summed = isinstance(value, str) and plain(value) == "sum"
    return "mean" if summed else _choice(value, STATISTICS, "statistic")


def read_parameter(value: object) -> str:
    """The asset key that noise is to move."""
    if isinstance(value, str):
        if plain(value) in _ONLY_REPORTED:
            raise Refused(f"{shown(value)} has no effect on the best interval. Remove its noise.")
        if plain(value) not in PARAMETERS and (key := intended_key(value)) in PARAMETERS:
            raise Refused(f'{shown(value)} is not a parameter. Did you mean "{key}"?')
    return _choice(value, PARAMETERS, "parameter")


def _number(value: object, within: Callable[[float], bool], words: str) -> float:
    if (number := as_number(value)) == UNREADABLE:
        raise Refused(not_a_number(value))
    if not within(number):
        raise Refused(f"{shown(value)} is out of range. It must be {words}.")
    return number


def _whole(value: object, least: int) -> int:
    number = _number(value, lambda x: x >= least and x % 1 == 0, f"a whole number, {least} or more")
    return int(value if isinstance(value, Integral) else number)


def _levels(value: Any, parameter: object) -> tuple[Any, ...]:
    if not is_list(value) or len(levels := list(value)) < 2:
        raise Refused("this must list two or more values, as in levels = [700, 1000, 1200].")
    key = closest(parameter, PARAMETERS) if isinstance(parameter, str) else None
    if key == "law" or (key is None and all(isinstance(level, str) for level in levels)):
        return tuple(_choice(level, LAWS, "law") for level in levels)
    return tuple(
        sorted(_number(x, lambda x: x < np.inf or key == "repairs", "finite") for x in levels)
    )


def _names(value: Any) -> tuple[str, ...]:
    names = list(value) if is_list(value) else [value]
    if not names:
        raise Refused("the list is empty. Name some assets, or leave it out for all of them.")
    for name in names:
        if not isinstance(name, str):
            raise Refused(f"{shown(name)} is not text. Put each name in quotes.")
    return tuple(name.strip() for name in names)


def _flag(value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise Refused(f"{shown(value)} is not true or false. Write one of them, without quotes.")
    return bool(value)


def _scenarios(value: object) -> ScenarioTable:
    if isinstance(value, ScenarioTable):
        return value
    if "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame):
        return ScenarioTable.of_frame(value)
    raise Refused(
        f"{shown(value)} is not a table. In a plan file, name one, as in scenarios = "
        '"scenarios.csv". In Python, give a DataFrame, or use read_plan.'
    )


_READERS: dict[str, Callable[[Any], Any]] = {
    "statistic": _statistic,
    "design": lambda value: _choice(value, DESIGNS, "design"),
    "tail": lambda value: _number(
        value, lambda x: 0 < x <= 1, "above 0 and at most 1: 0.1 for 10%"
    ),
    "samples": lambda value: _whole(value, 2),
    "seed": lambda value: _whole(value, 0),
    "scenarios": _scenarios,
    "parameter": read_parameter,
    "spread": lambda value: _number(value, lambda x: 0 <= x < np.inf, "0 or more: 0.2 for 20%"),
    "assets": _names,
    "shared": _flag,
    "column": lambda value: _whole(value, 1),
    "distribution": lambda value: _choice(value, DISTRIBUTIONS, "distribution"),
}
