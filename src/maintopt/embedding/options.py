"""A plan's options in a block, where each is a row of its own with a binary variable."""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from maintopt.embedding.host import number
from maintopt.errors import InputError
from maintopt.numerics import Floats, Ints, argmin_by_group
from maintopt.plan import Plan
from maintopt.plan.table import AssetTable
from maintopt.problem.choices import among_several, option_numbers
from maintopt.problem.problem import Problem
from maintopt.solvers.search import each_alone
from maintopt.wording import shown


def labels_of(table: AssetTable) -> Floats:
    """Each row's name, which is as in "pump: monitor" if its asset has several options."""
    if not table.has_options:
        return table.names
    return np.where(among_several(table), table.names + ": " + table.texts["option"], table.names)


def renamed(plan: Plan, names: Floats) -> Plan:
    if names is plan.table.names:
        return plan
    changed = copy(plan)
    vars(changed).update(table=replace(plan.table, names=names))
    return changed


def one_row_an_option(table: AssetTable, problem: Problem, best: Floats) -> tuple[Ints, Floats]:
    """Each option's row with the best number of repairs, and a start for its interval."""
    interval, least = each_alone(table, problem.objective)
    taken = ~np.isnan(best)
    least = np.where(problem.low > problem.high, np.inf, least)
    rows = argmin_by_group(np.where(taken, -np.inf, least), option_numbers(table))
    own = np.clip(np.where(np.isnan(interval), problem.low, interval), problem.low, problem.high)
    return rows, np.where(taken, best, own)[rows]


def chosen_rows(block: Any, table: AssetTable) -> Ints:
    """The rows whose binary variables are 1, with those of the assets that have no options."""
    pairs = zip(table.names, table.texts["option"], strict=True)
    chosen = block.option_chosen
    shares = np.array([number(chosen[pair]) if pair in chosen else 1.0 for pair in pairs])
    taken = shares > 0.5
    wrong = ~(np.abs(shares - taken) <= 1e-6) | (np.bincount(table.lead, taken)[table.lead] != 1)
    if wrong.any():
        raise InputError.at(
            "block",
            f"it has not chosen exactly one option for {shown(table.names[wrong.argmax()])}.",
            "Use a solver for integer variables, such as MindtPy, or fix option_chosen.",
        )
    return np.flatnonzero(taken)
