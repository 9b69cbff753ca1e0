"""Checks on the assets' values. Each law and each policy checks its own keys."""

import numpy as np
from numpy.typing import NDArray

from maintopt.lifetime import LAWS, Distribution, law_keys
from maintopt.lifetime.distribution import Keys, given_or
from maintopt.numerics import Flags, Floats, ignore_float_errors
from maintopt.plan.columns.cells import UNREADABLE, UNSTATED
from maintopt.plan.keys import REDUNDANCY_KEYS, range_of
from maintopt.plan.settings import Limits
from maintopt.plan.siblings import anywhere, numbered
from maintopt.plan.table import AssetTable
from maintopt.policies import POLICIES
from maintopt.policies.policy import Aim, Policy
from maintopt.validation import ValidationErrors, Validator
from maintopt.wording import listed, shown

_MOST_COST_RATIO = 1e15
_MOST_LIVES = 1e6
_MOST_IN_A_GROUP = 100
_OF_ANY_POLICY = (*REDUNDANCY_KEYS, "fixed_cost")


@ignore_float_errors()
def value_mistakes(
    table: AssetTable, objective: str | None, limits: Limits, *, is_raw: bool
) -> ValidationErrors:
    """Every mistake in the values of a table. `objective` is None if it could not be read.

    If the table `is_raw`, the values marked unreadable have been reported, and are passed over.
    """
    if "failure_mode" in table.texts and objective != "downtime":
        table = _with_instant_modes(table)
    validator = Validator(table.numbers, len(table))
    for key, column in table.numbers.items():
        if is_raw:
            validator.set_aside(column == UNREADABLE, key)
        validator.check_range(key, range_of(key))
    _check_lives(validator, table)
    _check_policies(validator, table, Aim(objective, limits.budget is not None, limits != Limits()))
    _check_redundancy(validator, table)
    validator.refuse(
        validator["min_interval"] > validator["max_interval"],
        "min_interval",
        lambda row: f"is above max_interval, {shown(validator['max_interval'][row])}.",
        "Check whether the two are swapped.",
    )
    timed = validator.given("preventive_time") | validator.given("failure_time")
    timed |= validator.given("inspection_time")
    # A hidden failure is downtime in itself.
    if limits.downtime is not None and not (timed | table.under(_finds_hidden_failures)).any():
        validator.errors.add(
            np.arange(len(table)) == 0,
            "failure_time",
            "the downtime limit needs durations, and no asset has any.",
            "Add preventive_time and failure_time, or remove the limit.",
        )
    _check_proportions(validator, table, limits)
    return validator.errors


def _with_instant_modes(table: AssetTable) -> AssetTable:
    """With a `failure_time` of 0 for the modes that have none, where another mode has one."""
    timed = ~np.isnan(table["failure_time"])
    instant = ~timed & anywhere(numbered(table.names, table.texts.get("option")), timed)
    return table.replace(failure_time=np.where(instant, 0.0, table["failure_time"]))


def _finds_hidden_failures(policy: type[Policy]) -> bool:
    return "max_unavailability" in policy.own_keys()


def _check_redundancy(validator: Validator, table: AssetTable) -> None:
    if not any(key in table.numbers for key in REDUNDANCY_KEYS):
        return
    grouped = validator.given("units_needed")
    for key in ("standby", "common_cause"):
        validator.errors.add(
            validator.valid(key) & ~grouped,
            key,
            f"{key} would be ignored without units_needed.",
            "Say how many of the units must work, or remove it.",
        )
    rows = grouped & ~table.under(lambda policy: policy.votes)
    count = np.where(validator.given("count"), validator["count"], 1.0)
    validator.refuse(
        rows & (validator["units_needed"] > count),
        "units_needed",
        lambda row: f"is more than the count, which is {count[row]:g}.",
        "Give the number of all the units, with the spare ones, as count.",
    )
    validator.refuse(
        rows & (count > _MOST_IN_A_GROUP),
        "count",
        "is too many units for one group with units_needed.",
        f"Give at most {_MOST_IN_A_GROUP}, or leave out units_needed for separate units.",
    )
    validator.refuse(
        rows & (validator["standby"] == 1) & (validator["common_cause"] > 0),
        "common_cause",
        'contradicts standby = "cold", under which a waiting unit cannot fail.',
        'Remove common_cause, or set standby to "active".',
    )


