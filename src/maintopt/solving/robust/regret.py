"""Benchmarks for regret: what each scenario would have cost, had it been known."""

from dataclasses import replace

import numpy as np

from maintopt.errors import InputError
from maintopt.numerics import Flags, Floats, Ints
from maintopt.plan.costs import rate_of
from maintopt.plan.programme import LIMIT_TOLERANCE, Limit, Programme
from maintopt.plan.statistics import Regret
from maintopt.plan.table import AssetTable
from maintopt.solving.answer import Answer
from maintopt.solving.robust.box import Height
from maintopt.solving.scan import Scan
from maintopt.solving.search import search

_MOST_LIMITED = 1000


def own_optima(
    cases: AssetTable, objective: str, limits: tuple[Limit, ...] = (), prices: Floats | float = 0.0
) -> Floats:
    """By quantity and case, the values at the case's best interval, with prices for limits."""
    alone = Programme.certain(cases, objective, limits)
    alone = replace(alone, high=np.maximum(alone.low, alone.high))
    by_quantity = np.append(1.0, np.broadcast_to(prices, len(limits)))
    return alone.values(Scan(alone).best(np.repeat(by_quantity[:, None], len(cases), axis=1))[0])


def limit_prices(table: AssetTable, objective: str, limits: tuple[Limit, ...]) -> Floats:
    """The price of a unit of each limited quantity, at the optimum of this one scenario."""
    known = Programme.certain(table, objective, limits)
    best = search(Scan(known))
    return best.limit_prices / known.ceilings if best else np.zeros(len(limits))


def with_benchmarks(programme: Programme, counted: Flags, known: dict[bytes, float]) -> Programme:
    """The regret programme over the `counted` scenarios, whose cells are single cases.

    Where a scenario's own optimum breaks a limit, it is solved under the limits; `known`
    remembers those that have been.
    """
    cases, starts = programme.scenarios.cases, programme.cells.starts
    totals = programme.totals(own_optima(cases, programme.objective, programme.limits)[:, starts])
    benchmark = np.where(counted, totals[0], np.inf)
    broken = (totals[1:] > programme.ceilings[:, None] * (1 + LIMIT_TOLERANCE)).any(axis=0)
    if len(limited := np.flatnonzero(broken & counted)) > _MOST_LIMITED:
        raise InputError(
            f"statistic: regret needs a solve under the limits for each of {len(limited):,} "
            f"scenarios, and at most {_MOST_LIMITED:,} are allowed. Use the design box, L81 or "
            "sample."
        )
    for scenario in limited:
        table = cases.take(starts[programme.scenarios.cell[scenario]])
        key = np.array([table.law, *table.numbers.values()]).tobytes()
        if key not in known:
            best = search(Scan(Programme.certain(table, programme.objective, programme.limits)))
            known[key] = best.value if best else benchmark[scenario]
        benchmark[scenario] = known[key]
    return _regret(programme, benchmark)


def with_ratio(programme: Programme, counted: Flags, optima: Floats, ratio: float) -> Programme:
    """The regret programme over envelopes, exact if its optimum turns out to be `ratio`.

    A ratio of sums is at most r if the sum of objective − r × optimum is at most zero, and in that
    form each asset's worst case can be chosen alone (Dinkelbach's method).
    """
    cells = programme.cells
    reference = optima[cells.starts]
    allowed = np.zeros(len(reference), dtype=bool)
    allowed[programme.scenarios.cell[counted]] = True
    allowance = np.repeat(allowed, cells.sizes) * (optima - np.repeat(reference, cells.sizes))
    programme = replace(programme, cells=replace(cells, allowance=ratio * allowance))
    return _regret(programme, np.where(counted, programme.totals(reference), np.inf))


def least_ratio(
    programme: Programme, counted: Flags, guess: float
) -> tuple[Programme, Answer | None]:
    """Solve `with_ratio` for the ratio that equals its own optimum, by the secant method."""
    optima = own_optima(programme.scenarios.cases, programme.objective)[0]
    ratio, last = guess, None
    for _ in range(20):
        fitted = with_ratio(programme, counted, optima, ratio)
        answer = search(Scan(fitted))
        if answer is None or abs(miss := answer.value - ratio) <= 2e-9 * ratio:
            return fitted, answer
        slope = -1.0 if last is None else min((miss - last[1]) / (ratio - last[0]), -1e-3)
        ratio, last = max(ratio - miss / slope, 1.0), (ratio, miss)
        if ratio == last[0]:
            break
    assert answer is not None
    return fitted, replace(answer, bound=answer.bound - abs(miss), separable=False)


def excess_over(
    ratio: float,
    interval: Floats,
    objective: str,
    limits: tuple[Limit, ...] = (),
    prices: Floats | float = 0.0,
) -> Height:
    """Objective − ratio × optimum: if its sum can be positive, so can a larger regret.

    With prices, the optimum is the priced one, which is how it moves while those limits bind.
    """

    def height(cases: AssetTable, assets: Ints) -> Floats:
        best = own_optima(cases, objective, limits, prices)
        priced = best[0] + np.broadcast_to(prices, len(limits)) @ best[1:]
        return rate_of(cases, objective, interval[assets]) - ratio * priced

    return height


def _regret(programme: Programme, benchmark: Floats) -> Programme:
    if (benchmark <= 0).any():
        raise InputError(
            "statistic: regret is a ratio to each scenario's optimum, and one of those is zero. "
            "Give the assets a max_interval, or use the statistic max."
        )
    return replace(programme, statistic=Regret(programme.scenarios.weight, benchmark))
