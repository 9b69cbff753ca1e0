"""Checks on the keys that describe an asset's life."""

import numpy as np

from maintopt.lifetime import LAWS
from maintopt.plan.checks.validator import Validator
from maintopt.plan.columns.cells import UNSTATED
from maintopt.plan.mistakes import Mask
from maintopt.wording import listed

# Beyond these, a life is spread over too many powers of ten, or too few, to compute with.
USABLE = {
    "weibull": {"shape": (0.05, 1000.0)},
    "gamma": {"shape": (0.04, 250_000.0)},
    "lognormal": {"mu": (-200.0, 200.0), "sigma": (0.001, 10.0)},
}
NORMAL_MU_OVER_SIGMA = (-30.0, 10_000.0)


def check_lives(validator: Validator) -> None:
    keys = tuple(dict.fromkeys(key for law in LAWS.values() for form in law.forms for key in form))
    _check_unstated(validator, keys)
    for code, name in enumerate(LAWS):
        if (rows := validator.table.law == code).any():
            _check_form(validator, name, rows, keys)
            _check_usable(validator, name, rows)
    _check_chance(validator)


def _check_unstated(validator: Validator, keys: tuple[str, ...]) -> None:
    """Rows whose law was not written, and does not follow from their keys."""
    if not (rows := validator.table.law == UNSTATED).any():
        return
    # Any other key would have settled the law had it been spelt correctly.
    for key in set(keys) - {"mean", "mu", "sigma"}:
        rows &= ~validator.given(key)
    bell = rows & (validator.given("mu") | validator.given("sigma"))
    mean = rows & ~bell & validator.given("mean")
    validator.mistakes.add(
        bell,
        "law",
        'mu and sigma need a law. Set law to "normal" if they describe the life, or to '
        '"lognormal" if they describe its logarithm.',
    )
    validator.mistakes.add(
        mean,
        "law",
        'a mean alone does not say how the unit ages. Set law to "cosine" if it wears out, or '
        'to "exponential" if it does not; or add shape or cv.',
    )
    validator.mistakes.add(
        rows & ~bell & ~mean,
        "shape",
        "no life is given. Give shape and scale for a Weibull law, or another law with its keys.",
    )


def _check_form(validator: Validator, name: str, rows: Mask, keys: tuple[str, ...]) -> None:
    """Hold each row to the form of the law with which it shares the most keys."""
    forms = LAWS[name].forms
    nearest, most = np.zeros(len(rows), np.int8), np.zeros(len(rows), np.int8)
    for position, form in enumerate(forms):
        shared = sum(validator.given(key).view(np.int8) for key in form)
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
        surplus = rows & validator.given(key) & ~wanted[key]
        misled |= surplus
        fault = "is one key too many" if any(key in form for form in forms) else "would be ignored"
        validator.refuse(surplus, key, f"{fault}. {takes}")
    # A wrong key was most likely meant for the missing one, and one message covers both.
    for key in keys:
        validator.require(wanted[key] & ~misled, key, takes)


def _check_usable(validator: Validator, name: str, rows: Mask) -> None:
    low, high = LAWS[name].cv_range
    validator.refuse(
        rows & ((validator["cv"] <= low) | (validator["cv"] >= high)),
        "cv",
        f"is out of range for the {name} law. It must be above {low:g} and below {high:g}: cv is "
        "the standard deviation over the mean.",
    )
    for key, (low, high) in USABLE.get(name, {}).items():
        note = " (it describes the logarithm of the life)" if name == "lognormal" else ""
        validator.refuse(
            rows & ((validator[key] < low) | (validator[key] > high)),
            key,
            f"is out of range for the {name} law. It must be from {low:g} to {high:g}{note}.",
        )
    if name == "normal":
        (low, high), ratio = NORMAL_MU_OVER_SIGMA, validator["mu"] / validator["sigma"]
        validator.refuse(
            rows & ((ratio < low) | (ratio > high)),
            "mu",
            f"is out of range for the normal law. It must be from {low:g} to {high:g} times sigma.",
        )


def _check_chance(validator: Validator) -> None:
    shared = validator.sound("chance_share")
    validator.require(
        shared, "chance_rate", "chance_share needs the rate at which that share fails."
    )
    validator.refuse(
        shared & (validator["chance_rate"] == 0),
        "chance_rate",
        "is out of range. With chance_share it must be above 0; or remove chance_share.",
    )
