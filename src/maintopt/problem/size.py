"""The size of a plan's problem, found without building it."""

import numpy as np

from maintopt.errors import InputError, option
from maintopt.memory import Size
from maintopt.numerics import distinct_rows
from maintopt.plan import Plan, allowed
from maintopt.plan.noise.factors import Design, Factors
from maintopt.plan.noise.keys import SAMPLED_DESIGNS
from maintopt.problem.problem import shared_limits
from maintopt.problem.statistics import named_statistic

MOST_TERMS = 400_000
"""Of a Pyomo model. At 6 to 8 kB each, this many fit in 4 GB."""


def size_of(plan: Plan) -> Size:
    assets, limits, robust = len(plan.table), len(shared_limits(plan.limits)), plan.robust
    intervals = max(map(len, plan.table.texts.get(allowed.KEY, [""])))
    if plan.factors is None or plan.design is None:
        return Size(assets, intervals=intervals, limits=limits)
    statistic = named_statistic(robust.statistic, plan.design.weight, robust.tail)
    return Size(
        assets,
        scenarios=len(plan.design.weight),
        sampled=robust.design in SAMPLED_DESIGNS,
        factors=len(plan.factors) / assets,
        variety=_variety(plan.factors, plan.design),
        worst_only=robust.design == "box" and not statistic.averages,
        additive=statistic.linear,
        intervals=intervals,
        limits=limits,
    )


def _variety(factors: Factors, design: Design) -> float:
    """The mean number of cases of an asset, counted for one asset of each kind.

    Assets are of a kind if factors with as many levels move the same parameters.
    """
    levels = np.where(factors.continuous, -factors.sizes, factors.sizes)
    first, kind = distinct_rows(*np.where(factors.factor >= 0, levels[factors.factor], 0))
    cases = [
        len(distinct_rows(*design.of_factors(np.unique(own[own >= 0])).positions.T)[0])
        if own.max() >= 0
        else 1
        for own in factors.factor.T[first]
    ]
    return float(np.array(cases)[kind].mean())


def require_writable(terms: float, *, embedded: bool = False) -> None:
    """Refuse a Pyomo model of so many terms, if it would not fit in memory."""
    if terms <= MOST_TERMS:
        return
    excess = f"would have about {terms:,.0f} terms, and at most {MOST_TERMS:,} fit in memory."
    if embedded:
        raise InputError.at(
            "plan",
            f"its Pyomo block {excess}",
            f"Embed at most 1/{-(-terms // MOST_TERMS):.0f} of these assets or scenarios, or call "
            "solve with the method direct, which builds no model.",
        )
    raise InputError.at(
        option("method"),
        f"the Pyomo model {excess}",
        f"Use {option('method', 'direct')}, which builds no model.",
        "method",
    )
