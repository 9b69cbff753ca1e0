"""From a file of failure records to fitted life laws."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from maintopt.analysis.fits import Fits, fit_group
from maintopt.errors import InputError
from maintopt.files.records import read_records
from maintopt.lifetime.fitting import FITTED_LAWS, Unfittable, check_choices
from maintopt.wording import remedy, shown

_MOST_REASONS = 10


def fit(
    source: str | os.PathLike[str] | pd.DataFrame | Iterable[float],
    law: str = "weibull",
    *,
    shape: float | None = None,
    confidence: float = 0.95,
    **options: Any,
) -> Fits:
    """Fit a life law to failure records or work orders, by maximum likelihood.

    `source` is a file, a DataFrame, or just the ages at failure.
    `law` may be "best", to rank all laws by AIC. `shape` fixes the shape of a Weibull or gamma
    law, and `confidence` is the level of the intervals. `options` are the flags of `maintopt fit`
    that say how to read the records, such as `by`, `failure_code` and `as_of`.
    """
    name, choices = str(law).strip().lower(), (*FITTED_LAWS, "best")
    if name not in choices:
        raise InputError(f"law {shown(law)} is not one that can be fitted. {remedy(law, choices)}")
    check_choices("weibull" if name == "best" else name, shape, confidence)
    records = read_records(_as_table(source), **options)

    groups = {
        group: fit_group(group, lives, name, shape, confidence)
        for group, lives in records.groups.items()
    }
    file = records.file or "the records"
    reasons = [
        f"{file}{'' if group is None else f', group {shown(group)}'}: {fitted.reason}"
        for group, fitted in groups.items()
        if not fitted.fits
    ]
    told = reasons[:_MOST_REASONS]
    if len(reasons) > len(told):
        told.append(f"{file}: {len(reasons) - len(told):,} more groups have no fit.")
    if len(reasons) == len(groups):
        raise Unfittable(*told)
    return Fits(
        groups,
        confidence,
        file,
        tuple(records.sources),
        records.time_unit or "",
        records.current_ages,
        tuple(records.notes),
        (*records.warnings, *told),
    )


def _as_table(source: Any) -> Any:
    if isinstance(source, str | os.PathLike):
        return Path(source)
    if isinstance(source, Iterable) and not isinstance(source, pd.DataFrame | Mapping | bytes):
        return pd.DataFrame({"time to failure": list(source)})
    return source
