"""The life parameters of an embedded block: mutable Params, or the expressions of its host."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from math import inf
from numbers import Real
from typing import Any

import numpy as np
from pyomo.core import Expression, Param, Reals, Set, exp
from pyomo.core.base.param import IndexedParam

from maintopt.errors import InputError
from maintopt.lifetime import LAWS, law_keys
from maintopt.lifetime.chance import MixedLife
from maintopt.lifetime.distribution import Distribution
from maintopt.lifetime.weibull import Weibull
from maintopt.model.laws import EQUATIONS
from maintopt.model.life import STRETCH, Form
from maintopt.numerics import Flags, Floats, Ints, ignore_float_errors
from maintopt.plan.table import AssetTable
from maintopt.problem.choices import choice_keys
from maintopt.problem.fleet import Fleet, Group
from maintopt.wording import listed, shown

BESIDE_WEAR = ("location", "chance_rate", "chance_share")
_PROPORTIONAL, _INVERSE, _LOGARITHMIC = 1, 2, 3
"""The ways in which a key can be a law's scale of time."""
_LN_2 = float(np.log(2))
_NEW_BLOCK = "Give it as a number when you call add_plan, and make a block for each value"


def life_keys() -> tuple[str, ...]:
    return (*law_keys(), *BESIDE_WEAR)


@dataclass(frozen=True)
class Cases:
    """Some cases of a plan's assets, and how the life of each is written."""

    table: AssetTable
    fleet: Fleet
    owner: Ints
    forms: Ints


@ignore_float_errors()
def moved_with(key: str, table: AssetTable, noisy: Floats, stated: Floats, now: Floats) -> Floats:
    """The values of a key under noise, once its `stated` value has become `now`.

    They stay in proportion to it, or at the same distance from a logarithm or from zero.
    """
    logarithmic = np.array([key in law.logarithmic for law in LAWS.values()])[table.law]
    in_proportion = (stated > 0) & ~logarithmic
    factor = np.where(in_proportion, noisy / stated, 1.0)
    return factor * now + np.where(in_proportion, 0.0, noisy - np.nan_to_num(stated))


def add_life_parameters(
    block: Any, table: AssetTable, all_cases: list[Cases], given: Mapping[str, Mapping[str, Any]]
) -> dict[str, Floats]:
    """Add a Param for each life key, and return by key each asset's symbol, or None if it has none.

    They can be read from `life_inputs.value[key, a]`, whatever the Params come to be called.
    """
    symbols, values = {}, {}
    for key, reasons in _why_fixed(table, all_cases).items():
        assets = np.flatnonzero(~np.isnan(table[key])).tolist()
        hosted = {
            name: one for name, one in given.get(key, {}).items() if not isinstance(one, Real)
        }
        own, refused, guard = {}, {}, _Guard(key, {})
        for asset in assets:
            if (name := table.names[asset]) in hosted:
                if reasons[asset]:
                    raise _cannot_vary(key, name, reasons[asset])
            elif reasons[asset]:
                refused[name] = reasons[asset]
            else:
                own[name], guard.ranges[name] = float(table[key][asset]), _range(key, table, asset)
        # parmest looks up a Param's index by name.
        block.life_inputs.add_component(f"with_{key}", index := Set(initialize=list(own)))
        parameter = _LifeParam(index, initialize=own, mutable=True, within=Reals, validate=guard)
        parameter._key, parameter._refused = key, refused
        block.add_component(key, parameter)
        symbols[key] = np.full(len(table), None, dtype=object)
        for asset in assets:
            name = table.names[asset]
            if name in refused:
                values[key, name] = float(table[key][asset])
            else:
                values[key, name] = hosted[name] if name in hosted else parameter[name]
            symbols[key][asset] = None if reasons[asset] else values[key, name]
    # These were chosen with the plan's optimum, and are constants here.
    for key in choice_keys():
        known = np.flatnonzero(np.isfinite(table[key]))
        values |= {(key, table.names[asset]): float(table[key][asset]) for asset in known}
    block.life_inputs.value = Expression(list(values), initialize=values)
    # A host may later put a component of its own in a Param's place, and a copy would then fail.
    block.life_inputs._params = [block.component(key) for key in symbols]
    return symbols


