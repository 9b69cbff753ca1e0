"""Checks on values that are in range one by one, but absurd beside each other."""

import numpy as np

from maintopt.life import LAWS
from maintopt.life.law import given_or
from maintopt.numerics import Floats, quietly
from maintopt.plan.checks.review import Review
from maintopt.plan.settings import Limits

_MOST_COST_RATIO = 1e15
_MOST_LIVES = 1e6


@quietly()
def check_proportions(review: Review, limits: Limits) -> None:
    pairs = [("preventive_cost", "failure_cost")]
    if limits != Limits():
        # Limits are priced on sums of costs, in which so small a part is lost to rounding.
        pairs.append(("failure_cost", "preventive_cost"))
    for key, other in pairs:
        review.refuse(
            (review[other] > 0) & (review[key] > _MOST_COST_RATIO * review[other]),
            key,
            f"is more than {_MOST_COST_RATIO:g} times {other}, which is too extreme. Check both "
            "costs; one that is negligible may be 0.",
        )
    for key in ("preventive_time", "failure_time", "repair_age", "repair_interval"):
        if review.given(key).any():
            review.refuse(
                review[key] > _MOST_LIVES * _typical_life(review),
                key,
                "is over a million times the asset's life. Give every time in the same unit.",
            )


def _typical_life(review: Review) -> Floats:
    """Good to a few powers of ten, from keys that need not yet make a valid law."""
    law, laws = review.table.law, list(LAWS)
    bell = np.where(law == laws.index("lognormal"), np.exp(review["mu"]), review["sigma"])
    bell = np.where(law == laws.index("normal"), np.maximum(review["mu"], bell), bell)
    scale = review["scale"] * np.where(law == laws.index("gamma"), np.fmax(review["shape"], 1), 1)
    life = np.fmax.reduce([review["mean"], scale, 1 / review["rate"], bell])
    return life + given_or(review["location"], 0.0)
