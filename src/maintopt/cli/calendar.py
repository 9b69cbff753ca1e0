"""`maintopt calendar`."""

from typing import Any

from maintopt.cli import options
from maintopt.cli.options import Flag, grouped
from maintopt.cli.progress import progress
from maintopt.cli.steps import Steps

_FLAGS = grouped(
    "The calendar",
    start=Flag("DATE", "The first day, as in 2027-01-04. Default: today."),
    horizon=Flag("LENGTH", 'How far to plan, as in "52 weeks". Default: 52 periods.'),
    period=Flag("LENGTH", 'The length of a period, as in "1 week" or "1 month".'),
    use_per_period=Flag("T", "How much an asset ages in a period, in the plan's unit."),
    crew_hours=Flag("H[,H...]", "The crew's hours in a period: one number, or one for each."),
    blackouts=Flag("DATES", "Days with no work, as in 2027-05-03,2027-08-02..2027-08-15."),
    setup_cost=Flag(
        "C", "What jobs of one group share when done together: one cost, or GROUP=C,..."
    ),
    repairs_done=Flag("LIST", "Repairs since the last replacement, as in press=2."),
    time_limit=Flag("SECONDS", "When to stop with the best calendar so far. Default: 60."),
    gap=Flag("SHARE", "Stop when within this share of the best: 0.01 for 1%."),
)


@options.with_plan_flags(_FLAGS, without=["tolerance"], hidden=["allowed_intervals"])
def calendar(
    path: options.PlanFile,
    json: options.Json = False,
    out: options.Out = None,
    report: options.Report = None,
    **flags: Any,
) -> None:
    """Date every preventive job, within the crew's hours.

    Jobs keep clear of blackouts, and share set-ups where that pays.
    """
    from maintopt.report.calendar import extra_sheets, render
    from maintopt.scheduling import calendar as plan_calendar

    settings = {key: _setting(key, flags.pop(key)) for key in _FLAGS}
    steps = Steps(json, out, report)
    plan = steps.read_plan(path, **flags)
    with progress("Planning"):
        dated = plan_calendar(plan, **settings)
    steps.warn(dated.warnings)
    infeasible = "calendar" if dated.status == "infeasible" else None
    steps.finish(dated, render, lambda: {"jobs": dated.jobs, **extra_sheets(dated)}, infeasible)


def _setting(key: str, text: str | None) -> Any:
    """A flag as a plan file would hold it. What cannot be read stays text, to be refused there."""
    if text is None or key == "start":
        return text
    parts = [part.strip() for part in text.split(",") if part.strip()]
    if key == "blackouts":
        return parts
    if key == "crew_hours" and len(parts) > 1:
        return [_number(part) for part in parts]
    if key in ("setup_cost", "repairs_done") and "=" in text:
        pairs = (part.rpartition("=") for part in parts)
        return {name.strip(): _number(value) for name, _, value in pairs}
    return _number(text)


def _number(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
