"""From a table to `Records`, whichever its layout."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from maintopt.errors import InputError
from maintopt.files.records.headings import meaning, simple
from maintopt.files.records.options import Options, options_from
from maintopt.files.records.plain import read_plain
from maintopt.files.records.result import Records
from maintopt.files.records.sheet import Sheet, some
from maintopt.files.records.spans import grouped
from maintopt.files.records.work_orders import are_work_orders, read_work_orders
from maintopt.files.tables import read_table
from maintopt.plan.sheet import Table
from maintopt.plan.wording import shown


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
    table = read_table(
        source,
        options.reading,
        subject="life",
        is_heading=lambda text: simple(text) in named or (len(text) > 1 and bool(meaning(text))),
    )
    if not isinstance(source, Path) or not table.columns:
        return table
    heading, cells = table.columns[0]
    if not re.fullmatch(r"[-+]?[\d.,' ]*\d[\d.,]*(e[-+]?\d+)?", heading.lower()):
        return table
    if len(table.columns) > 1:
        raise InputError(
            f"{table.rows.file}: the first row starts with the number {heading}, so the columns "
            "have no headings. Add some, such as time and status."
        )
    # A bare list of times: what passed for its heading is the first of them.
    lines = table.rows.labels
    rows = replace(table.rows, labels=np.append(lines[0] - 1 if len(lines) else 1, lines))
    column = np.concatenate([np.array([heading], dtype=object), cells])
    return replace(table, columns=[("time", column)], rows=rows)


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
