"""A chosen calendar, worked out afresh from its dates and the exact curves."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from maintopt.lifetime import Life
from maintopt.numerics import Floats, Ints, concatenated_ranges
from maintopt.policies.age import AgeReplacement
from maintopt.scheduling.network import Network
from maintopt.scheduling.periods import Periods
from maintopt.scheduling.prices import TODAY, Cases, failures_by, survival_from
from maintopt.scheduling.stretches import Stretches

_NODES = np.linspace(0, 1, 97)[:, None] ** 2


@dataclass(frozen=True)
class Chosen:
    """One entry a stretch, by asset and then by date."""

    arcs: Network
    since: Floats
    until: Floats
    length: Floats
    """For the last of an asset, up to the job that would follow the horizon."""
    ideal: Floats
    horizon: float

    @classmethod
    def of(cls, network: Network, path: Ints, stretches: Stretches, periods: Periods) -> Self:
        arcs = network.take(path[np.lexsort((network.period[path], network.asset[path]))])
        until = periods.times[arcs.period]
        since = np.where(arcs.begins == TODAY, 0.0, np.roll(until, 1))
        ending = stretches.ending[arcs.begins, arcs.slot % len(stretches.lengths), arcs.asset]
        length = np.where(arcs.job, until - since, ending)
        ideal = stretches.ideal[arcs.begins, arcs.asset]
        return cls(arcs, since, until, length, ideal, periods.horizon)

    def prices(self, cases: Cases, assets: Ints, quantity: str) -> Floats:
        """By stretch and case, for cases of these assets. Short columns end in zeros."""
        counts = np.bincount(self.arcs.asset)
        steps = np.arange(counts.max())[:, None]
        used = steps < counts[assets]
        rows = (np.cumsum(counts) - counts)[assets] + steps * used
        start = np.take_along_axis(cases.starts, self.arcs.begins[rows], axis=0)
        return np.where(used, cases.price(quantity, start, self.length[rows], self.ideal[rows]), 0)

    def rates(self, cases: Cases, assets: Ints, quantity: str) -> Floats:
        """Each case's rate under the calendar, without set-ups."""
        return cases.rate(quantity) + self.prices(cases, assets, quantity).sum(0) / self.horizon

    def own_prices(self, nominal: Cases, quantity: str) -> Floats:
        """Of each stretch, at the stated parameters."""
        counts = np.bincount(self.arcs.asset)
        prices = self.prices(nominal, np.arange(len(counts)), quantity)
        return prices[concatenated_ranges(0 * counts, counts), self.arcs.asset]

    def failures(self, nominal: Cases, use: Floats) -> Floats:
        """By period and stretch, the failures of one unit if every job is done as dated."""
        start = nominal.starts[self.arcs.begins, self.arcs.asset]
        lasted = np.clip(use[:, None], self.since, self.until) - self.since
        total = np.empty(lasted.shape)
        for group in nominal.fleet.take(self.arcs.asset).groups:
            rows = group.rows
            total[:, rows] = failures_by(group, start[rows] + lasted[:, rows])
            if isinstance(group.policy, AgeReplacement) and len(
                aged := np.flatnonzero(start[rows] > 0)
            ):
                rows = rows[aged]
                total[:, rows] = _renewals_from(group.life.take(aged), start[rows], lasted[:, rows])
        return np.diff(total, axis=0)


def _renewals_from(life: Life, start: Floats, times: Floats) -> Floats:
    """The first failure of a unit aged `start`, and those of the new units that follow it."""
    nodes = _NODES * times[-1]
    chances = -np.diff(survival_from(life, start, nodes), axis=0)
    middles = (nodes[1:] + nodes[:-1]) / 2
    later = [
        (chances * life.renewal_function(np.maximum(time - middles, 0.0))).sum(0) for time in times
    ]
    return 1 - survival_from(life, start, times) + np.array(later)
