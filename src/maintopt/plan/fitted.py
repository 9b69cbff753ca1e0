"""Assets whose life is given as `records`: write each law and each age into the table."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from maintopt.errors import InputError, Mistake, option, options_as_in
from maintopt.lifetime import LAWS, law_keys
from maintopt.numerics import Flags
from maintopt.plan.columns.cells import BEST, UNKNOWN, UNREADABLE, UNSTATED, written
from maintopt.plan.history_doubts import doubts_about
from maintopt.plan.in_service import unit_names
from maintopt.plan.own_columns import own_column, own_numbers
from maintopt.plan.raw_assets import RawAssets
from maintopt.plan.recorded import FittedLife, Library, Request, where_options_go
from maintopt.plan.records import OWN_OPTIONS, RECORDS_KEYS, REPAIRS, RecordedLife, Records
from maintopt.plan.table import AssetTable
from maintopt.plan.year import calendar_year
from maintopt.units import convert_time, same_time_unit, split_multiple, time_unit_named
from maintopt.validation import MOST_LISTED, ValidationErrors
from maintopt.wording import closest, remedy, shown

_LIFE_MODIFIERS = ("location", "chance_rate", "chance_share")
_RECORDS_ASSET_KEYS = ("records", "records_group", "repair", *OWN_OPTIONS)


@dataclass
class Fitted:
    """The assets once their records are fitted, and what was learnt on the way."""

    assets: RawAssets
    time_unit: str
    lives: list[RecordedLife] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    sources: list[Path] = field(default_factory=list)
    unfitted: dict[int, str] = field(default_factory=dict)
    """For each row whose records determine no life, what is missing."""
    ages_on: dict[int, date] = field(default_factory=dict)
    """For each row with an age from dated records, the day to which that was counted."""
    renewed: dict[int, date] = field(default_factory=dict)
    """For the units of the plan's own records, the day from which that age was counted."""

    def latest_day(self) -> date:
        """The day on which the ages are true, once any `last_replaced` has been read."""
        stated = filter(None, set(self.assets.table.texts.get("last_replaced", ())))
        return max([*self.ages_on.values(), *map(date.fromisoformat, stated)])


def fit_records(
    raw: RawAssets, library: Library, units: Mapping[str, int], time_unit: str, year: float | None
) -> Fitted:
    """The assets with a law in place of their records.

    `units` has, by name, the assets that are units of the plan's own records. `year` is the plan's
    `time_per_year`, if that was stated.
    """
    table, mistakes = raw.table, ValidationErrors()
    named = given(table, "records")
    for key in _RECORDS_ASSET_KEYS[1:]:
        mistakes.add(
            given(table, key) & ~named, key, "it needs records.", "Add them, or remove it."
        )
    mistakes.add(
        (table.law == BEST) & ~named, "law", '"best" needs records.', "Add them, or name a law."
    )
    # A slip in [records] may be why an asset has no life.
    is_slip = bool(library.problems) and (table.law == UNSTATED).any()
    if not named.any() and not mistakes and library.source is None and not is_slip:
        return Fitted(raw, time_unit)
    for key in (key for key in (*law_keys(), *_LIFE_MODIFIERS) if key != "shape"):
        problem = f"{key} contradicts records, from which the whole life is fitted."
        mistakes.add(named & ~np.isnan(table[key]), key, problem, "Give one of them.", table[key])
        named &= np.isnan(table[key])
    filler = _Filler(Fitted(raw, time_unit), library, units, year, mistakes)
    # The checks on values report a shape that no law can have.
    impossible_shape = (table["shape"] <= 0) | (table["shape"] == np.inf)
    # What `fit` takes as an option, such as a fixed shape, is a key of the asset in a plan.
    with options_as_in("plan_file", unless_flags=RECORDS_KEYS):
        filler.fill(named & (table.law != UNKNOWN) & ~impossible_shape)
    every = (*library.problems, *filler.problems)
    problems = list({str(problem): problem for problem in every}.values())[:MOST_LISTED]
    found = filler.found
    found.sources = [source for records in library.files for source in records.sources]
    found.warnings[:0] = [
        warning + where_options_go(warning)
        for records in library.files
        for warning in records.warnings
    ]
    found.assets = replace(
        raw,
        table=filler.table(),
        mistakes=raw.mistakes.followed_by(mistakes),
        problems=(*raw.problems, *problems),
    )
    return found


