"""Checks on the keys that describe an asset's life."""

import numpy as np

from maintopt.life import LAWS
from maintopt.plan.checks.review import Review
from maintopt.plan.columns.cells import UNSTATED
from maintopt.plan.mistakes import Mask
from maintopt.plan.wording import listed

# Beyond these, a life is spread over too many powers of ten, or too few, to compute with.
USABLE = {
    "weibull": {"shape": (0.05, 1000.0)},
    "gamma": {"shape": (0.04, 250_000.0)},
    "lognormal": {"mu": (-200.0, 200.0), "sigma": (0.001, 10.0)},
}
NORMAL_MU_OVER_SIGMA = (-30.0, 10_000.0)


def check_lives(review: Review) -> None:
    keys = tuple(dict.fromkeys(key for law in LAWS.values() for form in law.forms for key in form))
    _check_unstated(review, keys)
    for code, name in enumerate(LAWS):
        if (rows := review.table.law == code).any():
            _check_form(review, name, rows, keys)
            _check_usable(review, name, rows)
    _check_chance(review)


def _check_unstated(review: Review, keys: tuple[str, ...]) -> None:
    """Rows whose law was not written, and does not follow from their keys."""
    if not (rows := review.table.law == UNSTATED).any():
        return
    # Any other key would have settled the law had it been spelt correctly.
    for key in set(keys) - {"mean", "mu", "sigma"}:
        rows &= ~review.given(key)
    bell = rows & (review.given("mu") | review.given("sigma"))
    mean = rows & ~bell & review.given("mean")
    review.mistakes.add(
        bell,
        "law",
        'mu and sigma need a law. Set law to "normal" if they describe the life, or to '
        '"lognormal" if they describe its logarithm.',
    )
    review.mistakes.add(
        mean,
        "law",
        'a mean alone does not say how the unit ages. Set law to "cosine" if it wears out, or '
        'to "exponential" if it does not; or add shape or cv.',
    )
    review.mistakes.add(
        rows & ~bell & ~mean,
        "shape",
        "no life is given. Give shape and scale for a Weibull law, or another law with its keys.",
    )


def _check_form(review: Review, name: str, rows: Mask, keys: tuple[str, ...]) -> None:
    """Hold each row to the form of the law with which it shares the most keys."""
    forms = LAWS[name].forms
    nearest, most = np.zeros(len(rows), np.int8), np.zeros(len(rows), np.int8)
    for position, form in enumerate(forms):
        shared = sum(review.given(key).view(np.int8) for key in form)
        nearest[shared > most] = position
        most = np.maximum(most, shared)

    choices = ", or ".join(listed(form, "and") for form in forms)
    takes = f"The {name} law takes {choices}."
    wanted = {key: np.zeros_like(rows) for key in keys}
    for position, form in enumerate(forms):
        for key in form:
            wanted[key] |= rows & (nearest == position)

    misled = np.zeros_like(rows)
    for key in keys:
        surplus = rows & review.given(key) & ~wanted[key]
        misled |= surplus
        fault = "is one key too many" if any(key in form for form in forms) else "would be ignored"
        review.refuse(surplus, key, f"{fault}. {takes}")
    # A wrong key was most likely meant for the missing one, and one message covers both.
    for key in keys:
        review.require(wanted[key] & ~misled, key, takes)


def _check_usable(review: Review, name: str, rows: Mask) -> None:
    low, high = LAWS[name].cv_range
    review.refuse(
        rows & ((review["cv"] <= low) | (review["cv"] >= high)),
        "cv",
        f"is out of range for the {name} law. It must be above {low:g} and below {high:g}: cv is "
        "the standard deviation over the mean.",
    )
    for key, (low, high) in USABLE.get(name, {}).items():
        note = " (it describes the logarithm of the life)" if name == "lognormal" else ""
        review.refuse(
            rows & ((review[key] < low) | (review[key] > high)),
            key,
            f"is out of range for the {name} law. It must be from {low:g} to {high:g}{note}.",
        )
    if name == "normal":
        (low, high), ratio = NORMAL_MU_OVER_SIGMA, review["mu"] / review["sigma"]
        review.refuse(
            rows & ((ratio < low) | (ratio > high)),
            "mu",
            f"is out of range for the normal law. It must be from {low:g} to {high:g} times sigma.",
        )


def _check_chance(review: Review) -> None:
    shared = review.sound("chance_share")
    review.require(shared, "chance_rate", "chance_share needs the rate at which that share fails.")
    review.refuse(
        shared & (review["chance_rate"] == 0),
        "chance_rate",
        "is out of range. With chance_share it must be above 0; or remove chance_share.",
    )
