"""From a file of failure records to fitted life laws."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from maintopt.analysis.fits import Fits, GroupFit, Request, fit_group
from maintopt.errors import InputError, Mistake, option
from maintopt.files.records import read_records
from maintopt.lifetime.fitting import FITTED_LAWS, Reading, Unfittable
from maintopt.lifetime.fitting.histories import current_ages, no_history
from maintopt.lifetime.fitting.lives import End
from maintopt.lifetime.fitting.timeline import Timeline
from maintopt.plan.records import Records, options_from
from maintopt.units import convert_time
from maintopt.wording import remedy, shown

_MAX_LISTED = 10
_AS_NEW = re.compile(r" ?Each [^.]* is taken to leave (its|the) unit as new\.")
"""What a reader of records notes, which is true of perfect repair alone."""


def fit(
    source: str | os.PathLike[str] | pd.DataFrame | Iterable[float],
    law: str = "weibull",
    *,
    shape: float | None = None,
    confidence: float = 0.95,
    **options: Any,
) -> Fits:
    """Fit a life law to failure records or work orders, by maximum likelihood.

    Lives may be exact, right-censored (suspensions), left- or interval-censored (found at an
    inspection) and left-truncated (not observed from new).

    Args:
        source: The path of a file, a DataFrame, or just the ages at failure.
        law: "weibull", "gamma", "lognormal", "normal", "exponential", "gompertz" or
            "loglogistic". "all" ranks the seven by AIC. "best" ranks the first five, as a plan
            does, and gives the last two beside them as each group's `other_fits`.
        shape: A fixed shape, for a law that has one. By default it is fitted.
        confidence: The level of the confidence intervals, and of the test for wear-out.
        **options: How to read the records, such as `by`, `failure_code` and `as_of`. They are
            described under `maintopt.files.records.read_records`. Five more say what to fit.
            `repair` is what work orders do to a unit's age: "perfect", "minimal", "partial", or
            "best" to rank the three. `mode_column` gives a fit for each cause of failure.
            `covariate` lists the columns on which the scale depends. `intervals="posterior"` suits
            few failures, and `shape_range=(low, high)` adds what experience says of the shape.

    Returns:
        The fitted laws of each group of records, with profile-likelihood confidence intervals.
        A group with a fixed Weibull shape and no failure has a Weibayes lower bound instead.

    Raises:
        InputError: If the records cannot be read, an argument is wrong, or no group of records
            determines a law.
    """
    name, choices = re.sub(r"[\s_-]", "", str(law).lower()), (*FITTED_LAWS, "best", "all")
    if name not in choices:
        problem = f"law {shown(law)} is not one that can be fitted."
        raise InputError.at("", problem, remedy(law, choices), "law", law)
    given = options_from(options)
    request = Request(
        name,
        shape,
        confidence,
        given.repair or "perfect",
        given.intervals,
        given.shape_range,
        "mode" in given.columns,
        bool(given.covariates),
    )
    records = read_records(_as_table(source), **options)
    file = records.file or "the records"
    if request.repair in ("minimal", "partial") and not records.histories:
        raise Unfittable(Mistake(file, str(no_history(request.repair)), key="repair"))

    groups = [
        fit_group(group, lives, records.histories.get(group), request, mode)
        for group, lives in records.groups.items()
        for mode in (*lives.modes,) or (None,)
    ]
    reasons = [
        Mistake(_place(file, group), group.reason)
        for group in groups
        if group.reason and not group.lower_bound
    ]
    listed_reasons = _first(reasons, file, "have no fit.")
    if len(reasons) == len(groups):
        raise Unfittable(*listed_reasons)
    misread = _first(_misread(file, groups), file, "fit better under another reading of repairs.")
    notes = records.notes
    if any(group.repair != "perfect" for group in groups):
        notes = [_AS_NEW.sub("", note) for note in notes]
    return Fits(
        {group.name: group for group in groups},
        confidence,
        file,
        tuple(records.sources),
        records.time_unit or "",
        _current_ages(records, groups),
        tuple(notes),
        (*records.warnings, *map(str, listed_reasons + misread)),
        records.columns,
    )


def _place(file: str, group: GroupFit) -> str:
    parts = {"group": group.group, "failure mode": group.failure_mode}
    return file + "".join(f", {key} {shown(x)}" for key, x in parts.items() if x is not None)


def _first(mistakes: list[Mistake], file: str, rest: str) -> list[Mistake]:
    more = len(mistakes) - _MAX_LISTED
    return mistakes[:_MAX_LISTED] + [Mistake(file, f"{more:,} more groups {rest}")] * (more > 0)


def _misread(file: str, groups: list[GroupFit]) -> list[Mistake]:
    return [
        Mistake(
            _place(file, group),
            f"{better.repair} repair fits these records clearly better than {group.repair} repair, "
            f"by {better.lead:,.1f} in AIC"
            + (", so no verdict on wear-out is given." if group.is_withheld else "."),
            f"Use {option('repair', better.repair)}.",
        )
        for group in groups
        if (better := group.better_repair)
    ]


def _current_ages(records: Records, groups: list[GroupFit]) -> pd.DataFrame | None:
    """The current ages, counted from the last preventive order where failures do not renew."""
    table = records.current_ages
    if table is None or not (aged := [group for group in groups if group.repair != "perfect"]):
        return table
    ages, effective = table["current_age"].to_numpy(copy=True), np.full(len(table), np.nan)
    for group in aged:
        history = records.histories[group.group]
        timeline = group.timeline or Timeline(history)
        ages[history.current_rows] = current_ages(timeline, group.repair)
        if group.best and group.repair == "partial":
            _, now = timeline.ages(Reading(group.repair, group.best, timeline).restoration)
            effective[history.current_rows] = now[history.end == End.OPEN]
    days = convert_time(1.0, records.time_unit or "days", "days") or 1.0
    earlier = np.round((ages - table["current_age"].to_numpy()) * days).astype("timedelta64[D]")
    since = (table["since"].to_numpy(dtype="datetime64[D]") - earlier).astype(str).astype(object)
    table = table.assign(since=since, current_age=ages)
    return table if np.isnan(effective).all() else table.assign(effective_age=effective)


def _as_table(source: Any) -> Any:
    if isinstance(source, str | os.PathLike):
        return Path(source)
    if isinstance(source, Iterable) and not isinstance(source, pd.DataFrame | Mapping | bytes):
        return pd.DataFrame({"time to failure": list(source)})
    return source
