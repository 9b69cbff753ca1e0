"""Findings and tables about uncertain inputs: what robustness costs, and which input matters."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from maintopt.problem.problem import OBJECTIVES
from maintopt.report.description import Column, Description, Table
from maintopt.report.formatting import (
    Units,
    column_format,
    in_format,
    minimised_quantity,
    number,
    percent,
    probability,
)
from maintopt.results.result import NoiseDiagnosis, RangeCheck, Result, Robustness
from maintopt.wording import counted, first_few

_MOST_SCENARIOS, _MOST_LEVELS, _MOST_ROWS = 6, 12, 5
_FEW_FACTORS = 2
"""With up to this many uncertain inputs, a scenario is shown with their values."""


def findings(result: Result, units: Units) -> Iterator[str]:
    if (robustness := result.robustness) is None:
        return
    yield _what_was_minimised(result, robustness)
    yield from _against_nominal(robustness, result, units)
    yield from (_whole_range(check, units) for check in robustness.whole_range)


def _what_was_minimised(result: Result, robustness: Robustness) -> str:
    inputs = counted(len(robustness.factors), "uncertain input")
    if robustness.design == "box":
        scope = f"the whole range that you gave for {inputs}"
    else:
        scenarios = counted(len(robustness.scenarios), "scenario")
        scope = f"{scenarios} of {inputs} (the {robustness.design} design)"
    if result.objective is None:
        return f"These intervals meet the limits over {scope}."
    quantity = minimised_quantity(result.plan)
    said = f"These intervals were chosen for the lowest {quantity} over {scope}."
    if robustness.statistic == "regret":
        said += " Regret is the excess over the best that could be done if the inputs were known."
    return said


def _against_nominal(robustness: Robustness, result: Result, units: Units) -> Iterator[str]:
    if (nominal := robustness.nominal) is None:
        yield "The limits cannot be met at the stated inputs, so there are no nominal intervals."
        return
    if result.objective is not None and (price := robustness.price_of_robustness) is not None:
        change = f"{percent(abs(price))} {'above' if price > 0 else 'below'}"
        yield (
            f"If every input turns out as stated, their {units.minimised} is "
            f"{'equal to' if abs(price) < 1e-6 else change} that of the nominal intervals, "
            "which ignore the uncertainty. This is the price of robustness."
        )
    if broken := nominal.broken_in:
        yield (
            f"The nominal intervals break a limit in {len(broken):,} of "
            f"{counted(len(robustness.scenarios), 'scenario')}: "
            f"{first_few(broken, _MOST_SCENARIOS)}."
        )
    elif result.limits:
        yield "The nominal intervals also meet the limits in every scenario."


def _whole_range(check: RangeCheck, units: Units) -> str:
    worst = "" if check.worst is None else f": at worst {units.limited(check.limit, check.worst)}"
    if check.holds:
        return f"The {check.limit} limit also holds between the scenarios{worst}."
    where = f", with {_at_levels(check.levels)}" if check.levels else ""
    return f"Outside these scenarios, the {check.limit} limit can break{worst}{where}."


def diagnosis(noise: NoiseDiagnosis, limit: str, units: Units) -> Iterator[str]:
    """What the noise has to do with a limit that cannot be met."""
    if noise.levels:
        yield f"The {limit} limit is hardest to meet with {_at_levels(noise.levels)}."
    if noise.bearable_share is None:
        yield "The limits cannot be met even with exact inputs, so better data will not be enough."
        return
    if noise.bearable_share:
        share = percent(noise.bearable_share)
        yield f"The limits can be met if the uncertainty is cut to {share} of its present size."
    else:
        yield "The limits can be met with exact inputs, but not with even 0.1% of the uncertainty."
    if noise.measure is not None:
        best = noise.best_if_measured
        gain = (
            ""
            if best is None
            else f": if it were known to have its stated value, the {limit} could reach "
            f"{units.limited(limit, best)}"
        )
        yield f"The input most worth measuring better is {noise.measure}{gain}."


def _at_levels(levels: Mapping[str, float | str]) -> str:
    def word(pair: tuple[str, float | str]) -> str:
        name, level = pair
        return f"{name} at {level if isinstance(level, str) else number(level)}"

    return first_few(list(levels.items()), _MOST_LEVELS, word)


def tables(result: Result) -> Description:
    if (robustness := result.robustness) is None:
        return
    units = Units.of(result.plan)
    yield _side_by_side(result, robustness, units)
    if result.objective is not None or "reliability" in robustness.scenarios:
        yield _worst_scenarios(result, robustness, units)
    if robustness.factors[["effect", "effect_on_failure_rate"]].to_numpy().any():
        yield _largest_effects(result, robustness, units)


def _style(units: Units, values: ArrayLike) -> tuple[Callable[[float], str], str]:
    """How to write the cost or downtime in a cell among these `values`, and its unit."""
    unit, scale = units.scaled
    form = column_format(scale * np.asarray(values), is_money=units.in_money)
    return lambda value: in_format(scale * value, form), unit


def _side_by_side(result: Result, robustness: Robustness, units: Units) -> Table:
    solutions = {"Robust": robustness.robust}
    if robustness.nominal:
        solutions["Nominal"] = robustness.nominal
    ends = [(one.at_nominal, one.worst) for one in solutions.values()]
    (write, unit), name = _style(units, ends), units.minimised
    rows: dict[str, list[str]] = {}
    if result.objective is not None:
        rows[f"{name.capitalize()} as stated, {unit}"] = [
            write(one.at_nominal) for one in solutions.values()
        ]
        rows[f"Mean {name}, {unit}"] = [write(one.mean) for one in solutions.values()]
        rows[f"Worst {name}, {unit}"] = [write(one.worst) for one in solutions.values()]
    if robustness.robust.worst_reliability is not None:
        rows["Worst reliability"] = [
            probability(one.worst_reliability or 0.0) for one in solutions.values()
        ]
    broken = [len(one.broken_in) for one in solutions.values()]
    if result.limits or any(broken) or not rows:
        rows["Scenarios that break a limit"] = [f"{count:,}" for count in broken]
    title = "With and without allowing for the uncertainty"
    columns = [
        Column(heading, [row[place] for row in rows.values()], "intervals")
        for place, heading in enumerate(solutions)
    ]
    return Table([Column("", list(rows), numeric=False), *columns], title)


def _worst_scenarios(result: Result, robustness: Robustness, units: Units) -> Table:
    """The costliest scenarios, and the least reliable, which may well be a cheap one."""
    # The worst points of the box are often scenarios of its factorial too.
    repeated = robustness.scenarios.drop(columns=["scenario", "weight"]).duplicated()
    scenarios = robustness.scenarios[~repeated]
    shown, orders = [], []
    if result.objective is not None:
        quantity = OBJECTIVES[units.minimised]
        write, unit = _style(units, scenarios[quantity])
        shown.append((quantity, unit, write))
        orders.append(list(scenarios[quantity].nlargest(_MOST_ROWS).index))
    if "reliability" in scenarios:
        places = len(probability(scenarios["reliability"].min()).partition(".")[2])
        shown.append(("reliability", "reliability", f"{{:.{max(places, 4)}f}}".format))
        orders.append(list(scenarios["reliability"].nsmallest(_MOST_ROWS).index))
    chosen = orders[0]
    if orders[-1][0] not in chosen:
        chosen[-1] = orders[-1][0]
    rows = scenarios.loc[chosen]
    names, factors = list(rows["scenario"]), result.plan.factors
    if factors is not None and len(factors.uses[0]) <= _FEW_FACTORS:
        moved = factors.use_names(result.plan.table)
        names = [f"{row['scenario']}: {_at_levels(row[moved])}" for _, row in rows.iterrows()]
    columns = [Column("Scenario", names, numeric=False)]
    for key, label, as_text in shown:
        for heading, prefix in (("Robust", ""), ("Nominal", "nominal_")):
            if prefix + key in rows:
                columns.append(Column(heading, list(map(as_text, rows[prefix + key])), label))
    title = "Scenarios"
    if len(rows) < len(scenarios):
        title = f"The worst of {counted(len(repeated), 'scenario')} (the workbook has them all)"
    return Table(columns, title)


def _largest_effects(result: Result, robustness: Robustness, units: Units) -> Table:
    factors, (unit, scale) = robustness.factors, units.scaled
    priced = result.objective is not None
    rows = factors.nlargest(_MOST_ROWS, "effect" if priced else "effect_on_failure_rate")
    columns = [Column("Input", list(rows["factor"]), numeric=False)]
    if priced:
        name = units.minimised.capitalize()
        columns += [
            Column(name, scale * rows["effect"].to_numpy(), unit, is_money=units.in_money),
            Column("Share", [f"{share:.1%}" for share in rows["share"]]),
        ]
    per, scale = units.yearly
    some = f" (the largest {len(rows)} of {len(factors):,})" if len(rows) < len(factors) else ""
    columns.append(
        Column("Failures", scale * rows["effect_on_failure_rate"].to_numpy(), per, digits=3)
    )
    return Table(columns, f"How much each uncertain input alone changes the result{some}")
