"""A plan as a Pyomo model of its own, or as a block in someone else's."""

from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, Objective

from maintopt.errors import InputError
from maintopt.nlp.public import HostCosts, add_public_block
from maintopt.plan import Plan
from maintopt.plan.programme import Programme
from maintopt.solving.domains import whole_range
from maintopt.solving.limits import diagnose
from maintopt.solving.robust.programmes import plan_solution
from maintopt.solving.scan import Scan
from maintopt.solving.search import search


def build_model(plan: Plan) -> Any:
    """A ConcreteModel with the components of `add_plan`, and an `objective` that minimises."""
    model = ConcreteModel(plan.title or "maintenance")
    size = _add(model, plan, {})
    model.objective = Objective(expr=model.statistic)
    model.scaling_factor[model.objective] = len(plan.table) / (size or 1.0)
    return model


def add_plan(block: Any, plan: Plan) -> None:
    """Add the plan's variables, rates and limits to a Pyomo block. It adds no objective.

    The intervals start at the plan's global optimum, since an NLP solver finds only a local one.
    """
    _add(block, plan, {})


def _add(block: Any, plan: Plan, host_costs: HostCosts) -> float:
    """Fill the block, and return the size of its statistic."""
    programme, best, _ = plan_solution(plan, Programme.nominal(plan))
    programme.require_writable()
    if (programme.low > programme.high).any():
        raise InputError(*(shortfall.message for shortfall in diagnose(plan, programme)))
    # Limits that cannot be met are still written: the host may go on to change them.
    unlimited = Scan(programme.aiming(programme.objective, programme.statistic, ()))
    best = best or search(unlimited)
    assert best is not None
    domain = whole_range(unlimited, best.interval, np.ones((1, len(programme.owner))))
    add_public_block(block, plan, programme, domain, host_costs)
    return best.value
