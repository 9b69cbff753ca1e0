"""A calendar's jobs as the events of a calendar program."""

import json
import os
import uuid
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any

from maintopt.errors import InputError
from maintopt.files.icalendar import Event, write_events
from maintopt.plan import Plan
from maintopt.report.answers.calendar.jobs import marks, own_texts
from maintopt.report.formatting import Units, number
from maintopt.scheduling import Calendar

_NAMESPACE = uuid.UUID("7d0c2f0e-5b8a-4d43-9a56-3c1f6e2b84a9")
"""It must never change, or importing a calendar again would double every job."""


def write_ics(calendar: Calendar, path: str | os.PathLike[str]) -> None:
    if calendar.status == "infeasible":
        problem = "it is infeasible, so it has no jobs to write."
        raise InputError.at("calendar", problem, "Its diagnosis says why.")
    plan = calendar.plan
    write_events(plan.title or "Preventive work", _events(calendar), path, inputs=plan.sources)


def _events(calendar: Calendar) -> Iterator[Event]:
    jobs, units, own = calendar.jobs, Units.of(calendar.plan), own_texts(calendar)
    whose = uuid.uuid5(_NAMESPACE, json.dumps(_identity(calendar.plan)))
    descriptions = own.get(calendar.plan.table.description_heading or "", [""] * len(jobs))
    turns, notes = jobs.groupby("name").cumcount().tolist(), marks(jobs)
    for row, job in enumerate(jobs.to_dict("records")):
        said = [
            ("Asset", job["name"]),
            *((heading, cells[row]) for heading, cells in own.items()),
            ("Finish by", job["last_date"]),
            ("Units", f"{job['count']:,}" * (job["count"] > 1)),
            ("Crew hours", number(job["crew_hours"])),
            ("Trade", job["trade"]),
            ("Set-up group", job["setup_group"]),
            ("Spend", units.money(job["spend"]) if job["spend"] > 0 else ""),
            ("Note", notes[row]),
        ]
        what = f" ({descriptions[row]})" if descriptions[row] else ""
        yield Event(
            str(uuid.uuid5(whose, json.dumps([job["name"], turns[row]]))),
            *_span(job),
            f"{job['action'].capitalize()} {job['name']}{what}",
            "\n".join(f"{heading}: {text}" for heading, text in said if text),
        )


def _identity(plan: Plan) -> list[str]:
    """What tells this plan from others, and stays the same when its calendar is made again."""
    if plan.title:
        return ["title", plan.title]
    return ["file", plan.sources[0].stem] if plan.sources else ["assets", *sorted(plan.table.names)]


def _span(job: dict[str, Any]) -> tuple[date, date]:
    """A job takes its day, and a long one all of its days. Periods of hours keep their times."""
    if " " in job["date"]:
        return datetime.fromisoformat(job["date"]), datetime.fromisoformat(job["last_date"])
    last = job["last_date" if job["periods"] > 1 else "date"]
    return date.fromisoformat(job["date"]), date.fromisoformat(last) + timedelta(days=1)
