"""How much of a plan's time makes a year, and the settings that need to know."""

from dataclasses import replace

import numpy as np

from maintopt.errors import Mistake, option
from maintopt.plan.settings import Limits, Locate
from maintopt.plan.table import AssetTable
from maintopt.policies import POLICIES
from maintopt.units import convert_time
from maintopt.wording import listed, printable, shown

LEAP = 366 / 365
"""A stated year may be this much longer than that of `convert_time`."""


def calendar_year(time_unit: str) -> float | None:
    """A year round the clock, or None for a unit such as km."""
    return convert_time(1.0, "years", time_unit)


def no_year(place: str, need: str, time_unit: str, key: str = "time_per_year") -> Mistake:
    """The mistake of a plan without a year. `need` is what needs one, such as "a forecast"."""
    if time_unit:
        unit = printable(time_unit)
        problem = f"{need} needs a year, and nothing says how many {unit} make one."
        advice = f"Say how many, as in {option('time_per_year', 20000)}"
    else:
        problem = f"{need} needs a year, and the plan has no unit of time."
        advice = f"Name it, as in {option('time_unit', 'h')}, or give {option('time_per_year')}"
    return Mistake(place, problem, f"{advice}. In a plan file, that key goes at the top.", key)


def year_problems(
    stated: float | None, time_unit: str, rate: float | None, limits: Limits, locate: Locate
) -> list[Mistake]:
    """What is wrong with the `stated` year, or with the settings that need one."""
    whole = calendar_year(time_unit)
    if not (year := stated or whole):
        needs = {"discount_rate": rate, "limits.budget_per_year": limits.budget_per_year}
        keys = {setting: setting.rpartition(".")[2] for setting in needs if needs[setting]}
        return [no_year(locate(setting), key, time_unit, key) for setting, key in keys.items()]
    if whole and year > LEAP * whole:
        problem = f"{shown(year)} is more than the {whole:,g} {printable(time_unit)} in a year."
        advice = "Give it in the plan's unit of time, or leave it out."
        return [Mistake(locate("time_per_year"), problem, advice, "time_per_year", year)]
    # The limits of a checked plan have both, in agreement.
    if limits.budget_per_year and limits.budget not in (None, limits.budget_per_year / year):
        problem, advice = "there is a budget per unit of time too.", "Give only one of them."
        place = locate("limits.budget_per_year")
        return [Mistake(place, problem, advice, "budget_per_year", limits.budget_per_year)]
    return []


def with_budget(limits: Limits, year: float | None) -> Limits:
    """With a yearly budget also as the `budget` per unit of time, which the solvers read."""
    if limits.budget_per_year is None:
        return limits
    return replace(limits, budget=limits.budget_per_year / (year or 1.0))


def discount_problems(table: AssetTable, locate: Locate) -> list[Mistake]:
    """A mistake for each policy in the table whose costs cannot be discounted."""
    takers = [name for name, policy in POLICIES.items() if policy.takes_discount]
    return [
        Mistake(
            locate("discount_rate"),
            f"the costs of the {name} policy cannot be discounted, and "
            f"{shown(table.names[rows[0]])} has it ({table.place(rows[0], 'policy')}).",
            f"Remove discount_rate, or plan apart the assets that are not under {listed(takers)}.",
            "discount_rate",
            table.discount_rate,
        )
        for code, name in enumerate(POLICIES if table.discount_rate else ())
        if name not in takers and len(rows := np.flatnonzero(table.policy == code))
    ]
