"""Checks on costs and durations that several policies share."""

import numpy as np

from maintopt.numerics import Flags
from maintopt.policies.rates import COST_KEYS
from maintopt.validation import Validator

DURATIONS = ("preventive_time", "failure_time")
_COSTS = ("preventive_cost", "failure_cost")


def has_costs(validator: Validator) -> Flags:
    return np.logical_or.reduce([validator.given(key) for key in COST_KEYS])


def require_costs_for_budget(validator: Validator, rows: Flags) -> None:
    validator.require(rows, "preventive_cost", "A budget needs the costs of every asset.")


def refuse_free_jobs(validator: Validator, rows: Flags, key: str) -> None:
    validator.refuse(
        rows & _zero_or_absent(validator, "min_interval"),
        key,
        "makes preventive action free, so no interval is too short.",
        "Give a value above 0, or set min_interval above 0.",
    )


def refuse_hazard_cap(validator: Validator, rows: Flags) -> None:
    validator.refuse(
        rows,
        "max_failure_rate",
        "caps the hazard at an age, and this policy does not renew a unit at any age.",
        "Use max_interval, or a limit on the plan's reliability.",
    )


def _zero_or_absent(validator: Validator, key: str) -> Flags:
    return (validator[key] == 0) | ~validator.given(key)


def validate_least_cost(validator: Validator, rows: Flags) -> None:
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
    no_loss = _zero_or_absent(validator, "downtime_cost")
    no_loss |= _zero_or_absent(validator, "preventive_time")
    free = rows & no_loss & (validator["preventive_cost"] == 0)
    refuse_free_jobs(validator, free, "preventive_cost")


def validate_least_downtime(validator: Validator, rows: Flags, costed: Flags) -> None:
    for key in DURATIONS:
        validator.require(rows, key, "Least downtime needs preventive_time and failure_time.")
    refuse_free_jobs(validator, rows & (validator["preventive_time"] == 0), "preventive_time")
    for key in _COSTS:
        validator.require(rows & costed, key, "Give both costs or, for least downtime, neither.")
    validator.refuse(
        rows & ~costed,
        "downtime_cost",
        "would be ignored without costs.",
        "Add preventive_cost and failure_cost, or remove it.",
    )
