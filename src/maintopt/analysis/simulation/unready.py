"""The refusal of strategies that a command would get wrong."""

import numpy as np

from maintopt.errors import InputError
from maintopt.plan import Plan
from maintopt.policies.layers import Layer
from maintopt.problem.fleet import Fleet


def refuse_strategies(plan: Plan, command: str) -> None:
    table = plan.table
    unready = Fleet.of(table).each(
        lambda group: isinstance(group.policy, Layer) or group.policy.own_frequencies > 0
    )
    if table.has_options or (unready := (unready > 0) | (table["restoration"] >= 0)).any():
        raise InputError.at(
            "assets" if table.has_options else table.place(int(np.argmax(unready))),
            f"{command} does not take inspections, proof tests, redundancy, failure modes, "
            "options or restoration.",
            "Use solve, or leave those assets out.",
        )
