"""Checks that each asset has what its policy, the objective and the limits need, and no more."""

import numpy as np

from maintopt.plan.checks.validator import Validator
from maintopt.plan.mistakes import Mask
from maintopt.plan.settings import Limits
from maintopt.policies import POLICIES
from maintopt.wording import listed, shown

_COSTS = ("preventive_cost", "failure_cost")
_DURATIONS = ("preventive_time", "failure_time")


def check_policies(validator: Validator, objective: str | None, limits: Limits) -> None:
    """`objective` is None if it could not be read."""
    stray = _check_own_keys(validator)
    timed, repaired = _using(validator, "preventive_time"), _using(validator, "repair_cost")
    # With a key of another policy, it may be the policy that is wrong: ask for nothing more.
    timed, repaired = timed & ~stray, repaired & ~stray
    costed = validator.given("preventive_cost") | validator.given("failure_cost")
    costed |= validator.given("repair_cost")

    if objective == "cost":
        _check_least_cost(validator, timed)
    elif objective == "downtime":
        _check_least_downtime(validator, timed, costed)
        untimed = (validator.table.policy >= 0) & ~_using(validator, "preventive_time")
        validator.mistakes.add(
            untimed,
            "policy",
            lambda row: (
                f'"{_policy(validator, row)}" has no durations, so its downtime cannot be '
                'minimised. Use objective = "cost", or another policy.'
            ),
        )
        repaired &= ~untimed
    if repaired.any():
        _check_repairs(validator, repaired, costed)

    validator.refuse(
        timed & ~validator.given("preventive_time") & ~validator.given("failure_time"),
        "downtime_cost",
        "would be ignored without a duration. Add preventive_time or failure_time, or remove it.",
    )
    validator.refuse(
        validator["min_interval"] > validator["max_interval"],
        "min_interval",
        lambda row: f"is above max_interval, {shown(validator['max_interval'][row])}. Swap them?",
    )
    if limits.budget is not None:
        without = (repaired | timed & (objective == "downtime")) & ~costed
        validator.require(without, "preventive_cost", "A budget needs the costs of every asset.")
    elif limits != Limits() and objective == "cost" and costed.any():
        validator.require(
            repaired & ~costed,
            "failure_cost",
            "Under shared limits, an asset without costs cannot be weighed against those with "
            "them. Give its costs, or move it to a plan of its own.",
        )


def _policy(validator: Validator, row: int) -> str:
    return list(POLICIES)[validator.table.policy[row]]


def _using(validator: Validator, key: str) -> Mask:
    """The rows whose policy uses `key`."""
    rows = np.zeros(len(validator.table), dtype=bool)
    for code, policy in enumerate(POLICIES.values()):
        if key in policy.own_keys:
            rows |= validator.table.policy == code
    return rows


def _check_own_keys(validator: Validator) -> Mask:
    """Refuse the keys that a row's policy would ignore, and return those rows."""
    stray = np.zeros(len(validator.table), dtype=bool)
    for key in validator.table.numbers:
        if users := [name for name, policy in POLICIES.items() if key in policy.own_keys]:
            ignored = validator.sound(key) & (validator.table.policy >= 0) & ~_using(validator, key)
            _refuse_ignored(validator, ignored, key, users)
            stray |= ignored
    return stray


def _refuse_ignored(validator: Validator, rows: Mask, key: str, users: list[str]) -> None:
    validator.refuse(
        rows,
        key,
        lambda row: (
            f"would be ignored by the {_policy(validator, row)} policy. Remove it, or set policy "
            f"to {listed(users)}."
        ),
    )


def _zero_or_absent(validator: Validator, key: str) -> Mask:
    return (validator[key] == 0) | ~validator.given(key)


def _refuse_free_action(validator: Validator, rows: Mask, key: str) -> None:
    validator.refuse(
        rows & _zero_or_absent(validator, "min_interval"),
        key,
        "makes preventive action free, so no interval is too short. Give a value above 0, or "
        "set min_interval above 0.",
    )


def _check_least_cost(validator: Validator, rows: Mask) -> None:
    only_timed = validator.given("preventive_time") & validator.given("failure_time")
    only_timed &= ~validator.given("preventive_cost") & ~validator.given("failure_cost")
    for key in _COSTS:
        validator.require(
            rows,
            key,
            lambda row: (
                "Least cost needs preventive_cost and failure_cost."
                + (' For least downtime, set the objective to "downtime".' * int(only_timed[row]))
            ),
        )
    no_loss = _zero_or_absent(validator, "downtime_cost") | _zero_or_absent(
        validator, "preventive_time"
    )
    _refuse_free_action(
        validator, rows & no_loss & (validator["preventive_cost"] == 0), "preventive_cost"
    )


def _check_least_downtime(validator: Validator, rows: Mask, costed: Mask) -> None:
    for key in _DURATIONS:
        validator.require(rows, key, "Least downtime needs preventive_time and failure_time.")
    _refuse_free_action(validator, rows & (validator["preventive_time"] == 0), "preventive_time")
    for key in _COSTS:
        validator.require(rows & costed, key, "Give both costs or, for least downtime, neither.")
    validator.refuse(
        rows & ~costed,
        "downtime_cost",
        "would be ignored without costs. Add preventive_cost and failure_cost, or remove it.",
    )


def _check_repairs(validator: Validator, rows: Mask, costed: Mask) -> None:
    validator.require(
        rows & ~validator.given("repair_interval"),
        "repair_age",
        "Give the age to which a repair sets the unit back; or give repair_interval, to solve "
        "for that age.",
    )
    validator.refuse(
        rows & validator.sound("repair_age"),
        "repair_interval",
        "contradicts repair_age. Give one of them, and the other is solved for.",
    )
    for key in ("min_interval", "max_interval"):
        validator.refuse(
            rows & validator.sound("repair_interval"),
            key,
            "contradicts repair_interval, which fixes the interval. Remove one of them.",
        )
    validator.require(
        rows & ~costed,
        "max_failure_rate",
        "Imperfect repair without costs finds the longest interval that meets this cap. Give it, "
        "or give preventive_cost, failure_cost and repair_cost.",
    )

    rows = rows & costed
    validator.require(rows, "repairs", "Give the number of repairs between replacements, or inf.")
    replaces, repairs = rows & (validator["repairs"] < np.inf), rows & (validator["repairs"] > 0)
    validator.require(rows, "failure_cost", "Give it, or no costs at all and a max_failure_rate.")
    validator.require(
        replaces, "preventive_cost", "A replacement needs a cost, unless repairs = inf."
    )
    validator.require(repairs, "repair_cost", "A repair needs a cost, unless repairs = 0.")

    free = validator.sound("repair_age") & (replaces | repairs)
    free &= ~replaces | (validator["preventive_cost"] == 0)
    free &= ~repairs | (validator["repair_cost"] == 0)
    _refuse_free_action(validator, free & replaces, "preventive_cost")
    _refuse_free_action(validator, free & ~replaces, "repair_cost")