def record_stated_lives(block: Any, table: AssetTable) -> None:
    """Add `life_inputs.stated[key, a]`, so that what a host has changed can be told later."""
    places = {name: asset for asset, name in enumerate(table.names)}
    entries = ((key, name, table[key][places[name]]) for key, name in block.life_inputs.value)
    stated = {(key, name): float(value) for key, name, value in entries if not np.isnan(value)}
    block.life_inputs.stated = Param(list(stated), initialize=stated, within=Reals)


def in_cases(symbols: Mapping[str, Floats], table: AssetTable, cases: Cases) -> dict[str, Floats]:
    """What stands for each parameter of each case's life: the `values` of `Symbols`."""
    values = {STRETCH: np.full(len(cases.owner), None, dtype=object)}
    for key, symbol in symbols.items():
        rows = np.flatnonzero(np.array([one is not None for one in symbol])[cases.owner])
        if not len(rows):
            continue
        assets, noisy = cases.owner[rows], cases.table[key][rows]
        moved = moved_with(key, cases.table.take(rows), noisy, table[key][assets], symbol[assets])
        direct, scaling = (part[rows] for part in _ways_in(key, cases))
        values[key] = np.full(len(cases.owner), None, dtype=object)
        values[key][rows[direct]] = moved[direct]
        for way, stretch in (
            (_PROPORTIONAL, lambda now, then: now / then),
            (_INVERSE, lambda now, then: then / now),
            (_LOGARITHMIC, lambda now, then: exp(now - then)),
        ):
            some = ~direct & (scaling == way)
            values[STRETCH][rows[some]] = np.frompyfunc(stretch, 2, 1)(moved[some], noisy[some])
    return values


@ignore_float_errors()
def _ways_in(key: str, cases: Cases) -> tuple[Flags, Ints]:
    """Whether each case's algebra has a place for the key, and else how the key stretches it."""
    direct, scaling = np.zeros(len(cases.owner), dtype=bool), np.zeros_like(cases.owner)
    for group in cases.fleet.groups:
        if not group.policy.uses_own_life:
            continue
        rows, law = group.rows, type(group.life.wear)
        table, form = cases.table.take(rows), cases.forms[rows]
        if key in BESIDE_WEAR:
            direct[rows] = (form != Form.FITTED_LIFE) & (table[key] > 0) & hasattr(group.life, key)
        elif (given := ~np.isnan(table[key])).any():
            own = [field.name for field in fields(law)]
            in_own_keys = all(name in law_keys() for name in own) and np.logical_and.reduce(
                [~np.isnan(table[name]) for name in own]
            )
            direct[rows] = (form == Form.EQUATIONS) & in_own_keys & (key in own)
            scaling[rows] = _as_time_scale(key, group, table) * (given & (form != Form.FITTED_LIFE))
    return direct, scaling


def _as_time_scale(key: str, group: Group, table: AssetTable) -> Ints:
    """How a key must change for every life to be twice as long. It is tried, so any law will do."""
    wear, scaling = group.life.wear, np.zeros(len(table), dtype=np.intp)
    if key == "cv":
        return scaling
    ages = np.array([[0.3], [0.8], [1.3]]) * wear.mean
    now, hazards = table[key], wear.cumulative_hazard(ages)
    for way, value in ((_PROPORTIONAL, 2 * now), (_INVERSE, now / 2), (_LOGARITHMIC, now + _LN_2)):
        doubled = type(wear).from_keys(table.replace(**{key: value})).cumulative_hazard(2 * ages)
        scaling[np.isclose(doubled, hazards, 1e-9, 0).all(axis=0) & (scaling == 0)] = way
    return scaling


def has_cap_in_closed_form(group: Group) -> Flags:
    """Whether the age at which the hazard meets a cap is a formula in the life's parameters."""
    wear = group.life.wear
    if type(wear) is not Weibull or isinstance(group.life, MixedLife):
        return np.zeros(len(group.rows), dtype=bool)
    return wear.shape > 1


