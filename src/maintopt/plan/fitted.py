"""Assets whose life is given as `records`: fit each law, and write it into the table."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from maintopt import hooks
from maintopt.errors import InputError, Mistake, options_as_in
from maintopt.lifetime import LAWS, law_keys
from maintopt.plan.columns.cells import BEST, UNKNOWN, UNSTATED
from maintopt.plan.columns.options import Reading
from maintopt.plan.raw_assets import RawAssets
from maintopt.plan.records import OWN_OPTIONS, RECORDS_KEYS, RecordedLife, Records, one_warning
from maintopt.plan.settings import Locate, read_section
from maintopt.plan.table import AssetTable
from maintopt.units import convert_time, same_time_unit, split_multiple, time_unit_named
from maintopt.validation import MOST_LISTED, ValidationErrors
from maintopt.wording import closest, shown

if TYPE_CHECKING:
    from maintopt.lifetime.fitting import LawFit, Lives, WeibayesBound

_LIFE_MODIFIERS = ("location", "chance_rate", "chance_share")
_SHARED_READING = ("encoding", "delimiter", "decimal", "date_order", "skip_bad_rows")
"""Records are read as the plan's other tables are in these respects, unless [records] differs."""
_RECORDS_ASSET_KEYS = ("records", "records_group", *OWN_OPTIONS)


@dataclass
class Fitted:
    """The assets once their records are fitted, and what was learnt on the way."""

    assets: RawAssets
    time_unit: str
    lives: list[RecordedLife] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    sources: list[Path] = field(default_factory=list)


def fit_records(
    raw: RawAssets, options: object, reading: Reading, time_unit: str, locate: Locate
) -> Fitted:
    """The assets with a law in place of their records. `options` are those of [records]."""
    table, mistakes = raw.table, ValidationErrors()
    named = _given(table, "records")
    for key in ("records_group", *OWN_OPTIONS):
        mistakes.add(
            _given(table, key) & ~named, key, "it needs records.", "Add them, or remove it."
        )
    mistakes.add(
        (table.law == BEST) & ~named, "law", '"best" needs records.', "Add them, or name a law."
    )
    if not named.any() and not mistakes:
        return Fitted(raw, time_unit)
    for key in (key for key in (*law_keys(), *_LIFE_MODIFIERS) if key != "shape"):
        problem = f"{key} contradicts records, from which the whole life is fitted."
        mistakes.add(named & ~np.isnan(table[key]), key, problem, "Give one of them.", table[key])
        named &= np.isnan(table[key])
    fitter = _Fitter(Fitted(raw, time_unit), *_read_options(options, reading, locate))
    # The checks on values report a shape that no law can have.
    impossible_shape = (table["shape"] <= 0) | (table["shape"] == np.inf)
    # What `fit` takes as an option, such as a fixed shape, is a key of the asset in a plan.
    with options_as_in("plan_file", unless_flags=RECORDS_KEYS):
        for row in np.flatnonzero(named & (table.law != UNKNOWN) & ~impossible_shape):
            fitter.fit(int(row))
    problems = list({str(problem): problem for problem in fitter.problems}.values())[:MOST_LISTED]
    found, files = fitter.found, [records for records in fitter.files.values() if records]
    found.sources = [source for records in files for source in records.sources]
    found.warnings[:0] = [
        warning + _where_options_go(warning) for records in files for warning in records.warnings
    ]
    found.warnings += one_warning(
        [life for life in found.lives if _could_be_constant(life)],
        "a constant failure rate could explain these records, so preventive work may gain "
        "nothing. `maintopt fit` gives the evidence.",
    )
    found.assets = replace(
        raw,
        table=fitter.table(),
        mistakes=raw.mistakes.followed_by(mistakes),
        problems=(*raw.problems, *problems),
    )
    return found


def _read_options(
    options: object, reading: Reading, locate: Locate
) -> tuple[dict[str, Any], list[Mistake]]:
    """The known keys of [records]. Their values are checked when a file is read."""
    if not isinstance(options, Mapping | None):
        problem = "a file of records belongs to an asset."
        advice = "Move it under an [[asset]]. The section [records] holds options, such as as_of."
        return {}, [Mistake(locate("records"), problem, advice, "records", options)]
    shared = {key: getattr(reading, key) for key in _SHARED_READING}
    given = {
        key: value for key, value in {**shared, **(options or {})}.items() if value is not None
    }
    return read_section(given, dict.fromkeys(RECORDS_KEYS, lambda value: value), "records", locate)