def _check_lives(validator: Validator, table: AssetTable) -> None:
    _check_unstated_laws(validator, table.law == UNSTATED)
    for code, (name, law) in enumerate(LAWS.items()):
        if np.count_nonzero(rows := table.law == code):
            _check_form(validator, table, name, rows)
            law.validate(validator, rows, name)
            if law.mean is Distribution.mean:
                _check_derived_mean(validator, name, rows)
    mixed = validator.valid("chance_share")
    validator.require(
        mixed, "chance_rate", "chance_share needs the rate at which that share fails."
    )
    validator.refuse(
        mixed & (validator["chance_rate"] == 0),
        "chance_rate",
        "is out of range.",
        "With chance_share it must be above 0; or remove chance_share.",
    )
    _check_fading_hazards(validator, table)


def _check_fading_hazards(validator: Validator, table: AssetTable) -> None:
    """A unit that is only repaired would seem free to keep if its failure rate falls to zero."""
    if not (fades := table.of_law(lambda law: law.repairs_need_max_interval)).any():
        return
    # Another failure mode of the same asset may bound the interval, or wear the unit out.
    options = numbered(table.names, table.texts.get("option"))
    exempt = anywhere(options, validator.given("max_interval") | ~fades)
    validator.errors.add(
        ~exempt & table.under(lambda policy: not policy.renews_at_failure),
        "max_interval",
        lambda row: (
            f'law = "{list(LAWS)[table.law[row]]}" with policy = '
            f'"{list(POLICIES)[table.policy[row]]}" needs a max_interval. Its failure rate falls '
            "to zero with age, so never replacing the unit would seem to cost nothing."
        ),
        "Give the longest interval that you would accept as max_interval, or use another law.",
    )


def _check_unstated_laws(validator: Validator, rows: Flags) -> None:
    """For the rows whose law was not written, and does not follow from their keys."""
    if not rows.any():
        return
    # These keys would have settled the law, had they been spelt correctly.
    for key in ("shape", "scale", "cv", "rate"):
        rows &= ~validator.given(key)
    bell = rows & (validator.given("mu") | validator.given("sigma"))
    mean = rows & ~bell & validator.given("mean")
    validator.errors.add(
        bell,
        "law",
        "mu and sigma need a law.",
        'Set law to "normal" if they describe the life, or to "lognormal" if they describe its '
        "logarithm.",
    )
    validator.errors.add(
        mean,
        "law",
        "a mean alone does not say how the unit ages.",
        'Set law to "cosine" if it wears out, or to "exponential" if it does not; or add shape or '
        "cv.",
    )
    validator.errors.add(
        rows & ~bell & ~mean,
        "shape",
        "no life is given.",
        "Give shape and scale for a Weibull law, or another law with its keys, or records.",
    )


def _check_form(validator: Validator, table: AssetTable, name: str, rows: Flags) -> None:
    """Hold each row to the form of the law with which it shares the most keys."""
    forms = LAWS[name].key_sets()
    keys = [k for k in law_keys() if k in table.numbers or any(k in form for form in forms)]
    nearest, most = np.zeros(len(rows), np.int8), np.zeros(len(rows), np.int8)
    for position, form in enumerate(forms):
        shared = sum(validator.given(key).view(np.int8) for key in form)
        np.copyto(nearest, position, where=shared > most)
        most = np.maximum(most, shared)
    takes = f"The {name} law takes {', or '.join(listed(form, 'and') for form in forms)}."

    wanted = {key: np.zeros(len(rows), bool) for key in keys}
    for position, form in enumerate(forms):
        for key in form:
            wanted[key] |= rows & (nearest == position)
    misled = np.zeros_like(rows)
    for key in keys:
        surplus = rows & validator.given(key) & ~wanted[key]
        misled |= surplus
        own = any(key in form for form in forms)
        validator.refuse(
            surplus, key, "is one key too many." if own else "would be ignored.", takes
        )
    # A wrong key was most likely meant for the missing one, and one message covers both.
    for key in keys:
        validator.require(wanted[key] & ~misled, key, takes)


