"""Checks on values that are in range one by one, but absurd beside each other."""

import numpy as np

from maintopt.lifetime import LAWS
from maintopt.lifetime.distribution import given_or
from maintopt.numerics import Floats, ignore_float_errors
from maintopt.plan.checks.validator import Validator
from maintopt.plan.settings import Limits

_MOST_COST_RATIO = 1e15
_MOST_LIVES = 1e6


@ignore_float_errors()
def check_proportions(validator: Validator, limits: Limits) -> None:
    pairs = [("preventive_cost", "failure_cost")]
    if limits != Limits():
        # Limits are priced on sums of costs, in which so small a part is lost to rounding.
        pairs.append(("failure_cost", "preventive_cost"))
    for key, other in pairs:
        validator.refuse(
            (validator[other] > 0) & (validator[key] > _MOST_COST_RATIO * validator[other]),
            key,
            f"is more than {_MOST_COST_RATIO:g} times {other}, which is too extreme. Check both "
            "costs; one that is negligible may be 0.",
        )
    for key in ("preventive_time", "failure_time", "repair_age", "repair_interval"):
        if validator.given(key).any():
            validator.refuse(
                validator[key] > _MOST_LIVES * _typical_life(validator),
                key,
                "is over a million times the asset's life. Give every time in the same unit.",
            )


def _typical_life(validator: Validator) -> Floats:
    """Good to a few powers of ten, from keys that need not yet make a valid law."""
    law, laws = validator.table.law, list(LAWS)
    bell = np.where(law == laws.index("lognormal"), np.exp(validator["mu"]), validator["sigma"])
    bell = np.where(law == laws.index("normal"), np.maximum(validator["mu"], bell), bell)
    scale = validator["scale"] * np.where(
        law == laws.index("gamma"), np.fmax(validator["shape"], 1), 1
    )
    life = np.fmax.reduce([validator["mean"], scale, 1 / validator["rate"], bell])
    return life + given_or(validator["location"], 0.0)
