"""Leave out the rows that cannot be read, if the user asks for it, and say what that may cost."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from maintopt.errors import InputError, Mistake, option
from maintopt.files.records.table import USES, RecordTable
from maintopt.plan.columns.sheet import Table
from maintopt.plan.records import Options
from maintopt.validation import MOST_LISTED
from maintopt.wording import counted

_MOST_SKIPPED = 0.5
"""With a greater share of bad rows, it is the reading that is wrong."""
_Read = TypeVar("_Read", bound=Any)
"""A dataclass that has `warnings`."""


def read_without_bad_rows(
    source: Table, options: Options, read: Callable[[RecordTable], _Read], log: Table | None = None
) -> _Read:
    """What `read` makes of the table: of all its rows, or with `skip_bad_rows` of the good ones."""
    may_skip = options.reading.skip_bad_rows
    in_layout = InputError(*source.problems).mistakes
    skipped = list(in_layout) if may_skip else []
    source = replace(source, problems=()) if may_skip else source
    bad = np.zeros(len(source.rows), dtype=bool)
    # Some mistakes show only once others are out of the way.
    while True:
        table = RecordTable(source, options, log)
        if bad.any():
            table.keep(~bad)
        try:
            records = read(table)
        except InputError as error:
            bad |= table.bad_rows
            are_few = bad.sum() <= _MOST_SKIPPED * len(bad)
            if may_skip and are_few and table.bad_rows.any():
                skipped += table.row_mistakes
                continue
            skippable = set(map(id, [*in_layout, *table.row_mistakes]))
            if may_skip and not are_few:
                raise _with_advice(error, _too_many(int(bad.sum()), len(bad))) from None
            if are_few and skippable >= {id(m) for m in error.mistakes if m.place}:
                raise _with_advice(error, _offer()) from None
            raise
        warnings = _what_was_skipped(table, skipped)
        if bad.any() or source.ragged:
            warnings.append(_bias(table, source, int(bad.sum())))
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


def _what_was_skipped(table: RecordTable, skipped: list[Mistake]) -> list[str]:
    said = [f"{m.place}: {m.problem} It was skipped." if m.place else m.problem for m in skipped]
    if len(said) > MOST_LISTED:
        said[MOST_LISTED:] = [f"... and more that were skipped in {table.name}."]
    return said


def _bias(table: RecordTable, source: Table, bad: int) -> str:
    what = [f"{bad:,} of {counted(len(source.rows), 'row')}"] if bad else []
    what += ["the rows with the wrong number of cells"] if source.ragged else []
    effect = (
        "A lost event joins two lives into one, so lives look longer than they are."
        if {USES["date"], USES["meter"]} & set(table.used.values())
        else "Lives look shorter if a suspension is lost, and longer if an early failure is."
    )
    left_out = f"{option('skip_bad_rows')} left out {', and '.join(what)}"
    return f"{table.name}: {left_out}, which can bias the fit. {effect}"
