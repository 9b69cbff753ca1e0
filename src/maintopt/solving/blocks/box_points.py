"""More points of the box, for intervals other than the plan's own optimum."""

from dataclasses import replace

import numpy as np

from maintopt.numerics import Floats, quietly, spans
from maintopt.plan import Plan
from maintopt.plan.costs import rate_of
from maintopt.plan.noise.layout import Layout
from maintopt.plan.programme import Programme
from maintopt.plan.scenarios import Scenarios
from maintopt.plan.statistics import Regret
from maintopt.solving.robust.box import Box
from maintopt.solving.robust.regret import excess_over
from maintopt.solving.scan import Scan
from maintopt.solving.search import search

_MOST_STEPS = 8


@quietly()
def with_worst_points(plan: Plan, programme: Programme, intervals: Floats) -> Programme:
    """The programme, with its limits and `max` true over the box at each row of `intervals`.

    A solved programme holds only the points that are worst near its answer.
    """
    if plan.factors is None or plan.robust.design != "box":
        return programme
    box, factors = Box(plan.table, plan.factors), plan.factors
    watched = list(enumerate((limit.quantity for limit in programme.limits), start=1))
    watched += [(0, programme.objective)] * (plan.robust.statistic == "max")
    envelopes: dict[bytes, list[Floats]] = {}
    for interval in intervals:
        known = programme.totals(programme.values(interval)).max(axis=-1)
        for number, quantity in watched:
            point, rates = box.worst_rate(quantity, interval)
            if rates.sum() > known[number] * (1 + 1e-9):
                shared_levels = factors.positions(point)[factors.shared].tobytes()
                envelopes.setdefault(shared_levels, []).append(point)
    if not envelopes:
        return programme
    layout = Layout.joined([Layout.of_envelope(np.stack(each)) for each in envelopes.values()])
    return _extended(programme, layout.scenarios(plan.table, factors))


@quietly()
def worst_ratio(plan: Plan, programme: Programme, interval: Floats, known: float) -> float:
    """The largest ratio, over the box, of these intervals' objective to that point's optimum."""
    assert plan.factors is not None
    box, objective = Box(plan.table, plan.factors), programme.objective
    for _ in range(_MOST_STEPS):
        point, _ = box.worst(excess_over(known, interval, objective))
        cases = box.factors.cases(box.table, np.arange(programme.size), point)
        best = search(Scan(Programme.certain(cases, objective, programme.limits)))
        ratio = float(rate_of(cases, objective, interval).sum() / best.value) if best else known
        if ratio <= known * (1 + 1e-9):
            break
        known = ratio
    return known


def _extended(programme: Programme, more: Scenarios) -> Programme:
    """With `more` scenarios, which count only in limits and worst cases."""
    old = programme.scenarios
    sizes, owner = np.append(old.sizes, more.sizes), np.append(old.owner, more.owner)
    order = np.argsort(owner, kind="stable")
    cases = spans((np.cumsum(sizes) - sizes)[order], sizes[order])
    scenarios = Scenarios(
        old.cases.followed_by(more.cases).take(cases),
        sizes[order],
        owner[order],
        np.argsort(order)[np.vstack([old.cell, more.cell + len(old.owner)])],
        np.append(old.weight, more.weight),
    )
    statistic = replace(programme.statistic, weight=scenarios.weight)
    if isinstance(statistic, Regret):
        uncounted = np.full(len(more.weight), np.inf)
        statistic = replace(statistic, benchmark=np.append(statistic.benchmark, uncounted))
    wider = Programme.of(scenarios, programme.objective, statistic, programme.limits)
    allowance = np.append(programme.cells.allowance, np.zeros(len(more.cases)))[cases]
    return replace(wider, cells=replace(wider.cells, allowance=allowance))
