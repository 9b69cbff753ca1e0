"""How much to simulate. These estimates only share out the work: no figure depends on them."""

from dataclasses import dataclass

import numpy as np

from maintopt.analysis.simulation.process import MOST_EVENTS, Rules
from maintopt.numerics import Flags, Floats, Ints
from maintopt.problem.fleet import Fleet

FEWEST_CYCLES, FEWEST_RUNS = 200, 100
MOST_COPIES = 1_000_000
"""The cycles or histories of one asset, which are all in memory at once."""


@dataclass(frozen=True)
class Workload:
    fleet: Fleet
    rules: Rules
    failure_rate: Floats
    """As predicted, for one unit."""

    def _mended_up_to(self, age: Floats) -> Floats:
        return self.fleet.each(lambda group: group.life.cumulative_hazard(age[group.rows]))

    def cycle_events(self) -> Floats:
        """The events in one cycle, roughly; infinite where there are no cycles."""
        rules = self.rules
        span = np.where(np.isfinite(rules.window), rules.window + rules.repair_age, 0.0)
        start = np.where(np.isinf(rules.repairs), rules.repair_age, 0.0)
        mended = self._mended_up_to(span) - self._mended_up_to(start)
        failures = np.where(rules.renews, self.failure_rate * (span - start), mended)
        return np.where(rules.by_age, 1.0, np.where(np.isinf(rules.window), np.inf, 1 + failures))

    def history_events(self, horizon: float) -> Floats:
        """The events up to the horizon, roughly."""
        rules = self.rules
        first = self._mended_up_to(np.minimum(horizon, rules.window + rules.repair_age))
        steady = np.where(rules.renews | np.isfinite(rules.window), self.failure_rate, 0.0)
        stops = 1 / (rules.window + rules.preventive_time)
        return 1 + horizon * (stops + steady) + np.where(rules.renews, 0.0, first)

    def default_horizon(self) -> float:
        """Ten intervals (or mean lives, if shorter) of the median asset, to one digit."""
        mean = self.fleet.mean_lives()
        typical = np.minimum(self.rules.window + self.rules.preventive_time, mean)
        return float(f"{10 * np.median(typical):.0e}")


def _affordable(events: Floats, wanted: Flags, draws: float) -> Flags:
    """The first of the wanted assets that can be followed, as far as the draws go."""
    able = wanted & (events <= MOST_EVENTS)
    return able & (np.cumsum(np.where(able, events, 0.0)) <= draws)


def share_cycles(events: Floats, cycles: int, draws: int) -> Ints:
    """The cycles for each asset: as many as wanted, fewer if the draws run out, or none."""
    taken = _affordable(events, np.isfinite(events), draws / FEWEST_CYCLES)
    need = np.where(taken, events, 0.0)
    if cycles * need.sum() <= draws:
        return cycles * taken
    spare = (draws - FEWEST_CYCLES * need.sum()) / taken.sum()
    return np.where(taken, np.minimum(FEWEST_CYCLES + spare / events, cycles), 0).astype(np.intp)


def share_runs(
    events: Floats, count: Floats, wanted: Flags, runs: int, draws: int
) -> tuple[int, Ints]:
    """The number of runs, and how many of each asset's units are followed in a run."""
    taken = _affordable(events, wanted, draws / FEWEST_RUNS)
    if not taken.any():
        return 0, np.zeros(len(events), dtype=np.intp)
    need = np.where(taken, events, 0.0)
    runs = min(runs, max(int(draws / need.sum()), FEWEST_RUNS))
    most = MOST_COPIES // runs
    while most > 1 and runs * (need @ np.minimum(count, most)) > draws:
        most //= 2
    return runs, np.where(taken, np.minimum(count, most), 0).astype(np.intp)
