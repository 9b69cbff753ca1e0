"""The upper bounds of an embedded block's intervals, which follow its life parameters."""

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
from maintopt.numerics import Flags, Floats, Ints
from maintopt.problem.fleet import Group


@dataclass(frozen=True)
class Ceilings:
    """What bounds each interval from above at the stated lives; infinite where it does not."""

    stated: Floats
    """`max_interval`, and a cap."""
    end_of_life: Floats
    """The age that no unit passes, where a policy must act before it."""
    default: Floats
    """An interval beyond which a longer one is of no use. It serves if nothing else is as short."""


def follow_lives(
    block: Any,
    interval: Floats,
    ceilings: Ceilings,
    nominal: tuple[Cases, Mapping[str, Floats]],
    noisy: tuple[Cases, Mapping[str, Floats]],
) -> None:
    """Make each upper bound an expression in the life's symbols.

    A bound may hold Params but no variable. Where the host's variables are in it, it becomes the
    constraint `life_inputs.longest[a, k]`, and the bound is the most that they allow.
    """
    names = nominal[0].table.names
    limits: list[list[Any]] = [[] for _ in names]
    stated = ceilings.stated.copy()
    longest = np.fmin(nominal[0].table["max_interval"], np.inf)
    for assets, ages in _at_caps(*noisy):
        stated[assets] = longest[assets]
        for asset, age in zip(assets.tolist(), ages, strict=True):
            limits[asset].append(age)
    default: dict[str, Any] = {}
    for group, symbols in _groups(*nominal):
        rows, ahead = group.rows, group.policy.virtual_age
        for ceiling in (ceilings.end_of_life, ceilings.default):
            used = np.isfinite(ceiling[rows])
            age = np.where(used, ceiling[rows], group.life.mean)
            if ceiling is ceilings.default:
                floor = np.nan_to_num(nominal[0].table["min_interval"][rows])
                moved = floor + same_age(group.life, symbols, age - floor)
                default |= dict(zip(names[rows[used]], moved[used], strict=True))
            else:
                moved = same_age(group.life, symbols, age + ahead) - ahead
            for asset, limit in zip(rows[used].tolist(), moved[used], strict=True):
                limits[asset].append(limit)

    constraints, farthest = {}, FAR * nominal[0].fleet.mean_lives()
    for name, variable, own, most, far in zip(
        names, interval, limits, stated.tolist(), farthest.tolist(), strict=True
    ):
        bounds = [most] * (most < np.inf)
        for number, limit in enumerate(own):
            if is_potentially_variable(limit):
                constraints[name, number] = variable / limit <= 1
                reach = compute_bounds_on_expr(limit, ignore_fixed=True)[1]
                limit = far if reach is None else min(float(reach), far)
            bounds.append(limit)
        variable.setub(bounds[0] if len(bounds) == 1 else NPV_MinExpression(tuple(bounds)))
    block.life_inputs.longest = Constraint(list(constraints), rule=constraints)
    block.life_inputs.default_longest = Expression(list(default), initialize=default)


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
        ahead = np.broadcast_to(group.policy.virtual_age, some.shape)[some]
        yield cases.owner[group.rows][some], age - ahead
