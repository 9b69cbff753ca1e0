"""`simulate` and its result. It shares a budget of random draws out among the assets."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from maintopt.analysis.arguments import check_positive, check_whole
from maintopt.analysis.simulation.assets import Assets, predictions
from maintopt.analysis.simulation.estimators import (
    COST_STATISTICS,
    FEW_FAILURES,
    QUANTITIES,
    Estimates,
    cost_spread,
    estimate_rates,
    rate_tables,
)
from maintopt.errors import InputError, option
from maintopt.numerics import Flags, Floats, Ints, ignore_float_errors
from maintopt.optimise import solve
from maintopt.plan import Plan
from maintopt.plan.plan import require_plan
from maintopt.policies.processes.simulated import MOST_EVENTS
from maintopt.policies.processes.standby import Standby
from maintopt.results.result import Result
from maintopt.results.serialization import Serializable, plain
from maintopt.wording import about

_FEWEST_CYCLES, _FEWEST_RUNS = 200, 100
_MOST_COPIES = 1_000_000
"""The cycles or histories of one asset, which are all in memory at once."""


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Serializable):
    """Simulated rates beside the predicted ones, and the spread of cost up to a horizon.

    `rates` has the columns below. `totals` has those from `quantity` to `within`, and the number
    of `assets` that each total covers.

    | Column | Meaning |
    | --- | --- |
    | `name`, `policy`, `action`, `interval` | As in the result |
    | `quantity` | `cost_rate`, `downtime` or `failure_rate`, for the asset's whole `count` |
    | `predicted`, `simulated` | The optimiser's figure, and the simulation's estimate |
    | `low`, `high` | The confidence interval of the estimate |
    | `difference` | `simulated` / `predicted` − 1 |
    | `exact` | Whether the optimiser's formula is exact for this asset, or an approximation |
    | `within` | Whether the prediction is in the confidence interval |
    | `cycles`, `failures` | How many of each the estimate rests on |
    | `few_failures` | Whether that is under 30 failures, too few for a close estimate |

    Attributes:
        result: The result whose intervals were simulated. If it is infeasible, the tables are
            empty.
        seed: The seed of the random numbers.
        confidence: The level of the confidence intervals.
        horizon: The time over which cost was added up, with every unit new at the start.
        runs: The number of independent histories that were followed up to the horizon.
        rates: One row for each asset and quantity.
        totals: One row for each quantity, summed over the assets that have a simulated figure.
        spread: One row for each asset, with its `name` and the `mean`, standard deviation (`sd`)
            and percentiles (`p05`, `p50`, `p95`) of its cost up to the horizon.
        total_spread: The same statistics of the total cost, and the number of `assets` in it.
        notes: What was cut short or left out, and which estimates rest on too few failures.
    """

    result: Result
    seed: int
    confidence: float
    horizon: float | None = None
    runs: int = 0
    rates: pd.DataFrame = field(default_factory=pd.DataFrame)
    totals: pd.DataFrame = field(default_factory=pd.DataFrame)
    spread: pd.DataFrame = field(default_factory=pd.DataFrame)
    total_spread: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def status(self) -> str:
        """The status of the result that was simulated."""
        return self.result.status

    def __repr__(self) -> str:
        return f"<Simulation: {self.status}, seed {self.seed}, {len(self.spread):,} assets>"

    def to_dict(self) -> dict[str, Any]:
        """Return the simulation in plain Python values, as `to_json` writes it."""
        result = self.result
        return plain(
            {
                "status": self.status,
                "title": result.plan.title,
                "time_unit": result.plan.time_unit,
                **{name: value for name, value in vars(self).items() if name != "result"},
                "diagnosis": result.diagnosis,
                "input_notes": result.plan.input_notes,
                "warnings": result.warnings,
            }
        )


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
    """Test the chosen intervals by Monte Carlo simulation, at the stated inputs.

    Args:
        plan: A result, or a plan, which is then solved first.
        seed: The seed of the random numbers. The same seed and settings give the same figures.
        horizon: The time over which cost is added up. By default it is about ten intervals (or
            mean lives, if shorter) of the median asset.
        runs: The number of histories to follow up to the horizon, from 100 to 1,000,000.
        cycles: The number of renewal cycles of each asset from which its long-run rates are
            estimated, from 200 to 1,000,000.
        confidence: The level of the confidence intervals, between 0 and 1.
        max_draws: Roughly the most lifetimes to draw for the rates, and as many again for the
            histories. If that cuts the cycles or the runs, the `notes` say so.

    Returns:
        The simulated figures beside the predicted ones. The tables are empty if the plan is
        infeasible.

    Raises:
        InputError: If `plan` is neither a `Plan` nor a `Result`, or an argument is out of range.
        SolverError: If a plan is given and `solve` fails on it.
    """
    if not isinstance(plan, Result):
        require_plan(plan)
    mistakes = [
        *check_whole("seed", seed, 0, 2**64 - 1),
        *check_positive("horizon", 1 if horizon is None else horizon, math.inf, "a time above 0"),
        *check_whole("runs", runs, _FEWEST_RUNS, _MOST_COPIES),
        *check_whole("cycles", cycles, _FEWEST_CYCLES, _MOST_COPIES),
        *check_positive("confidence", confidence, 1, "a share between 0 and 1, such as 0.95"),
        *check_whole("max_draws", max_draws, 10_000, 10**12),
    ]
    if mistakes:
        raise InputError(*mistakes)
    result = solve(plan) if isinstance(plan, Plan) else plan
    if result.status == "infeasible":
        return Simulation(result, seed, confidence)
    with ignore_float_errors():
        return _Study(result, int(seed), float(confidence), max_draws).run(cycles, runs, horizon)


class _Study:
    """One simulation in progress, which collects its notes as it goes."""

    def __init__(self, result: Result, seed: int, confidence: float, draws: int) -> None:
        self.result, self.seed, self.confidence, self.draws = result, seed, confidence, draws
        self.assets, self.predicted = Assets.of(result), predictions(result)
        self.count = self.assets.each(lambda own: own.copies)
        self.priced = self.predicted["cost_rate"].notna().to_numpy()
        self.notes: list[str] = []
        self.max_draws = option("max_draws")

    def run(self, cycles: int, runs: int, horizon: float | None) -> Simulation:
        if self.result.plan.factors is not None:
            self.notes.append("The intervals allow for noise; the simulation uses stated inputs.")
        self._note(
            self.assets.each(lambda own: own.own_formula) > 0,
            "The policy of {} has its own formula for a rate, which the simulation does not use: "
            "it adds up the stated cost and duration of each job and failure.",
        )
        if self.result.plan.table.discount_rate:
            self.notes.append(
                "The cost rates are discounted, as in the result. The cost over the horizon is the "
                "money that is paid, with no discount."
            )
            self._note(
                self.assets.each(lambda own: isinstance(own, Standby)) > 0,
                "For {}, both the predicted and the simulated cost rate are undiscounted, since a "
                "redundant group has no cycle to discount.",
            )
        for caveat, concerned in self.assets.caveats().items():
            self._note(concerned, caveat)
        for_rates, for_spread = np.random.default_rng(self.seed).spawn(2)
        horizon = self.assets.default_horizon() if horizon is None else float(horizon)
        rates, totals = self._long_run(cycles, for_rates)
        runs, spread, total = self._spread(runs, horizon, for_spread)
        settings = (self.seed, self.confidence, horizon, runs)
        return Simulation(self.result, *settings, rates, totals, spread, total, tuple(self.notes))

    def _long_run(
        self, plain_cycles: int, random: np.random.Generator
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        events, worth = self.assets.events(), self.assets.each(lambda own: own.cycle_worth)
        wanted = np.maximum(plain_cycles // worth, _FEWEST_CYCLES).astype(np.intp)
        cycles = _allocate_cycles(events, wanted, self.draws)
        unit, seen = estimate_rates(self.assets, cycles, random)
        scale = np.stack([np.where(self.priced, self.count, np.nan), self.count, self.count])
        found = Estimates(*(scale * part for part in unit))

        left_out = np.isnan(unit.rate[0])
        never_renewed = self.assets.each(lambda own: own.never_renewed) > 0
        too_long = left_out & ~never_renewed & ((cycles > 0) | ~(events <= MOST_EVENTS))
        opening = "The long-run rates and their totals leave out {}: "
        self._note(
            never_renewed, opening + "a unit that is never renewed has no cycles to average."
        )
        self._note(too_long, opening + f"a cycle has more than {MOST_EVENTS:,} events.")
        self._note(
            left_out & ~never_renewed & ~too_long,
            opening + f"raise {self.max_draws} to include more.",
        )
        if (cut := ~left_out & (cycles < wanted)).any():
            fewest = cycles[cut].min()
            self._note(
                cut, f"To keep to {self.max_draws}, {{}} had fewer cycles: {fewest:,} at least."
            )
        self._note(
            ~left_out & (seen < FEW_FAILURES),
            f"Fewer than {FEW_FAILURES} failures were seen for {{}}, too few for a close estimate. "
            "The confidence intervals are widened to allow for that; more cycles narrow them.",
        )
        exact = self.assets.each(lambda own: own.exact, len(QUANTITIES)) > 0
        return rate_tables(self.predicted, exact, found, cycles, seen, self.confidence)

    def _spread(
        self, wanted: int, horizon: float, random: np.random.Generator
    ) -> tuple[int, pd.DataFrame, dict[str, float]]:
        events, count = self.assets.events(horizon), self.count
        runs, units = _allocate_runs(events, count, self.priced, wanted, self.draws)
        figures, total = cost_spread(
            self.assets, random, horizon=horizon, runs=runs, units=units, count=count
        )
        known = ~np.isnan(figures[0])
        left_out = self.priced & ~known
        too_long = left_out & ((units > 0) | ~(events <= MOST_EVENTS))
        opening = "The cost over the horizon leaves out {}: "
        self._note(~self.priced, "With no costs given for {}, only the other rates are simulated.")
        self._note(too_long, opening + f"over {MOST_EVENTS:,} events a run. Try a shorter horizon.")
        self._note(left_out & ~too_long, opening + f"raise {self.max_draws} to include more.")
        if 0 < runs < wanted:
            self.notes.append(f"To keep to {self.max_draws}, the runs were cut to {runs:,}.")
        self._note(
            known & (units < count),
            "For {}, the cost over the horizon is scaled up from some of the units, so its "
            "percentiles are approximate.",
        )
        names = self.predicted["name"].to_numpy()
        frame = pd.DataFrame({"name": names, **dict(zip(COST_STATISTICS, figures, strict=True))})
        summary = dict(zip(COST_STATISTICS, total.tolist(), strict=True))
        return runs, frame, {**summary, "assets": int(known.sum())}

    def _note(self, concerned: Flags, sentence: str) -> None:
        """Add the sentence, with the assets' names in place of `{}`, if it concerns any."""
        self.notes += about(self.predicted["name"].to_numpy(), concerned, sentence)


