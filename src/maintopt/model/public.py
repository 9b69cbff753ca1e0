"""The block that users embed: a problem with mutable lives, costs and targets, and named rates."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from pyomo.core import Any as Anything
from pyomo.core import (
    Binary,
    Block,
    Constraint,
    Expression,
    NonNegativeIntegers,
    NonNegativeReals,
    Param,
    Set,
    Var,
    exp,
    value,
)

from maintopt.model.bounds import Bounds, follow_lives
from maintopt.model.curves import (
    Symbols,
    estimate_terms,
    frequencies_as_algebra,
    mutable_forms,
    over_common_denominator,
)
from maintopt.model.life import CURVES, Form, error_of
from maintopt.model.parameters import Cases, add_life_parameters, in_cases, life_keys, moved_with
from maintopt.model.rates import Domain, add_intervals, named, objects
from maintopt.model.totals import add_limits, add_statistic, add_targets, add_totals, total
from maintopt.numerics import Flags, Floats, Ints, ignore_float_errors
from maintopt.plan import Plan
from maintopt.plan.table import AssetTable
from maintopt.policies import COST_KEYS, QUANTITIES, Costs
from maintopt.problem.choices import among_several
from maintopt.problem.fleet import Fleet
from maintopt.problem.groups import with_groups
from maintopt.problem.problem import Problem
from maintopt.problem.size import require_writable
from maintopt.wording import some_names

HostInputs = Mapping[str, Mapping[str, Any]]
"""By key and asset name: a number, or a variable or expression of the host model."""
MUTABLE_COSTS = (*COST_KEYS, "downtime_cost")
LIFE_INPUTS = "The life parameters of a maintenance plan, and the bounds that follow them."
"""The `doc` of the block `life_inputs`, by which it is found under any name."""
_SURELY_FITS = 200
"""Cases."""


def adaptable_names() -> set[str]:
    """The components that take another name if the host has theirs."""
    return {"life_inputs", *CURVES, *life_keys()}


def add_options(block: Any, table: AssetTable, taken: Flags) -> Floats:
    """Add `option_chosen[a, o]` and `one_option[a]`, and return each row's binary, or 1."""
    binaries = np.ones(len(table), dtype=object)
    if not table.has_options:
        return binaries
    rows = np.flatnonzero(among_several(table))
    pairs = list(zip(table.names[rows], table.texts["option"][rows], strict=True))
    start = dict(zip(pairs, taken[rows].astype(int).tolist(), strict=True))
    block.option_chosen = Var(pairs, within=Binary, initialize=start)
    binaries[rows] = objects(block.option_chosen.values())
    sums: dict[str, Any] = {}
    for (name, _), binary in block.option_chosen.items():
        sums[name] = sums.get(name, 0) + binary
    block.one_option = Constraint(list(sums), rule={n: s == 1 for n, s in sums.items()})
    return binaries


@ignore_float_errors()
def add_public_block(
    block: Any,
    plan: Plan,
    problem: Problem,
    domain: Domain,
    bounds: Bounds,
    hosted: HostInputs,
    binaries: Floats,
) -> None:
    """Fill a block with the components that `add_plan` documents.

    `binaries` multiply each row's rates: they are 1, or the variable of the row's option.
    """
    table, names = plan.table, plan.table.names.tolist()
    parts = [(problem.scenarios.cases, problem.cells.fleet, problem.case_owner)]
    if problem.scenarios.cases is not table:
        parts.append((table, Fleet.of(table), np.arange(len(names))))
    _require_room(problem, parts, domain.ends)
    all_cases = [Cases(*part, mutable_forms(*part[1:], domain.ends)) for part in parts]
    noisy, nominal = all_cases[0], all_cases[-1]

    block.assets = Set(initialize=names)
    interval = add_intervals(block, names, domain)
    starts = dict(zip(names, domain.start.tolist(), strict=True))
    block.start_interval = Param(block.assets, initialize=starts)
    for variable in interval:
        variable.stale = True
    block.life_inputs = Block(doc=LIFE_INPUTS)
    life_symbols = add_life_parameters(block, table, all_cases, hosted)
    lives = [in_cases(life_symbols, table, cases) for cases in all_cases]
    follow_lives(block, interval, bounds, (nominal, lives[-1]), (noisy, lives[0]))

    naming = _Naming(block, names)
    frequencies = []
    for cases, values in zip(all_cases, lives, strict=True):
        name = naming.curve if cases is nominal else naming.anonymous_curve
        symbols = Symbols(cases.forms, values, naming.part, name)
        frequencies.append(
            frequencies_as_algebra(cases.fleet, cases.owner, interval, domain.ends, symbols)
        )
    naming.describe_curves()

    stated = nominal.fleet.costs
    cost_symbols = _add_costs(block, names, stated, hosted)
    costs = _costs_in_cases(noisy, stated, cost_symbols)
    ceilings = add_targets(block, plan.limits)
    if plan.limits.mission_time is not None:
        costs = replace(costs, mission_time=objects([block.mission_time] * noisy.fleet.size))
        cost_symbols["mission_time"] = objects([block.mission_time] * len(names))
    start = np.where([value(binary) for binary in binaries], domain.start, np.nan)

    def as_written(rates: Floats, rows: Ints) -> Floats:
        return binaries[rows] * over_common_denominator(rates)

    totals = add_totals(block, problem, costs, interval, frequencies[0], start, as_written)
    add_limits(totals, ceilings)
    add_statistic(totals[0])

    distinct, place = frequencies[-1]
    priced = replace(nominal.fleet, costs=_with_symbols(nominal.fleet, cost_symbols))
    for quantity in QUANTITIES:
        rates = as_written(priced.rate(quantity, distinct[:, place]), nominal.owner)
        members = named(block, f"asset_{quantity}", block.assets, rates)
        members = with_groups(
            problem.groups, quantity, members, priced, nominal.owner, distinct[:, place]
        )
        block.add_component(quantity, Expression(expr=total(members)))
    if plan.limits.mission_time is not None:
        block.reliability = Expression(expr=exp(-block.mission_time * block.failure_rate))


