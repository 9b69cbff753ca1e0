"""A table of records while a layout reads it: its columns, their values and the mistakes found."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from maintopt.errors import InputError, Mistake, option
from maintopt.files.records.dates import iso, read_dates
from maintopt.files.records.vocabulary import (
    ANSWERS,
    STATUSES,
    as_code,
    meaning,
    normalised,
    time_unit,
)
from maintopt.numerics import Flags, Floats, Ints
from maintopt.plan.columns.cells import ERROR_CELL, UNREADABLE, is_error
from maintopt.plan.columns.sheet import Table
from maintopt.plan.records import Options
from maintopt.units import convert_time
from maintopt.validation import MOST_LISTED
from maintopt.wording import first_few, shown

_MAX_QUOTED = 6
_DATE_ORDERS = {"dmy": " with the day first", "mdy": " with the month first"}
_NO_BOUND = ("*", "-", "–", "—", "∞", "inf", "+inf", "-inf", "infinity", "na", "n/a", "nan")


def quoted(values: Sequence[object], last: str = "and") -> str:
    """The first few of some headings or codes, as a message lists them."""
    return first_few(values, _MAX_QUOTED, shown, last)


def column_option(role: str) -> str:
    """The option that names the column of a role, as the user would write it."""
    return option(_column_key(role))


def _column_key(role: str) -> str:
    return role if role == "by" else f"{role}_column"


@dataclass(frozen=True)
class RowLives:
    """What a layout reads: `Lives`, each with its row. A row may give several lives, or none."""

    rows: Ints
    low: Floats
    high: Floats
    count: Floats | float = 1.0
    entry: Floats | float = 0.0
    unit: str | None = None
    current_ages: pd.DataFrame | None = None


@dataclass(frozen=True)
class Categories:
    """A column as its distinct texts, in order, and the position of each row's text among them."""

    texts: list[str]
    positions: Ints

    def codes(self) -> list[str]:
        return [as_code(text) for text in self.texts]

    def where(self, chosen: list[bool]) -> Flags:
        """The rows whose text is one of those chosen."""
        return np.array(chosen, dtype=bool)[self.positions]


