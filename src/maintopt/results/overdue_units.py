"""The overdue units of an asset that stands for several, whose ages only its records know."""

from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from maintopt.plan import Plan
from maintopt.plan.recorded import FittedLife
from maintopt.problem.problem import Problem


def overdue_units(plan: Plan, assets: pd.DataFrame) -> list[dict[str, Any]]:
    """Each with the name of its asset and its own, its age and how late it is. The latest first."""
    lives = (life for life in plan.fits if isinstance(life, FittedLife))
    units = {name: ages for life in lives for name, ages in life.units.items()}
    if not units:
        return []
    fleet = Problem.nominal(plan).cells.fleet
    due = fleet.decisions(dict(assets)) + fleet.each(lambda group: group.policy.virtual_age)
    late = [
        {"name": name, "unit": unit, "current_age": age, "overdue_by": age - due[row]}
        for row, name in enumerate(plan.table.names)
        if np.isnan(plan.table["current_age"][row])
        for unit, age in units.get(name, {}).items()
        if age > due[row]
    ]
    return sorted(late, key=itemgetter("overdue_by"), reverse=True)
