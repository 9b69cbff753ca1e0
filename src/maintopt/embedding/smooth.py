"""A plan as a Pyomo model of its own, or as a block in someone else's."""

from typing import Any

import numpy as np
from pyomo.core import Block, ConcreteModel, Objective

from maintopt.embedding.host import (
    inputs_by_asset,
    move_components,
    present_lives,
    require_block_and_plan,
)
from maintopt.embedding.options import labels_of, one_row_an_option, renamed
from maintopt.embedding.state import plan_with
from maintopt.errors import InputError
from maintopt.model.parameters import record_stated_lives
from maintopt.model.public import add_options, add_public_block
from maintopt.plan import Plan, allowed
from maintopt.problem.choices import with_choices_as_rows
from maintopt.problem.problem import Problem
from maintopt.problem.size import require_writable, size_of
from maintopt.results.assembly import infeasible_result
from maintopt.results.limits import diagnose
from maintopt.solvers.domains import mean_lives, whole_range
from maintopt.solvers.robust.robust_problem import solve_problem, with_worst_points
from maintopt.solvers.search import global_optimum
from maintopt.solvers.solution import Solution

_PROBES = np.array([[0.01], [0.1], [0.3], [0.6], [1], [1.6], [4], [100]])
"""Mean lives. The box is searched at these intervals too, since a host may go anywhere."""
_MOST_SCALING = 1e5
"""Beyond this, rounding in the dearest asset would exceed IPOPT's tolerance."""


def build_model(plan: Plan) -> Any:
    """Write a plan as a Pyomo model of its own.

    Args:
        plan: The plan.

    Returns:
        A `ConcreteModel` with the components of `add_plan`, and an `objective` that minimises its
        `statistic`.

    Raises:
        InputError: As `add_plan` does.
    """
    model = ConcreteModel()
    scaling = _add(model, plan, {})
    model.name = plan.title or "maintenance"
    model.objective = Objective(expr=model.statistic)
    model.scaling_factor[model.objective] = scaling
    return model


def add_plan(
    block: Any,
    plan: Plan,
    *,
    preventive_cost: Any = None,
    failure_cost: Any = None,
    repair_cost: Any = None,
    downtime_cost: Any = None,
    **life: Any,
) -> None:
    """Add a plan's intervals, rates and limits to a block of your Pyomo model, with no objective.

        cost_rate = Σₐ cₐ(Tₐ)
        Σₐ θₐ(Tₐ) ≤ −ln(R) / t      Σₐ uₐ(Tₐ) ≤ D      Σₐ sₐ(Tₐ) ≤ B      in every scenario

    | Symbol | Component | Meaning |
    | --- | --- | --- |
    | Tₐ | `interval[a]` | The interval of asset a, in the plan's unit of time |
    | cₐ, sₐ | `asset_cost_rate[a]`, `asset_spend_rate[a]` | All costs, and preventive ones |
    | θₐ, uₐ | `asset_failure_rate[a]`, `asset_downtime[a]` | Failures, and time out of service |
    | R, t | `reliability_target`, `mission_time` | For `reliability_limit` |
    | D, B | `downtime_target`, `budget_target` | For `downtime_limit` and `budget_limit` |

    The intervals start at the plan's global optimum, since an NLP solver finds only a local one.
    A cost or life parameter given here replaces the plan's. It is a number, variable or expression
    for all assets, or a dict or indexed component of them by asset name. Any other is a mutable
    Param under its key, such as `scale[a]`.

    Args:
        block: A model, a `Block`, or one member of an indexed `Block`.
        plan: The plan.
        preventive_cost: The cost of a preventive replacement.
        failure_cost: The cost of a failure.
        repair_cost: The cost of a preventive repair.
        downtime_cost: The cost of a unit of time out of service.
        **life: Life parameters by their keys, such as `scale`, `shape`, `mu` or `chance_rate`.

    Raises:
        InputError: If an argument is wrong, the block already uses one of the names, the plan has
            `allowed_intervals` or is too large, an asset has no interval within its bounds, or an
            expression is given for a life parameter that the asset's curves cannot keep as a
            symbol. The block is then left as it was.
    """
    costs = {
        "preventive_cost": preventive_cost,
        "failure_cost": failure_cost,
        "repair_cost": repair_cost,
        "downtime_cost": downtime_cost,
    }
    _add(block, plan, costs | life)


def _add(block: Any, plan: Plan, inputs: dict[str, Any]) -> float:
    """Fill the block, and return a scaling factor for its statistic."""
    require_block_and_plan(block, plan)
    if allowed.KEY in plan.table.texts:
        raise InputError.at(
            allowed.KEY,
            "a choice among intervals needs integer variables, which this smooth block does not "
            "have.",
            "Use maintopt.add_linear_plan.",
            allowed.KEY,
        )
    labels = labels_of(plan.table)
    stated = renamed(plan, labels).table
    given = inputs_by_asset(labels.tolist(), inputs)
    plan = with_choices_as_rows(plan_with(plan, present_lives(stated, given), {}))
    require_writable(size_of(plan).searched_cases, embedded=True)
    problem, best, _ = solve_problem(plan, Problem.nominal(plan))
    # Limits that cannot be met are still written: the host may go on to change them.
    best = best or global_optimum(
        problem.aiming(problem.objective, problem.statistic, ()), plan.table
    )
    if best is None:
        raise InputError(*(one.message for one in infeasible_result(plan, problem).diagnosis))
    scaling, start, taken = _scaling(problem, best), best.interval, best.interval
    if plan.table.has_options:
        rows, start = one_row_an_option(plan.table, problem, best.interval)
        plan, problem, taken = plan.with_rows(rows), problem.take(rows), taken[rows]
    require_writable(problem.terms, embedded=True)
    if (problem.low > problem.high).any():
        raise InputError(*(one.message for one in diagnose(renamed(plan, labels), problem)))
    probes = np.clip(_PROBES * mean_lives(problem), problem.low, problem.high)
    problem = with_worst_points(plan, problem, probes)
    # Built apart, so that a failure leaves the user's block alone, and that block may be abstract.
    filled = Block(concrete=True)
    binaries = add_options(filled, plan.table, ~np.isnan(taken))
    domain, bounds = whole_range(problem, start)
    add_public_block(filled, renamed(plan, labels), problem, domain, bounds, given, binaries)
    record_stated_lives(filled, stated)
    move_components(filled, block)
    return scaling


def _scaling(problem: Problem, best: Solution) -> float:
    """A factor by which the cheapest asset counts about 1.

    An asset that counts for much less is pushed out of its basin by IPOPT's barrier.
    """
    shares = np.maximum.reduceat(problem.values(best.interval)[0], problem.first_cell)
    counted = shares[shares > 0]
    spread = counted.mean() / counted.min() if len(counted) else 1.0
    return float(min(spread, _MOST_SCALING) * problem.size / (best.value or 1.0))
