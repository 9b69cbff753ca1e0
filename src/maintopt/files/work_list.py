"""Read back the jobs of a calendar, so that they can be pinned."""

import re
from collections.abc import Iterator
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
from maintopt.plan.keys import plain
from maintopt.wording import shown

if TYPE_CHECKING:
    import pandas as pd

_HEADINGS = {"name": "name", "asset": "name", "date": "date"}


def read_work_list(source: "Path | pd.DataFrame") -> Iterator[tuple[str, datetime, str]]:
    """Each job's asset, its date, and the place where it is written."""
    read = partial(read_table, subject="job", is_heading=lambda word: plain(word) in _HEADINGS)
    try:
        # Our own workbooks show the jobs on a second sheet too.
        table = read(source, Reading(sheet="jobs"))
    except InputError:
        table = read(source)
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
    days = read_dates(cells).days if len(names) else ()
    for row, (name, cell, day) in enumerate(zip(names, cells, days, strict=True)):
        place = table.rows.place(row, "", None)
        if np.isnan(day) or not 1900 <= datetime.fromordinal(int(day)).year < 2200:
            problem = f"{shown(cell)} is not a clear date for {shown(name)}."
            raise InputError.at(place, problem, "Write it as in 2027-01-04.", "pins", cell)
        clock = re.search(r"(\d\d?):(\d\d)", str(cell))
        later = timedelta(hours=int(clock[1]), minutes=int(clock[2])) if clock else timedelta()
        yield name, datetime.fromordinal(int(day)) + later, place
