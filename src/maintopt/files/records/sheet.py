"""A table of records while it is read: its columns, which are in use, and what is wrong."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from maintopt.errors import InputError
from maintopt.files.records.dates import iso, read_dates
from maintopt.files.records.headings import meaning, simple
from maintopt.numerics import Floats, Ints
from maintopt.plan.columns.sheet import Table
from maintopt.plan.mistakes import MOST_LISTED
from maintopt.plan.record_options import Options, flag
from maintopt.wording import first_few, shown

Mask = NDArray[np.bool_]
_NAMED = 6


def some(values: list[str], last: str = "and") -> str:
    """The first few of many."""
    return first_few(values, _NAMED, last=last)


def as_code(text: str) -> str:
    """A code without regard to case or spacing. 1, 1.0 and 1,0 are the same."""
    if re.fullmatch(r"-?\d+([.,]\d+)?", text):
        return re.sub(r"[.,]0+$", "", text)
    return simple(text) or text


@dataclass(frozen=True)
class Labels:
    """A column as its distinct texts, in order, and the position of each row's among them."""

    texts: list[str]
    positions: Ints

    def codes(self) -> list[str]:
        return [as_code(text) for text in self.texts]

    def where(self, chosen: list[bool]) -> Mask:
        return np.array(chosen, dtype=bool)[self.positions]


