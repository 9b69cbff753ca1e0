"""The hours that each job takes from each trade, and the periods over which a long job runs."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from maintopt.numerics import Flags, Floats, Ints, concatenated_ranges
from maintopt.scheduling.network import Network
from maintopt.scheduling.periods import Periods
from maintopt.scheduling.rows import ROW_TOLERANCE, JobRows

MOST_PERIODS = 10
"""A job runs over at most so many working periods, or over half of its interval if that is more."""


@dataclass(frozen=True)
class Work:
    """A job that needs more hours than its period has runs over the fewest periods that hold it.

    It takes the same share of the hours of each, so that other work can go on beside it.

    Attributes:
        hours: By trade and asset, the hours of one job.
        last: By asset and the period in which a job starts, the period in which it ends.
        taken: A row for each asset and start, the horizon included, and a column for each trade and
            period: the hours that the job takes.
    """

    periods: Periods
    hours: Floats
    last: Ints
    taken: csr_array

    @classmethod
    def of(cls, hours: Floats, periods: Periods, fixed: Flags, interval: Floats) -> Self:
        """`fixed` marks the jobs that cannot move, by asset and start. `interval` is in periods."""
        count, assets = len(periods), hours.shape[1]
        starts, needs = np.arange(count), hours[:, :, None]
        crew = np.where(np.isinf(periods.trade_hours), hours.sum(), periods.trade_hours)

        def longer(room: Floats) -> Flags:
            # A blackout that takes part of one period does not make a short job long.
            usual = np.minimum(periods.stated_hours, room.max(axis=1, keepdims=True))
            return np.asarray((needs > usual[:, None] + ROW_TOLERANCE).any(axis=0))

        fixed = fixed & ~longer(crew)
        room = np.maximum(crew - hours @ fixed, 0.0)
        so_far = np.pad(room.cumsum(axis=1), ((0, 0), (1, 0)))
        last = np.tile(starts, (assets, 1))
        for before, need in zip(so_far, needs, strict=True):
            last = np.maximum(last, np.searchsorted(before[1:], before[:-1] + need - ROW_TOLERANCE))
        working = np.append(0, np.cumsum(~periods.closed))
        runs = longer(room) & ~fixed & ((room[:, None] > 0) | (needs == 0)).all(axis=0)
        most = np.fmax(interval / 2, MOST_PERIODS)[:, None]
        # One that the horizon cuts short is pressed into what is left, and so needs overtime.
        runs &= working[np.minimum(last + 1, count)] - working[starts] <= most
        runs &= (needs <= most * room.max(axis=1)[:, None, None] + ROW_TOLERANCE).all(axis=0)
        last = np.where(runs, np.minimum(last, count - 1), starts)

        trade, asset, start = np.nonzero(np.broadcast_to(needs > 0, (*hours.shape, count)))
        spans = last[asset, start] + 1 - start
        period = concatenated_ranges(start, spans)
        trade, asset, start, spans = (np.repeat(a, spans) for a in (trade, asset, start, spans))
        whole = so_far[trade, start + spans] - so_far[trade, start]
        share = np.divide(room[trade, period], whole, np.ones(len(whole)), where=spans > 1)
        place = (asset * (count + 1) + start, trade * count + period)
        entries = (hours[trade, asset] * share, tuple(part.astype(np.int32) for part in place))
        taken = csr_array(entries, shape=(assets * (count + 1), crew.size))
        taken.eliminate_zeros()
        return cls(periods, hours, last, taken)

    @property
    def is_long(self) -> Flags:
        """Whether each asset's job runs over several periods, from some start."""
        return np.asarray((self.last > np.arange(len(self.periods))).any(axis=1))

    @property
    def fits(self) -> Flags:
        """By asset and start, whether the crew could do the job if it had no other."""
        none = np.zeros(0, dtype=np.intp)
        return np.asarray(self.room_beside(none, none)[:, :-1] & ~self.periods.closed)

    def room_beside(self, asset: Ints, period: Ints) -> Flags:
        """By asset and start (the horizon too), whether a job fits beside the others' of these."""
        taken, starts = self.taken.tocoo(), len(self.periods) + 1
        jobs, own = self.of_jobs(asset, period).tocoo(), np.zeros((len(self.last), taken.shape[1]))
        np.add.at(own, (asset[jobs.row], jobs.col), jobs.data)
        left = self.periods.trade_hours.ravel() - own.sum(axis=0)
        over = taken.data > left[taken.col] + own[taken.row // starts, taken.col] + ROW_TOLERANCE
        return np.bincount(taken.row[over], minlength=taken.shape[0]).reshape(-1, starts) == 0

    @property
    def free(self) -> Flags:
        """By asset and start, whether the whole job lies within a shutdown."""
        running = np.cumsum(~self.periods.shutdown & ~self.periods.closed)
        return np.asarray(self.periods.shutdown & (running[self.last] == running))

    @property
    def trade_names(self) -> NDArray[np.object_]:
        """The trades that each asset's job needs, in words."""
        trades = np.array(self.periods.trades, dtype=object)
        return np.array([" + ".join(trades[own > 0]) for own in self.hours.T], dtype=object)

    def of_jobs(self, asset: Ints, period: Ints) -> csr_array:
        """The rows of `taken` for the jobs of these assets that start in these periods."""
        return self.taken[asset.astype(np.int32) * np.int32(len(self.periods) + 1) + period]

    def load(self, asset: Ints, period: Ints) -> Floats:
        """By trade and period, the hours of those jobs together."""
        return np.reshape(self.of_jobs(asset, period).sum(axis=0), (len(self.hours), -1))

    def rows(self, network: Network) -> JobRows:
        """A row for each trade and period."""
        amounts = self.of_jobs(network.asset, network.period)
        return JobRows(name="trades", capacity=self.periods.trade_hours.ravel(), amounts=amounts)
