"""The trade-off between cost and reliability, by the ε-constraint method (Haimes et al., 1971).

The plan is solved once for each of several reliability targets. Each solution is a point of the
Pareto frontier, and the shadow price of its target is the frontier's slope there.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from maintopt import hooks
from maintopt.defaults import FRONTIER_POINTS
from maintopt.errors import InputError, option
from maintopt.optimise import solve
from maintopt.plan import Plan
from maintopt.plan.columns.cells import as_number
from maintopt.plan.plan import require_plan
from maintopt.policies import QUANTITIES
from maintopt.problem.choices import with_choices_as_rows
from maintopt.problem.problem import Problem
from maintopt.results.result import Result, Shortfall
from maintopt.results.serialization import Serializable, plain
from maintopt.solvers.robust.robust_problem import RobustProblem
from maintopt.solvers.search import global_optimum
from maintopt.wording import shown

_MOST_POINTS = 200
_LAST_SHARE = 0.1
"""The last target leaves this share of the failures that shorter intervals could prevent."""
_ANY_RELIABILITY = 1e-100
"""A target that never binds, but makes the result state its worst-case reliability."""
_COLUMNS = ("target", "status", "reliability", "objective", "increase", "price", "gap")


@dataclass(frozen=True, eq=False, repr=False)
class Frontier(Serializable):
    """The least cost of each level of reliability. Every point is a cross-checked solve.

    `points` has these columns:

    | Column | Meaning |
    | --- | --- |
    | `target` | The reliability asked for. It is NaN in the first row, which has no target |
    | `status` | As in a `Result`. If it is `infeasible`, the figures are NaN |
    | `reliability` | The reliability achieved; with noise, in the worst scenario |
    | `objective`, `gap` | As in a `Result` |
    | `increase` | The share by which the objective is above that of the first row |
    | `price` | The shadow price of the target: the rise in the objective per unit of reliability |
    | `cost_rate`, `downtime`, `failure_rate`, `spend_rate` | The totals at the stated inputs |

    Attributes:
        plan: The plan that was analysed.
        mission_time: The time over which reliability is measured.
        points: One row for each target, from the cheapest to the most reliable.
        intervals: One row for each point and one column for each asset. NaN is run to failure,
            or a point that is infeasible.
        best_attainable: The highest reliability that any intervals can give.
        diagnosis: If the plan is infeasible even with no target, the limits that cannot be met.
            There are then no points.
        mission_is_assumed: Whether `mission_time` was chosen here, because none was given.
        options: Like `intervals`, with the option that is chosen at each point. It has columns only
            for the assets that have several.
    """

    plan: Plan
    mission_time: float
    points: pd.DataFrame
    intervals: pd.DataFrame
    best_attainable: float | None = None
    diagnosis: tuple[Shortfall, ...] = ()
    mission_is_assumed: bool = False
    options: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def status(self) -> str:
        """`answered`, or `infeasible` if there is a `diagnosis`."""
        return "infeasible" if self.diagnosis else "answered"

    def __repr__(self) -> str:
        return f"<Frontier of {len(self.points)} points>"

    def _repr_html_(self) -> str:
        return hooks.notebook_html(self)

    def to_dict(self) -> dict[str, Any]:
        """Return the frontier in plain Python values, as `to_json` writes it."""
        rows = zip(plain(self.points), plain(self.intervals.to_numpy()), strict=True)
        return {
            "status": self.status,
            "time_unit": self.plan.time_unit,
            "minimised": self.plan.objective,
            "mission_time": self.mission_time,
            "best_attainable": self.best_attainable,
            "assets": list(self.intervals.columns),
            "points": [point | {"intervals": intervals} for point, intervals in rows],
            "options": {name: plain(list(chosen)) for name, chosen in self.options.items()},
            "diagnosis": plain(self.diagnosis),
            "input_notes": list(self.plan.input_notes),
            "warnings": list(self.plan.warnings),
        }


def frontier(
    plan: Plan,
    targets: Iterable[float] | None = None,
    *,
    points: int = FRONTIER_POINTS,
    mission_time: float | None = None,
    method: str = "direct",
) -> Frontier:
    """Solve the plan for a range of reliability targets, keeping its other limits and its noise.

    Args:
        plan: The assets and their limits.
        targets: The reliabilities to solve for, each between 0 and 1. By default they are round
            values that run from the reliability of the cheapest intervals most of the way to the
            best attainable, and include the plan's own target.
        points: About how many points to find if there are no `targets`, from 2 to 200.
        mission_time: The time over which reliability is measured. By default it is the plan's or,
            if the plan has none, a power of ten that most missions survive.
        method: The method of each solve, as in `solve`.

    Returns:
        The points of the frontier, and the intervals at each.

    Raises:
        InputError: If `plan` is not a `Plan`, or an argument is out of range.
        SolverError: If the solver fails or a cross-check disagrees.
    """
    require_plan(plan)
    if isinstance(points, bool) or points not in range(2, _MOST_POINTS + 1):
        raise _bad_argument("points", points, "is out of range", f"Give 2 to {_MOST_POINTS}.")
    mission_time = plan.limits.mission_time if mission_time is None else mission_time
    own = plan.limits.reliability if mission_time == plan.limits.mission_time else None
    is_assumed = mission_time is None
    if mission_time is None:
        mission_time = _typical_mission(plan, method)

    def at_target(target: float) -> Plan:
        return plan.replace(reliability=target, mission_time=mission_time)

    def solved(target: float) -> Result:
        result = solve(at_target(target), method)
        # Its scenarios would otherwise take up memory during the next solve.
        return replace(result, _problem=None)

    asked = None if targets is None else [_target(target) for target in targets]
    cheapest = solved(_ANY_RELIABILITY)
    names = plan.table.names[np.unique(plan.table.lead)]
    if cheapest.status == "infeasible":
        empty = pd.DataFrame(columns=[*_COLUMNS, *QUANTITIES]), pd.DataFrame(columns=names)
        if any(shortfall.limit == "reliability" for shortfall in cheapest.diagnosis):
            problem = "is too long to survive, whatever the intervals"
            raise _bad_argument("mission_time", mission_time, problem, "Shorten it.")
        return Frontier(plan, mission_time, *empty, diagnosis=cheapest.diagnosis)
    fewest = _fewest_failures(at_target(_ANY_RELIABILITY)) * mission_time
    if asked is None:
        most = -np.log(cheapest.limits[0].value)
        asked = list({*_spaced_targets(most, fewest, points - 1), *filter(None, [own])})

    rows, intervals = [_row(cheapest, cheapest) | {"target": np.nan}], [_intervals(cheapest)]
    options = [_options(cheapest)]
    for target in sorted(asked):
        rows.append(_row(result := solved(target), cheapest))
        intervals.append(_intervals(result))
        options.append(_options(result))
    table = pd.DataFrame(rows, columns=[*_COLUMNS, *QUANTITIES])
    return Frontier(
        plan,
        mission_time,
        table.astype({name: float for name in table if name != "status"}),
        pd.DataFrame(intervals, columns=names),
        float(np.exp(-fewest)),
        mission_is_assumed=is_assumed,
        options=pd.DataFrame(options),
    )


def _bad_argument(name: str, value: object, problem: str, remedy: str) -> InputError:
    return InputError.at(option(name), f"{shown(value)} {problem}.", remedy, key=name, value=value)


def _target(given: float) -> float:
    if not 0 < as_number(given) < 1:
        remedy = "Give one between 0 and 1: 0.98 for 98%."
        raise _bad_argument("targets", given, "is out of range", remedy)
    return as_number(given)


def _typical_mission(plan: Plan, method: str) -> float:
    """The largest power of ten in which at most 0.2 failures are expected."""
    rate = solve(plan.replace(noise=()), method).failure_rate
    return float(10 ** np.floor(np.log10(0.2 / rate))) if rate and np.isfinite(rate) else 1.0


def _fewest_failures(plan: Plan) -> float:
    """The least failure rate, in the worst scenario, that the other limits allow."""
    plan = with_choices_as_rows(plan)
    nominal = Problem.nominal(plan)
    reliability, *others = nominal.limits
    if plan.factors is None:
        best = global_optimum(
            nominal.aiming("failure_rate", nominal.statistic, tuple(others)), plan.table
        )
    else:
        best = RobustProblem.of(plan).best_for(reliability, tuple(others)).answer
    assert best is not None
    return best.value


def _spaced_targets(most: float, fewest: float, count: int) -> list[float]:
    """Round reliabilities between those of the `most` and the `fewest` failures in a mission."""
    if most - fewest <= 1e-6 * most:
        return []
    shares = np.geomspace(1, _LAST_SHARE, count + 1)
    exact = np.exp(-(fewest + (most - fewest) * shares))
    digits = 1 - np.floor(np.log10(np.maximum(np.diff(exact), 1e-300))).astype(int)
    targets = (round(float(x), int(places)) for x, places in zip(exact[1:], digits, strict=True))
    return [target for target in targets if _ANY_RELIABILITY < target < 1]


def _row(result: Result, cheapest: Result) -> dict[str, Any]:
    row = {"target": result.plan.limits.reliability, "status": result.status}
    if result.status == "infeasible":
        return row
    limit, least = result.limits[0], cheapest.objective
    return row | {
        "reliability": limit.value,
        "increase": max(result.objective / least - 1, 0.0) if result.objective and least else None,
        "price": limit.price if limit.binding else 0.0,
        **{name: getattr(result, name) for name in ("objective", "gap", *QUANTITIES)},
    }


def _options(result: Result) -> dict[str, str]:
    if not len(table := result.alternatives):
        return {}
    return dict(table.loc[table["chosen"], ["name", "option"]].to_numpy())


def _intervals(result: Result) -> np.ndarray:
    if result.status == "infeasible":
        return np.full(len(np.unique(result.plan.table.lead)), np.nan)
    return np.asarray(result.assets["interval"], dtype=float)
