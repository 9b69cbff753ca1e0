"""Tables about noise: the two plans side by side, the worst scenarios and the largest factors."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from maintopt.report.figures import Units, number, percent, probability
from maintopt.report.robust_findings import at_levels
from maintopt.report.table import Column
from maintopt.results.result import Result, Robustness
from maintopt.wording import counted

_MOST_ROWS = 5
_FEW_FACTORS = 2
"""With up to this many, a scenario is shown with its levels."""


class Section(NamedTuple):
    title: str
    columns: list[Column]


def robust_sections(result: Result) -> Iterator[Section]:
    if (robustness := result.robustness) is None:
        return
    units = Units.of(result.plan)
    yield _side_by_side(result, robustness, units)
    if result.objective is not None or "reliability" in robustness.scenarios:
        yield _scenarios(result, robustness, units)
    if robustness.factors[["effect", "effect_on_failure_rate"]].to_numpy().any():
        yield _factors(result, robustness, units)


def _style(units: Units) -> tuple[Callable[[float], str], str]:
    """How to write the cost or downtime in a cell, and its unit."""
    return (percent, "of time") if units.minimised == "downtime" else (number, units.per_heading)


def _side_by_side(result: Result, robustness: Robustness, units: Units) -> Section:
    plans = {"Robust": robustness.robust}
    if robustness.nominal:
        plans["Nominal"] = robustness.nominal
    (write, unit), name = _style(units), units.minimised
    rows: dict[str, list[str]] = {}
    if result.objective is not None:
        rows[f"{name.capitalize()} as stated, {unit}"] = [
            write(plan.at_nominal) for plan in plans.values()
        ]
        rows[f"Mean {name}, {unit}"] = [write(plan.mean) for plan in plans.values()]
        rows[f"Worst {name}, {unit}"] = [write(plan.worst) for plan in plans.values()]
    if robustness.robust.worst_reliability is not None:
        rows["Worst reliability"] = [
            probability(plan.worst_reliability or 0.0) for plan in plans.values()
        ]
    broken = [len(plan.broken_in) for plan in plans.values()]
    if result.limits or any(broken) or not rows:
        rows["Scenarios that break a limit"] = [f"{count:,}" for count in broken]
    columns = [
        Column(heading, [row[place] for row in rows.values()], "plan")
        for place, heading in enumerate(plans)
    ]
    return Section("Under the noise", [Column("", list(rows), numeric=False), *columns])


def _scenarios(result: Result, robustness: Robustness, units: Units) -> Section:
    """The dearest scenarios, and the least reliable, which may well be a cheap one."""
    # The worst points of the box are often scenarios of its factorial too.
    alike = robustness.scenarios.drop(columns=["scenario", "weight"]).duplicated()
    scenarios, (write, _) = robustness.scenarios[~alike], _style(units)
    shown, orders = [], []
    if result.objective is not None:
        quantity = "cost_rate" if units.minimised == "cost" else "downtime"
        shown.append((quantity, units.minimised, write))
        orders.append(list(scenarios[quantity].nlargest(_MOST_ROWS).index))
    if "reliability" in scenarios:
        shown.append(("reliability", "reliability", probability))
        orders.append(list(scenarios["reliability"].nsmallest(_MOST_ROWS).index))
    chosen = orders[0]
    if orders[-1][0] not in chosen:
        chosen[-1] = orders[-1][0]
    rows = scenarios.loc[chosen]
    names, factors = list(rows["scenario"]), result.plan.factors
    if factors is not None and len(factors.uses[0]) <= _FEW_FACTORS:
        moved = factors.use_names(result.plan.table)
        names = [f"{row['scenario']}: {at_levels(row[moved])}" for _, row in rows.iterrows()]
    columns = [Column("Scenario", names, numeric=False)]
    for key, label, as_text in shown:
        for heading, prefix in (("Robust", ""), ("Nominal", "nominal_")):
            if prefix + key in rows:
                columns.append(Column(heading, list(map(as_text, rows[prefix + key])), label))
    title = "Scenarios"
    if len(rows) < len(scenarios):
        title = f"The worst of {counted(len(alike), 'scenario')} (all are in --json and .xlsx)"
    return Section(title, columns)


def _factors(result: Result, robustness: Robustness, units: Units) -> Section:
    factors, (write, unit) = robustness.factors, _style(units)
    priced = result.objective is not None
    rows = factors.nlargest(_MOST_ROWS, "effect" if priced else "effect_on_failure_rate")
    columns = [Column("Input", list(rows["factor"]), numeric=False)]
    if priced:
        columns += [
            Column(units.minimised.capitalize(), list(map(write, rows["effect"])), unit),
            Column("Share", list(map(percent, rows["share"]))),
        ]
    failures = [number(swing, 3) for swing in rows["effect_on_failure_rate"]]
    some = f" (the largest {len(rows)} of {len(factors):,})" if len(rows) < len(factors) else ""
    return Section(
        f"The swing from each input alone{some}",
        [*columns, Column("Failures", failures, units.per_heading)],
    )
