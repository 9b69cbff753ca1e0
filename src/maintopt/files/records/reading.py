"""Read a file of records by the first layout that recognises it."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from maintopt.errors import InputError, option
from maintopt.files.records.column_use import column_use, offer_parts_and_modes, warn_of_unused
from maintopt.files.records.cumulative import read_cumulative
from maintopt.files.records.grouping import grouped
from maintopt.files.records.life_data import read_ages, read_start_and_end
from maintopt.files.records.skipping import read_without_bad_rows
from maintopt.files.records.table import RecordTable, RowLives, column_option, quoted
from maintopt.files.records.two_lists import read_two_lists
from maintopt.files.records.vocabulary import EVENTS, STATUSES, meaning, normalised
from maintopt.files.records.warranty import read_warranty_chart, with_chart_headings
from maintopt.files.records.work_orders import read_work_orders
from maintopt.files.tables import read_table
from maintopt.plan.columns.headings import key_of
from maintopt.plan.columns.sheet import Table
from maintopt.plan.records import Options, Records, options_from

LAYOUTS = (
    read_warranty_chart,
    read_cumulative,
    read_work_orders,
    read_two_lists,
    read_start_and_end,
    read_ages,
)
"""The readers of the layouts, in the order in which they are tried.

Each takes a `RecordTable` and gives its `RowLives`. If the table has another layout, the reader
claims no column and gives None.
"""


def read_records(source: Path | str | pd.DataFrame, **options: Any) -> Records:
    """Read failure records or work orders as the lives to which a law can be fitted.

    Args:
        source: The path of a text file or workbook, or a DataFrame.
        **options: How to read it, where the table itself does not say. They are the keys of a
            plan's `[records]`, listed in `RECORDS_KEYS`. One that is None is ignored.

    Keyword Args:
        as_of (str | date): The day on which the records end. By default, their latest date.
        by (str): The heading of a column of groups, each of which gets its own lives.
        failure_code (str | list[str]): The statuses or event types that mean a failure.
        preventive_code (str | list[str]): The event types of a preventive replacement.
        install_code (str | list[str]): The event types of an installation.
        removal_code (str | list[str]): The event types of a removal without replacement.
        ignore_code (str | list[str]): The event types that renew nothing.
        time_column (str): The heading of the ages at failure or suspension.
        status_column (str): The heading of the column that says whether each unit failed.
        count_column (str): The heading of the number of units in each row.
        entry_column (str): The heading of the ages at which observation began.
        start_column (str): The heading of the last inspection before a failure, or of the
            date on which a life began.
        end_column (str): The heading of the inspection that found a failure, or of the date on
            which a life ended.
        asset_column (str): The heading of the assets of work orders.
        date_column (str): The heading of the dates of work orders.
        event_column (str): The heading of the types of work orders.
        meter_column (str): The heading of each asset's cumulative age at its events.
        survivors_column (str): The heading of a life table's running number of survivors.
        suspensions_column (str): The heading of a life table's number of suspensions at each age.
        component_column (str): The heading of the parts of each asset. Each part has its own
            history, and each kind of part is a group.
        failures (str | Path | DataFrame): A separate log of failures, beside the work orders.
        mode_column (str): The heading of the cause of each failure.
        covariate (str | list[str]): The headings of conditions that change the life.
        repair (str): What a repair does to the age: "perfect", "minimal", "partial" or "best".
        intervals (str): The kind of confidence interval: "likelihood" or "posterior".
        shape_range (tuple[float, float]): What experience says of the shape. Like `repair` and
            `intervals`, it is checked here and used by the fit.
        skip_bad_rows (bool): Whether to leave out the rows that cannot be read, with a warning.
        ignore_column (str | list[str]): The headings of columns to set aside.
        sheet (str | int): The name of a workbook's sheet, or its number from 1.
        encoding (str): The encoding of a text file, such as "cp1250".
        delimiter (str): The mark between cells, or "comma", "semicolon" or "tab".
        decimal (str): The decimal mark: "point" or "comma".
        date_order (str): "dmy" or "mdy", which settles a date such as 03/04/2025.
        convert_to (str): The unit of time to which ages are converted, such as "h".

    Returns:
        The lives of each group, with their unit of time, notes on how the table was read and
        any warnings. For work orders, also the current age of each asset.

    Raises:
        InputError: With every mistake that was found, or if the table can be read in two ways.

    Examples:
        >>> frame = pd.DataFrame({"hours": [70, 90], "status": ["F", "S"]})
        >>> lives = read_records(frame).groups[None]
        >>> lives.failures, lives.suspensions
        (1, 1)
    """
    settings = options_from(options)
    source = Path(source) if isinstance(source, str) else source
    if not isinstance(source, Path | pd.DataFrame):
        problem = f"Records cannot be a {type(source).__name__}."
        raise InputError.at("", problem, "Give a path or a DataFrame.", key="source")
    paths = tuple(path for path in (source, settings.failures) if isinstance(path, Path))

    def read(table: RecordTable) -> Records:
        lives = _read_layout(table)
        groups, histories = grouped(table, lives)
        warn_of_unused(table, are_orders=lives.current_ages is not None)
        offer_parts_and_modes(table, is_history=bool(histories))
        columns = column_use(table)
        return Records(
            groups,
            table.rows.file,
            paths,
            lives.unit,
            table.warnings,
            [str(columns), *table.notes],
            lives.current_ages,
            columns,
            histories,
            settings,
            table.as_of,
        )

    return read_without_bad_rows(_table(source, settings), settings, read, _log(source, settings))


def _log(source: Path | pd.DataFrame, options: Options) -> Table | None:
    """The separate log of failures, if there is one."""
    if (log := options.failures) is None:
        return None
    # The sheet that was named is one of the other file's.
    table = _table(log, replace(options, reading=replace(options.reading, sheet=None)))
    if log is source or (
        isinstance(log, Path) and isinstance(source, Path) and log.samefile(source)
    ):
        raise InputError.at(
            table.place(),
            f"{option('failures')} names the work orders themselves.",
            "Save the failures as a file of their own, or mark them in a column of event types.",
            "failures",
        )
    return table


def _table(source: Path | pd.DataFrame, options: Options) -> Table:
    named = {normalised(heading) for heading in (*options.columns.values(), *options.covariates)}

    @cache
    def is_heading(text: str) -> bool:
        if (name := normalised(text)) in named:
            return True
        # A word such as "failed" may as well be a cell, so it does not mark the row of headings.
        return name not in STATUSES and name not in EVENTS and bool(meaning(text))

    numeric = {normalised(options.columns.get(role, "")) for role in ("time", "count")} - {""}

    def is_numeric(text: str) -> bool:
        # Never a group or a code, whose cells must stay as they were written.
        return normalised(text) in numeric if normalised(text) in named else meaning(text) == "time"

    table = read_table(
        source, options.reading, subject="life", is_heading=is_heading, is_numeric=is_numeric
    )
    return with_chart_headings(table)


def _read_layout(table: RecordTable) -> RowLives:
    if not table.size:
        raise table.refusal("there are no records below the headings.", "Add a row for each life.")
    keys = set(map(key_of, table.cells))
    if "failure_cost" in keys and keys & {"shape", "scale", "cv", "sigma"} and not table.named:
        raise table.refusal(
            "this has life laws and costs, like a table of assets, which is for `maintopt solve`.",
            f"If it does hold lives, name their column with {column_option('time')}.",
        )
    for read in (read_work_orders,) if table.log_source else LAYOUTS:
        if (lives := read(table)) is not None:
            return lives
    raise table.refusal(
        f"no column is known to hold the lives. The columns are {quoted(list(table.cells))}.",
        f"Name it with {column_option('time')} or, for work orders, use {column_option('asset')}, "
        f"{column_option('date')} and {column_option('event')}.",
        "time_column",
    )
