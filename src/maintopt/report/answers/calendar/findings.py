"""What is said of a calendar in sentences."""

import math
from collections.abc import Iterator
from dataclasses import replace

from maintopt.report.formatting import Units, minimised_quantity, number, percent
from maintopt.scheduling import Calendar
from maintopt.scheduling.shortfalls import left_out_sentences
from maintopt.wording import about, counted

_IN_WHICH_CASE = {"mean": " on average", "max": " in the worst case", "cvar": " in the worst cases"}


def units_of(calendar: Calendar) -> Units:
    """The dates say how long a year is, even where the plan does not."""
    return replace(Units.of(calendar.plan), year=calendar.time_per_year)


def shortfalls(calendar: Calendar) -> dict[str, list[str]]:
    """What must be said before all else, under its heading."""
    left_out = left_out_sentences(calendar.left_out)
    found = {
        "Work that is left out": left_out,
        "Limits that cannot yet be kept": list(calendar.shortfalls[len(left_out) :]),
    }
    return {heading: sentences for heading, sentences in found.items() if sentences}


def other_warnings(calendar: Calendar) -> list[str]:
    said = calendar.shortfalls
    return [warning for warning in calendar.warnings if warning not in said]


def verdict(calendar: Calendar) -> str:
    if calendar.status == "infeasible":
        return "Infeasible: there is no calendar."
    periods = calendar.periods
    spend = periods["spend"].sum(skipna=False)
    return (
        f"{calendar.status.capitalize()}: {counted(len(calendar.jobs), 'job')} from "
        f"{periods['start'].iloc[0]} to {periods['last_date'].iloc[-1]}"
        f"{f', spending {units_of(calendar).money(spend)}' if spend > 0 else ''}. "
        f"{_room_to_improve(calendar)}"
    )


def _room_to_improve(calendar: Calendar) -> str:
    plan, units = calendar.plan, units_of(calendar)
    gap = max((calendar.objective or 0.0) - (calendar.bound or 0.0), 0.0)
    proven = calendar.status == "optimal" or not gap
    if units.statistic not in _IN_WHICH_CASE:
        quantity = minimised_quantity(plan)
        if proven:
            return f"No calendar has a lower {quantity}."
        most = percent(_rounded_up(calendar.gap or 0.0))
        if units.statistic == "regret":
            most = f"{number(_rounded_up(100 * gap))} percentage points"
        return f"No calendar can lower the {quantity} by more than {most}."
    case = _IN_WHICH_CASE[units.statistic] if plan.factors is not None else ""
    yearly = _rounded_up(gap * (units.year or 1.0))
    if plan.objective == "downtime":
        if proven:
            return f"No calendar has less downtime{case}."
        time = units.time(yearly) if units.time_unit else f"{number(yearly)} h"
        return f"No calendar can save more than {time} of downtime a year over this one{case}."
    if proven:
        return f"No calendar is cheaper{case}, failures included."
    most = units.money(math.ceil(yearly) if yearly > 1 else yearly)
    return f"No calendar can be more than {most} a year cheaper than this one{case}."


def _rounded_up(most: float) -> float:
    """To three digits, and never down, so that it stays a bound."""
    step = 10.0 ** (math.floor(math.log10(most)) - 2) if most > 0 else 1.0
    return math.ceil(most / step - 1e-9) * step


def findings(calendar: Calendar) -> list[str]:
    if calendar.status == "infeasible":
        return list(calendar.diagnosis)
    return [*_costs(calendar), *_limits(calendar), *_assets(calendar)]


def _costs(calendar: Calendar) -> Iterator[str]:
    plan, units = calendar.plan, units_of(calendar)
    if calendar.extra_cost is not None:
        extra, moving = calendar.extra_cost, calendar.moving_cost or 0.0
        setups = f"{units.money(calendar.setup_cost or 0.0)} for set-ups"
        yield (
            f"This calendar costs {units.money(abs(extra))} {'less' if extra < 0 else 'more'} than "
            "doing every job on its ideal date with no set-ups: "
            + (
                f"{units.money(-moving)} saved by moving jobs, less {setups}."
                if moving < 0
                else f"{units.money(moving)} for moving jobs and {setups}."
            )
        )
    if plan.objective == "downtime":
        down = calendar.extra_downtime or 0.0
        change = f"{'saves' if down < 0 else 'adds'} {units.time(abs(down))}"
        yield f"Moving jobs from their ideal dates {change} of downtime."
    if calendar.extra_cost is not None or plan.objective == "downtime":
        yield (
            f"The {minimised_quantity(plan)} is {units.optimum(calendar.objective or 0.0)}, "
            f"against {units.optimum(calendar.ideal or 0.0)} with every job on its ideal date."
        )


def _limits(calendar: Calendar) -> Iterator[str]:
    for limit in calendar.limits.itertuples():
        the_limit = f"The {limit.name} limit of {number(limit.target, 12)}"
        if limit.each_period:
            missed = list(calendar.breaches["limit"]).count(limit.name)
            but = f" but {missed:,}" if missed else ""
            yield f"{the_limit} is met in every period{but}, at worst {number(limit.value, 6)}."
            continue
        said = f"{the_limit} is met in the long run, at {number(limit.value, 6)}."
        if limit.name == "reliability":
            said += (
                f" On these dates it averages {number(limit.horizon_average, 6)}, and is "
                f"{number(limit.horizon_lowest, 6)} at its lowest."
            )
        yield said


def _assets(calendar: Calendar) -> Iterator[str]:
    assets = calendar.assets
    caps = "max_interval or max_failure_rate"
    if "max_unavailability" in calendar.plan.table.numbers:
        caps = "max_interval, max_failure_rate or max_unavailability"
    left_out = assets["name"].isin(calendar.left_out.get("name", ()))
    lists = {
        f"Work is dated as early as possible for {{}}, where the {caps} "
        "has already been passed.": assets["past_limit"],
        "Work is overdue on {}.": assets["overdue"] & ~assets["past_limit"],
        "Work on {} falls due before the calendar ends, but is put off until after it. The cost "
        "of that delay is counted.": assets["deferred"] & ~left_out,
        "There are no jobs for {}, because running to failure is best.": (
            assets["action"] == "run_to_failure"
        ),
    }
    names = assets["name"].to_numpy()
    for sentence, concerned in lists.items():
        yield from about(names, concerned, sentence)
