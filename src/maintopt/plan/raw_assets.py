"""Assets as the user wrote them, turned into columns but not yet checked."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from maintopt.errors import InputError, Mistake
from maintopt.lifetime import LAWS, scipy_law
from maintopt.lifetime.distribution import given_or
from maintopt.numerics import Flags, Floats, Ints
from maintopt.plan import allowed
from maintopt.plan.columns import cells as read
from maintopt.plan.columns.cells import UNKNOWN, UNREADABLE, UNSTATED, Cells, InvalidValue
from maintopt.plan.columns.currency import Currency
from maintopt.plan.columns.headings import TimeUnit, is_length, keyed, measured, stated_keys
from maintopt.plan.columns.lengths import not_a_length
from maintopt.plan.columns.lookalikes import is_repair_time, third_parameter
from maintopt.plan.columns.options import Reading
from maintopt.plan.columns.sheet import Table, frame_table
from maintopt.plan.keys import (
    CARRIED_KEYS,
    FREE_TEXT_KEYS,
    KEYS,
    NUMERIC_KEYS,
    STRATEGY_KEYS,
    WORDS,
    Asset,
    intended_key,
    plain,
    without_unit,
)
from maintopt.plan.notes import RAGGED_NOTE, columns_note, set_aside_in
from maintopt.plan.origins import Entries, Origin, Rows
from maintopt.plan.registry import register_law
from maintopt.plan.settings import DEFAULTS, LIMIT_KEYS
from maintopt.plan.strategy_columns import strategy_columns
from maintopt.plan.table import AssetTable
from maintopt.policies import POLICIES
from maintopt.validation import MOST_LISTED, ValidationErrors
from maintopt.wording import listed, remedy, shown

if TYPE_CHECKING:
    import pandas as pd

_CHOICES: dict[str, Mapping[str, type]] = {"policy": POLICIES, "law": LAWS}
_REFUSED = "(refused)"
"""Stands for a law whose mistake has been noted."""
_READ_LATER = ("last_replaced", "lead_time", "trade")
"""Their columns have no say in the table's unit of time or its decimal mark."""
_NO_NAME = ("the name is missing.", "Give each asset its own.")
_MOST_UNKNOWN_KEYS = 100
"""Only so many are reported, since each costs a pass over all the assets."""


@dataclass(frozen=True)
class RawAssets:
    """A table in which whatever could not be read is marked, with the mistakes found so far."""

    table: AssetTable
    """With a row for each that was written. A policy that was not is still UNSTATED."""
    mistakes: ValidationErrors = field(default_factory=ValidationErrors)
    problems: tuple[Mistake | str, ...] = ()
    """The mistakes that belong to no one asset."""
    warnings: tuple[str, ...] = ()
    time_unit: TimeUnit | None = None
    """The unit that the headings of a table state."""
    notes: tuple[str, ...] = ()
    """How the table was read."""
    with_repair_times: "Callable[[], RawAssets] | None" = None
    """Reads the assets again, with a column such as MTTR that was set aside as `failure_time`."""
    currency: Currency | None = None
    source: Table | None = None
    """The user's table, some of whose columns can be read only once the plan's year is known."""

    def followed_by(self, other: "RawAssets") -> "RawAssets":
        """These assets, then the others, of which only the latter may come from a table."""
        again = other.with_repair_times
        return RawAssets(
            self.table.followed_by(other.table),
            self.mistakes.followed_by(other.mistakes, offset=len(self.table)),
            self.problems + other.problems,
            self.warnings + other.warnings,
            self.time_unit or other.time_unit,
            self.notes + other.notes,
            again and (lambda: self.followed_by(again())),
            other.currency,
            other.source,
        )

    def take(self, rows: Ints) -> "RawAssets":
        """Only these rows, which may repeat, each with its mistakes."""
        kinds = []
        for kind in self.mistakes.kinds:
            if len(faulty := np.flatnonzero(np.isin(rows, kind.rows))):
                told = faulty[np.isin(rows[faulty], list(kind.listed))][:MOST_LISTED].tolist()
                faults = {row: kind.listed[rows[row]] for row in told}
                first = {int(faulty[0]): next(iter(kind.listed.values()))}
                kinds.append(kind._replace(listed=faults or first, rows=faulty))
        return replace(self, table=self.table.take(rows), mistakes=ValidationErrors(kinds))

    def relative_to(self, folder: Path) -> "RawAssets":
        """With the paths of `records` taken from the folder of the file that names them."""
        if (records := self.table.texts.get("records")) is None:
            return self
        paths = {name: name and str(folder / name) for name in set(records)}
        moved = np.fromiter(map(paths.get, records), object, len(records))
        again = self.with_repair_times
        return replace(
            self,
            table=self.table.replace(records=moved),
            with_repair_times=again and (lambda: again().relative_to(folder)),
        )


