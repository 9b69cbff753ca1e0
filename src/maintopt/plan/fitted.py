"""Assets whose life is given as `records`: fit each law, and write it into the table."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from maintopt.errors import InputError
from maintopt.lifetime import LAWS
from maintopt.plan.columns.cells import BEST, UNKNOWN, UNSTATED
from maintopt.plan.mistakes import MOST_LISTED, ValidationErrors
from maintopt.plan.raw_assets import RawAssets
from maintopt.plan.recorded import OWN_OPTIONS, RecordedLife, RecordFiles, about_some
from maintopt.plan.settings import Locate
from maintopt.plan.table import AssetTable
from maintopt.units import HOURS, time_unit_named
from maintopt.wording import closest, shown

if TYPE_CHECKING:
    from maintopt.lifetime.fitting import LawFit, Lives
    from maintopt.plan.recorded import Records

_FOUND_BY_FITTING = ("scale", "location", "mu", "sigma", "mean", "cv", "rate")
_CHANCE_KEYS = ("chance_rate", "chance_share")


@dataclass
class Fitted:
    draft: RawAssets
    time_unit: str
    lives: list[RecordedLife] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    sources: list[Path] = field(default_factory=list)


def fit_records(draft: RawAssets, options: object, time_unit: str, locate: Locate) -> Fitted:
    """The draft with a law in place of each asset's records. `options` are those of [records]."""
    table, mistakes = draft.table, ValidationErrors()
    named = _given(table, "records")
    for key in ("records_group", *OWN_OPTIONS):
        mistakes.add(_given(table, key) & ~named, key, "it needs records. Add them, or remove it.")
    mistakes.add(
        (table.law == BEST) & ~named, "law", '"best" needs records. Add them, or name a law.'
    )
    if not named.any() and not mistakes:
        return Fitted(draft, time_unit)
    for key in (*_FOUND_BY_FITTING, *_CHANCE_KEYS):
        text = f"{key} contradicts records, from which the whole life is fitted. Give one of them."
        mistakes.add(named & ~np.isnan(table[key]), key, text)
        named &= np.isnan(table[key])
    files = RecordFiles(options, locate)
    fitter = _Fitter(Fitted(draft, time_unit), files)
    for row in np.flatnonzero(named & (table.law != UNKNOWN) & ~_bad_shape(table)):
        fitter.fit(int(row))
    problems = list(dict.fromkeys(files.problems + fitter.problems))[:MOST_LISTED]
    found, read = fitter.found, files.all_read()
    found.sources = [source for records in read for source in records.sources]
    of_files = [warning for records in read for warning in records.warnings]
    found.warnings = [*of_files, *found.warnings, *_doubts(found.lives)]
    found.draft = replace(
        draft,
        table=fitter.table(),
        mistakes=draft.mistakes.followed_by(mistakes),
        problems=(*draft.problems, *problems),
    )
    return found


def _doubts(lives: list[RecordedLife]) -> list[str]:
    return about_some(
        [life for life in lives if _could_be_constant(life)],
        "a constant failure rate could explain these records, so preventive work may gain "
        "nothing. `maintopt fit` gives the evidence.",
    )


def _could_be_constant(life: RecordedLife) -> bool:
    from maintopt.lifetime.fitting import judge_wear_out

    if life.fit.fixed_shape or life.fit.law == "exponential":
        return False
    weibull = life.fit if life.fit.law == "weibull" else None
    return judge_wear_out(life.lives, life.fit.confidence_level, weibull).verdict == "not_shown"


def _best_fit(lives: "Lives", shape: float | None) -> "LawFit":
    from maintopt.lifetime.fitting import Unfittable, rank_laws

    fits, reasons = rank_laws(lives, shape)
    if not fits:
        raise Unfittable(reasons["weibull"])
    return fits[0]


def _bad_shape(table: AssetTable) -> np.ndarray:
    """The shapes that no law has, which the checks on values report."""
    return (table["shape"] <= 0) | (table["shape"] == np.inf)


def _given(table: AssetTable, key: str) -> np.ndarray:
    if key not in table.texts:
        return np.zeros(len(table), dtype=bool)
    return np.array([not isinstance(text, str) or text != "" for text in table.texts[key]], bool)


