"""From a file of failure records to fitted life laws."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from maintopt.analysis.fits import Fits, fit_group
from maintopt.errors import InputError, Mistake
from maintopt.files.records import read_records
from maintopt.lifetime.fitting import FITTED_LAWS, Unfittable, check_choices
from maintopt.wording import remedy, shown

_MAX_REASONS = 10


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
            described under `maintopt.files.records.read_records`.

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
    check_choices(name if name in FITTED_LAWS else "weibull", shape, confidence)
    records = read_records(_as_table(source), **options)

    groups = {
        group: fit_group(group, lives, name, shape, confidence)
        for group, lives in records.groups.items()
    }
    file = records.file or "the records"
    reasons = [
        Mistake(file if group is None else f"{file}, group {shown(group)}", fitted.reason)
        for group, fitted in groups.items()
        if fitted.reason and not fitted.lower_bound
    ]
    listed_reasons = reasons[:_MAX_REASONS]
    if more := len(reasons) - len(listed_reasons):
        listed_reasons.append(Mistake(file, f"{more:,} more groups have no fit."))
    if len(reasons) == len(groups):
        raise Unfittable(*listed_reasons)
    return Fits(
        groups,
        confidence,
        file,
        tuple(records.sources),
        records.time_unit or "",
        records.current_ages,
        tuple(records.notes),
        (*records.warnings, *map(str, listed_reasons)),
        records.columns,
    )


def _as_table(source: Any) -> Any:
    if isinstance(source, str | os.PathLike):
        return Path(source)
    if isinstance(source, Iterable) and not isinstance(source, pd.DataFrame | Mapping | bytes):
        return pd.DataFrame({"time to failure": list(source)})
    return source