def _affordable(events: Floats, wanted: Flags, draws: float) -> Flags:
    """The wanted assets that can be simulated, in the plan's order until the draws run out."""
    able = wanted & (events <= MOST_EVENTS)
    return able & (np.cumsum(np.where(able, events, 0.0)) <= draws)


def _allocate_cycles(events: Floats, cycles: Ints, draws: int) -> Ints:
    """The cycles for each asset: as many as wanted, fewer if the draws run out, or none."""
    taken = _affordable(events, np.isfinite(events), draws / _FEWEST_CYCLES)
    need = np.where(taken, events, 0.0)
    if cycles @ need <= draws:
        return cycles * taken
    spare = (draws - _FEWEST_CYCLES * need.sum()) / taken.sum()
    return np.where(taken, np.minimum(_FEWEST_CYCLES + spare / events, cycles), 0).astype(np.intp)


def _allocate_runs(
    events: Floats, count: Floats, wanted: Flags, runs: int, draws: int
) -> tuple[int, Ints]:
    """The number of runs, and how many of each asset's units are followed in a run."""
    taken = _affordable(events, wanted, draws / _FEWEST_RUNS)
    if not taken.any():
        return 0, np.zeros(len(events), dtype=np.intp)
    need = np.where(taken, events, 0.0)
    runs = min(runs, max(int(draws / need.sum()), _FEWEST_RUNS))
    most = _MOST_COPIES // runs
    while most > 1 and runs * (need @ np.minimum(count, most)) > draws:
        most //= 2
    return runs, np.where(taken, np.minimum(count, most), 0).astype(np.intp)
