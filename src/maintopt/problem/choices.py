"""The discrete choices of a plan, such as a number of repairs, written as options of its assets."""

import numpy as np

from maintopt.plan import Plan
from maintopt.policies import POLICIES


def with_choices_as_rows(plan: Plan) -> Plan:
    """The plan with a row for each value of a key that is chosen together with the interval."""
    for code, policy in enumerate(POLICIES.values()):
        table = plan.table
        if code not in table.policy or (choice := policy.choices(table)) is None:
            continue
        key, most = choice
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