class _Fitter:
    """Fits each group of records once, however many assets share it."""

    def __init__(self, found: Fitted, files: RecordFiles) -> None:
        self.found, self._table = found, found.draft.table
        self._files = files
        self.problems: list[str] = []
        self._lives: dict[tuple[Any, ...], RecordedLife] = {}
        self._ages: dict[int, dict[str, float]] = {}
        self._law = np.where(_given(self._table, "records"), UNKNOWN, self._table.law)
        self._law[self._law == BEST] = UNKNOWN
        self._numbers: dict[str, np.ndarray] = {}

    def table(self) -> AssetTable:
        kept = {
            key: column
            for key, column in self._table.texts.items()
            if key not in ("records", "records_group", *OWN_OPTIONS)
        }
        return replace(self._table.replace(law=self._law, **self._numbers), texts=kept)

    def fit(self, row: int) -> None:
        from maintopt.lifetime.fitting import Unfittable

        own = {key: text for key in OWN_OPTIONS if (text := self._text(key, row))}
        if (records := self._files.read(self._text("records", row), own)) is None:
            return
        try:
            life = self._life(row, records)
        except Unfittable as fault:
            place = self._table.place(row, "records")
            self.problems.append(f"{place}: {records.file or 'the DataFrame'}: {fault}")
            return
        except InputError as error:
            self.problems += error.problems
            return
        life.assets.append(self._table.names[row])
        self._law[row] = list(LAWS).index(life.fit.law)
        for key, value in (life.fit.parameters | self._age(row, records)).items():
            if key not in self._numbers:
                self._numbers[key] = np.array(self._table[key])
            self._numbers[key][row] = value

    def _text(self, key: str, row: int) -> Any:
        return self._table.texts[key][row] if key in self._table.texts else ""

    def _life(self, row: int, records: "Records") -> RecordedLife:
        from maintopt.lifetime.fitting import check_choices, fit_law

        group, code = self._group(row, records), int(self._table.law[row])
        shape = None if np.isnan(self._table["shape"][row]) else float(self._table["shape"][row])
        law = "best" if code == BEST else "weibull" if code == UNSTATED else list(LAWS)[code]
        try:
            check_choices("weibull" if law == "best" else law, shape, 0.95)
        except InputError as error:
            raise InputError(f"{self._table.place(row, 'law')}: {error}") from None
        if (key := (id(records), group, law, shape)) not in self._lives:
            lives, factor = records.groups[group], self._factor(row, records)
            lives = replace(
                lives, low=factor * lives.low, high=factor * lives.high, entry=factor * lives.entry
            )
            fit = _best_fit(lives, shape) if law == "best" else fit_law(lives, law, shape)
            self._lives[key] = RecordedLife([], records.file, group, lives, fit)
            self.found.lives.append(self._lives[key])
        return self._lives[key]

    def _group(self, row: int, records: "Records") -> str | None:
        wanted = self._text("records_group", row)
        if None in records.groups:
            if wanted:
                raise InputError(
                    f"{self._table.place(row, 'records_group')}: the records are not in groups. "
                    'Name the column that holds them, as in by = "model" under [records].'
                )
            return None
        if (group := wanted or self._table.names[row]) not in records.groups:
            guess = str(next(iter(records.groups)))
            # A search of all the groups is too slow to make for mistakes that are never listed.
            if len(self.problems) < MOST_LISTED:
                guess = closest(group, map(str, records.groups)) or guess
            raise InputError(
                f"{self._table.place(row, 'records_group')}: {records.file} has no group "
                f"{shown(group)}. Name one, as in records_group = {shown(guess)}."
            )
        return str(group)

    def _factor(self, row: int, records: "Records") -> float:
        """What turns the records' times into the plan's."""
        if not records.time_unit:
            return 1.0
        self.found.time_unit = self.found.time_unit or records.time_unit
        units = (records.time_unit, self.found.time_unit)
        theirs, ours = (time_unit_named(unit) or unit.strip().lower() for unit in units)
        if theirs == ours:
            return 1.0
        differ = f"{records.file} is in {shown(units[0])}, and the plan in {shown(units[1])}"
        if theirs in HOURS and ours in HOURS:
            factor = HOURS[theirs] / HOURS[ours]
            note = (
                f"{differ}. Its times were multiplied by {factor:.6g}, as for use round the clock."
            )
        elif all(map(time_unit_named, units)):
            raise InputError(
                f"{self._table.place(row, 'records')}: {differ}. Set time_unit to the first, and "
                "give every time in it."
            )
        else:
            factor, note = 1.0, f"{differ}. They were taken to be the same unit."
        if note not in self.found.warnings:
            self.found.warnings.append(note)
        return factor

    def _age(self, row: int, records: "Records") -> dict[str, float]:
        """The current age of an asset that has none stated, if the work orders name it."""
        ages = records.current_ages
        if ages is None or not np.isnan(self._table["current_age"][row]):
            return {}
        if id(records) not in self._ages:
            once = ages.drop_duplicates("asset", keep=False)
            self._ages[id(records)] = dict(zip(once["asset"], once["current_age"], strict=True))
        age = self._ages[id(records)].get(self._table.names[row])
        return {} if age is None else {"current_age": age * self._factor(row, records)}
