"""The discrete choices of a plan, such as a number of repairs, written as options of its assets."""

import numpy as np

from maintopt.numerics import Flags, Ints
from maintopt.plan import Plan
from maintopt.plan.table import AssetTable
from maintopt.policies import POLICIES
from maintopt.wording import some_names


def with_choices_as_rows(plan: Plan) -> Plan:
    """The plan with a row for each value of a key that is chosen together with the interval."""
    for code, policy in enumerate(POLICIES.values()):
        table = plan.table
        if (key := policy.chosen_key) is None or code not in table.policy:
            continue
        most = policy.most_to_choose(table)
        if (open_ := (table.policy == code) & ~np.isnan(most)).any():
            counts = np.where(open_, most + 1, 1).astype(np.intp)
            rows = np.repeat(np.arange(len(table)), counts)
            values = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
            # A key that bounds the choice has no meaning once it is made.
            cleared = {k: np.where(open_, np.nan, table[k])[rows] for k in policy.choice_bounds}
            plan = plan.with_rows(
                rows, **{key: np.where(open_[rows], values, table[key][rows])}, **cleared
            )
    return plan


def among_several(table: AssetTable) -> Flags:
    """Which rows belong to an asset that has several to choose from."""
    return np.bincount(table.lead)[table.lead] > 1


def option_numbers(table: AssetTable) -> Ints:
    """A number for each option. Its rows differ only in what else is chosen."""
    new = np.diff(table.lead, prepend=-1) != 0
    if "option" in table.texts:
        new[1:] |= table.texts["option"][1:] != table.texts["option"][:-1]
    return np.cumsum(new) - 1


def choice_keys() -> dict[str, tuple[str, ...]]:
    """The keys that a policy may choose, each with those that bound the choice."""
    return {p.chosen_key: p.choice_bounds for p in POLICIES.values() if p.chosen_key}


def at_bound_warnings(candidates: AssetTable, chosen: Ints) -> list[str]:
    """Warnings for the assets that took the greatest value that they were offered."""
    option = option_numbers(candidates)
    is_last = np.append(np.diff(option) > 0, True) & (np.bincount(option)[option] > 1)
    warnings = []
    for code, policy in enumerate(POLICIES.values()):
        held = chosen[is_last[chosen] & (candidates.policy[chosen] == code)]
        if policy.chosen_key and len(held):
            warnings.append(
                f"The number of {policy.chosen_key} of {some_names(candidates.names[held])} is the "
                f"most that was tried, and more may be cheaper. Raise {policy.choice_bounds[0]} to "
                "see."
            )
    return warnings
