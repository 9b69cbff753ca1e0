"""Read back the jobs of a calendar, so that they can be pinned."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from maintopt.errors import InputError
from maintopt.files.tables import read_table
from maintopt.plan.columns.cells import column_names
from maintopt.plan.columns.dates import read_dates
from maintopt.plan.columns.options import Reading
from maintopt.plan.columns.sheet import Table
from maintopt.plan.keys import plain
from maintopt.wording import listed, shown

if TYPE_CHECKING:
    import pandas as pd

_HEADINGS = {"name": "name", "asset": "name", "date": "date"}
_OWN_SHEETS = ("jobs", "work list")
Job = tuple[str, datetime, str]


def read_work_list(source: "Path | pd.DataFrame") -> Iterator[Job]:
    """Each job's asset, its date, and the place where it is written."""
    read = partial(read_table, subject="job", is_heading=lambda word: plain(word) in _HEADINGS)
    tables = []
    for sheet in _OWN_SHEETS:
        with suppress(InputError):
            tables.append(read(source, Reading(sheet=sheet)))
            if not tables[-1].rows.sheet:
                break
    jobs, *copies = (list(_jobs(table)) for table in tables or [read(source)])
    for copy in copies:
        _require_alike(jobs, copy)
    return iter(jobs)


def _require_alike(jobs: list[Job], copy: list[Job]) -> None:
    """Our own workbooks show the jobs twice, and there is no telling which sheet was edited."""
    for one, other in ((copy, jobs), (jobs, copy)):
        known = {(name, moment.date()) for name, moment, _ in other}
        for name, moment, place in one:
            if (name, moment.date()) not in known:
                raise InputError.at(
                    place,
                    f"the job on {shown(name)} on {moment.date()} is on only one of the sheets "
                    f"{listed(map(shown, _OWN_SHEETS), 'and')}.",
                    "Delete the sheet that you did not edit.",
                    "pins",
                )


def _jobs(table: Table) -> Iterator[Job]:
    # Ours come first, and a column of the user's own may follow with a like heading.
    columns = {_HEADINGS.get(plain(heading)): cells for heading, cells in reversed(table.columns)}
    if not columns.keys() >= {"name", "date"}:
        raise InputError.at(
            table.place(),
            'a work list needs the columns "name" and "date".',
            "Give the file that an earlier calendar wrote, or a table with those headings.",
            "pins",
        )
    if table.problems:
        raise InputError(*table.problems)
    names, cells = column_names(columns["name"]), columns["date"]
    days = read_dates(cells, day_zero=table.day_zero).days if len(names) else ()
    for row, (name, cell, day) in enumerate(zip(names, cells, days, strict=True)):
        place = table.rows.place(row, "", None)
        if np.isnan(day):
            problem = f"{shown(cell)} is not a clear date for {shown(name)}."
            raise InputError.at(place, problem, "Write it as in 2027-01-04.", "pins", cell)
        yield name, datetime.fromordinal(int(day)) + _time_of_day(str(cell)), place


def _time_of_day(text: str) -> timedelta:
    if not (clock := re.search(r"(\d\d?):(\d\d)[:.\d]* ?(?:([ap])\.?m)?", text.lower())):
        return timedelta()
    hours = int(clock[1]) % 12 + 12 * (clock[3] == "p") if clock[3] else int(clock[1])
    return timedelta(hours=hours, minutes=int(clock[2]))
