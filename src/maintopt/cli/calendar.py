"""`maintopt calendar`."""

from typing import Annotated, Any

from typer import Option

from maintopt.cli import options
from maintopt.cli.progress import progress
from maintopt.cli.steps import Steps


def _flag(metavar: str, meaning: str) -> Any:
    return Annotated[str | None, Option(metavar=metavar, help=meaning)]


_FLAGS = {
    "start": _flag("DATE", "The first day, as in 2027-01-04. Default: today."),
    "horizon": _flag("LENGTH", 'How far to plan, as in "52 weeks". Default: 52 periods.'),
    "period": _flag("LENGTH", 'The length of a period, as in "1 week" or "1 month".'),
    "use_per_period": _flag("T", "How much an asset ages in a period, in the plan's unit."),
    "crew_hours": _flag("H[,H...]", "The crew's hours in a period: one number, or one for each."),
    "blackouts": _flag("DATES", "Days with no work, as in 2027-05-03,2027-08-02..2027-08-15."),
    "setup_cost": _flag("C|GROUP=C,...", "What jobs of one group share when done together."),
    "repairs_done": _flag("NAME=N,...", "Imperfect repairs since the last replacement."),
    "time_limit": _flag("SECONDS", "When to stop with the best calendar so far. Default: 60."),
    "gap": _flag("SHARE", "Stop when within this share of the best: 0.01 for 1%."),
}


def _with_calendar_flags(command: Any) -> Any:
    """These come first in the help, and the plan's flags after them."""
    return options.with_plan_flags(options.with_flags(command, _FLAGS))


@_with_calendar_flags
def calendar(
    path: options.PlanFile,
    json: options.Json = False,
    out: options.Out = None,
    report: options.Report = None,
    **flags: Any,
) -> None:
    """Date every preventive job, within the crew's hours and around blackouts.

    Flags override the plan. Exit status: 0 answered, 1 the solver failed or a cross-check
    disagreed, 2 bad input, 3 infeasible.
    """
    from maintopt.analysis.calendar import calendar as plan_calendar
    from maintopt.report.calendar import extra_sheets, render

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
