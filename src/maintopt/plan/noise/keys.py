"""The keys of [robust] and [[noise]], and the checks that need no assets."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from maintopt.errors import Mistake
from maintopt.lifetime import LAWS
from maintopt.plan.columns.cells import InvalidValue, is_list
from maintopt.plan.keys import NUMERIC_KEYS, intended_key, plain, range_of
from maintopt.plan.settings import Locate, from_percent, read_number, read_section
from maintopt.wording import closest, remedy, shown

STATISTICS = ("mean", "max", "mse", "asset_mse", "regret", "cvar")
FITTED_DESIGNS = ("bootstrap", "posterior")
"""The designs that draw the laws that were fitted to records."""
DESIGNS = ("box", "L9", "L27", "L81", "factorial", "sample", "table", *FITTED_DESIGNS)
SAMPLED_DESIGNS = ("sample", *FITTED_DESIGNS)
CHUNKED_STATISTICS = ("mean", "max", "cvar")
"""Each is a weighted mean of the scenarios at the optimum, so a large sample can go in chunks."""
DISTRIBUTIONS = ("uniform", "triangular", "normal")
_ONLY_REPORTED = ("current_interval", "current_age", "last_replaced", "lead_time", "crew_hours")
_CHOICES = ("units_needed", "standby", "test_renews", "restoration_type", "max_repairs")


@dataclass(frozen=True, kw_only=True)
class Noise:
    """Uncertainty in one parameter. Give `spread` or `levels`. `Plan` checks the values.

    Args:
        parameter: A numeric asset key, such as "scale", or "law".
        spread: The share by which the parameter may lie below or above its stated value: 0.2 for
            20% either way. This makes three levels: low, stated and high.
        levels: Two or more values in any order, or the names of laws, in place of `spread`.
        assets: The names of the assets concerned. None means every asset that has the parameter.
        shared: Whether one factor moves all these assets together. Otherwise each has its own.
        column: The column of an orthogonal array, counted from 1, for noise that makes a single
            factor. None means the next free column.
        distribution: How the "sample" design draws the parameter: "uniform" between the lowest
            and highest levels, "triangular" over that range with its peak at the stated value, or
            "normal" with `spread` as two standard deviations.
    """

    parameter: str
    spread: float | None = None
    levels: Sequence[float] | Sequence[str] | None = None
    assets: Sequence[str] | None = None
    shared: bool = False
    column: int | None = None
    distribution: str = "uniform"


@dataclass(frozen=True, kw_only=True)
class Robust:
    """How noise becomes scenarios, and the scenarios one objective. `Plan` checks the values.

    Args:
        statistic: What to minimise over the scenarios: "mean" (or "sum"), "max", "mse",
            "asset_mse", "regret" or "cvar".
        design: How the noise becomes scenarios. "box" is every point between the lowest and highest
            levels; "L9", "L27" and "L81" are Taguchi's orthogonal arrays; "factorial" is every
            combination of levels; "sample" is quasi-random draws; "bootstrap" is refits of the
            assets' records; "posterior" is draws of their Weibull laws, and suits few failures; and
            "table" is the rows of `scenarios`.
        tail: The worst share of the scenarios, which "cvar" averages. Above 0 and at most 1.
        samples: The number of draws for "sample", "bootstrap" and "posterior". None means 128.
        seed: The seed for those draws, and for the averages over a large "box".
        scenarios: A DataFrame of your own scenarios, in place of noise. It implies the "table"
            design.
    """

    statistic: str = "mean"
    design: str = "box"
    tail: float = 0.1
    samples: int | None = None
    seed: int = 0
    scenarios: Any = None


NOISE_KEYS = tuple(field.name for field in fields(Noise))
ROBUST_KEYS = tuple(field.name for field in fields(Robust))


def stated(robust: object) -> Any:
    """A `Robust` as the keys that a user would write for it. None gives no keys."""
    if not isinstance(robust, Robust):
        return {} if robust is None else robust
    keys = {"scenarios": robust.scenarios} if robust.scenarios is not None else {}
    implied = ("box", "table") if keys else ("box",)
    for key in ("statistic", "tail", "samples", "seed"):
        if getattr(robust, key) != getattr(Robust, key):
            keys[key] = getattr(robust, key)
    return keys if robust.design in implied else keys | {"design": robust.design}


def read_robust(
    robust: object, locate: Locate, read_table: Callable[[Any], Any]
) -> tuple[Robust, list[Mistake]]:
    """The settings and their mistakes. A wrong setting comes out as its default.

    `read_table` is the reader of the key `scenarios`.
    """
    if not isinstance(given := stated(robust), Mapping):
        problem = "this is not a set of robust settings."
        advice = "Write one [robust] section or, in Python, use Robust or a dict."
        return Robust(), [Mistake(locate("robust"), problem, advice, "robust", robust)]
    readers = _ROBUST_READERS | {"scenarios": read_table}
    valid, mistakes = read_section(given, readers, "robust", locate, partial(_unknown, ROBUST_KEYS))
    if given.get("scenarios") is not None:
        if (design := valid.get("design", "table")) != "table":
            problem = f"{shown(design)} would ignore the table of scenarios."
            advice = 'Use "table", or replace scenarios with [[noise]].'
            mistakes.append(Mistake(locate("robust.design"), problem, advice, "design", design))
        valid["design"] = "table"
    elif valid.get("design") == "table":
        problem = '"table" needs a table.'
        advice = 'Add scenarios = "scenarios.csv" or, for [[noise]], use "box".'
        mistakes.append(Mistake(locate("robust.design"), problem, advice, "design", "table"))
    return Robust(**valid), mistakes


def read_noise(noise: Any, locate: Locate) -> tuple[dict[int, Noise], list[Mistake]]:
    """The entries that have no mistake, by their numbers from 1, and the mistakes of the rest."""
    if noise is not None and not is_list(noise):
        problem = "this is not a list of noise."
        advice = (
            "Head each entry [[noise]], in double brackets or, in Python, give a list of Noise or "
            "dict."
        )
        return {}, [Mistake(locate("noise"), problem, advice, "noise", noise)]
    entries, mistakes = {}, []
    for number, entry in enumerate(() if noise is None else noise, 1):
        section, given = f"noise.{number}", vars(entry) if isinstance(entry, Noise) else entry
        if not isinstance(given, Mapping):
            problem, advice = f"{shown(entry)} is not noise.", "Use Noise or a dict."
            mistakes.append(Mistake(locate(section), problem, advice, "noise", entry))
            continue
        readers = _NOISE_READERS | {"levels": partial(_levels, given.get("parameter"))}
        valid, faults = read_section(given, readers, section, locate, partial(_unknown, NOISE_KEYS))
        faults += [
            Mistake(locate(f"{section}.{key}" if key else section), problem, advice, key)
            for key, problem, advice in _conflicts(given, valid.get("parameter"))
        ]
        mistakes += faults
        if not faults:
            entries[number] = Noise(**valid)
    return entries, mistakes


def _conflicts(
    given: Mapping[str, Any], parameter: object
) -> Iterable[tuple[str | None, str, str]]:
    """The key, problem and remedy for keys of an entry that are missing or exclude each other."""
    meant = {closest(str(key), NOISE_KEYS) for key, value in given.items() if value is not None}
    if "parameter" not in meant:
        yield None, "parameter is missing.", 'Name the uncertain key, as in parameter = "scale".'
    if {"spread", "levels"} <= meant:
        yield "levels", "levels contradicts spread.", "Give one of them."
    elif parameter == "law" and "levels" not in meant:
        yield "spread", "a law has no spread.", 'Give levels, as in levels = ["weibull", "gamma"].'
    elif not {"spread", "levels"} & meant:
        yield (
            None,
            "spread or levels is missing.",
            "Give one, as in spread = 0.2 for 20% either way.",
        )


def _unknown(keys: Sequence[str], key: str) -> InvalidValue:
    problem = f"{shown(key)} is not a key of this section."
    if key in ROBUST_KEYS:
        return InvalidValue(problem, "Move it under [robust].")
    if key in NOISE_KEYS:
        return InvalidValue(problem, "Move it under a [[noise]].")
    return InvalidValue(problem, remedy(key, keys))


def _parameters() -> tuple[str, ...]:
    """The asset keys that noise may move."""
    fixed = (*_ONLY_REPORTED, *_CHOICES, "use_per_year")
    return ("law", *(key for key in NUMERIC_KEYS if key not in fixed))


def _choice(value: object, choices: Iterable[str], noun: str) -> str:
    for choice in choices:
        if isinstance(value, str) and plain(value) == plain(choice):
            return choice
    raise InvalidValue(f"{shown(value)} is not a {noun}.", remedy(value, choices))


def _statistic(value: object) -> str:
    summed = isinstance(value, str) and plain(value) == "sum"
    return "mean" if summed else _choice(value, STATISTICS, "statistic")


def read_parameter(value: object) -> str:
    """The asset key that noise is to move."""
    if isinstance(value, str):
        if plain(value) in _ONLY_REPORTED:
            raise InvalidValue(
                f"{shown(value)} has no effect on the best interval.", "Remove its noise."
            )
        if plain(value) in _CHOICES:
            raise InvalidValue(
                f"{shown(value)} is a choice, and cannot be uncertain.",
                "Remove its noise. To compare its values, give each as an option of the asset.",
            )
        if plain(value) == "use_per_year":
            raise InvalidValue(
                f"{shown(value)} cannot be uncertain, since ages and dates are counted by it.",
                "Remove its noise, and solve once for each value.",
            )
        if plain(value) not in _parameters() and (key := intended_key(value)) in _parameters():
            raise InvalidValue(f"{shown(value)} is not a parameter.", f'Did you mean "{key}"?')
    return _choice(value, _parameters(), "parameter")


def _whole(value: object, least: int) -> int:
    number = read_number(
        value, lambda x: x >= least and x % 1 == 0, f"a whole number, {least} or more"
    )
    return int(value if isinstance(value, Integral) else number)


def _levels(parameter: object, value: Any) -> tuple[Any, ...]:
    if not is_list(value) or len(levels := list(value)) < 2:
        raise InvalidValue(
            "this must list two or more values.", "Write it as in levels = [700, 1000, 1200]."
        )
    key = closest(parameter, _parameters()) if isinstance(parameter, str) else None
    if key == "law" or (key is None and all(isinstance(level, str) for level in levels)):
        return tuple(_choice(level, LAWS, "law") for level in levels)
    may_be_infinite = key is not None and range_of(key).infinite
    numbers = [read_number(x, lambda x: x < np.inf or may_be_infinite, "finite") for x in levels]
    return tuple(sorted(numbers))


def _names(value: Any) -> tuple[str, ...]:
    names = list(value) if is_list(value) else [value]
    if not names:
        raise InvalidValue(
            "the list is empty.", "Name some assets, or leave it out for all of them."
        )
    for name in names:
        if not isinstance(name, str):
            raise InvalidValue(f"{shown(name)} is not text.", "Put each name in quotes.")
    return tuple(name.strip() for name in names)


def _flag(value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InvalidValue(
            f"{shown(value)} is not true or false.", "Write one of them, without quotes."
        )
    return bool(value)


_ROBUST_READERS: dict[str, Callable[[Any], Any]] = {
    "statistic": _statistic,
    "design": lambda value: _choice(value, DESIGNS, "design"),
    "tail": lambda value: read_number(
        from_percent(value), lambda x: 0 < x <= 1, "above 0 and at most 1: 0.1 for 10%"
    ),
    "samples": lambda value: _whole(value, 2),
    "seed": lambda value: _whole(value, 0),
}
_NOISE_READERS: dict[str, Callable[[Any], Any]] = {
    "parameter": read_parameter,
    "spread": lambda value: read_number(value, lambda x: 0 <= x < np.inf, "0 or more: 0.2 for 20%"),
    "assets": _names,
    "shared": _flag,
    "column": lambda value: _whole(value, 1),
    "distribution": lambda value: _choice(value, DISTRIBUTIONS, "distribution"),
}
