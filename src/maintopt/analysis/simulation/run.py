"""One simulation: solve if need be, share out the work, follow the units, and say what was cut."""

import math
from numbers import Integral, Real

import numpy as np
import pandas as pd

from maintopt.analysis.simulation import effort
from maintopt.analysis.simulation.long_run import Estimates, estimate
from maintopt.analysis.simulation.process import MOST_EVENTS, Rules
from maintopt.analysis.simulation.simulation import Simulation
from maintopt.analysis.simulation.spread import FIGURES, cost_spread
from maintopt.analysis.simulation.tables import FEW_FAILURES, rate_tables
from maintopt.analysis.wording import some
from maintopt.errors import InputError
from maintopt.lifetime.distribution import given_or
from maintopt.numerics import Flags, ignore_float_errors
from maintopt.optimise import solve
from maintopt.plan import Plan
from maintopt.plan.given import require_plan
from maintopt.problem.fleet import Fleet
from maintopt.results.result import Result
from maintopt.wording import shown


def simulate(
    plan: Plan | Result,
    *,
    seed: int = 0,
    horizon: float | None = None,
    runs: int = 2000,
    cycles: int = 200_000,
    confidence: float = 0.95,
    max_draws: int = 10_000_000,
) -> Simulation:
    """Simulate a result's intervals at the stated inputs. A plan is solved first.

    Long-run rates come from `cycles` independent cycles of each asset, and the spread of cost
    from `runs` histories up to `horizon`. Each of the two draws about `max_draws` lifetimes at
    most, and `notes` says what that cut. An infeasible plan gives empty tables.

    Raises:
        InputError: if `plan` is neither, or a setting is out of range.
        SolverError: as `solve` does.
    """
    if not isinstance(plan, Result):
        require_plan(plan)
    problems = [
        *_whole("seed", seed, 0, 2**64 - 1),
        *_between("horizon", 1 if horizon is None else horizon, math.inf, "a time above 0"),
        *_whole("runs", runs, effort.FEWEST_RUNS, effort.MOST_COPIES),
        *_whole("cycles", cycles, effort.FEWEST_CYCLES, effort.MOST_COPIES),
        *_between("confidence", confidence, 1, "a share between 0 and 1, such as 0.95"),
        *_whole("max_draws", max_draws, 10_000, 10**12),
    ]
    if problems:
        raise InputError(*problems)
    result = solve(plan) if isinstance(plan, Plan) else plan
    if result.status == "infeasible":
        return Simulation(result, seed, confidence)
    with ignore_float_errors():
        return _Study(result, int(seed), float(confidence), max_draws).run(cycles, runs, horizon)


def _whole(name: str, value: object, least: int, most: int) -> list[str]:
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return []
    return [f"{name}: {shown(value)} will not do. Give a whole number from {least:,} to {most:,}."]


def _between(name: str, value: object, high: float, wanted: str) -> list[str]:
    if isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < high:
        return []
    return [f"{name}: {shown(value)} will not do. Give {wanted}."]


class _Study:
    def __init__(self, result: Result, seed: int, confidence: float, draws: int) -> None:
        self.result, self.seed, self.confidence, self.draws = result, seed, confidence, draws
        self.fleet = Fleet.of(result.plan.table)
        self.rules = Rules.of(result, self.fleet)
        self.count = given_or(result.plan.table["count"], 1.0)
        self.priced = result.assets["cost_rate"].notna().to_numpy()
        failure_rate = result.assets["failure_rate"].to_numpy(float) / self.count
        self.work = effort.Workload(self.fleet, self.rules, failure_rate)
        self.notes: list[str] = []

    def run(self, cycles: int, runs: int, horizon: float | None) -> Simulation:
        if self.result.plan.factors is not None:
            self.notes.append("The intervals allow for noise; the simulation uses stated inputs.")
        for_rates, for_spread = np.random.default_rng(self.seed).spawn(2)
        horizon = self.work.default_horizon() if horizon is None else float(horizon)
        rates, totals = self._long_run(cycles, for_rates)
        runs, spread, total = self._spread(runs, horizon, for_spread)
        settings = (self.seed, self.confidence, horizon, runs)
        return Simulation(self.result, *settings, rates, totals, spread, total, tuple(self.notes))

    def _long_run(
        self, wanted: int, random: np.random.Generator
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        events = self.work.cycle_events()
        cycles = effort.share_cycles(events, wanted, self.draws)
        unit, seen = estimate(self.fleet, self.rules, cycles, events, random)
        scale = np.stack([np.where(self.priced, self.count, np.nan), self.count, self.count])
        found = Estimates(*(scale * part for part in unit))

        lost, endless = np.isnan(unit.rate[0]), np.isinf(self.rules.window) & ~self.rules.renews
        busy = lost & ~endless & ((cycles > 0) | ~(events <= MOST_EVENTS))
        opening = "The long-run rates and their totals leave out {}: "
        self._note(endless, opening + "a unit that is never renewed has no cycles to average.")
        self._note(busy, opening + f"a cycle has more than {MOST_EVENTS:,} events.")
        self._note(lost & ~endless & ~busy, opening + "raise max_draws to include more.")
        if (cut := ~lost & (cycles < wanted)).any():
            fewest = cycles[cut].min()
            self._note(cut, f"To keep to max_draws, {{}} had fewer cycles: {fewest:,} at least.")
        self._note(
            ~lost & (seen < FEW_FAILURES),
            f"Fewer than {FEW_FAILURES} failures were seen for {{}}, too few for a close estimate. "
            "The confidence intervals are widened to allow for that; more cycles narrow them.",
        )
        return rate_tables(self.result, self.rules, found, cycles, seen, self.confidence)

    def _spread(
        self, wanted: int, horizon: float, random: np.random.Generator
    ) -> tuple[int, pd.DataFrame, dict[str, float]]:
        events, count = self.work.history_events(horizon), self.count
        runs, units = effort.share_runs(events, count, self.priced, wanted, self.draws)
        figures, total = cost_spread(
            self.fleet,
            self.rules,
            random,
            horizon=horizon,
            runs=runs,
            units=units,
            count=count,
            events=events,
        )
        known = ~np.isnan(figures[0])
        lost = self.priced & ~known
        busy = lost & ((units > 0) | ~(events <= MOST_EVENTS))
        opening = "The cost over the horizon leaves out {}: "
        self._note(~self.priced, "With no costs given for {}, only the other rates are simulated.")
        self._note(busy, opening + f"over {MOST_EVENTS:,} events a run. Try a shorter horizon.")
        self._note(lost & ~busy, opening + "raise max_draws to include more.")
        if 0 < runs < wanted:
            self.notes.append(f"To keep to max_draws, the runs were cut to {runs:,}.")
        self._note(
            known & (units < count),
            "For {}, the cost over the horizon is scaled up from some of the units, so its "
            "percentiles are approximate.",
        )
        names = self.result.assets["name"].to_numpy()
        frame = pd.DataFrame({"name": names, **dict(zip(FIGURES, figures, strict=True))})
        summary = dict(zip(FIGURES, total.tolist(), strict=True))
        return runs, frame, {**summary, "assets": int(known.sum())}

    def _note(self, concerned: Flags, sentence: str) -> None:
        if len(names := self.result.plan.table.names[concerned]):
            self.notes.append(sentence.format(some(names)))