def marked_unreadable(table: AssetTable, key: str, where: Flags) -> AssetTable:
    """The table with `key` taken as written in these rows, though its value is not known."""
    if key in _CHOICES:
        return table.replace(**{key: np.where(where, UNKNOWN, getattr(table, key))})
    if key in NUMERIC_KEYS:
        return table.replace(**{key: np.where(where, UNREADABLE, table[key])})
    return table


def raw_from_frame(
    frame: "pd.DataFrame", reading: Reading | None = None, time_unit: object = ""
) -> RawAssets:
    """Read a DataFrame, in which NaN is an empty cell. An index called "name" gives the names."""
    return raw_from_table(frame_table(frame, reading or Reading(), "name"), time_unit)


def raw_from_table(table: Table, plan_unit: object = "") -> RawAssets:
    """Read a table of assets. Raises InputError if its headings or numbers are ambiguous.

    `plan_unit` is the plan's `time_unit`, as yet unchecked.
    """
    times = Counter(heading for heading, _ in table.columns)
    if repeated := [heading for heading in times if times[heading] > 1]:
        problem, advice = "there is more than one.", "Keep only one."
        raise InputError(*(Mistake(table.rows.heading(h), problem, advice, h) for h in repeated))
    cells, stated = dict(table.columns), stated_keys(table)
    plan_unit = plan_unit if isinstance(plan_unit, str) else ""
    usual = [key for key in KEYS if key not in (*STRATEGY_KEYS, *_READ_LATER, "repair")]
    headings = keyed(list(cells), table.rows, table.reading.alpha, stated, usual)
    reasons = _mistaken_headings(headings, cells)
    reasons = {key: why for key, why in reasons.items() if headings[key] not in stated}
    warnings = [
        f"{table.rows.heading(headings.pop(key))}: {why}, so it is only carried to the output."
        for key, why in reasons.items()
    ]
    strategy = strategy_columns(cells, headings, stated, table.rows)
    headings |= strategy.headings
    for key in _READ_LATER:
        try:
            headings |= keyed(list(cells), table.rows, None, stated, [key])
        except InputError as error:
            warnings.append(f"{error} Until then they are only carried to the output.")
    # A column such as Gamma is carried to the output even if it is used too.
    used = {*headings.values(), *strategy.blank} - set(strategy.carried)
    used -= {headings[key] for key in CARRIED_KEYS if key in headings}
    extra = {h: column.copy() for h, column in cells.items() if h not in used}
    cells |= strategy.cells
    if location := third_parameter(cells, headings, stated, table.rows):
        headings["location"] = location
    settled = (*stated, *strategy.carried, *filter(None, [location]))
    rows = replace(table.rows, headings=headings, settled=settled, idle=tuple(strategy.idle))
    known = {key: cells[heading] for key, heading in headings.items() if key not in _READ_LATER}
    numeric = {headings[key]: key for key in known if key in NUMERIC_KEYS and key not in WORDS}
    source = replace(table, columns=list(cells.items()), rows=rows)
    measures = measured(source, numeric, plan_unit=plan_unit)
    numbers = {key: measures.numbers[heading] for heading, key in numeric.items()}

    mistakes = ValidationErrors()
    if "name" in known:
        names = read.column_names(known["name"])
        mistakes.add(names == "", "name", *_NO_NAME)
    else:
        names = np.fromiter(map(str, range(1, len(rows) + 1)), dtype=object, count=len(rows))
    assets, time_unit = _table(names, known, numbers, extra, rows, mistakes), measures.time_unit
    if heading := headings.get("last_replaced"):
        assets = assets.replace(last_replaced=read.column_names(cells[heading]))
    if heading := headings.get(allowed.KEY):
        assets, time_unit = allowed.listed_in_table(
            assets, table, heading, time_unit, mistakes, plan_unit
        )
    set_aside = set_aside_in(rows, assets)
    repair_times = [h for h in set_aside if h not in stated and is_repair_time(h)]
    again = None
    if len(repair_times) == 1 and "failure_time" not in headings:
        reading = replace(table.reading, columns=stated | {repair_times[0]: "failure_time"})
        again = partial(raw_from_table, replace(table, reading=reading), plan_unit)
    return RawAssets(
        assets,
        mistakes,
        tuple(table.problems),
        (*table.warnings, *warnings, *strategy.warnings, *measures.warnings),
        time_unit,
        (columns_note(rows, assets, {}), *[RAGGED_NOTE] * bool(table.ragged)),
        again,
        measures.currency,
        source,
    )


