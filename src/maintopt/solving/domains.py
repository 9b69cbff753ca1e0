"""Bounds and starting points for the NLP, chosen from what the scan found."""

from dataclasses import replace

import numpy as np

from maintopt.nlp.public import Reach
from maintopt.nlp.rates import Domain
from maintopt.numerics import Flags, Floats, Ints, distinct_rows, last_safe, quietly
from maintopt.plan.fleet import Group
from maintopt.plan.programme import Programme
from maintopt.solving.answer import Answer
from maintopt.solving.nodes import Priced, kinks

FAR = 1e7
"""Mean lives. An interval this long stands for running to failure, which no variable can reach."""
AT_KINK = 1e-7
_FLAT = 1e-7
_NEGLIGIBLE_SHARE = 1e-4
_SOON = 30.0
"""Mean lives."""
_LADDER = np.append(np.geomspace(1, _SOON, 24), np.geomspace(2 * _SOON, FAR, 12))


@quietly()
def basin(programme: Programme, answer: Answer) -> Domain:
    """A smooth stretch around each interval, with a start that leaves IPOPT the work to do.

    Assets that run to failure are held. So are those that IPOPT's tolerance cannot see: on a flat
    curve, or too small a part of a coupled system. The scan has settled them already.
    """
    best = answer.interval
    cv = programme.cells.fleet.each(lambda group: group.life.wear.cv)
    reach = np.minimum(0.1, np.minimum.reduceat(cv, programme.first_case) / 3)
    below, above = _nearest_kinks(programme, best)
    low = np.maximum(np.maximum(programme.low, best * np.exp(-reach)), (below + best) / 2)
    high = np.minimum(np.minimum(programme.high, best * np.exp(reach)), above)
    rough = np.exp(np.round(np.log(best) / reach) * reach)
    free = np.isfinite(best) & (high > low * (1 + 1e-9))
    points = np.where(free, np.stack([best, low, high]), best)
    heights = Priced(programme, answer.prices).of_values(programme.values(points))
    size = np.abs(heights[0])
    if answer.separable:
        free &= np.ptp(heights, axis=0) > _FLAT * size
    else:
        free &= size >= _NEGLIGIBLE_SHARE * size.mean()
    return Domain(low, high, np.where(free, np.clip(rough, low, high), best), best, free)


@quietly()
def whole_range(programme: Programme, best: Floats) -> tuple[Domain, Reach]:
    """Every interval that a host model could reasonably ask for, starting at the best."""
    fleet, first = programme.cells.fleet, programme.first_case
    mean = mean_lives(programme)
    longest = np.minimum(fleet.each(_longest_writable), fleet.longest_within(fleet.each(_no_cap)))
    farthest = np.minimum(FAR * mean, np.minimum.reduceat(longest, first))
    start = np.clip(_off_the_flat(programme, best, mean), programme.low, programme.high)
    nearest = np.minimum(1e-6 * mean, 1e-3 * start)
    low = np.maximum(programme.low, nearest)
    high = np.minimum(programme.high, np.maximum(farthest, start))
    # A solver may end exactly on a bound, which must not look like a model that was never solved.
    start = np.clip(np.clip(start, low * (1 + 1e-10), high * (1 - 1e-10)), low, high)
    domain = Domain(low, high, start, np.minimum(start, mean), np.ones(len(start), dtype=bool))

    shortest = np.maximum.reduceat(fleet.each(lambda group: group.policy.shortest), first)
    low, high = np.minimum(low, np.maximum(nearest, shortest)), np.maximum(high, farthest)
    owner, kink = programme.case_owner, kinks(programme)[0]
    inside = np.flatnonzero((kink > low[owner]) & (kink < high[owner]))
    if len(inside):
        inside = inside[distinct_rows(owner[inside], kink[inside])[0]]
    return domain, Reach(low, high, owner[inside], kink[inside])


