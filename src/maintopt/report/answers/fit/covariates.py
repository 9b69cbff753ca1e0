"""What a fit says of the covariates: how much each lengthens or shortens the life."""

import math
from collections.abc import Iterator

import numpy as np

from maintopt.lifetime.fitting.adjusted import AdjustedFit
from maintopt.lifetime.fitting.likelihood import Interval
from maintopt.report.answers.inputs import typical_unit
from maintopt.report.description import Column, Description, Paragraph, Table
from maintopt.report.formatting import between, number, percent
from maintopt.wording import listed


def effects(fit: AdjustedFit) -> Iterator[tuple[str, float, Interval, str]]:
    """Each term's name, coefficient and interval, and its effect on the life in words."""
    coefficients, intervals = fit.regression.coefficients, fit.regression.coefficient_intervals
    for one in fit.regression.covariates:
        slope, interval = coefficients[one.name], intervals[one.name]
        if one.is_category:
            for value in one.seen[1:]:
                effect = f"{_change(slope[value])} than {one.typical}"
                yield f"{one.name}: {value}", slope[value], interval[value], effect
        else:
            step = 10.0 ** round(math.log10(one.spread))
            yield one.name, slope, interval, f"{_change(slope * step)} per {number(step)} more"


def _change(log_factor: float) -> str:
    change = float(np.expm1(log_factor))
    return f"{percent(abs(change), 2)} {'longer' if change > 0 else 'shorter'}"


def describe_covariates(fit: AdjustedFit) -> Description:
    names, slopes, intervals, words = map(list, zip(*effects(fit), strict=True))
    columns = [
        Column("Covariate", names, numeric=False),
        Column("Life", words, numeric=False, wraps=False),
        Column("Coefficient", slopes, write=number),
        Column(f"{percent(fit.confidence_level, 4)} confidence", [between(*i) for i in intervals]),
    ]
    yield Table(columns, "What changes the life")
    said = f"The estimates are for a typical unit, with {typical_unit(fit.regression)}."
    numbers = [one.name for one in fit.regression.covariates if not one.is_category]
    origin = [
        f"the {key} is {number(value)}"
        for key, value in fit.parameters.items()
        if not math.isclose(value, fit.regression.typical.parameters[key], rel_tol=1e-3)
        and 0 < abs(value) < math.inf
    ]
    if numbers and origin:
        said += f" With {listed(numbers, 'and')} at 0, {listed(origin, 'and')}."
    yield Paragraph(
        f"{said} Each covariate multiplies the life by exp(coefficient × value).", "aside"
    )


def covariate_doubts(fit: AdjustedFit) -> list[str]:
    unclear = [name for name, _, (low, high), _ in effects(fit) if (low or 0) <= 0 <= (high or 0)]
    if not unclear:
        return []
    return [f"The records do not show that the life depends on {listed(unclear)}."]