class _Naming:
    """Gives each asset's curves their names, and puts what has no name in `curve_parts`."""

    def __init__(self, block: Any, names: list[str]) -> None:
        self._block, self._names = block, names
        self._fitted: dict[str, list[str]] = {}
        block.curve_parts = Expression(NonNegativeIntegers)

    def part(self, expressions: Floats) -> Floats:
        parts, named_ones = self._block.curve_parts, expressions.copy()
        for place, expression in enumerate(expressions):
            if _varies(expression):
                parts[number := len(parts)] = expression
                named_ones[place] = parts[number]
        return named_ones

    def anonymous_curve(self, _curve: str, _form: Form, _assets: Ints, values: Floats) -> Floats:
        return self.part(values)

    def curve(self, curve: str, form: Form, assets: Ints, expressions: Floats) -> Floats:
        """A policy that needs a curve at several ages gets the name for the first."""
        if curve not in self._fitted:
            self._block.add_component(curve, Expression(Anything))
            self._fitted[curve] = []
        component, names = self._block.component(curve), [self._names[a] for a in assets]
        if names[0] in component:
            return self.part(expressions)
        self._fitted[curve] += names * (form is not Form.EQUATIONS)
        for name, expression in zip(names, expressions, strict=True):
            component[name] = expression
        return objects(component[name] for name in names)

    def describe_curves(self) -> None:
        for curve, fitted in self._fitted.items():
            doc = f"Equations, with a relative error under {error_of(Form.EQUATIONS, curve):g}."
            if fitted:
                doc += (
                    f" For {some_names(fitted)} it is an approximation by "
                    f"piecewise polynomials, fitted to {error_of(Form.FITTED_LIFE, curve):g}."
                )
            self._block.component(curve).doc = doc


def _varies(expression: Any) -> bool:
    return bool(getattr(expression, "is_potentially_variable", bool)())


def _require_room(
    problem: Problem, parts: list[tuple[AssetTable, Fleet, Ints]], ends: Floats
) -> None:
    if problem.cells.fleet.size < _SURELY_FITS:
        return
    terms = problem.terms + sum(estimate_terms(fleet, owner, ends) for _, fleet, owner in parts)
    require_writable(terms, embedded=True)


def _add_costs(block: Any, names: list[str], stated: Costs, given: HostInputs) -> dict[str, Any]:
    """Add a mutable Param or a `host_cost` for each cost, and return each asset's by key."""
    hosted = {
        (key, name): cost
        for key in MUTABLE_COSTS
        for name, cost in given.get(key, {}).items()
        if not isinstance(cost, Real)
    }
    block.host_cost = Expression(list(hosted), initialize=hosted)
    symbols = {}
    for key in MUTABLE_COSTS:
        values = dict(zip(names, getattr(stated, key).tolist(), strict=True))
        values |= given.get(key, {})
        own = {name: cost for name, cost in values.items() if (key, name) not in hosted}
        block.life_inputs.add_component(f"with_{key}", index := Set(initialize=list(own)))
        parameter = Param(index, initialize=own, mutable=True, within=NonNegativeReals)
        block.add_component(key, parameter)
        symbols[key] = objects(
            parameter[name] if name in own else block.host_cost[key, name] for name in names
        )
    return symbols


def _costs_in_cases(cases: Cases, stated: Costs, symbols: dict[str, Any]) -> Costs:
    costs, owner = cases.fleet.costs, cases.owner
    moved = {
        key: moved_with(
            key, cases.table, getattr(costs, key), getattr(stated, key)[owner], symbol[owner]
        )
        for key, symbol in symbols.items()
    }
    return _with_symbols(cases.fleet, moved)


def _with_symbols(fleet: Fleet, symbols: dict[str, Any]) -> Costs:
    """Without the symbols that would only be multiplied by zero, and clutter the printed rates."""
    costs = replace(fleet.costs, **symbols)
    if not fleet.linear_rates:
        return costs
    timed = (costs.preventive_time > 0) | (costs.failure_time > 0)
    return replace(
        costs,
        repair_cost=np.where(costs.repair_share > 0, costs.repair_cost, 0.0),
        downtime_cost=np.where(timed, costs.downtime_cost, 0.0),
    )