def mean_lives(programme: Programme) -> Floats:
    """Each asset's mean life, in its longest-lived case."""
    means = programme.cells.fleet.mean_lives()
    return np.maximum.reduceat(means, programme.first_case)


def _no_cap(_: Group) -> float:
    return np.nan


def _off_the_flat(programme: Programme, best: Floats, mean: Floats) -> Floats:
    """`best`, with a finite start for each asset that runs to failure.

    Where the curve soon levels out, that is the top of its last slope, so that a solver still
    feels a change of costs. A long tail would stall it, so there it is where the tail ends.
    """
    if not len(endless := np.flatnonzero(np.isinf(best))):
        return best
    part = programme.take(endless)
    curves = Priced(part, np.ones((1, len(part.owner))))
    nodes = np.maximum(_LADDER[:, None] * mean[endless], part.low)
    heights = curves.of_values(part.values(nodes)[:1])
    limit = curves.of_values(part.values(best[endless])[:1])

    def after_last(flags: Flags) -> Ints:
        steps = np.arange(1, len(flags) + 1)[:, None]
        return np.minimum((flags * steps).max(axis=0), len(_LADDER) - 1)

    level = after_last(heights > limit * (1 + _FLAT))
    crest = after_last(heights[1:] > heights[:-1] * (1 + _FLAT))
    start = best.copy()
    chosen = np.where(_LADDER[level] <= _SOON, np.minimum(crest + (crest > 0), level), level)
    start[endless] = nodes[chosen, np.arange(len(endless))]
    return start


def _nearest_kinks(programme: Programme, interval: Floats) -> tuple[Floats, Floats]:
    """The kinks on either side of each interval. One that it sits on counts as above it."""
    places = kinks(programme)
    passed = places * (1 + AT_KINK) < interval[programme.case_owner]
    below = np.where(passed & (places > 0), places, -np.inf).max(axis=0)
    above = np.where(passed, np.inf, places).min(axis=0)
    first = programme.first_case
    return np.maximum.reduceat(below, first), np.minimum.reduceat(above, first)


def _longest_writable(group: Group) -> Floats | float:
    """Where a unit is not renewed at failure, Λ must stay far from overflow, even when squared."""
    if group.policy.renews_at_failure:
        return np.inf
    life = group.life
    age = last_safe(
        lambda rows: lambda age: np.log(life.take(rows).cumulative_hazard(age) / 1e40),
        life.mean,
        10 * FAR * life.mean,
        tolerance=1e-3,
    )
    reached = life.cumulative_hazard(10 * FAR * life.mean) > 1e40
    return np.where(reached, age, np.inf) - group.policy.head_start


@quietly()
def past_caps(programme: Programme, domain: Domain, best: Floats) -> tuple[Domain, Ints]:
    """Widen the range of the assets that have only a cap to go by, so that the NLP must find it.

    Elsewhere a cap is a bound at the hazard's first crossing, since λ(T) ≤ cap alone would let a
    hazard that rises and falls pass over its peak.
    """
    if programme.cells.fleet.size > programme.size or not programme.cells.pull.any():
        return domain, np.zeros(0, dtype=np.intp)
    fleet, table = programme.cells.fleet, programme.scenarios.cases
    _, above = _nearest_kinks(programme, best)
    beyond = np.fmin(np.minimum(best**2 / domain.low, (best + above) / 2), table["max_interval"])
    points = np.where(domain.free, np.linspace(domain.low, beyond, 9), 1.0)
    hazard = np.empty(points.shape)
    for group in fleet.groups:
        hazard[:, group.rows] = group.life.hazard(points[:, group.rows] + group.policy.head_start)
    rising = (np.diff(np.log(hazard), axis=0) > 1e-4).all(axis=0) & (hazard[0] > 0)
    chosen = domain.free & (programme.cells.pull > 0) & (best == programme.high) & rising
    chosen &= hazard[-1] > 1.001 * table["max_failure_rate"]
    return replace(domain, high=np.where(chosen, beyond, domain.high)), np.flatnonzero(chosen)
