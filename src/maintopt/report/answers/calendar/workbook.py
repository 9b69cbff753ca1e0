"""The sheet on which a calendar's workbook opens, which can be handed to a planner as it is."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from maintopt.files.xlsx import Layout, Line
from maintopt.report.answers.calendar import findings
from maintopt.report.answers.calendar.jobs import marks, own_columns
from maintopt.report.formatting import with_unit
from maintopt.report.workbook import LaidOutSheet
from maintopt.scheduling import Calendar
from maintopt.wording import counted

_MOST_BESIDE = 3
"""Any more of the user's own columns would push the job off the page, so they follow it."""
_MOST_ABOVE = 3
"""The lines above the table stay in view, so further shortfalls are only listed under it."""


def work_list_sheet(calendar: Calendar) -> LaidOutSheet:
    jobs, plan, own = calendar.jobs, calendar.plan, list(own_columns(calendar).items())
    before = [("Date", _dates(jobs["date"])), ("Finish by", _dates(jobs["last_date"]))]
    before += [("Asset", jobs["name"]), *own[:_MOST_BESIDE]]
    spend, notes = with_unit("Spend", plan.currency), np.array(marks(jobs), dtype=object)
    ours: dict[str, tuple[Any, bool]] = {
        "Action": (jobs["action"].str.capitalize(), True),
        "Units": (jobs["count"], (jobs["count"] > 1).any()),
        "Trade": (jobs["trade"], (jobs["trade"] != "").any()),
        "Crew hours": (jobs["crew_hours"], True),
        "Set-up group": (jobs["setup_group"], (jobs["setup_group"] != "").any()),
        spend: (jobs["spend"], jobs["spend"].notna().any()),
        "Note": (notes, any(notes)),
    }
    shown = {heading: values for heading, (values, wanted) in ours.items() if wanted}
    columns = [*before, *shown.items(), *own[_MOST_BESIDE:]]
    place = {heading: len(before) + n for n, heading in enumerate(shown)}
    summed = [heading for heading in ("Crew hours", spend) if heading in shown]
    layout = Layout(
        above=list(_opening(calendar)),
        below=list(_closing(calendar)),
        totals={0: "Total"} | {place[heading]: shown[heading].sum() for heading in summed},
        money=[place[spend]] if spend in place else [],
        currency=plan.currency,
        as_given=[n for n in range(len(columns)) if n != place.get(spend)],
        alerts={n: jobs["overdue"].to_numpy() for n in (2, place.get("Note", 2))},
        printed_columns=len(before) + len(shown),
        opens_first=True,
    )
    frame = pd.DataFrame({n: np.asarray(values) for n, (_, values) in enumerate(columns)})
    frame = frame.set_axis([heading for heading, _ in columns], axis=1)
    return LaidOutSheet("work list", frame, keep_empty=True, layout=layout)


def _dates(written: pd.Series) -> np.ndarray:
    return pd.DatetimeIndex(written).to_numpy()


def _opening(calendar: Calendar) -> Iterator[Line]:
    yield Line(calendar.plan.title or "Preventive work", "title")
    short = calendar.shortfalls
    yield from (Line(sentence, "alert") for sentence in short[:_MOST_ABOVE])
    if more := len(short[_MOST_ABOVE:]) + len(findings.other_warnings(calendar)):
        yield Line(f"See the {counted(more, 'warning')} under the table.", "alert")
    yield Line(findings.verdict(calendar), "strong")


def _closing(calendar: Calendar) -> Iterator[Line]:
    if warnings := [*calendar.shortfalls[_MOST_ABOVE:], *findings.other_warnings(calendar)]:
        yield Line("Warnings", "strong")
        yield from (Line(warning, "alert") for warning in warnings)
        yield Line("")
    if setups := calendar.periods["setup_cost"].sum():
        yield Line(f"Set-ups add {findings.units_of(calendar).money(setups)} to this spend.")
    yield from map(Line, findings.findings(calendar))
