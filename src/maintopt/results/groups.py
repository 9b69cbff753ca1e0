"""What a result says of groups of unlike assets, and of their members."""

from dataclasses import replace

import numpy as np
import pandas as pd

from maintopt.errors import InputError
from maintopt.numerics import Floats, ignore_float_errors
from maintopt.plan import Plan
from maintopt.problem.groups import Member
from maintopt.problem.problem import Problem
from maintopt.results.result import empty_table
from maintopt.wording import shown


@ignore_float_errors()
def group_table(plan: Plan, nominal: Problem, interval: Floats) -> pd.DataFrame:
    """Each group's figures at the stated inputs.

    Raises:
        InputError: If a group's planned work takes all of the time.
    """
    rows = []
    for stated, group in zip(plan.groups, nominal.groups, strict=True):
        quantities = ("cost_rate", "downtime", "failure_rate")
        part = nominal.take(group.members)
        part = replace(
            part,
            cells=replace(part.cells, quantities=quantities, tie_break_weight=np.zeros(part.size)),
        )
        cost, downtime, failure_rate = part.values(own := interval[group.members]).sum(axis=1)
        fleet, mission = part.cells.fleet, plan.limits.mission_time
        if (planned := Member.of(fleet, fleet.frequencies(own)).planned.sum()) > 0.99:
            raise InputError.at(
                f"group {shown(group.name)}",
                "its members would be out for planned work all of the time, one after another.",
                "Check their preventive_time, or give them a min_interval.",
                "groups",
            )
        rows.append(
            {
                "name": group.name,
                "members": list(stated.members),
                "units_needed": group.needed,
                "cost_rate": cost if fleet.costs.priced.all() else np.nan,
                "downtime": downtime,
                "downtime_cost_rate": group.downtime_cost * downtime,
                "failure_rate": failure_rate,
                "reliability": np.exp(-mission * failure_rate) if mission else np.nan,
                "planned_work": planned,
            }
        )
    return pd.DataFrame(rows) if rows else empty_table()


def as_counted(quantity: str, rates: Floats, nominal: Problem, groups: pd.DataFrame) -> Floats:
    """The assets' own `rates`, followed by what makes their sum the plan's total."""
    if not nominal.groups or quantity == "spend_rate":
        return rates
    if quantity == "cost_rate":
        return np.append(rates, groups["downtime_cost_rate"].where(groups["cost_rate"].notna()))
    return np.append(rates[~nominal.in_groups], groups[quantity])