def _where_options_go(message: str) -> str:
    """A sentence to add to a message about records, if the message names one of their options."""
    # A key of one word, such as "by", is only an option when it is given a value.
    named = any((key if "_" in key else f" {key} = ") in message for key in RECORDS_KEYS)
    return " In a plan, such options go under [records]." if named else ""


def _could_be_constant(life: RecordedLife) -> bool:
    from maintopt.lifetime.fitting import wear_out_test

    if life.fit.fixed_shape or life.fit.law == "exponential":
        return False
    weibull = life.fit if life.fit.law == "weibull" else None
    return wear_out_test(life.lives, life.fit.confidence_level, weibull).verdict == "not_shown"


def _best_fit(lives: "Lives", shape: float | None) -> "LawFit":
    from maintopt.lifetime.fitting import Unfittable, rank_laws

    fits, reasons = rank_laws(lives, shape)
    if not fits:
        raise Unfittable(reasons["weibull"])
    return fits[0]


def _only_a_bound(bound: "WeibayesBound") -> str:
    keys = " and ".join(f"{key} = {value:.6g}" for key, value in bound.parameters.items())
    return (
        "no failure was recorded, so the records give only a lower bound on the life (Weibayes, at "
        f"95% confidence). To plan with that cautious life, give {keys} in place of the records."
    )


def _given(table: AssetTable, key: str) -> np.ndarray:
    if key not in table.texts:
        return np.zeros(len(table), dtype=bool)
    return np.array([not isinstance(text, str) or text != "" for text in table.texts[key]], bool)


