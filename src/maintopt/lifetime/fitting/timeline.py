"""The ages of repairable units through their history, under each reading of the repairs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from maintopt.lifetime.fitting.lives import End, History, Lives
from maintopt.numerics import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Timeline:
    """A history cut into cycles, each from an installation or a preventive order to the next."""

    history: History

    @cached_property
    def failed(self) -> Flags:
        """Whether each stretch ends in a failure that counts."""
        return self.history.end == int(End.FAILURE)

    @cached_property
    def _before(self) -> Ints:
        """The `End` of the stretch before each. A unit's first follows a renewal."""
        unit, before = self.history.unit, np.full(len(self.history.end), int(End.RENEWAL))
        np.copyto(before[1:], self.history.end[:-1], where=unit[1:] == unit[:-1])
        return before

    @cached_property
    def _begins_cycle(self) -> Flags:
        return (self._before != int(End.FAILURE)) & (self._before != int(End.OTHER_FAILURE))

    @cached_property
    def cycle(self) -> Ints:
        """The cycle of each stretch."""
        return np.cumsum(self._begins_cycle) - 1

    @cached_property
    def _clock(self) -> tuple[Floats, Floats]:
        # One sum gives both ends, so that a stretch starts at the very age where the last ended.
        elapsed = np.concatenate([[0.0], np.cumsum(self.history.length)])
        origin = elapsed[:-1][self._begins_cycle][self.cycle]
        return elapsed[:-1] - origin, elapsed[1:] - origin

    @property
    def since(self) -> Floats:
        """The time from the start of its cycle to the start of each stretch."""
        return self._clock[0]

    @cached_property
    def span(self) -> Floats:
        """The length of each cycle."""
        return np.bincount(self.cycle, self.history.length)

    @cached_property
    def overhauled(self) -> Flags:
        """Whether each cycle begins with a preventive order, and not with a new unit."""
        return self._before[self._begins_cycle] == int(End.PREVENTIVE)

    @cached_property
    def failure_times(self) -> tuple[Ints, Floats]:
        """The cycle of each failure, and its time from the start of that cycle."""
        return self.cycle[self.failed], self._clock[1][self.failed]

    @cached_property
    def _links(self) -> list[Floats]:
        """For n = 1, 2, 4 and so on, 1 where a cycle's unit is that of the cycle n before."""
        place = np.arange(len(self.span))
        overhauls = place - np.maximum.accumulate(np.where(self.overhauled, 0, place))
        steps = range(int(overhauls.max(initial=0)).bit_length())
        return [1.0 * (overhauls[2**step :] >= 2**step) for step in steps]

    def start_ages(self, restoration: Floats) -> Floats:
        """The effective age at the start of each cycle, with a row for each restoration.

        Kijima's type 2 recurrence, v′ = (1 − ρ)·(v + x), is solved by recursive doubling.
        """
        kept = 1 - restoration[:, None]
        ages = kept * (np.concatenate([[0.0], self.span[:-1]]) * self.overhauled)
        for step, link in enumerate(self._links):
            ages[:, 2**step :] += kept * link * ages[:, : -(2**step)]
            kept = kept * kept
        return ages

    def ages(self, restoration: float | None) -> tuple[Floats, Floats]:
        """The age at the start and the end of each stretch. With None, every event renews."""
        if restoration is None:
            return np.zeros(len(self.history.length)), self.history.length
        if restoration == 1:
            return self._clock
        start = self.start_ages(np.array([restoration]))[0, self.cycle]
        return start + self._clock[0], start + self._clock[1]

    def lives(self, restoration: float | None) -> Lives:
        """Each stretch that has a length, as a life that is left-truncated at its entry age."""
        history, (entry, low) = self.history, self.ages(restoration)
        lives = Lives(low, np.where(self.failed, low, np.inf), np.ones(len(low)), entry)
        mode = None if history.mode is None else np.where(self.failed, history.mode, "")
        lives = replace(lives, covariates=history.covariates, mode=mode)
        kept = (history.length > 0) | self.failed
        return lives if kept.all() else lives.only(kept)
