"""The subcommand `calendar`, and how its flags are read."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from maintopt.cli import options
from maintopt.cli.options import Flag, Repeated, grouped
from maintopt.cli.progress import progress
from maintopt.cli.steps import Steps
from maintopt.errors import InputError, option

_OUT = "Write the work list to .csv, all the tables to .xlsx, or events to import to .ics."
_FLAGS = {
    **grouped(
        "The calendar",
        start=Flag("DATE", "The first day, as in 2027-01-04. Default: today."),
        horizon=Flag(
            "LENGTH", 'How far ahead to date jobs, as in "52 weeks". Default: 52 periods.'
        ),
        period=Flag("LENGTH", 'The length of a period, as in "1 week" or "1 month".'),
        use_per_period=Flag("T", "How much an asset ages in a period, in the plan's unit."),
        setup_cost=Flag(
            "C", "The cost that a group's jobs share if done together, or GROUP=C,GROUP=C."
        ),
        repairs_done=Flag("LIST", "Repairs since the last replacement, as in press=2."),
        time_limit=Flag("SECONDS", "When to stop with the best calendar so far. Default: 60."),
        gap=Flag("SHARE", "Stop when within this share of the best: 0.01 for 1%."),
    ),
    **grouped(
        "The crew, and dates that are fixed",
        crew_hours=Flag(
            "H[,H...]",
            "The crew's hours in a period: one number, or one for each. By trade, as in "
            "fitter=40,electrician=16.",
        ),
        blackouts=Flag("DATES", "Days with no work, as in 2027-05-03,2027-08-02..2027-08-15."),
        shutdowns=Flag("DATES", "Planned shutdowns, in which set-ups and downtime are free."),
        shutdown_hours=Flag("H", "The crew's hours in a period of a shutdown, or TRADE=H,TRADE=H."),
        pin=Repeated("NAME=DATE", "Do a job on this asset on this date. Repeatable."),
        pins=Repeated("FILE", "Keep the dates of an earlier work list."),
        pins_until=Flag("DATE", "Keep them only up to this day."),
    ),
    **grouped(
        "Limits on the dates",
        limits=Flag(
            "RULE",
            "long_run (default), or each_period to keep the reliability and downtime limits in "
            "every period.",
        ),
        cash_per_year=Flag(
            "C[,C...]", "The most to spend on jobs and set-ups in a year, or in each year."
        ),
        cash_per_period=Flag("C[,C...]", "The same for a period, or for each period."),
    ),
}
_BY_NAME = ("crew_hours", "shutdown_hours", "setup_cost", "repairs_done")
_BY_PERIOD = ("crew_hours", "cash_per_year", "cash_per_period")


@options.with_plan_flags(_FLAGS, without=["tolerance"])
def calendar(
    path: options.PlanFile,
    json: options.Json = False,
    out: Annotated[Path | None, Option(metavar="FILE", help=_OUT)] = None,
    report: options.Report = None,
    **flags: Any,
) -> None:
    """Date every preventive job, within the crew's hours.

    Jobs keep clear of blackouts, and share set-ups and shutdowns where that pays.
    """
    from maintopt.report.answers.calendar import describe_calendar
    from maintopt.scheduling import Calendar
    from maintopt.scheduling import calendar as plan_calendar

    settings = {key: _setting(key, flags.pop(key)) for key in _FLAGS}
    work_lists, single = settings.pop("pins") or [], settings.pop("pin") or []
    steps = Steps(json, out, report, write_events=Calendar.to_ics)
    plan = steps.read_plan(path, warn=False, **flags)
    steps.check_outputs([*plan.sources, *work_lists])
    # Work that was agreed in the plan stays agreed.
    agreed = plan.calendar and plan.calendar.pins
    pins = [*(agreed or ()), *work_lists, *single] or None
    try:
        with progress("Planning"):
            dated = plan_calendar(plan, pins=pins, **settings)
    except Exception:
        steps.warn(plan.warnings)
        raise
    steps.check_outputs([*steps.inputs, *dated.plan.sources])
    if json or not dated.shortfalls:
        steps.warn([*dated.shortfalls, *plan.warnings, *dated.warnings])
    else:
        # The text opens with these, so the other warnings wait until after it.
        steps.warned = dated.shortfalls
    steps.finish(dated, describe_calendar, "calendar")
    steps.warn([*plan.warnings, *dated.warnings])


def _setting(key: str, text: Any) -> Any:
    """A flag as a plan file would hold it. What cannot be read stays text, to be refused there."""
    if text is None or key in ("start", "pins_until", "limits"):
        return text
    if key == "pin":
        return list(map(_pin, text))
    if key == "pins":
        return list(map(Path, text))
    parts = [part.strip() for part in text.split(",") if part.strip()]
    if key in ("blackouts", "shutdowns"):
        return parts
    if key in _BY_NAME and "=" in text:
        return _by_name(key, parts)
    return _amounts(parts) if key in _BY_PERIOD and parts else _number_or_text(text)


def _pin(text: str) -> dict[str, list[str]]:
    name, _, days = text.rpartition("=")
    if not name.strip():
        advice = f"Write it as in {option('pin', 'pump=2027-03-01')}."
        raise InputError.at(option("pin"), f"{text!a} does not name an asset and a date.", advice)
    return {name: days.split(",")}


def _by_name(key: str, parts: list[str]) -> dict[str, Any]:
    """A figure with no name belongs to the name before it, as in fitter=40,40,8,rigger=16."""
    found: dict[str, list[str]] = {}
    name = ""
    for part in parts:
        if "=" in part:
            name, _, part = (word.strip() for word in part.rpartition("="))
            if name in found:
                raise InputError.at(option(key), f"{name!a} is given twice.", "Give it once.")
        found.setdefault(name, []).append(part)
    return {name: _amounts(figures) for name, figures in found.items()}


def _amounts(parts: list[str]) -> Any:
    return list(map(_number_or_text, parts)) if len(parts) > 1 else _number_or_text(parts[0])


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
