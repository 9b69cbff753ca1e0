"""The bounds of an embedded block's intervals, which follow its life parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core import Constraint, Expression, is_potentially_variable
from pyomo.core.expr.numeric_expr import NPV_MinExpression

from maintopt.lifetime.chance import CompetingLife
from maintopt.model.life import FAR, STRETCH, same_age, symbol_or
from maintopt.model.parameters import Cases, has_cap_in_closed_form
from maintopt.numerics import Flags, Floats, Ints, take_rows
from maintopt.problem.fleet import Group


@dataclass(frozen=True)
class Bounds:
    """What bounds each interval at the stated lives. An upper bound is infinite if it does not."""

    stated: Floats
    """`max_interval`, and a cap."""
    end_of_life: Floats
    """The age that no unit passes, where a policy must act before it."""
    default_longest: Floats
    """An interval beyond which a longer one is of no use. It serves if nothing else is as short."""
    default_shortest: Floats
    """NaN where the plan or the policy sets the lower bound."""


def follow_lives(
    block: Any,
    interval: Floats,
    bounds: Bounds,
    nominal: tuple[Cases, Mapping[str, Floats]],
    noisy: tuple[Cases, Mapping[str, Floats]],
) -> None:
    """Make each bound an expression in the life's symbols.

    A bound may hold Params but no variable. Where the host's variables are in it, the bound is the
    widest that they allow, and an upper one is also the constraint `life_inputs.longest[a, k]`.
    """
    table, mean = nominal[0].table, nominal[0].fleet.mean_lives()
    names, floor = table.names, np.nan_to_num(table["min_interval"])
    ahead = nominal[0].fleet.each(lambda group: group.policy.virtual_age)
    ceilings: list[list[Any]] = [[] for _ in names]
    stated = bounds.stated.copy()
    for assets, ages in _at_caps(*noisy):
        stated[assets] = np.fmin(table["max_interval"][assets], np.inf)
        for asset, age in zip(assets.tolist(), ages, strict=True):
            ceilings[asset].append(age)
    longest = _same_ages(*nominal, bounds.default_longest - floor) + floor
    factor = nominal[0].fleet.each(lambda group: group.policy.age_factor)
    ends = (_same_ages(*nominal, factor * bounds.end_of_life + ahead) - ahead) / factor
    for moved, given in ((longest, bounds.default_longest), (ends, bounds.end_of_life)):
        for asset in np.flatnonzero(np.isfinite(given)):
            ceilings[asset].append(moved[asset])

    constraints = {}
    for asset, variable in enumerate(interval):
        own = [float(stated[asset])] * bool(np.isfinite(stated[asset]))
        for number, ceiling in enumerate(ceilings[asset]):
            if is_potentially_variable(ceiling):
                constraints[names[asset], number] = variable / ceiling <= 1
                ceiling = min(_range_of(ceiling)[1], FAR * float(mean[asset]))
            own.append(ceiling)
        variable.setub(own[0] if len(own) == 1 else NPV_MinExpression(tuple(own)))
    block.life_inputs.longest = Constraint(list(constraints), rule=constraints)

    shortest = bounds.default_shortest / mean * _same_ages(*nominal, mean)
    for asset in np.flatnonzero(~np.isnan(bounds.default_shortest)):
        if is_potentially_variable(shortest[asset]):
            least = 1e-3 * float(bounds.default_shortest[asset])
            shortest[asset] = max(_range_of(shortest[asset])[0], least)
        interval[asset].setlb(shortest[asset])
    defaults = {
        (side, names[asset]): moved[asset]
        for side, moved, given in (
            ("lower", shortest, bounds.default_shortest),
            ("upper", longest, bounds.default_longest),
        )
        for asset in np.flatnonzero(np.isfinite(given))
    }
    block.life_inputs.default_bound = Expression(list(defaults), initialize=defaults)


def _range_of(expression: Any) -> tuple[float, float]:
    """The least and greatest values that the bounds of its variables allow, fixed or not."""
    low, high = compute_bounds_on_expr(expression, ignore_fixed=True)
    return -np.inf if low is None else float(low), np.inf if high is None else float(high)


def _same_ages(cases: Cases, symbols: Mapping[str, Floats], ages: Floats) -> Floats:
    """Each age as it moves with its life. An infinite one gets a stand-in."""
    moved = np.empty(len(ages), dtype=object)
    for group, own in _groups(cases, symbols):
        age = ages[group.rows]
        moved[group.rows] = same_age(group.life, own, np.where(age < np.inf, age, group.life.mean))
    return moved


def _groups(
    cases: Cases, symbols: Mapping[str, Floats]
) -> Iterator[tuple[Group, dict[str, Floats]]]:
    for group in cases.fleet.groups:
        yield group, {key: column[group.rows] for key, column in symbols.items()}


def _at_caps(cases: Cases, all_symbols: Mapping[str, Floats]) -> Iterator[tuple[Ints, Floats]]:
    """Assets, and the interval at which one of their cases meets its cap.

    For a Weibull life that is the age location + η·((cap − c)·η/b)^(1/(b − 1)).
    """
    capped: Flags = ~np.isnan(cases.table["max_failure_rate"])
    closed = cases.fleet.each(has_cap_in_closed_form).astype(bool)
    capped &= np.bincount(cases.owner, ~closed)[cases.owner] == 0
    for group, symbols in _groups(cases, all_symbols):
        if not (some := capped[group.rows]).any():
            continue
        life, wear = group.life, group.life.wear

        def symbol(key: str, owner: Any, symbols: Any = symbols, some: Flags = some) -> Floats:
            return symbol_or(symbols, key, getattr(owner, key))[some]

        room = cases.table["max_failure_rate"][group.rows][some]
        if isinstance(life, CompetingLife):
            room = room - symbol("chance_rate", life)
        shape = symbol("shape", wear)
        scale = symbol("scale", wear) * symbol_or(symbols, STRETCH, np.ones(len(some)))[some]
        age = symbol("location", life) + scale * (room * scale / shape) ** (1 / (shape - 1))
        policy = take_rows(group.policy, np.flatnonzero(some))
        yield cases.owner[group.rows][some], policy.interval_to(age)