def _mistaken_headings(headings: Mapping[str, str], cells: Mapping[str, Cells]) -> dict[str, str]:
    """The keys whose column plainly holds something else, each with the reason."""
    reasons = {}
    if "location" in headings and (places := cells[headings["location"]]).dtype == object:
        words = set(read.column_names(places)) - {""}
        if words and all(word[0].isalpha() for word in words):
            reasons["location"] = "it holds places, and not the age before which nothing wears out"
    if {"mean", "shape", "scale"} <= headings.keys() and without_unit(headings["mean"]) != "mean":
        mean, shape, scale = (read.written(cells[headings[k]]) for k in ("mean", "shape", "scale"))
        if mean.any() and (shape & scale)[mean].all():
            reasons["mean"] = "shape and scale already give the law"
    return reasons


def raw_from_entries(
    assets: Iterable[object], origin: Entries | None = None, covariates: Collection[str] = ()
) -> RawAssets:
    """Read assets given one by one. Here text is never a number, and an unknown key is an error.

    A key that is among the `covariates`, in their plain form, is carried as a table's column is.
    """
    entries = [_entry(asset, position) for position, asset in enumerate(assets, 1)]
    size, mistakes = len(entries), ValidationErrors()
    words = dict.fromkeys(["name", *(key for entry in entries for key in entry)])
    extra = {
        key: np.fromiter((entry.get(key) for entry in entries), dtype=object, count=size)
        for key in words
        if key in KEYS or plain(key) in covariates
    }
    known = {key: extra.pop(key) for key in words if key in KEYS and key != "trade"}
    if "trade" in extra:
        extra["trade"] = np.fromiter(map(_trades_as_text, extra["trade"]), object, size)
    numbers = {
        key: np.array([np.nan if value is None else read.as_number(value) for value in known[key]])
        for key in NUMERIC_KEYS
        if key in known and key not in WORDS
    }

    misspelt: dict[str, Flags] = {}
    unknown = [word for word in words if word not in KEYS and word not in extra]
    for word in unknown[:_MOST_UNKNOWN_KEYS]:
        where, key = np.array([word in entry for entry in entries]), intended_key(word)
        mistakes.add(where, word, f"{shown(word)} is not an asset key.", _remedy_for_unknown(word))
        if key:
            lacking = np.array([key not in entry for entry in entries])
            misspelt[key] = misspelt.get(key, False) | (where & lacking)

    names = _entry_names(known["name"], misspelt.get("name", np.zeros(size, bool)), mistakes)
    table = _table(names, known, numbers, extra, origin or Entries([{}] * size), mistakes)
    if allowed.KEY in known:
        table = allowed.with_column(table, known[allowed.KEY], mistakes)
    for key, where in misspelt.items():
        table = marked_unreadable(table, key, where)
    return RawAssets(table, mistakes)


def _trades_as_text(trades: object) -> object:
    """As a table's cell would have them, since the key is carried like any column."""
    if isinstance(trades, Mapping):
        return "; ".join(f"{trade} {hours}" for trade, hours in trades.items())
    return " + ".join(map(str, trades)) if read.is_list(trades) else trades


def _remedy_for_unknown(word: str) -> str:
    if word in LIMIT_KEYS:
        return "It limits the whole plan: move it under [limits]."
    if word in (*DEFAULTS, "assets"):
        return "It is set for the whole plan: move it above the first section."
    if key := intended_key(word):
        return f'Did you mean "{key}"?'
    return f"The keys are {listed(KEYS, 'and')}."


def _entry(asset: object, position: int) -> dict[str, Any]:
    keys = vars(asset) if isinstance(asset, Asset) else asset
    if not isinstance(keys, Mapping):
        problem = f"{shown(asset)} is not an asset."
        raise InputError.at(f"asset {position}", problem, "Use Asset or a dict.", value=asset)
    return {str(key): value for key, value in keys.items() if value is not None}


def _entry_names(cells: Cells, misspelt: Flags, mistakes: ValidationErrors) -> NDArray[np.object_]:
    names = np.array([cell.strip() if isinstance(cell, str) else "" for cell in cells], object)
    other = np.array([not isinstance(cell, str | None) for cell in cells], bool)
    mistakes.add(
        other, "name", lambda row: f"{shown(cells[row])} is not text.", "Put it in quotes.", cells
    )
    mistakes.add((names == "") & ~other & ~misspelt, "name", *_NO_NAME)
    return names


