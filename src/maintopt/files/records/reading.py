"""From a table to `Records`, whichever its layout."""

from pathlib import Path
from typing import Any

import pandas as pd

from maintopt.errors import InputError
from maintopt.files.records.headings import meaning, simple
from maintopt.files.records.plain import read_plain
from maintopt.files.records.sheet import Sheet, some
from maintopt.files.records.spans import grouped
from maintopt.files.records.words import EVENTS, STATUSES
from maintopt.files.records.work_orders import are_work_orders, read_work_orders
from maintopt.files.tables import read_table
from maintopt.plan.columns.headings import key_of
from maintopt.plan.columns.sheet import Table
from maintopt.plan.record_options import Options, options_from
from maintopt.plan.records import Records
from maintopt.wording import shown


def read_records(source: Path | str | pd.DataFrame, **options: Any) -> Records:
    """The lives in a file or DataFrame. `options` are those in `RECORDS_KEYS`.

    >>> lives = read_records(pd.DataFrame({"hours": [70, 90], "status": ["F", "S"]})).groups[None]
    >>> lives.failures, lives.suspensions
    (1, 1)
    """
    settings = options_from(options)
    source = Path(source) if isinstance(source, str) else source
    if not isinstance(source, Path | pd.DataFrame):
        raise InputError(
            f"Records cannot be a {type(source).__name__}. Give a path or a DataFrame."
        )
    sheet = Sheet(_table(source, settings), settings)
    if not sheet.size:
        raise sheet.refusal("there are no records below the headings. Add a row for each life.")
    keys = set(map(key_of, sheet.cells))
    if "failure_cost" in keys and keys & {"shape", "scale", "cv", "sigma"} and not settings.columns:
        raise sheet.refusal(
            "this has life laws and costs, like a table of assets, which is for `maintopt solve`. "
            "If it does hold lives, name their column with --time-column."
        )
    if are_work_orders(sheet):
        spans, current_ages = read_work_orders(sheet)
    else:
        spans, current_ages = read_plain(sheet), None
        _report_unused(sheet)
    groups = grouped(sheet, spans)
    sources = (source,) if isinstance(source, Path) else ()
    return Records(
        groups, sheet.file, sources, spans.unit, sheet.warnings, sheet.notes, current_ages
    )


def _table(source: Path | pd.DataFrame, options: Options) -> Table:
    named = {simple(heading) for heading in options.columns.values()}

    def is_heading(text: str) -> bool:
        # A word such as "failed" may as well be a cell, so it does not mark the row of headings.
        is_cell = simple(text) in STATUSES or simple(text) in EVENTS
        return simple(text) in named or bool(meaning(text) and not is_cell)

    numeric = {simple(options.columns.get(role, "")) for role in ("time", "count")} - {""}

    def is_numeric(text: str) -> bool:
        # Never a group or a code, whose cells must stay as they were written.
        return simple(text) in numeric if simple(text) in named else meaning(text) == "time"

    return read_table(
        source, options.reading, subject="life", is_heading=is_heading, is_numeric=is_numeric
    )


def _report_unused(sheet: Sheet) -> None:
    filled = [h for h in sheet.unused() if meaning(h) != "asset" and len(sheet.sample(h))]
    if filled:
        sheet.warn(
            f"no use is made of {some([shown(heading) for heading in filled])}. If a column holds "
            "the status, a count or an entry age, name it with --status-column, --count-column or "
            "--entry-column; if not, with --ignore-column."
        )
    if kinds := [kind for kind in sheet.options.codes if kind != "failure"]:
        sheet.notes.append(f"--{kinds[0]}-code is for work orders, and has no effect here.")
