"""A table of records while a layout reads it: its columns, their values and the mistakes found."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from maintopt.errors import InputError, Mistake, option
from maintopt.files.records.categories import Categories, Groups, groups_of
from maintopt.files.records.vocabulary import (
    ANSWERS,
    STATUSES,
    as_code,
    is_cumulative,
    meaning_with_dates,
    meanings,
    names_a_part,
    normalised,
    says,
    spelling,
)
from maintopt.lifetime.fitting.lives import History
from maintopt.numerics import Flags, Floats, Ints
from maintopt.plan.columns.cells import ERROR_CELL, UNREADABLE, is_error
from maintopt.plan.columns.dates import as_years, is_no_date, read_dates
from maintopt.plan.columns.sheet import Table
from maintopt.plan.records import Options
from maintopt.validation import MOST_LISTED
from maintopt.wording import first_few, shown

_MAX_QUOTED = 6
AGE_ZERO = "is a failure at age zero, which no law allows.", "Give the age at which it failed."
CORRECT_ONE = "Correct one of the two."
USES = {
    "time": "the age",
    "status": "the status",
    "count": "the number of units",
    "entry": "the age at entry",
    "start": "the start",
    "end": "the end",
    "asset": "the asset",
    "date": "the date",
    "event": "the type of event",
    "meter": "the cumulative age",
    "survivors": "the running number of survivors",
    "suspensions": "the number of suspensions",
    "component": "the part",
    "mode": "the failure mode",
}
"""What the column of each role that has an option is taken to hold, as a sentence says it."""


def quoted(values: Sequence[object], last: str = "and") -> str:
    """The first few of some headings or codes, as a message lists them."""
    return first_few(values, _MAX_QUOTED, shown, last)


def column_option(role: str, heading: str | None = None) -> str:
    """The option that names the column of a role, as the user would write it."""
    return option(_column_key(role), heading)


def _column_key(role: str) -> str:
    return role if role in ("by", "covariate") else f"{role}_column"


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
    history: History | None = None
    """For a history of events, a stretch for each life, in the order of the groups."""
    groups: Groups | None = None
    """The group of each life. Like the two below, it is by default that of the life's row."""
    mode: Categories | None = None
    covariates: dict[str, NDArray[Any]] = field(default_factory=dict)


def _matching(headings: Collection[str], wanted: str) -> str | None:
    """The one heading that the user means."""
    for same in (str.strip, normalised, lambda text: normalised(re.sub(r"[(\[].*", "", text))):
        if len(found := [heading for heading in headings if same(heading) == same(wanted)]) == 1:
            return found[0]
    return None