def _table(
    names: NDArray[np.object_],
    known: Mapping[str, Cells],
    numbers: Mapping[str, Floats],
    extra: dict[str, Cells],
    origin: Origin,
    mistakes: ValidationErrors,
) -> AssetTable:
    numbers = {**numbers, **{k: read.column_words(known[k], k) for k in WORDS if k in known}}
    for key in (key for key in numbers if key in known):
        _note_unreadable(key, known[key], numbers[key], origin, mistakes)
    known, numbers = _with_scipy_laws(known, numbers, mistakes)
    present = {key: column for key, column in numbers.items() if not np.isnan(column).all()}
    policy, law = (_codes(key, known.get(key), len(names), mistakes) for key in _CHOICES)
    for default, signs in (("weibull", ("shape", "scale", "cv")), ("exponential", ("rate",))):
        for key in (key for key in signs if key in present):
            law[(law == UNSTATED) & ~np.isnan(present[key])] = list(LAWS).index(default)
    texts = {key: read.column_texts(known[key]) for key in FREE_TEXT_KEYS if key in known}
    texts = {key: column for key, column in texts.items() if any(map(_is_given, column))}
    for key, column in ({"name": names} | texts).items() if isinstance(origin, Rows) else ():
        _note_errors(key, column, mistakes)
    table = AssetTable(names, policy, law, present, extra, (origin,), np.arange(len(names)), texts)
    if (bare := (law == UNSTATED) & table.needs_only_mean).any():
        bare &= ~np.isnan(table["mean"]) & np.isnan(table["mu"]) & np.isnan(table["sigma"])
        return table.replace(law=np.where(bare, list(LAWS).index("exponential"), law))
    return table


def _with_scipy_laws(
    known: Mapping[str, Cells], numbers: Mapping[str, Floats], mistakes: ValidationErrors
) -> tuple[Mapping[str, Cells], Mapping[str, Floats]]:
    """With each frozen scipy distribution in `law` turned into the name of a law and its keys."""
    laws = known.get("law")
    if laws is None or laws.dtype != object or set(map(type, laws)) <= {str, float, type(None)}:
        return known, numbers
    laws, size, own = laws.copy(), len(laws), dict[str, Floats]()
    faults: dict[int, str] = {}
    for row in (row for row, cell in enumerate(laws) if scipy_law.is_frozen_scipy(cell)):
        try:
            law, keys = scipy_law.law_of(laws[row])
        except ValueError as error:
            faults[row], laws[row] = f"the distribution {error}", _REFUSED
            continue
        if (name := law.__name__.lower()) not in LAWS:
            register_law(name, law)
        laws[row] = name
        for key, value in keys.items():
            own.setdefault(key, np.full(size, np.nan))[row] = value
    failed = np.isin(np.arange(size), list(faults))
    mistakes.add(failed, "law", faults.__getitem__, "Give each asset one valid distribution.")
    merged = dict(numbers)
    for key, column in own.items():
        stated = numbers.get(key, np.full(size, np.nan))
        twice = ~np.isnan(stated) & ~np.isnan(column)
        mistakes.add(twice, key, f"the distribution already gives the {key}.", "Remove the key.")
        merged[key] = given_or(column, stated)
    return {**known, "law": laws}, merged


def _is_given(cell: object) -> bool:
    return not isinstance(cell, str) or cell != ""


def _note_errors(key: str, texts: Cells, mistakes: ValidationErrors) -> None:
    faulty = read.error_cells(texts)
    read.note_invalid(mistakes, faulty, key, texts, lambda row: read.error_in(texts[row]))


def _note_unreadable(
    key: str, cells: Cells, numbers: Floats, origin: Origin, mistakes: ValidationErrors
) -> None:
    def describe(row: int) -> InvalidValue:
        if key in WORDS:
            return read.not_a_word(cells[row], key)
        if key == "location" and isinstance(cells[row], str) and cells[row][:1].isalpha():
            return InvalidValue(
                f"{shown(cells[row])} is not a number. `location` is the age before which nothing "
                "wears out.",
                'For the place where an asset stands, use a column such as "site".',
            )
        if isinstance(origin, Rows) and is_length(key) and (fault := not_a_length(cells[row])):
            return fault
        return (read.not_a_numeral if isinstance(origin, Rows) else read.not_a_number)(cells[row])

    read.note_invalid(mistakes, numbers == UNREADABLE, key, cells, describe)


def _codes(
    key: str, cells: Cells | None, size: int, mistakes: ValidationErrors
) -> NDArray[np.int8]:
    if cells is None:
        return np.full(size, UNSTATED, dtype=np.int8)
    codes = read.column_codes(cells, [*_CHOICES[key], *["best"] * (key == "law")])
    codes[codes == len(_CHOICES[key])] = read.BEST
    mistakes.add(
        (codes == UNKNOWN) & (cells != _REFUSED),
        key,
        lambda row: f"{shown(cells[row])} is not a {key}.",
        lambda row: remedy(cells[row], _CHOICES[key]),
        cells,
    )
    return codes
