"""Checks that each asset has what its policy, the objective and the limits need, and no more."""

import numpy as np

from maintopt.plan.checks.review import Review
from maintopt.plan.mistakes import Mask
from maintopt.plan.settings import Limits
from maintopt.plan.wording import listed, shown
from maintopt.policies import POLICIES

_COSTS = ("preventive_cost", "failure_cost")
_DURATIONS = ("preventive_time", "failure_time")


def check_policies(review: Review, objective: str | None, limits: Limits) -> None:
    """`objective` is None if it could not be read."""
    stray = _check_own_keys(review)
    timed, repaired = _using(review, "preventive_time"), _using(review, "repair_cost")
    # With a key of another policy, it may be the policy that is wrong: ask for nothing more.
    timed, repaired = timed & ~stray, repaired & ~stray
    costed = review.given("preventive_cost") | review.given("failure_cost")
    costed |= review.given("repair_cost")

    if objective == "cost":
        _check_least_cost(review, timed)
    elif objective == "downtime":
        _check_least_downtime(review, timed, costed)
        untimed = (review.table.policy >= 0) & ~_using(review, "preventive_time")
        review.mistakes.add(
            untimed,
            "policy",
            lambda row: (
                f'"{_policy(review, row)}" has no durations, so its downtime cannot be '
                'minimised. Use objective = "cost", or another policy.'
            ),
        )
        repaired &= ~untimed
    if repaired.any():
        _check_repairs(review, repaired, costed)

    review.refuse(
        timed & ~review.given("preventive_time") & ~review.given("failure_time"),
        "downtime_cost",
        "would be ignored without a duration. Add preventive_time or failure_time, or remove it.",
    )
    review.refuse(
        review["min_interval"] > review["max_interval"],
        "min_interval",
        lambda row: f"is above max_interval, {shown(review['max_interval'][row])}. Swap them?",
    )
    if limits.budget is not None:
        without = (repaired | timed & (objective == "downtime")) & ~costed
        review.require(without, "preventive_cost", "A budget needs the costs of every asset.")
    elif limits != Limits() and objective == "cost" and costed.any():
        review.require(
            repaired & ~costed,
            "failure_cost",
            "Under shared limits, an asset without costs cannot be weighed against those with "
            "them. Give its costs, or move it to a plan of its own.",
        )


def _policy(review: Review, row: int) -> str:
    return list(POLICIES)[review.table.policy[row]]


def _using(review: Review, key: str) -> Mask:
    """The rows whose policy uses `key`."""
    rows = np.zeros(len(review.table), dtype=bool)
    for code, policy in enumerate(POLICIES.values()):
        if key in policy.own_keys:
            rows |= review.table.policy == code
    return rows


def _check_own_keys(review: Review) -> Mask:
    """Refuse the keys that a row's policy would ignore, and return those rows."""
    stray = np.zeros(len(review.table), dtype=bool)
    for key in review.table.numbers:
        if users := [name for name, policy in POLICIES.items() if key in policy.own_keys]:
            ignored = review.sound(key) & (review.table.policy >= 0) & ~_using(review, key)
            _refuse_ignored(review, ignored, key, users)
            stray |= ignored
    return stray


def _refuse_ignored(review: Review, rows: Mask, key: str, users: list[str]) -> None:
    review.refuse(
        rows,
        key,
        lambda row: (
            f"would be ignored by the {_policy(review, row)} policy. Remove it, or set policy "
            f"to {listed(users)}."
        ),
    )


def _zero_or_absent(review: Review, key: str) -> Mask:
    return (review[key] == 0) | ~review.given(key)


def _refuse_free_action(review: Review, rows: Mask, key: str) -> None:
    review.refuse(
        rows & _zero_or_absent(review, "min_interval"),
        key,
        "makes preventive action free, so no interval is too short. Give a value above 0, or "
        "set min_interval above 0.",
    )


def _check_least_cost(review: Review, rows: Mask) -> None:
    only_timed = review.given("preventive_time") & review.given("failure_time")
    only_timed &= ~review.given("preventive_cost") & ~review.given("failure_cost")
    for key in _COSTS:
        review.require(
            rows,
            key,
            lambda row: (
                "Least cost needs preventive_cost and failure_cost."
                + (' For least downtime, set the objective to "downtime".' * int(only_timed[row]))
            ),
        )
    no_loss = _zero_or_absent(review, "downtime_cost") | _zero_or_absent(review, "preventive_time")
    _refuse_free_action(
        review, rows & no_loss & (review["preventive_cost"] == 0), "preventive_cost"
    )


def _check_least_downtime(review: Review, rows: Mask, costed: Mask) -> None:
    for key in _DURATIONS:
        review.require(rows, key, "Least downtime needs preventive_time and failure_time.")
    _refuse_free_action(review, rows & (review["preventive_time"] == 0), "preventive_time")
    for key in _COSTS:
        review.require(rows & costed, key, "Give both costs or, for least downtime, neither.")
    review.refuse(
        rows & ~costed,
        "downtime_cost",
        "would be ignored without costs. Add preventive_cost and failure_cost, or remove it.",
    )


def _check_repairs(review: Review, rows: Mask, costed: Mask) -> None:
    review.require(
        rows & ~review.given("repair_interval"),
        "repair_age",
        "Give the age to which a repair sets the unit back; or give repair_interval, to solve "
        "for that age.",
    )
    review.refuse(
        rows & review.sound("repair_age"),
        "repair_interval",
        "contradicts repair_age. Give one of them, and the other is solved for.",
    )
    for key in ("min_interval", "max_interval"):
        review.refuse(
            rows & review.sound("repair_interval"),
            key,
            "contradicts repair_interval, which fixes the interval. Remove one of them.",
        )
    review.require(
        rows & ~costed,
        "max_failure_rate",
        "Imperfect repair without costs finds the longest interval that meets this cap. Give it, "
        "or give preventive_cost, failure_cost and repair_cost.",
    )

    rows = rows & costed
    review.require(rows, "repairs", "Give the number of repairs between replacements, or inf.")
    replaces, repairs = rows & (review["repairs"] < np.inf), rows & (review["repairs"] > 0)
    review.require(rows, "failure_cost", "Give it, or no costs at all and a max_failure_rate.")
    review.require(replaces, "preventive_cost", "A replacement needs a cost, unless repairs = inf.")
    review.require(repairs, "repair_cost", "A repair needs a cost, unless repairs = 0.")

    free = review.sound("repair_age") & (replaces | repairs)
    free &= ~replaces | (review["preventive_cost"] == 0)
    free &= ~repairs | (review["repair_cost"] == 0)
    _refuse_free_action(review, free & replaces, "preventive_cost")
    _refuse_free_action(review, free & ~replaces, "repair_cost")