class RecordTable:
    """A layout finds columns by their meaning, claims each for a role, and reads their values.

    Mistakes are gathered, so that the user learns of all of them at once.

    Attributes:
        cells: The cells under each heading.
        named: For each role that the user gave to a column with an option, its heading.
        notes: Sentences that tell the user how the table was read.
    """

    def __init__(self, source: Table, options: Options) -> None:
        self._source, self.options, self.rows = source, options, source.rows
        self.name = self.rows.file or "the records"
        self.size = len(self.rows)
        self.cells = dict(source.columns)
        self.mistakes: list[Mistake | str] = list(source.problems)
        self.warnings = list(source.warnings)
        self.notes: list[str] = []
        self._categories: dict[str, Categories] = {}
        self._date_order = options.reading.date_order

        for heading, copies in Counter(heading for heading, _ in source.columns).items():
            if copies > 1:
                problem = f"two columns are headed {shown(heading)}."
                self.add_mistake(problem, "Rename or delete one.", heading)
        self.named = {role: self._find(heading, role) for role, heading in options.columns.items()}
        ignored = [self._find(heading, "ignore") for heading in options.ignored]
        self._claimed = {*self.named.values(), *ignored, *source.index_columns()}

    # Finding columns

    def _find(self, wanted: str, role: str) -> str:
        for same in (str.strip, normalised, lambda text: normalised(re.sub(r"[(\[].*", "", text))):
            if len(found := [h for h in self.cells if same(h) == same(wanted)]) == 1:
                return found[0]
        raise self.refusal(
            f"{column_option(role)} names {shown(wanted)}, but no column has that heading.",
            f"Use {quoted(list(self.cells), 'or')}.",
            _column_key(role),
            wanted,
        )

    def unused(self) -> list[str]:
        return [heading for heading in self.cells if heading not in self._claimed]

    def unused_with_data(self) -> list[str]:
        """The unused columns that hold something other than the names of assets."""
        return [h for h in self.unused() if meaning(h) != "asset" and len(self.sample(h))]

    def headed(self, *meanings: str | None) -> list[str]:
        """The unused columns whose headings have one of these meanings."""
        return [heading for heading in self.unused() if meaning(heading) in meanings]

    def claim(self, role: str, candidates: list[str]) -> str | None:
        """The column that the user named for this role, or else the only candidate."""
        if role in self.named:
            return self.named[role]
        if len(candidates) > 1:
            raise self.refusal(
                f"{quoted(candidates)} could each be the {role} column.",
                f"Choose one with {column_option(role)}.",
                _column_key(role),
            )
        self._claimed.update(candidates)
        return next(iter(candidates), None)

    def sample(self, heading: str) -> NDArray[Any]:
        """Up to about a thousand of the cells that are not empty, as text."""
        cells = pd.Series(self.cells[heading][:: self.size // 1000 + 1], dtype=object)
        texts = cells.dropna().astype(str).str.strip()
        return np.asarray(texts[texts != ""], dtype=object)

    def sample_codes(self, heading: str) -> set[str]:
        return {as_code(text) for text in set(self.sample(heading))}

    def holds_yes_or_no(self, heading: str) -> bool:
        """Whether a column holds only yes and no, in some spelling, or the words of a status."""
        codes = self.sample_codes(heading)
        return bool(codes) and codes <= ANSWERS.keys() | STATUSES.keys()

    def holds_dates(self, heading: str) -> bool:
        texts = self.sample(heading)
        dates = read_dates(texts)
        is_date = np.isfinite(dates.days) | dates.ambiguous
        # A number such as 45000 may be a mileage, unless its heading speaks of dates.
        if not re.search("date|install|commission|remov", normalised(heading)):
            is_serial = pd.Series(texts, dtype=object).str.fullmatch(r"\d{5}([.,]\d*)?")
            is_date &= ~is_serial.to_numpy(bool)
        return bool(len(texts) and is_date.mean() > 0.5)

    # Reading their values

    def categories(self, heading: str) -> Categories:
        if heading not in self._categories:
            positions, distinct = pd.factorize(self.cells[heading])
            texts = pd.Series([*distinct, ""] if -1 in positions else distinct, dtype=object)
            merged, names = pd.factorize(texts.astype(str).str.strip(), sort=True)
            self._categories[heading] = Categories(list(names), merged[positions])
        return self._categories[heading]

    def names(self, heading: str, subject: str) -> Categories:
        """A column in which every row must name a `subject`, such as a group."""
        names = self.categories(heading)
        empty = names.where([not text for text in names.texts])
        self.reject(empty, heading, f"names no {subject}.", "Fill it in.")
        self.reject(names.where(list(map(is_error, names.texts))), heading, *ERROR_CELL)
        return names

    def groups(self) -> tuple[list[str | None], Ints]:
        """The names of the groups, and the group of each row."""
        if "by" not in self.named:
            return [None], np.zeros(self.size, dtype=np.intp)
        names = self.names(self.named["by"], "group")
        return list(names.texts), names.positions

    def times(
        self, headings: list[str], *, needed: str | None = None, open_ended: bool = False
    ) -> list[Floats]:
        """Columns of ages, with NaN where there is none or it was rejected.

        The column `needed` may have no empty cell. With `open_ended`, a mark such as "inf" or
        "-" counts as an empty cell.
        """
        source = self._source
        if open_ended:
            blanked = {heading: self._without_open_ends(heading) for heading in headings}
            source = replace(source, columns=list(blanked.items()))
        columns, found = source.numbers(headings), []
        for heading in headings:
            values = columns[heading]
            if open_ended:
                values = np.where(values == np.inf, np.nan, values)
            bad = (values == UNREADABLE) | np.isinf(values)
            self.reject(bad, heading, "is not a number.", "Write the age alone, as in 1250.5.")
            negative = ~bad & (values < 0)
            self.reject(negative, heading, "is a negative time.", "Correct it, or delete the row.")
            if heading == needed:
                empty = pd.isna(values)
                self.reject(empty, heading, "gives no time.", "Fill it in, or delete the row.")
            factor, _ = self.conversion(time_unit(heading))
            found.append(np.where(bad | negative, np.nan, values) * factor)
        return found

    def _without_open_ends(self, heading: str) -> NDArray[Any]:
        if (cells := self.cells[heading]).dtype != object:
            return cells
        marks = self.categories(heading)
        return np.where(marks.where([text.lower() in _NO_BOUND for text in marks.texts]), "", cells)

    def conversion(self, unit: str | None) -> tuple[float, str | None]:
        """The factor that takes times to the unit of `convert_to`, and their unit after that."""
        wanted = self.options.reading.convert_to
        factor = convert_time(1.0, unit, wanted) if unit and wanted else None
        return (1.0, unit) if factor is None else (factor, wanted)

    def counts(self, heading: str, *, empty_is_zero: bool = False) -> Floats:
        values: Floats = self._source.numbers([heading])[heading]
        if empty_is_zero:
            values = np.where(np.isnan(values), 0.0, values)
        in_range = (values >= 0) & (values < 2**53) & (values != UNREADABLE)
        whole = in_range & (values == np.floor(values))
        remedy = "Write a whole number, 0 or more."
        self.reject(~whole, heading, "is not a number of units.", remedy)
        return np.where(whole, values, 1.0)

    def days(self, heading: str, *, needed: bool = True) -> Floats:
        """A column of dates, as day numbers."""
        dates = read_dates(
            self.cells[heading], self.options.reading.date_order, self._source.day_zero
        )
        self._date_order = self._date_order or dates.order
        order = _DATE_ORDERS.get(dates.order or "", "")
        bad = dates.unreadable | (needed & np.isnan(dates.days) & ~dates.ambiguous)
        self.reject(bad, heading, f"is not a date{order}.", "Write it as in 2025-04-30.")
        if dates.ambiguous.any():
            self._reject_cell(
                int(dates.ambiguous.argmax()),
                heading,
                "is ambiguous: the column does not settle which number is the day.",
                f"Give {option('date_order', 'dmy')} or {option('date_order', 'mdy')}, or write "
                "dates as in 2025-04-30.",
            )
        return dates.days

    def as_of(self, latest: float) -> float:
        """The day on which the records end."""
        if (given := self.options.as_of) is None:
            self.warn(
                f"no {option('as_of')} date was given, so the records are taken to end on their "
                f"latest date, {iso(latest)}. If units have run on since, lives and current ages "
                f"come out too short. Give the date of the export with {option('as_of')}."
            )
            return latest
        day = read_dates(np.array([str(given)], dtype=object), self._date_order).days[0]
        if np.isnan(day):
            problem = f"{option('as_of')} {shown(given)} is not a clear date."
            raise self.refusal(problem, "Write it as in 2026-06-30.", "as_of", given)
        return float(day)

    # Telling the user

    def lines(self, rows: Ints) -> str:
        """The places of some rows, as in: lines 3 and 7."""
        noun = ("line" if self.rows.file else "row") + "s" * (len(rows) > 1)
        labels = first_few(np.sort(rows), _MAX_QUOTED, lambda row: shown(self.rows.labels[row]))
        return f"{noun} {labels}"

    def reject(self, bad: Flags, heading: str, problem: str, remedy: str) -> None:
        """Note a mistake in each `bad` cell. The cell's value is the subject of `problem`."""
        rows = np.flatnonzero(bad)
        for row in rows[:MOST_LISTED]:
            self._reject_cell(row, heading, problem, remedy)
        if (more := len(rows) - MOST_LISTED) > 0:
            self.mistakes.append(f"... and {more:,} more like that in column {shown(heading)}.")

    def _reject_cell(self, row: int, heading: str, problem: str, remedy: str) -> None:
        value, place = self.cells[heading][row], self.rows.place(row, "", heading)
        subject = "an empty cell" if pd.isna(value) or not str(value).strip() else shown(value)
        self.mistakes.append(Mistake(place, f"{subject} {problem}", remedy, heading, value))

    def reject_column(self, heading: str, problem: str, remedy: str) -> None:
        self.mistakes.append(Mistake(self.rows.heading(heading), problem, remedy, heading))

    def add_mistake(self, problem: str, remedy: str, key: str | None = None) -> None:
        """Note a mistake in the table as a whole."""
        self.mistakes.append(Mistake(self.name, problem, remedy, key))

    def warn(self, text: str, heading: str | None = None) -> None:
        """Add a warning about the whole table, or about the column with this heading."""
        place = self.name if heading is None else self.rows.heading(heading)
        self.warnings.append(f"{place}: {text}")

    def refusal(
        self, problem: str, remedy: str, key: str | None = None, value: object = None
    ) -> InputError:
        """An error with the mistakes so far, and then one that stops the reading."""
        return InputError(*self.mistakes, Mistake(self.name, problem, remedy, key, value))

    def raise_mistakes(self) -> None:
        if self.mistakes:
            raise InputError(*self.mistakes)
