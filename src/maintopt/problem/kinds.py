"""Which rows of a table can be evaluated together, and the policy and life that they share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from maintopt.lifetime import LAWS, Life, chance_kind, make_life
from maintopt.lifetime.distribution import given_or
from maintopt.lifetime.modes import ModesLife
from maintopt.numerics import Floats, Ints, distinct_rows, ignore_float_errors
from maintopt.plan.table import AssetTable
from maintopt.policies import POLICIES, Policy
from maintopt.policies.discounting import Discounted
from maintopt.policies.failure_modes import FailureModes
from maintopt.policies.layers import FixedCost
from maintopt.policies.redundancy import Redundancy


def alike_rows(table: AssetTable) -> list[Ints]:
    """The rows that can be evaluated together, for each kind of policy and life."""
    variety = np.zeros(len(table), dtype=np.intp)
    for code, policy in table.policies:
        if isinstance(own := policy.varieties(table), np.ndarray):
            variety = np.where(table.policy == code, own, variety)
    kind: Any = ((table.policy.astype(np.intp) * 8 + variety) * len(LAWS) + table.law) * 3
    kind = (kind + _chance_kind(table)) * 2 + ~np.isnan(table.given_interval)
    if "units_needed" in table.numbers or "fixed_cost" in table.numbers:
        standby = (table["units_needed"] > 0) * (1 + (table["standby"] == 1))
        kind = (kind * 3 + standby) * 2 + (table["fixed_cost"] > 0)
    if table.modes:
        lives = (
            np.where(m.law < 0, -1, 3 * m.law.astype(int) + _chance_kind(m)) for m in table.modes
        )
        kind = distinct_rows(kind, *lives)[1]
    return [np.flatnonzero(kind == one) for one in np.flatnonzero(np.bincount(kind))]


def _chance_kind(table: AssetTable) -> Ints:
    return chance_kind(table["chance_rate"], table["chance_share"])


def modes_of(table: AssetTable, rows: Ints) -> list[AssetTable]:
    """The table of each failure mode that the rows of one `Group` have."""
    return [mode for mode in (table, *table.modes) if mode.law[rows[0]] >= 0]


def life_of(table: AssetTable, rows: Ints) -> Life:
    """The lives of the rows of one `Group`, as the plan states them."""
    modes = modes_of(table, rows)
    lives = [make_life(list(LAWS.values())[m.law[rows[0]]], RowKeys(m, rows)) for m in modes]
    return lives[0] if len(lives) == 1 else ModesLife.of(lives)


@ignore_float_errors()
def policy_and_life(table: AssetTable, rows: Ints) -> tuple[Policy, Life]:
    keys, first = RowKeys(table, rows), RowKeys(table, rows[:1])
    form = list(POLICIES.values())[table.policy[rows[0]]]
    form = form.of_variety(int(np.max(form.varieties(first))))
    if not np.isnan(table.given_interval[rows[0]]):
        form = form.with_given_interval()
    policy, life = form.from_keys(keys).with_life(life_of(table, rows))
    if isinstance(life, ModesLife):
        modes = modes_of(table, rows)
        costs, times = (
            np.column_stack([given_or(mode[key][rows], 0.0) for mode in modes])
            for key in ("failure_cost", "failure_time")
        )
        policy = FailureModes.around(policy, mode_costs=costs[:, 1:], mode_times=times)
    if table.discount_rate and form.takes_discount:
        policy = Discounted.around(policy, discount=table.continuous_discount[rows])
    if first["units_needed"] > 0 and not form.votes:
        common, cold = (given_or(keys[key], 0.0) for key in ("common_cause", "standby"))
        needed = keys["units_needed"]
        policy = Redundancy.around(policy, units_needed=needed, common_cause=common, cold=cold)
    if first["fixed_cost"] > 0:
        policy = FixedCost.around(policy, fixed_cost=keys["fixed_cost"])
    return policy, life


@dataclass(frozen=True)
class RowKeys:
    """Some rows of a table's columns, cut out only when asked for."""

    table: Any
    rows: Ints

    def __getitem__(self, key: str) -> Floats:
        column = np.asarray(self.table[key])
        return column if len(self.rows) == len(column) else column[self.rows]
