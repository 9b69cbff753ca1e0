"""Leave out the rows that cannot be read, if the user asks for it, and say what that may cost."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from maintopt.errors import InputError, Mistake, option
from maintopt.files.records.table import RecordTable
from maintopt.plan.columns.sheet import Table
from maintopt.plan.records import Options, Records
from maintopt.validation import MOST_LISTED
from maintopt.wording import counted

_MOST_SKIPPED = 0.5
"""With a greater share of bad rows, it is the reading that is wrong."""


def read_without_bad_rows(
    source: Table, options: Options, read: Callable[[RecordTable], Records]
) -> Records:
    """What `read` makes of the table: of all its rows, or with `skip_bad_rows` of the good ones."""
    in_layout = InputError(*source.problems).mistakes
    skipped = list(in_layout) if options.skip_bad_rows else []
    source = replace(source, problems=()) if options.skip_bad_rows else source
    bad = np.zeros(len(source.rows), dtype=bool)
    # Some mistakes show only once others are out of the way.
    while True:
        table = RecordTable(source, options)
        if bad.any():
            table.keep(~bad)
        try:
            records = read(table)
        except InputError as error:
            bad |= table.bad_rows
            are_few = bad.sum() <= _MOST_SKIPPED * len(bad)
            if options.skip_bad_rows and are_few and table.bad_rows.any():
                skipped += table.row_mistakes
                continue
            skippable = set(map(id, [*in_layout, *table.row_mistakes]))
            if options.skip_bad_rows and not are_few:
                raise _with_advice(error, _too_many(int(bad.sum()), len(bad))) from None
            if are_few and skippable >= {id(m) for m in error.mistakes if m.place}:
                raise _with_advice(error, _offer()) from None
            raise
        warnings = _warnings(table, skipped, int(bad.sum()), records.current_ages is not None)
        return replace(records, warnings=[*warnings, *records.warnings])


def _offer() -> str:
    return (
        f"What cannot be mended can be left out with {option('skip_bad_rows', True)}, which may "
        "bias the fit."
    )


def _too_many(bad: int, rows: int) -> str:
    return f"{option('skip_bad_rows')} does not leave out as many as {bad:,} of {rows:,} rows."


def _with_advice(error: InputError, advice: str) -> InputError:
    *others, last = error.mistakes
    return InputError(*others, replace(last, remedy=f"{last.remedy} {advice}".strip()))


def _warnings(table: RecordTable, skipped: list[Mistake], rows: int, are_orders: bool) -> list[str]:
    said = [f"{m.place}: {m.problem} It was skipped." if m.place else m.problem for m in skipped]
    if len(said) > MOST_LISTED:
        said[MOST_LISTED:] = [f"... and more that were skipped in {table.name}."]
    # A stray column costs no row. A row with the wrong number of cells never reached the table.
    ragged = any("number of cells" in mistake.problem for mistake in skipped)
    if not rows and not ragged:
        return said
    what = [f"{rows:,} of {counted(len(table.bad_rows), 'row')}"] if rows else []
    what += ["the rows with the wrong number of cells"] if ragged else []
    bias = (
        "A lost order joins two lives into one, so lives look longer than they are."
        if are_orders
        else "Lives look shorter if a suspension is lost, and longer if an early failure is."
    )
    left_out = f"{option('skip_bad_rows')} left out {', and '.join(what)}"
    return [*said, f"{table.name}: {left_out}, which can bias the fit. {bias}"]
