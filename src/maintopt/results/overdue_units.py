"""The overdue units of an asset that stands for several, whose ages only its records know."""

from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from maintopt.numerics import Flags
from maintopt.plan import Plan
from maintopt.plan.recorded import FittedLife
from maintopt.problem.problem import Problem
from maintopt.wording import about

AGES_ON_RECORD = "The records give an age for each unit of"


def overdue_units(plan: Plan, assets: pd.DataFrame) -> list[dict[str, Any]]:
    """Each with the name of its asset and its own, its age and how late it is. The latest first."""
    if not (units := _units_on_record(plan)):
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


def taken_as_new(plan: Plan, ageless: Flags) -> list[str]:
    """The warning, if any, for the assets that a calendar or a forecast must start from new."""
    names = plan.table.names
    said = about(names, ageless, "There is no current_age for {}: taken as new.")
    if on_record := [name for name, ages in _units_on_record(plan).items() if ages]:
        unused, apart = ageless & np.isin(names, on_record), np.isnan(plan.table["units_needed"])
        opening = (
            f"{AGES_ON_RECORD} {{}}, but an asset has only one, so those ages are not used and any "
            "overdue work is missed. Give it a current_age"
        )
        each = ", or move its records to file under [records], which makes an asset of each unit."
        said += about(names, unused & apart, opening + each)
        said += about(names, unused & ~apart, f"{opening}.")
    return [" ".join(said)] if said else []


def _units_on_record(plan: Plan) -> dict[str, dict[str, float]]:
    """By asset, the age of each unit that it stands for."""
    lives = (life for life in plan.fits if isinstance(life, FittedLife))
    return {name: ages for life in lives for name, ages in life.units.items()}