def given(table: AssetTable, key: str) -> Flags:
    """Which rows have a text, or a DataFrame, for this key."""
    if key not in table.texts:
        return np.zeros(len(table), dtype=bool)
    return np.array([not isinstance(text, str) or text != "" for text in table.texts[key]], bool)


class Requests:
    """What each row of a table asks of its records."""

    def __init__(self, table: AssetTable, library: Library) -> None:
        self._table, self._library, self._shape = table, library, table["shape"]
        self._units: dict[int, dict[tuple[str, str | None], int]] = {}
        self._checked: set[tuple[str, float | None]] = set()
        self._mistakes = 0

    def text(self, key: str, row: int) -> Any:
        """A row's text, or "" if it has none."""
        return self._table.texts[key][row] if key in self._table.texts else ""

    def records(self, row: int) -> Records | None:
        """A row's records, or None if they cannot be read."""
        return self._library.read(self.text("records", row), **self._own_options(row))

    def read_ahead(self, rows: list[int]) -> list[int]:
        """These rows, once any workers have read their files."""
        self._library.read_ahead((self.text("records", r), self._own_options(r)) for r in rows)
        return rows

    def _own_options(self, row: int) -> dict[str, Any]:
        return {key: text for key in OWN_OPTIONS if (text := self.text(key, row))}

    def unit(self, row: int, records: Records, group: str | None = None) -> int | None:
        """The unit in service that has the row's name, as a row of the current ages."""
        if (ages := records.current_ages) is None:
            return None
        if id(records) not in self._units:
            once = ~ages.duplicated("asset", keep=False).to_numpy()
            units: dict[tuple[str, str | None], int] = {}
            for unit, key in enumerate(zip(ages["asset"], ages["group"], strict=True)):
                units |= {key: unit, (key[0], None): unit} if once[unit] else {key: unit}
            self._units[id(records)] = units
        units, name = self._units[id(records)], self._table.names[row]
        return units.get((name, group), units.get((name, None)))

    def request(self, row: int, records: Records) -> Request:
        """For all the failure modes together, in the records' unit. Raises InputError."""
        from maintopt.lifetime.fitting import check_choices

        code, shape = int(self._table.law[row]), float(self._shape[row])
        law = "best" if code == BEST else "weibull" if code == UNSTATED else list(LAWS)[code]
        choices, group = (law, None if np.isnan(shape) else shape), self._group(row, records)
        if choices not in self._checked:
            try:
                check_choices("weibull" if law == "best" else law, choices[1], 0.95)
            except InputError as error:
                place = self._table.place(row, "law")
                raise InputError(*(replace(one, place=place) for one in error.mistakes)) from None
            self._checked.add(choices)
        if (repair := self.text("repair", row).lower()) and repair not in REPAIRS:
            place, problem = self._table.place(row, "repair"), f"{shown(repair)} is not known."
            raise InputError.at(place, problem, remedy(repair, REPAIRS), "repair", repair)
        return Request(group, *choices, repair or records.options.repair)

    def _group(self, row: int, records: Records) -> str | None:
        wanted = self.text("records_group", row)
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
        if (group := wanted or self._table.names[row]) in records.groups:
            return str(group)
        if not wanted and (unit := self.unit(row, records)) is not None:
            assert records.current_ages is not None
            return str(records.current_ages["group"].iloc[unit])
        guess, self._mistakes = str(next(iter(records.groups))), self._mistakes + 1
        # A search of all the groups is too slow to make for mistakes that are never listed.
        if self._mistakes <= MOST_LISTED:
            guess = closest(group, map(str, records.groups)) or guess
        raise InputError.at(
            self._table.place(row, "records_group"),
            f"{records.file} has no group {shown(group)}.",
            f"Name one, as in records_group = {shown(guess)}.",
            "records_group",
            group,
        )


