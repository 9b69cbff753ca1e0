"""The tables of a result that go below an asset: its options, and its failure modes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from maintopt.numerics import Floats, Ints, argmin_by_group, ignore_float_errors, take_rows
from maintopt.plan import Plan
from maintopt.policies import POLICIES
from maintopt.policies.failure_modes import FailureModes
from maintopt.policies.redundancy import Redundancy
from maintopt.problem.choices import option_numbers
from maintopt.problem.problem import OBJECTIVES, Problem
from maintopt.results import columns
from maintopt.results.result import empty_table
from maintopt.solvers.search import each_alone


@ignore_float_errors()
def alternatives(candidates: Plan, chosen: Ints) -> pd.DataFrame:
    """Each option at its own best interval, at the stated inputs and without the shared limits."""
    table = candidates.table
    if "option" not in table.texts:
        return empty_table()
    objective, labels = OBJECTIVES[candidates.objective], table.texts["option"]
    interval, least = each_alone(table, objective)
    option = option_numbers(table)
    best = argmin_by_group(least, option)
    best = best[np.bincount(table.lead[best], minlength=len(table))[table.lead[best]] > 1]
    if not len(best):
        return empty_table()
    options, possible = candidates.with_rows(best), ~np.isnan(interval[best])
    found = columns.decision_columns(
        options,
        Problem.certain(options.table, objective),
        np.where(possible, interval[best], np.inf),
    )
    del found["without_prevention"]
    taken = np.isin(option[best], option[chosen])
    own = np.where(possible, found[objective], np.nan)
    of_chosen = np.bincount(options.table.lead, np.where(taken, own, 0.0))
    frame = pd.DataFrame(
        {
            "name": options.table.names,
            "option": labels[best],
            "chosen": taken,
            "policy": np.array(list(POLICIES), dtype=object)[options.table.policy],
            **{key: np.where(possible, column, np.nan) for key, column in found.items()},
            "difference": own - of_chosen[options.table.lead],
        }
    )
    frame.loc[~possible, "action"] = "impossible"
    if "repairs" in table.numbers:
        frame["repairs"] = options.table["repairs"]
    return frame


@ignore_float_errors()
def failure_modes(
    plan: Plan, nominal: Problem, interval: Floats, cost_rate: Floats
) -> pd.DataFrame:
    """Each mode's failures and their cost, with that cost as a share of its asset's `cost_rate`."""
    table, parts = plan.table, []
    for group in nominal.cells.fleet.groups if table.modes else ():
        policy, rows = group.policy, group.rows
        if not isinstance(policy, FailureModes):
            continue
        costs, frequencies = (
            take_rows(nominal.costs, rows),
            group.own(group.frequencies(interval[rows])),
        )
        if isinstance(policy, Redundancy):
            # The time that a group loses belongs to no single mode.
            costs = replace(costs, count=policy.running(costs), downtime_cost=np.zeros(len(rows)))
        modes = [mode for mode in (table, *table.modes) if mode.law[rows[0]] >= 0]
        per_calendar = costs.in_plan_time(
            costs.count * frequencies.failure_rate / frequencies.corrective
        )
        for number, cost in enumerate(
            map(costs.in_plan_time, policy.mode_cost_rates(frequencies, costs))
        ):
            frequency = frequencies[3 + number]
            parts.append(
                pd.DataFrame(
                    {
                        "name": table.names[rows],
                        "failure_mode": modes[number].texts["failure_mode"][rows],
                        "failure_rate": np.where(frequency > 0, per_calendar * frequency, 0.0),
                        "cost_rate": np.where(costs.priced, cost, np.nan),
                        "cost_share": cost / cost_rate[rows],
                    },
                    index=rows,
                )
            )
    if not parts:
        return empty_table()
    return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)
