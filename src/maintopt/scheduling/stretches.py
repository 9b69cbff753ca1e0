"""How long each stretch between jobs may be, and how long it would ideally be."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from maintopt.errors import InputError
from maintopt.numerics import Flags, Floats, Ints, ignore_float_errors
from maintopt.plan import allowed
from maintopt.problem.problem import Problem
from maintopt.scheduling.periods import Periods
from maintopt.scheduling.prices import TODAY, Cases
from maintopt.solvers.solution import Solution

ROUNDING = 1e-9
_WAITS = np.geomspace(0.05, 50, 60)
"""Longer waits that are tried for a unit past its interval, as shares of that interval."""


@dataclass(frozen=True)
class Stretches:
    """Lengths by how the stretch begins, and by asset."""

    due: Floats
    """Under the plan. It is negative for a unit that is past its interval today."""
    shortest: Floats
    longest: Floats
    choices: Floats
    """By choice first: the only lengths that allowed_intervals leave, or NaN where any will do."""
    lengths: Floats
    """Every distinct time from today or a job to a job or the horizon."""
    ending: Floats
    """By beginning, length and asset: the ideal length of a stretch that has lasted so long."""
    place: Ints
    """The position in `lengths` of the time from each period, or from today (last), to another."""

    @classmethod
    @ignore_float_errors()
    def of(
        cls, nominal: Cases, cases: Cases, problem: Problem, answer: Solution, periods: Periods
    ) -> Self:
        _refuse_impossible_ages(cases)
        idle = np.isinf(answer.interval)
        peak = np.where(idle, periods.horizon, answer.interval + nominal.virtual_age)
        due = np.where(idle, periods.horizon, peak - nominal.starts)
        low, high = (end + cases.virtual_age for end in cases.fleet.bounds(cases.table))
        first = problem.first_case
        shortest = np.maximum.reduceat(low * (1 - ROUNDING) - cases.starts, first, axis=1)
        longest = np.minimum.reduceat(high * (1 + ROUNDING) - cases.starts, first, axis=1)
        # A repair_interval is the user's own choice, so it is kept to within a period.
        given = ~np.isnan(nominal.table["repair_interval"]) & ~idle
        play = np.diff(periods.use).max() * (1 - 1e-6)
        shortest = np.where(given, due - play, shortest)
        longest = np.where(given, np.minimum(longest, due + play), longest)
        shortest[:, idle] = np.inf

        between = np.maximum(periods.times - np.append(periods.times[:-1], 0.0)[:, None], 0.0)
        _, one, place = np.unique(
            np.round(between / periods.horizon, 12), return_index=True, return_inverse=True
        )
        lengths = between.ravel()[one]
        planned = np.maximum(np.minimum(np.maximum(due, shortest * ~given), longest), 0.0)
        planned[:, idle] = periods.horizon
        ending = np.maximum(lengths[:, None], planned[:, None])
        waits = np.minimum(planned[:, None] + peak * _WAITS[:, None], longest[:, None])
        for kind, (now, later) in enumerate(zip(ending, np.maximum(waits, 0.0), strict=True)):
            # Beyond a hump in its curve, an old unit may do better to wait than to stop at once.
            price = _priced(cases, problem, answer, kind, np.vstack([now, later]))
            best, past = price[: len(now)], (now > due[kind]) & ~given & ~idle
            for wait, cost in zip(later, price[len(now) :], strict=True):
                better = past & (wait > lengths[:, None]) & (cost < best - 1e-7 * np.abs(best))
                now[:], best = np.where(better, wait, now), np.where(better, cost, best)

        choices = _choices(nominal, due, shortest, longest)
        # A listed interval that the horizon cuts short runs on to the next one that is allowed.
        reached = np.maximum(lengths[:, None] - play / 2, planned[:, None] * (1 - 1e-6))
        following = np.full(ending.shape, np.nan)
        for choice in choices[::-1, :, None]:
            following = np.where(choice >= reached, choice, following)
        listed = ~np.isnan(choices[:, :, None]).all(axis=0)
        ending = np.where(listed, np.fmax(lengths[:, None], following), ending)
        return cls(due, shortest, longest, choices, lengths, ending, place.reshape(between.shape))

    @property
    def ideal(self) -> Floats:
        return self.ending[:, 0]

    @property
    def past_limit(self) -> Flags:
        """Whether an asset is already beyond its cap or its longest interval."""
        return self.longest[TODAY] < 0

    @cached_property
    def slots(self) -> Floats:
        """By beginning; by whether a job or the horizon comes next; by length; and by asset."""
        return np.stack(np.broadcast_arrays(self.lengths[:, None], self.ending), axis=1)

    def prices(self, cases: Cases, owner: Ints, quantity: str) -> Floats:
        """Of every slot, laid in one row, for each case."""
        start, ideal = cases.starts[:, None, None], self.ideal[:, None, None, owner]
        return cases.price(quantity, start, self.slots[..., owner], ideal).reshape(-1, len(owner))


def _choices(nominal: Cases, due: Floats, shortest: Floats, longest: Floats) -> Floats:
    """Each allowed interval within the bounds, as the length of a stretch, in rising order."""
    if allowed.KEY not in nominal.table.texts:
        return np.empty((0, *due.shape))
    intervals = allowed.as_matrix(nominal.table.texts[allowed.KEY])
    lengths = (intervals + nominal.virtual_age)[:, None] - nominal.starts
    # A unit that has missed its interval need not wait for the next one on the list.
    kept = (lengths >= np.maximum(shortest, 0.0)) & (lengths <= longest) & (due >= 0)
    return np.where(kept, lengths, np.nan)


def _priced(cases: Cases, problem: Problem, answer: Solution, kind: int, length: Floats) -> Floats:
    """By asset, with the weights that the plan's optimum gives to scenarios and limits."""
    owner, sizes = problem.case_owner, problem.cells.sizes
    length = length[:, owner]
    total = np.zeros(length.shape)
    for quantity, weights in zip(problem.quantities, answer.prices, strict=True):
        if weights.any():
            price = cases.price(quantity, cases.starts[kind], length, length[0])
            total += np.repeat(weights / sizes, sizes) * price
    return np.add.reduceat(total, problem.first_case, axis=1)


def _refuse_impossible_ages(cases: Cases) -> None:
    oldest = cases.fleet.each(lambda group: group.life.oldest)
    # Under the other policies the age is the time since the last job, whatever has failed since.
    own_age = cases.fleet.each(lambda g: float(g.policy.uses_renewal_function)) == 0
    if len(rows := np.flatnonzero(own_age & (cases.starts[TODAY] >= oldest))):
        row = int(rows[0])
        raise InputError(
            f"{cases.table.place(row, 'current_age')}: under its law no unit reaches the age "
            f"{cases.starts[TODAY, row]:g}; the oldest is {oldest[row]:g}. Correct the age or "
            "the law."
        )