class RecordTable:
    """A layout finds columns by their meaning, claims each for a role, and reads their values.

    Mistakes are gathered, so that the user learns of all of them at once.

    Attributes:
        source: The table as it was read, less any rows that were left out.
        cells: The cells under each heading.
        cell_units: The unit of each column of ages whose cells state one.
        date_order: The order of day and month, once an option or a column has settled it.
        as_of: The day on which the records end, once a layout has asked for it.
        given_kinds: The kind of event for each code that an option names.
        covariates: The headings of the covariates.
        log_source: The separate log of failures, if there is one.
        log: That log once it is read. Its rows are numbered after the table's own.
        named: For each role that the user gave to a column with an option, its heading.
        meanings: What each heading says that its column holds.
        used: What each column that a layout has claimed is taken to hold.
        bad_rows: The rows of the source that have a mistake of their own.
        row_mistakes: Those mistakes, which are also among `mistakes`.
        notes: Sentences that tell the user how the table was read.
    """

    def __init__(self, source: Table, options: Options, log_source: Table | None = None) -> None:
        self.log_source = log_source
        self.log: RecordTable | None = None
        self.source, self.options, self.rows = source, options, source.rows
        self.name = self.rows.file or "the records"
        self.size = len(self.rows)
        self.cells = dict(source.columns)
        self.mistakes: list[Mistake | str] = list(source.problems)
        self.warnings = list(source.warnings)
        self.notes: list[str] = []
        self.meanings = meanings(self.cells)
        self.used: dict[str, str] = {}
        self.bad_rows = np.zeros(self.size, dtype=bool)
        self.row_mistakes: list[Mistake] = []
        self._positions = np.arange(self.size)
        self.cell_units: dict[str, str] = {}
        self._categories: dict[str, Categories] = {}
        self._dated: dict[tuple[str, bool], bool] = {}
        self.as_of: date | None = None
        self.date_order = options.reading.date_order
        self.given_kinds = {as_code(c): kind for kind, own in options.codes.items() for c in own}

        for heading, copies in Counter(heading for heading, _ in source.columns).items():
            if copies > 1:
                problem = f"two columns are headed {shown(heading)}."
                self.add_mistake(problem, "Rename or delete one.", heading)
        self.named = {
            role: self._find(heading, role)
            for role, heading in options.columns.items()
            if role != "mode" or _matching(self.cells, heading) or not self.log_has(heading)
        }
        self.covariates = self._find_covariates()
        ignored = [self._find(heading, "ignore") for heading in options.ignored]
        self._claimed = {*self.named.values(), *self.covariates, *ignored, *source.index_columns()}
        self._settle_meanings()
        if "mode" in self.named and self.named["mode"] != self.named.get("status"):
            self.meanings[self.named["mode"]] = "mode"

    def _settle_meanings(self) -> None:
        """Let the cells decide where a heading has several meanings, as "Failure time" has."""
        for heading in self.headed("time"):
            if self.holds_dates(heading):
                self.meanings[heading] = "date"
            elif heading == "X" and len(self.headed("time")) > 1:
                # R's name for the row labels of a file that it reads back.
                self._claimed.add(heading)
        for heading in self.headed(None, "censored"):
            found = meaning_with_dates(heading)
            is_free = found and not self.headed(found, "low", "time", "event", "date")
            if is_free and (self.holds_dates(heading) or self.holds_years(heading)):
                self.meanings[heading] = found
        for heading in self.headed("date"):
            if (codes := self.sample_codes(heading)) and codes <= ANSWERS.keys():
                self.meanings[heading] = None
        self._demote_rivals()
        for heading in self.headed("failed"):
            codes = self.sample_codes(heading) if normalised(heading) == "failure" else set()
            if "censored" in codes and not any(map(STATUSES.get, codes)):
                self.meanings[heading] = "mode"

    def _demote_rivals(self) -> None:
        """Beside a better column for its role, a year of manufacture or a meter is a remark."""
        for role in (("start", "low"), ("end",)):
            if len(rivals := self.headed(*role)) > 1:
                years = [h for h in rivals if says(h, r"year|yr|\w*jahr|vintage|annee|ano")]
                self.meanings |= dict.fromkeys(years if years != rivals else [])
        dated = [heading for heading in self.headed("date", "start") if self.holds_dates(heading)]
        if dated:
            undated = [h for h in self.headed("date") if h not in dated and "date" not in h.lower()]
            meters = [heading for heading in self.headed("time") if is_cumulative(heading)]
            self.meanings |= dict.fromkeys(undated + meters)
        self.meanings |= dict.fromkeys(filter(self.holds_dates, self.headed("inspected")))

    def keep(self, rows: Flags) -> None:
        """Go on with these rows alone. Values that were read before no longer line up."""
        self.cells = {heading: cells[rows] for heading, cells in self.cells.items()}
        self.rows = replace(self.rows, labels=self.rows.labels[rows])
        self.source = replace(self.source, columns=list(self.cells.items()), rows=self.rows)
        self._positions, self._categories, self._dated = self._positions[rows], {}, {}
        self.size = len(self.rows)

    # Finding columns

    def _find(self, wanted: str, role: str) -> str:
        if found := _matching(self.cells, wanted):
            return found
        raise self.refusal(
            f"{column_option(role)} names {shown(wanted)}, but no column has that heading.",
            f"Use {quoted(list(self.cells), 'or')}.",
            _column_key(role),
            wanted,
        )

    def _find_covariates(self) -> list[str]:
        found = [
            self._find(wanted, "covariate")
            for given in self.options.covariates
            for wanted in ([given] if _matching(self.cells, given) else given.split(","))
        ]
        for role, heading in self.named.items():
            if heading in found and role not in ("asset", "entry"):
                raise self.refusal(
                    f"{shown(heading)} is given to both {column_option('covariate')} and "
                    f"{column_option(role)}.",
                    "Keep one.",
                    "covariate",
                    heading,
                )
        return list(dict.fromkeys(found))

    def log_has(self, heading: str) -> bool:
        """Whether there is a separate log of failures, with this heading."""
        return bool(self.log_source and _matching(dict(self.log_source.columns), heading))

    def mode_columns(self) -> list[str]:
        """The columns that may give the cause of each failure, or the one that the user named."""
        return [self.named["mode"]] if "mode" in self.named else self.headed("mode")

    def unused(self) -> list[str]:
        return [heading for heading in self.cells if heading not in self._claimed]

    def unused_with_data(self) -> list[str]:
        """The unused columns that hold something other than the names of assets."""
        names = self.headed("asset", "machine")
        return [h for h in self.unused() if h not in names and len(self.sample(h))]

    def headed(self, *meanings: str | None) -> list[str]:
        """The unused columns whose headings have one of these meanings."""
        return [heading for heading in self.unused() if self.meanings[heading] in meanings]

    def asset_columns(self) -> list[str]:
        """The columns that may name the asset of each row, or the one that the user named."""
        if "asset" in self.named:
            return [self.named["asset"]]
        assets = self.headed("asset")
        # In an export, a bare "ID" or "Name" is as likely that of the order.
        specific = [heading for heading in assets if heading.lower() not in ("id", "name")]
        by = [self.named["by"]] if "by" in self.named else []
        grouping = [heading for heading in by if self.meanings[heading] in ("asset", "machine")]
        if not (specific or grouping) and (machines := self.headed("machine")):
            return [h for h in assets if len(self.categories(h).texts) < self.size] or machines
        return specific or grouping or assets

    def claim(self, role: str, candidates: list[str], use: str = "") -> str | None:
        """The column that the user named for this role, or else the only candidate."""
        if role in self.named:
            candidates = [self.named[role]]
        if len(candidates) > 1:
            parts = list(filter(names_a_part, candidates))[:1] if role == "asset" else []
            as_part = [f", or give {column_option('component', heading)}" for heading in parts]
            raise self.refusal(
                f"{quoted(candidates)} could each be the {role} column.",
                f"Choose one with {column_option(role)}{''.join(as_part)}.",
                _column_key(role),
            )
        for heading in candidates:
            self.take(heading, use or USES[role])
        return next(iter(candidates), None)

    def take(self, heading: str, use: str) -> str:
        """Claim this column, and say what it is taken to hold."""
        self._claimed.add(heading)
        self.used[heading] = use
        return heading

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

    def _sample_of_days(self, heading: str) -> NDArray[Any]:
        texts = self.sample(heading)
        return texts[np.array([not is_no_date(text) for text in texts], dtype=bool)]

    def holds_years(self, heading: str) -> bool:
        """Whether nearly every number in a column could be a year of the calendar."""
        texts = [text for text in self._sample_of_days(heading) if text[0].isdigit()]
        return bool(np.isfinite(as_years(texts)).sum() > 0.75 * len(texts))

    def holds_dates(self, heading: str) -> bool:
        # A number such as 45000 may be a mileage, unless its heading speaks of dates.
        speaks_of_dates = re.search("date|install|commission|remov", normalised(heading))
        key = heading, bool(speaks_of_dates) and self.meanings[heading] != "time"
        if key not in self._dated:
            self._dated[key] = self._are_mostly_dates(*key)
        return self._dated[key]

    def _are_mostly_dates(self, heading: str, with_serials: bool) -> bool:
        texts = self._sample_of_days(heading)
        dates = read_dates(texts)
        is_date = np.isfinite(dates.days) | dates.ambiguous
        if not with_serials:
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

    def names(self, heading: str, subject: str, needed: Flags | np.bool_ = np.True_) -> Categories:
        """A column in which every row that is `needed` must name a `subject`, such as a group."""
        names = self.categories(heading)
        empty = names.where([not text for text in names.texts])
        self.reject(empty & needed, heading, f"names no {subject}.", "Fill it in.")
        self.reject(names.where(list(map(is_error, names.texts))), heading, *ERROR_CELL)
        return names

    def merged(self, column: Categories, subject: str) -> Categories:
        """Names that differ only in case or spacing as one, in its commonest spelling."""
        uses = np.bincount(column.positions, minlength=len(column.texts))
        keys, chosen = list(map(spelling, column.texts)), dict[str, str]()
        for n in np.argsort(-uses, kind="stable"):
            chosen.setdefault(keys[n], re.sub(r"^(\d+)\.0$", r"\1", column.texts[n]))
        names = [chosen[key] for key in keys]
        pairs = {
            f"{shown(t)} as {shown(name)}"
            for t, name, used in zip(column.texts, names, uses, strict=True)
            if used and t not in (name, f"{name}.0")
        }
        if pairs:
            read = first_few(sorted(pairs), _MAX_QUOTED)
            note = f"Among the {subject}, case and spacing are ignored, which reads {read}."
            if note not in self.notes:
                self.notes.append(note)
        positions, texts = pd.factorize(np.array(names, dtype=object), sort=True)
        return Categories(list(texts), positions[column.positions])

    def by(self) -> Categories:
        """The column of groups."""
        if "by" not in self.named:
            return Categories.blank(self.size)
        self.used.setdefault(self.named["by"], "the group")
        if self.named["by"] == self.named.get("component"):
            return Categories.blank(self.size)
        return self.names(self.named["by"], "group")

    def parts(self, needed: Flags | np.bool_ = np.True_) -> Categories:
        """The column of the kinds of part."""
        if "component" not in self.named:
            return Categories.blank(self.size)
        self.used[self.named["component"]] = USES["component"]
        return self.merged(self.names(self.named["component"], "part", needed), "parts")

    def groups(self) -> Groups:
        return groups_of(self.by(), self.parts())

    def alike(self, *headings: str | None) -> Ints:
        """A number that rows share if they agree in group, part and these columns."""
        key = np.zeros(self.size, dtype=np.intp)
        for heading in filter(None, (*headings, self.named.get("by"), self.named.get("component"))):
            column = self.categories(heading)
            if heading == self.named.get("component"):
                column = self.merged(column, "parts")
            key = np.unique(key * self.size + column.positions, return_inverse=True)[1]
        return key

    def unit_counts(self, candidates: list[str]) -> Floats:
        """The number of units in each row, from the column of counts if there is one."""
        heading = self.claim("count", candidates)
        if heading is None:
            return np.ones(self.size)
        number = self.counts(heading)
        may_number = "count" not in self.named and not normalised(heading).endswith("failures")
        if may_number and self.size > 2 and (np.diff(number) == 1).all():
            self.reject_column(
                heading,
                "it seems to number the rows.",
                f"If so, name it with {column_option('ignore')}; if it counts units, with "
                f"{column_option('count')}.",
            )
        return number

    def filled(self, heading: str) -> Flags:
        """The rows that hold more than a dash."""
        column = self.categories(heading)
        return column.where([bool(text.strip("-–—")) for text in column.texts])

    def counts(self, heading: str, *, empty_is_zero: bool = False) -> Floats:
        values: Floats = self.source.numbers([heading])[heading]
        if empty_is_zero:
            values = np.where(np.isnan(values) | ~self.filled(heading), 0.0, values)
        in_range = (values >= 0) & (values < 2**53) & (values != UNREADABLE)
        whole = in_range & (values == np.floor(values))
        remedy = "Write a whole number, 0 or more."
        self.reject(~whole, heading, "is not a number of units.", remedy)
        return np.where(whole, values, 1.0)

    # Telling the user

    def lines(self, rows: Ints) -> str:
        """The places of some rows, as in: lines 3 and 7."""
        if self.log and (logged := rows >= self.size).any():
            own = "" if logged.all() else f"{self.lines(rows[~logged])}; "
            return f"{own}{self.log.lines(rows[logged] - self.size)} of {self.log.name}"
        noun = ("line" if self.rows.file else "row") + "s" * (len(rows) > 1)
        labels = first_few(np.sort(rows), _MAX_QUOTED, lambda row: shown(self.rows.labels[row]))
        return f"{noun} {labels}"

    def reject(self, bad: Flags, heading: str, problem: str, remedy: str) -> None:
        """Note a mistake in each `bad` cell. The cell's value is the subject of `problem`."""
        rows, before = np.flatnonzero(bad), len(self.mistakes)
        for row in rows[:MOST_LISTED]:
            self.reject_cell(row, heading, problem, remedy)
        if (more := len(rows) - MOST_LISTED) > 0:
            rest = f"... and {more:,} more like that in column {shown(heading)}."
            self.mistakes.append(Mistake("", rest))
        self.bad_rows[self._positions[rows]] = True
        self.row_mistakes += InputError(*self.mistakes[before:]).mistakes

    def reject_cell(self, row: int, heading: str, problem: str, remedy: str) -> None:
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
