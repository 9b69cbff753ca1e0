"""Bounds and starting points for the NLP, chosen from what the scan found."""

from dataclasses import replace

import numpy as np

from maintopt.nlp.rates import Domain
from maintopt.numerics import Floats, Ints, last_safe, quietly
from maintopt.plan.fleet import Group
from maintopt.plan.programme import Programme
from maintopt.solving.answer import Answer
from maintopt.solving.scan import Priced, Scan, kinks

FAR = 1e7
"""Mean lives. An interval this long stands for running to failure, which no variable can reach."""
AT_KINK = 1e-7
_FLAT = 1e-7
_NEGLIGIBLE_SHARE = 1e-4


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
def whole_range(scan: Scan, best: Floats, prices: Floats) -> Domain:
    """Every interval that a host model could reasonably ask for, starting at the best."""
    programme = scan.programme
    fleet, first = programme.cells.fleet, programme.first_case
    mean = np.maximum.reduceat(fleet.each(lambda group: group.life.mean), first)
    writable = np.minimum.reduceat(fleet.each(_longest_writable), first)
    # An asset that runs to failure starts where its curve has all but reached its limit.
    heights = Priced(programme, prices).of_values(scan.values)
    steep = heights > heights[-1] * (1 + 1e-7)
    level = np.where(scan.nodes > np.where(steep, scan.nodes, 0).max(axis=0), scan.nodes, np.inf)
    start = np.where(np.isfinite(best), best, np.clip(level.min(axis=0), mean, FAR * mean))
    start = np.clip(start, programme.low, programme.high)

    low = np.maximum(programme.low, np.minimum(1e-6 * mean, 1e-3 * start))
    high = np.minimum(programme.high, np.maximum(np.minimum(FAR * mean, writable), start))
    # IPOPT cannot stop on a kink, only on a bound.
    _, above = _nearest_kinks(programme, start)
    high = np.where(above <= start * (1 + AT_KINK), np.maximum(np.minimum(high, above), low), high)
    start = np.clip(start, low, high)
    return Domain(low, high, start, np.minimum(start, mean), np.ones(len(start), dtype=bool))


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
