"""The columns that say why a unit failed, and under what conditions it ran."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maintopt.errors import option
from maintopt.files.records.categories import Categories
from maintopt.files.records.table import USES, RecordTable, quoted
from maintopt.lifetime.fitting.lives import UNKNOWN_MODE
from maintopt.numerics import Flags, Ints
from maintopt.plan.columns.cells import UNREADABLE, is_error
from maintopt.wording import counted, shown

_BLANKS = {"", "-", "–", "—", "?", "n/a", "nan", "null", "<na>"}
_NO_CAUSE = _BLANKS | {"na", "none", UNKNOWN_MODE}


def causes(table: RecordTable) -> Categories | None:
    """The column of failure modes, if the user named one."""
    if (heading := table.named.get("mode")) is None:
        return None
    table.used.setdefault(heading, USES["mode"])
    return table.categories(heading)


def failure_modes(
    table: RecordTable, written: Categories, failed: Flags, rows: Ints
) -> NDArray[Any]:
    """The mode of each life, or "" for a suspension. `rows` are the rows that end the lives."""
    column = table.merged(written.only(failed), "failure modes")
    unnamed = [text.lower() in _NO_CAUSE or is_error(text) for text in column.texts]
    if len(blank := rows[failed][column.where(unnamed)]):
        table.warn(
            f"no cause is given for {counted(len(blank), 'failure')} ({table.lines(blank)}). Such "
            f"failures get the mode {shown(UNKNOWN_MODE)}, and any other mode to which they belong "
            "looks rarer than it is."
        )
    modes = np.full(len(failed), "", dtype=object)
    modes[failed] = np.where(column.where(unnamed), UNKNOWN_MODE, column.values())
    return modes


def covariates(table: RecordTable, needed: Flags) -> dict[str, NDArray[Any]]:
    """Each covariate's numbers or categories. The rows that are `needed` must have one."""
    return {heading: _covariate(table, heading, needed) for heading in table.covariates}


def _covariate(table: RecordTable, heading: str, needed: Flags) -> NDArray[Any]:
    table.used.setdefault(heading, "a covariate")
    column, numbers = table.categories(heading), table.source.numbers([heading])[heading]
    missing = column.where([text.lower() in _BLANKS or is_error(text) for text in column.texts])
    problem = f"gives no value for this {option('covariate')}."
    table.reject(needed & missing, heading, problem, "Fill it in.")
    given, is_number = needed & ~missing, np.isfinite(numbers) & (numbers != UNREADABLE)
    if 2 * (given & is_number).sum() >= given.sum():
        table.reject(
            given & ~is_number,
            heading,
            "is not a number, as others in its column are.",
            "Write a number. If the column holds categories, begin each with a letter.",
        )
        return np.where(given & is_number, numbers, np.nan)
    column = table.merged(column, "categories")
    texts = [column.texts[n] for n in np.unique(column.positions[given])]
    if all(re.fullmatch(r"[-+]?[\d.,]+\s*\D+", text) for text in texts):
        table.warn(
            f"{quoted(texts)} are taken as categories, in no order. If they are quantities, move "
            "their unit to the heading.",
            heading,
        )
    return column.values()