def _why_fixed(table: AssetTable, all_cases: list[Cases]) -> dict[str, Floats]:
    """For each key that some asset states, why each asset cannot keep it as a symbol, or ""."""
    keys = [key for key in life_keys() if not np.isnan(table[key]).all()]
    reasons = {key: np.full(len(table), "", dtype=object) for key in keys}
    for cases in all_cases:
        for key in keys:
            for rows, reason in _obstacles(key, cases):
                reasons[key][cases.owner[rows]] = reason
    for asset in range(len(table)):
        free = [key for key in keys if not reasons[key][asset] and not np.isnan(table[key][asset])]
        for key in keys:
            if reasons[key][asset] and free:
                reasons[key][asset] += f" Only its {listed(free, 'and')} can."
    return reasons


def _obstacles(key: str, cases: Cases) -> Iterator[tuple[Flags, str]]:
    """The cases that cannot keep a key as a symbol, with the reason. The last that applies wins."""
    direct, scaling = _ways_in(key, cases)
    fixed, table = ~direct & (scaling == 0), cases.table
    yield fixed, "its curves have no closed form in this key, so they are fitted to numbers."
    yield (
        fixed & (cases.forms == Form.EQUATIONS),
        "its life is given by its mean, and not in the law's own keys.",
    )
    borrowed = cases.fleet.each(lambda group: not group.policy.uses_own_life).astype(bool)
    yield borrowed, "its policy, or its failure modes, turn the life into other curves."
    yield (
        borrowed & (table.discount_rate > 0),
        "the discount_rate turns its life into other curves.",
    )
    yield fixed & (table[key] == 0) & (key in BESIDE_WEAR), "it is 0, so it is left out."
    solvable = cases.fleet.each(has_cap_in_closed_form).astype(bool)
    yield (
        ~np.isnan(table["max_failure_rate"]) & ~solvable,
        "the age at which it reaches its max_failure_rate has no closed form.",
    )


def _range(key: str, table: AssetTable, asset: int) -> tuple[float, float]:
    """The open range in which the block's algebra holds."""
    law: type[Distribution] = list(LAWS.values())[table.law[asset]]
    if key == "chance_share":
        return 0.0, 1.0
    if key == "shape" and not np.isnan(table["max_failure_rate"][asset]):
        return 1.0, inf
    if key in law.ranges:
        return -inf, inf
    least = EQUATIONS[law].least.get(key, 0.0) if law in EQUATIONS else 0.0
    return (-1e-300 if key == "location" else least * (1 - 1e-12)), inf


def _cannot_vary(key: str, name: str, reason: str) -> InputError:
    problem = f"it cannot change inside the model, because {reason}"
    return InputError.at(f"{key} of {shown(name)}", problem, f"{_NEW_BLOCK}.", key)


class _LifeParam(IndexedParam):
    """Has no entry that the algebra ignores, since PyROS and parmest would vary it unawares."""

    _key: str
    _refused: Mapping[str, str] = {}

    def _validate_index(self, index: Any) -> Any:
        if isinstance(index, str) and index in self._refused:
            raise _cannot_vary(self._key, index, self._refused[index])
        return super()._validate_index(index)


@dataclass(frozen=True)
class _Guard:
    """Refuses a value for which the block's algebra does not hold."""

    key: str
    ranges: dict[str, tuple[float, float]]

    def __call__(self, _block: Any, value: float, name: str) -> bool:
        low, high = self.ranges[name]
        if not low < value < high:
            span = [f"above {low:.6g}"] * (low > 0) or ["positive"] * (low > -inf) or ["finite"]
            span += [f"below {high:g}"] * (high < inf)
            raise InputError.at(
                f"{self.key} of {shown(name)}",
                f"{shown(value)} is outside the range in which this block's equations hold.",
                f"It must be {listed(span, 'and')}. For any other valid value, give it as a "
                "number when you call add_plan.",
                self.key,
                value,
            )
        return True