class _Filler(Requests):
    """Fills in a table whose rows are complete."""

    def __init__(
        self,
        found: Fitted,
        library: Library,
        units: Mapping[str, int],
        year: float | None,
        mistakes: ValidationErrors,
    ) -> None:
        super().__init__(table := found.assets.table, library)
        self.found, self._own_units, self._errors = found, units, mistakes
        self.problems: list[Mistake] = []
        self._law = np.where(given(table, "records"), UNKNOWN, table.law)
        self._law[self._law == BEST] = UNKNOWN
        self._numbers: dict[str, np.ndarray] = {}
        use = table["use_per_year"]
        self._use = np.where((use > 0) & (use < np.inf), use, year or np.nan)
        self._is_aged = ~np.isnan(table["current_age"])
        self._doubts: dict[str, list[tuple[int, str]]] = defaultdict(list)
        self._clock: dict[str, float] = {}
        self._column = cache(lambda heading: own_column(found.assets, heading))
        self._figures = cache(lambda heading: own_numbers(found.assets, heading))

    def table(self) -> AssetTable:
        texts = self._table.texts
        kept = {key: column for key, column in texts.items() if key not in _RECORDS_ASSET_KEYS}
        return replace(self._table.replace(law=self._law, **self._numbers), texts=kept)

    def fill(self, named: Flags) -> None:
        alike: dict[tuple[int, Request], list[int]] = defaultdict(list)
        files: dict[int, Records] = {}
        for row in self.read_ahead(np.flatnonzero(named).tolist()):
            if (records := self.records(row)) is None:
                continue
            try:
                request = self.request(row, records)._replace(mode=self._mode(row, records))
            except InputError as error:
                self.problems += error.mistakes
                continue
            files[id(records)] = records
            alike[id(records), request].append(row)
        wanted = [
            (files[file], request, self._exact(rows, files[file], request), rows)
            for (file, request), rows in alike.items()
        ]
        self._library.fit_ahead(
            (records, exact) for records, _, exact, _ in wanted if isinstance(exact, Request)
        )
        used = []
        for records, request, exact, rows in wanted:
            try:
                if isinstance(exact, InputError):
                    raise exact
                if life := self._fill_alike(rows, records, exact):
                    used.append((records, request, life))
            except InputError as error:
                self.problems += error.mistakes
        self._age_the_others()
        self.found.warnings += doubts_about(used)
        for (row, doubt), *others in filter(None, self._doubts.values()):
            more = f" The same goes for {len(others):,} more." * bool(others)
            self.found.warnings.append(f"{self._table.place(row)}: {doubt}{more}")

    def _mode(self, row: int, records: Records) -> str | None:
        return self.text("failure_mode", row) or None if "mode" in records.options.columns else None

    def _exact(self, rows: list[int], records: Records, request: Request) -> Request | InputError:
        """In the plan's unit, and with its failure mode as the records spell it."""
        try:
            factor = self._common_factor(rows, records)
            mode = request.mode and self._cause(rows[0], records, request)
        except InputError as error:
            return error
        return request._replace(factor=factor, mode=mode)

    def _fill_alike(self, rows: list[int], records: Records, request: Request) -> FittedLife | None:
        life = self._library.life(records, request)
        if isinstance(life, InputError) and request.mode:
            life = self._by_chance(records, request, life)
        if isinstance(life, InputError):
            group = "" if request.group is None else f", group {shown(request.group)}"
            problem = f"{records.file or 'the DataFrame'}{group}: {life}"
            self.found.unfitted |= dict.fromkeys(rows, problem)
            own = [row for row in rows if self._table.names[row] not in self._own_units] or rows[:1]
            key = None if self._is_shared(rows[0]) else "records"
            places = (self._table.place(row, key) for row in own[:MOST_LISTED])
            self.problems += [Mistake(place, problem, key="records") for place in places]
            return None
        names = list(dict.fromkeys(self._table.names[rows]))
        labels = list(map(self._table.label, rows))
        life = replace(life, assets=names, labels=labels, units={}, own_values={})
        self._law[rows] = list(LAWS).index(life.fit.law)
        units = [self._unit_of(row, records, request.group) for row in rows]
        parameters = self._own_laws(rows, units, records, life) or life.fit.parameters
        for key, values in parameters.items():
            self._set(key, rows, values)
        for row, unit in zip(rows, units, strict=True):
            if unit is not None:
                self._age(row, records, unit, life.repair)
        self._note_units(rows, units, records, life)
        if any(row in self.found.ages_on for row in rows):
            life = replace(life, records_end=records.as_of)
        self.found.lives.append(life)
        return life

    def _cause(self, row: int, records: Records, request: Request) -> str:
        modes = records.groups[request.group].modes
        for mode in modes:
            if mode.casefold() == str(request.mode).casefold():
                return mode
        raise InputError.at(
            self._table.place(row, "failure_mode"),
            f"{records.file or 'the DataFrame'} has no failure by {shown(request.mode)}.",
            remedy(request.mode, modes) if modes else "Give the row a life of its own.",
            "failure_mode",
            request.mode,
        )

    def _by_chance(
        self, records: Records, request: Request, reason: InputError
    ) -> FittedLife | InputError:
        """A cause that is too rare to show a shape must still count."""
        life = self._library.life(records, request._replace(law="exponential", shape=None))
        if isinstance(life, InputError):
            return reason
        self.found.warnings.append(
            f"{life.source}: {reason} Until then it is taken to strike at a constant rate."
        )
        return life

    def _set(self, key: str, rows: list[int] | int, values: Any) -> None:
        if key not in self._numbers:
            self._numbers[key] = np.array(self._table[key])
        self._numbers[key][rows] = values

    def _unit_of(self, row: int, records: Records, group: str | None) -> int | None:
        if self._is_shared(row):
            return self._own_units.get(self._table.names[row])
        return self.unit(row, records, group)

    def _is_shared(self, row: int) -> bool:
        """Whether the row has the plan's own records, read as the plan reads them."""
        is_same = self.text("records", row) is self._library.source
        return is_same and not any(self.text(key, row) for key in OWN_OPTIONS)

    def _age(self, row: int, records: Records, unit: int, repair: str) -> None:
        if self._is_aged[row]:
            return
        age = self._library.ages(records, repair)[unit]
        self._set("current_age", row, age * self._factor(row, records, self._use[row]))
        if records.as_of:
            self.found.ages_on[row] = records.as_of
            if self._table.names[row] in self._own_units:
                days = round(age * 365 / _year_of(records.time_unit))
                self.found.renewed[row] = records.as_of - timedelta(days)

    def _age_the_others(self) -> None:
        """An asset with a life of its own may still have orders among the plan's records."""
        if not self._own_units or not (records := self._library.read(self._library.source)):
            return
        renews = self._table.under(lambda policy: policy.renews_at_failure)
        for row in np.flatnonzero(~given(self._table, "records")).tolist():
            if (unit := self._own_units.get(self._table.names[row])) is not None:
                try:
                    self._age(row, records, unit, "perfect" if renews[row] else "minimal")
                except InputError as error:
                    self.problems += error.mistakes

    def _note_units(
        self, rows: list[int], units: list[int | None], records: Records, life: FittedLife
    ) -> None:
        """A lone asset with no age stands for the group's units that no other is named after."""
        unaged = {
            self._table.names[row]: row
            for row, unit in zip(rows, units, strict=True)
            if unit is None and not self._is_aged[row] and not self.text("last_replaced", row)
        }
        history = records.histories.get(life.group)
        if len(unaged) != 1 or history is None or not len(history.current_rows):
            return
        ((name, row),) = unaged.items()
        if self._is_shared(row) and np.isnan(self._table["units_needed"][row]):
            return
        ages = self._library.ages(records, life.repair) * self._factor(row, records, self._use[row])
        names, taken = unit_names(records), {*units}
        life.units[name] = {names[u]: ages[u] for u in history.current_rows if u not in taken}

    def _own_laws(
        self, rows: list[int], units: list[int | None], records: Records, life: FittedLife
    ) -> dict[str, Any]:
        """The parameters of each row, if they depend on covariates."""
        if (regression := life.regression) is None:
            return {}
        values: list[dict[str, Any]] = [{} for _ in rows]
        for column in regression.covariates:
            on_record = _latest_values(records, life.group, column.name)
            faults: dict[int, Mistake] = {}
            for own, row, unit in zip(values, rows, units, strict=True):
                value = self._stated(column.name, column.is_category, row)
                try:
                    own[column.name] = column.read(on_record.get(unit) if value is None else value)
                except InputError as error:
                    own[column.name], faults[row] = column.typical, error.mistakes[0]
            self._refuse(column.name, faults)
        for row, own in zip(rows, values, strict=True):
            self._doubts["range"] += [(row, doubt) for doubt in regression.extrapolations(own)]
        life.own_values.update(zip(life.labels, values, strict=True))
        laws = regression.laws(regression.point[None], regression.terms(values))
        return {key: column[0] for key, column in laws.items()}

    def _stated(self, heading: str, is_category: bool, row: int) -> Any:
        if (cells := self._column(heading)) is None or not written(cells[row : row + 1])[0]:
            return None
        if is_category or (number := self._figures(heading)[row]) == UNREADABLE:
            return cells[row]
        return number

    def _refuse(self, key: str, faults: dict[int, Mistake]) -> None:
        where = np.isin(np.arange(len(self._table)), list(faults))
        self._errors.add(where, key, lambda r: faults[r].problem, lambda r: faults[r].remedy)

    def _common_factor(self, rows: list[int], records: Records) -> float:
        """One life serves all these rows, so dates become running time at their mean use."""
        use = self._use[rows]
        if records.as_of and not np.isnan(use).all():
            use = np.where(np.isnan(use), calendar_year(self._unit(records)) or np.nan, use)
            if np.nanmax(use) > 1.1 * np.nanmin(use):
                doubt = (
                    f"the assets with this life run from {np.nanmin(use):,g} to "
                    f"{np.nanmax(use):,g} a year, and the records have only dates. The life is "
                    "that at their mean use_per_year. For a truer one, give meter readings, or "
                    f"part the assets by their use with {option('by')}."
                )
                self._doubts["use"].append((rows[0], doubt))
            return self._factor(rows[0], records, float(np.nanmean(use)))
        return self._factor(rows[0], records, np.nan)

    def _unit(self, records: Records) -> str:
        self.found.time_unit = self.found.time_unit or records.time_unit or ""
        return self.found.time_unit

    def _factor(self, row: int, records: Records, use: float) -> float:
        """From the records' times to the plan's unit, for an asset with this `use` in a year."""
        if not records.time_unit:
            return 1.0
        unit = self._unit(records)
        if records.as_of and use > 0:
            return use / _year_of(records.time_unit)
        if (key := f"{records.file}\n{records.time_unit}") not in self._clock:
            self._clock[key] = self._round_the_clock(row, records.file, records.time_unit, unit)
        return self._clock[key]

    def _round_the_clock(self, row: int, file: str, *units: str) -> float:
        if same_time_unit(*units):
            return 1.0
        plain_units = [split_multiple(unit)[1] for unit in units]
        differ = f"{file} is in {shown(units[0])}, and the plan in {shown(units[1])}"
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
        self.found.warnings.append(note)
        return factor


@cache
def _year_of(unit: str | None) -> float:
    return calendar_year(unit or "days") or 365.0


def _latest_values(records: Records, group: str | None, heading: str) -> dict[int | None, Any]:
    """The value of a covariate for each unit in service."""
    from maintopt.lifetime.fitting.lives import End

    if (history := records.histories.get(group)) is None:
        return {}
    values = history.covariates[heading][history.end == End.OPEN]
    return dict(zip(history.current_rows.tolist(), values.tolist(), strict=False))
