"""The overdue units of an asset that stands for several, whose ages only its records know."""

from operator import itemgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from maintopt.plan.recorded import FittedLife
from maintopt.problem.problem import Problem

if TYPE_CHECKING:
    from maintopt.results.result import Result


def overdue_units(result: "Result") -> list[dict[str, Any]]:
    """Each with the name of its asset and its own, its age and how late it is. The latest first."""
    plan = result.plan
    lives = (life for life in plan.fits if isinstance(life, FittedLife))
    units = {name: ages for life in lives for name, ages in life.units.items()}
    if not units or result.status == "infeasible":
        return []
    fleet = Problem.nominal(plan).cells.fleet
    due = fleet.decisions(dict(result.assets)) + fleet.each(lambda group: group.policy.virtual_age)
    late = [
        {"name": name, "unit": unit, "current_age": age, "overdue_by": age - due[row]}
        for row, name in enumerate(plan.table.names)
        if np.isnan(plan.table["current_age"][row])
        for unit, age in units.get(name, {}).items()
        if age > due[row]
    ]
    return sorted(late, key=itemgetter("overdue_by"), reverse=True)