def _check_derived_mean(validator: Validator, name: str, rows: Flags) -> None:
    """A user's law need not know for which parameters its mean is finite."""
    law = LAWS[name]
    complete = [[validator.valid(key) for key in form] for form in law.key_sets()]
    rows = rows & np.logical_or.reduce([np.logical_and.reduce(form) for form in complete])
    if rows.any():
        keys = {key: validator[key][rows] for key in law_keys()}
        mean, wrong = law.from_keys(keys).mean, np.zeros_like(rows)
        wrong[rows] = ~((mean > 1e-100) & (mean < 1e100))
        validator.errors.add(
            wrong,
            "law",
            f"with these parameters, the {name} law has no finite mean life that can be computed.",
            "Check the parameters.",
        )


def _check_policies(validator: Validator, table: AssetTable, aim: Aim) -> None:
    # With a key of another policy, it may be the policy that is wrong: ask for nothing more.
    stray = np.zeros(len(table), dtype=bool)
    for key in table.numbers:
        stray |= _refuse_ignored(validator, table, key)
    for code, (name, policy) in enumerate(POLICIES.items()):
        if not np.count_nonzero(rows := table.policy == code):
            continue
        if aim.objective == "downtime" and not policy.has_downtime():
            validator.errors.add(
                rows,
                "policy",
                f'"{name}" has no durations, so its downtime cannot be minimised.',
                'Use objective = "cost", or another policy.',
            )
        else:
            policy.validate(validator, rows & ~stray, aim)


def _refuse_ignored(validator: Validator, table: AssetTable, key: str) -> Flags | bool:
    """Refuse a key in the rows whose policy would ignore it, and return those rows."""
    if key in ("preventive_cost", "failure_cost", "count", *_OF_ANY_POLICY):
        return False
    names = list(POLICIES)
    if not (users := [name for name, policy in POLICIES.items() if key in policy.own_keys()]):
        return False
    ignored = validator.valid(key) & (table.policy >= 0)
    for name in users:
        ignored &= table.policy != names.index(name)
    validator.refuse(
        ignored,
        key,
        lambda row: f"would be ignored by the {names[table.policy[row]]} policy.",
        f"Remove it, or set policy to {listed(users)}.",
    )
    return ignored


def _check_proportions(validator: Validator, table: AssetTable, limits: Limits) -> None:
    """Refuse values that are in range one by one, but absurd beside each other."""
    pairs = [("preventive_cost", "failure_cost")]
    if limits != Limits():
        # Limits are priced on sums of costs, in which so small a part is lost to rounding.
        pairs.append(("failure_cost", "preventive_cost"))
    for key, other in pairs:
        validator.refuse(
            (validator[other] > 0) & (validator[key] > _MOST_COST_RATIO * validator[other]),
            key,
            f"is more than {_MOST_COST_RATIO:g} times {other}, which is too extreme.",
            "Check both costs; one that is negligible may be 0.",
        )
    for key in dict.fromkeys(key for policy in POLICIES.values() for key in policy.time_keys):
        if validator.given(key).any():
            validator.refuse(
                validator[key] > _MOST_LIVES * typical_life(validator, table.law),
                key,
                "is over a million times the asset's life.",
                "Give every time in the same unit.",
            )


def typical_life(keys: Keys, laws: NDArray[np.int8]) -> Floats:
    """About how long each asset lives, given the codes of their laws."""
    life = np.full(len(laws), np.nan)
    for code, law in enumerate(LAWS.values()):
        if (rows := laws == code).any():
            np.copyto(life, law.typical_life(keys), where=rows)
    return life + given_or(keys["location"], 0.0)