class _Fitter:
    """Reads each file and fits each group of records once, however many assets share it."""

    def __init__(self, found: Fitted, options: dict[str, Any], problems: list[Mistake]) -> None:
        self.found, self._table = found, found.assets.table
        self._options, self.problems = options, problems
        self.files: dict[tuple[Any, ...], Records | None] = {}
        self._lives: dict[tuple[Any, ...], RecordedLife] = {}
        self._ages: dict[int, dict[str, float]] = {}
        self._law = np.where(_given(self._table, "records"), UNKNOWN, self._table.law)
        self._law[self._law == BEST] = UNKNOWN
        self._numbers: dict[str, np.ndarray] = {}

    def table(self) -> AssetTable:
        texts = self._table.texts
        kept = {key: column for key, column in texts.items() if key not in _RECORDS_ASSET_KEYS}
        return replace(self._table.replace(law=self._law, **self._numbers), texts=kept)

    def fit(self, row: int) -> None:
        from maintopt.lifetime.fitting import Unfittable

        if (records := self._read(row)) is None:
            return
        try:
            life = self._life(row, records)
        except Unfittable as fault:
            place = self._table.place(row, "records")
            problem = f"{records.file or 'the DataFrame'}: {fault}"
            self.problems.append(Mistake(place, problem, key="records"))
            return
        except InputError as error:
            self.problems += error.mistakes
            return
        life.labels.append(self._table.label(row))
        if life.assets[-1:] != [self._table.names[row]]:
            life.assets.append(self._table.names[row])
        self._law[row] = list(LAWS).index(life.fit.law)
        for key, value in (life.fit.parameters | self._age(row, records)).items():
            if key not in self._numbers:
                self._numbers[key] = np.array(self._table[key])
            self._numbers[key][row] = value

    def _text(self, key: str, row: int) -> Any:
        return self._table.texts[key][row] if key in self._table.texts else ""

    def _read(self, row: int) -> Records | None:
        """An asset's records, or None if they cannot be read. The reasons go to `problems`."""
        source = self._text("records", row)
        own = {key: text for key in OWN_OPTIONS if (text := self._text(key, row))}
        key = (source if isinstance(source, str) else id(source), *own.items())
        if key not in self.files:
            self.files[key] = None
            try:
                self.files[key] = hooks.read_records(source, **self._options | own)
            except InputError as error:
                for mistake in error.mistakes:
                    advice = mistake.remedy + _where_options_go(str(mistake))
                    self.problems.append(replace(mistake, remedy=advice.strip()))
        return self.files[key]

    def _life(self, row: int, records: Records) -> RecordedLife:
        from maintopt.lifetime.fitting import Unfittable, check_choices, fit_law, weibayes_bound

        group, code = self._group(row, records), int(self._table.law[row])
        shape = None if np.isnan(self._table["shape"][row]) else float(self._table["shape"][row])
        law = "best" if code == BEST else "weibull" if code == UNSTATED else list(LAWS)[code]
        try:
            check_choices("weibull" if law == "best" else law, shape, 0.95)
        except InputError as error:
            place = self._table.place(row, "law")
            raise InputError(
                *(replace(mistake, place=place) for mistake in error.mistakes)
            ) from None
        if (key := (id(records), group, law, shape)) not in self._lives:
            lives, factor = records.groups[group], self._factor(row, records)
            lives = replace(
                lives, low=factor * lives.low, high=factor * lives.high, entry=factor * lives.entry
            )
            if bound := weibayes_bound(lives, law, shape, 0.95):
                raise Unfittable(_only_a_bound(bound))
            fit = _best_fit(lives, shape) if law == "best" else fit_law(lives, law, shape)
            self._lives[key] = RecordedLife(
                [], records.file, group, lives, fit, records.columns, tuple(records.notes)
            )
            self.found.lives.append(self._lives[key])
        return self._lives[key]

    def _group(self, row: int, records: Records) -> str | None:
        wanted = self._text("records_group", row)
        if None in records.groups:
            if wanted:
                raise InputError.at(
                    self._table.place(row, "records_group"),
                    "the records are not in groups.",
                    'Name the column that holds them, as in by = "model" under [records].',
                    "records_group",
                    wanted,
                )
            return None
        if (group := wanted or self._table.names[row]) not in records.groups:
            guess = str(next(iter(records.groups)))
            # A search of all the groups is too slow to make for mistakes that are never listed.
            if len(self.problems) < MOST_LISTED:
                guess = closest(group, map(str, records.groups)) or guess
            raise InputError.at(
                self._table.place(row, "records_group"),
                f"{records.file} has no group {shown(group)}.",
                f"Name one, as in records_group = {shown(guess)}.",
                "records_group",
                group,
            )
        return str(group)

    def _factor(self, row: int, records: Records) -> float:
        """The factor that converts the records' times to the plan's unit."""
        if not records.time_unit:
            return 1.0
        self.found.time_unit = self.found.time_unit or records.time_unit
        units = (records.time_unit, self.found.time_unit)
        if same_time_unit(*units):
            return 1.0
        plain_units = [split_multiple(unit)[1] for unit in units]
        differ = f"{records.file} is in {shown(units[0])}, and the plan in {shown(units[1])}"
        if (factor := convert_time(1.0, *units)) is not None:
            clock = "" if same_time_unit(*plain_units) else ", as for use round the clock"
            note = f"{differ}. Its times were multiplied by {factor:.6g}{clock}."
        elif all(map(time_unit_named, units)):
            raise InputError.at(
                self._table.place(row, "records"),
                f"{differ}.",
                f"Set time_unit to {shown(units[0])}, and give every time in that unit.",
                "records",
            )
        else:
            factor, note = 1.0, f"{differ}. They were taken to be the same unit."
        if note not in self.found.warnings:
            self.found.warnings.append(note)
        return factor

    def _age(self, row: int, records: Records) -> dict[str, float]:
        """The current age of an asset that has none stated, if the work orders name it."""
        ages = records.current_ages
        if ages is None or not np.isnan(self._table["current_age"][row]):
            return {}
        if id(records) not in self._ages:
            once = ages.drop_duplicates("asset", keep=False)
            self._ages[id(records)] = dict(zip(once["asset"], once["current_age"], strict=True))
        age = self._ages[id(records)].get(self._table.names[row])
        return {} if age is None else {"current_age": age * self._factor(row, records)}