class Sheet:
    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.options = table, options
        self.file = table.rows.file
        self.name = self.file or "the records"
        self.size = len(table.rows)
        self.cells = dict(table.columns)
        self.problems, self.warnings = list(table.problems), list(table.warnings)
        self.notes: list[str] = []
        self._labels: dict[str, Labels] = {}
        self._date_order = options.reading.date_order

        times = Counter(heading for heading, _ in table.columns)
        self.problems += [
            f"{self.name}: two columns are headed {shown(heading)}. Rename or delete one."
            for heading in self.cells
            if times[heading] > 1
        ]
        self.given = {role: self._find(h, flag(role)) for role, h in options.columns.items()}
        ignored = [self._find(heading, "--ignore-column") for heading in options.ignored]
        self._taken = {*self.given.values(), *ignored}

    def _find(self, wanted: str, by_flag: str) -> str:
        for same in (str.strip, simple, lambda text: simple(re.sub(r"[(\[].*", "", text))):
            if len(found := [h for h in self.cells if same(h) == same(wanted)]) == 1:
                return found[0]
        raise self.refusal(
            f"{by_flag} names {shown(wanted)}, but no column has that heading. Use "
            f"{some([shown(heading) for heading in self.cells], 'or')}."
        )

    def unused(self) -> list[str]:
        return [heading for heading in self.cells if heading not in self._taken]

    def meaning(self, *meanings: str | None) -> list[str]:
        """The unused columns whose headings have one of these meanings."""
        return [heading for heading in self.unused() if meaning(heading) in meanings]

    def take(self, role: str, candidates: list[str]) -> str | None:
        """The column that a flag gave this role, or else the only candidate."""
        if role in self.given:
            return self.given[role]
        if len(candidates) > 1:
            raise self.refusal(
                f"{some([shown(c) for c in candidates])} could each be the {role} column. "
                f"Choose one with {flag(role)}."
            )
        self._taken.update(candidates)
        return next(iter(candidates), None)

    def labels(self, heading: str) -> Labels:
        if heading not in self._labels:
            positions, distinct = pd.factorize(self.cells[heading])
            texts = pd.Series([*distinct, ""] if -1 in positions else distinct, dtype=object)
            merged, names = pd.factorize(texts.astype(str).str.strip(), sort=True)
            self._labels[heading] = Labels(list(names), merged[positions])
        return self._labels[heading]

    def numbers(self, headings: list[str], empty: tuple[str, ...] = ()) -> dict[str, Floats]:
        """Columns as the table reads numbers, with the marks in `empty` as empty cells."""
        table = self.table
        if empty:
            columns = []
            for heading, cells in table.columns:
                if heading in headings and cells.dtype == object:
                    labels = self.labels(heading)
                    marked = labels.where([text.lower() in empty for text in labels.texts])
                    columns.append((heading, np.where(marked, "", cells)))
                else:
                    columns.append((heading, cells))
            table = replace(table, columns=columns)
        return table.numbers(headings)

    def sample(self, heading: str) -> NDArray[Any]:
        """Up to about a thousand of the cells that are not empty, as text."""
        cells = pd.Series(self.cells[heading][:: self.size // 1000 + 1], dtype=object)
        texts = cells.dropna().astype(str).str.strip()
        return np.asarray(texts[texts != ""], dtype=object)

    def groups(self) -> tuple[list[str | None], Ints]:
        """The names of the groups, and the group of each row."""
        if "by" not in self.given:
            return [None], np.zeros(self.size, dtype=np.intp)
        labels = self.labels(self.given["by"])
        empty = labels.where([not text for text in labels.texts])
        self.reject(empty, self.given["by"], "names no group. Fill it in.")
        return list(labels.texts), labels.positions

    def days(self, heading: str, *, needed: bool = True) -> Floats:
        dates = read_dates(self.cells[heading], self.options.reading.date_order)
        self._date_order = self._date_order or dates.order
        order = {"dmy": " with the day first", "mdy": " with the month first"}.get(
            dates.order or ""
        )
        bad = dates.unreadable | (needed & np.isnan(dates.days) & ~dates.ambiguous)
        self.reject(bad, heading, f"is not a date{order or ''}. Write it as in 2025-04-30.")
        if dates.ambiguous.any():
            self.problems.append(
                f"{self.cell(int(dates.ambiguous.argmax()), heading)} is ambiguous: the column "
                "does not settle which number is the day. Give --date-order dmy or --date-order "
                "mdy, or write dates as in 2025-04-30."
            )
        return dates.days

    def as_of(self, latest: float) -> float:
        """The day on which the records end."""
        if (given := self.options.as_of) is None:
            self.warnings.append(
                f"{self.name}: no --as-of date was given, so the records are taken to end on their "
                f"latest date, {iso(latest)}. If units have run on since, lives and current ages "
                "come out too short. Give the date of the export with --as-of."
            )
            return latest
        day = read_dates(np.array([str(given)], dtype=object), self._date_order).days[0]
        if np.isnan(day):
            raise self.refusal(
                f"--as-of {shown(given)} is not a clear date. Write it as in 2026-06-30."
            )
        return float(day)

    def cell(self, row: int, heading: str) -> str:
        """The place of a cell and its value, as the subject of a sentence."""
        value = self.cells[heading][row]
        empty = pd.isna(value) or not str(value).strip()
        place = self.table.rows.place(row, "", heading)
        return f"{place}: {'an empty cell' if empty else shown(value)}"

    def lines(self, rows: Ints) -> str:
        """The places of some rows, as in: lines 3 and 7."""
        labels = self.table.rows.labels
        noun = ("line" if self.file else "row") + "s" * (len(rows) > 1)
        return f"{noun} {first_few(np.sort(rows), _NAMED, lambda row: shown(labels[row]))}"

    def reject(self, bad: Mask, heading: str, complaint: str) -> None:
        rows = np.flatnonzero(bad)
        self.problems += [f"{self.cell(row, heading)} {complaint}" for row in rows[:MOST_LISTED]]
        if (more := len(rows) - MOST_LISTED) > 0:
            self.problems.append(f"... and {more:,} more like that in column {shown(heading)}.")

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.name}: {text}")

    def refusal(self, text: str) -> InputError:
        """An error with the problems so far, and one that stops the reading."""
        return InputError(*self.problems, f"{self.name}: {text}")

    def check(self) -> None:
        if self.problems:
            raise InputError(*self.problems)
