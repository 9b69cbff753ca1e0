"""A plan: assets, limits and an objective that have passed every check."""

from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass, replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from maintopt.errors import InputError, Mistake
from maintopt.numerics import Flags, Floats, Ints
from maintopt.plan import allowed
from maintopt.plan.calendar import CalendarSettings, read_calendar
from maintopt.plan.checks import located, table_problems, table_warnings
from maintopt.plan.columns.cells import is_list
from maintopt.plan.columns.currency import agreed_currency
from maintopt.plan.columns.dates import read_day
from maintopt.plan.columns.headings import agreed_time_unit
from maintopt.plan.columns.options import Reading, split_reading
from maintopt.plan.columns.sheet import is_frame
from maintopt.plan.fitted import Fitted
from maintopt.plan.groups import Group, group_problems, read_groups
from maintopt.plan.histories import Histories
from maintopt.plan.history_doubts import stale
from maintopt.plan.keys import Asset
from maintopt.plan.noise.factors import Design, Factors
from maintopt.plan.noise.keys import ROBUST_KEYS, Noise, Robust, stated
from maintopt.plan.noise.narrowing import fits_for, noise_for, robust_for
from maintopt.plan.noise.uncertainty import Uncertainty
from maintopt.plan.notes import guess_notes
from maintopt.plan.raw_assets import RawAssets, raw_from_entries, raw_from_frame
from maintopt.plan.recorded import Library, as_section, covariates_in
from maintopt.plan.records import OWN_OPTIONS, RecordedLife
from maintopt.plan.settings import DEFAULTS, LIMIT_KEYS, Limits, Locate, in_python, read_settings
from maintopt.plan.siblings import Siblings
from maintopt.plan.slips import likely_slips
from maintopt.plan.table import NO_MODE, AssetTable
from maintopt.plan.timing import Timing, with_ages, with_dates
from maintopt.plan.usable import usable_assets
from maintopt.plan.year import calendar_year, discount_problems, no_year, with_budget, year_problems
from maintopt.wording import counted, printable, remedy, shown

if TYPE_CHECKING:
    import pandas as pd

_SECTIONS = ("limits", "robust", "noise", "records", "calendar", "groups")
SETTINGS = (*DEFAULTS, *_SECTIONS, allowed.KEY, "as_of")


@dataclass(frozen=True, init=False, eq=False)
class Plan:
    """What to solve. A plan cannot be changed, and one with mistakes cannot be made.

    >>> pump = Asset(name="pump", shape=2.5, scale=1000, preventive_cost=100, failure_cost=900)
    >>> plan = Plan([pump], limits=Limits(reliability=0.98, mission_time=8), time_unit="h")
    >>> plan.replace(reliability=0.99).limits.reliability
    0.99

    Args:
        assets: A list of `Asset` or of dicts with the same keys, or a DataFrame with a row for each
            asset.
        limits: The limits that the assets share, as `Limits` or a dict.
        title: A label for the output.
        time_unit: The unit of every time and rate, such as "h" or "km". If it is empty, it is taken
            from the headings of a table or from the records.
        objective: What to minimise per unit of time: "cost" or "downtime".
        tolerance: The near-optimal band of an asset holds the intervals whose objective is within
            this share of the best. Above 0 and at most 1.
        allowed_intervals: The only intervals allowed, for the assets with no list of their own.
        noise: The uncertain parameters, as a list of `Noise` or of dicts.
        robust: How the noise becomes scenarios and one objective, as `Robust` or a dict.
        records: How to read the assets' `records`: a dict of the options of `fit`, such as
            `{"by": "model"}`. Its key `file` names the records of all the assets that have no life
            of their own, and then a row may stand for a whole group of units. A path or a DataFrame
            by itself is that `file`.
        calendar: The settings of the function `calendar`, as a dict with its keyword arguments,
            such as `{"start": "2027-01-04", "crew_hours": 40}`.
        groups: Unlike assets that back each other up, as a list of `Group` or of dicts.
        currency: A label for money, such as "€" or "USD". If it is empty, it is taken from the
            headings or cells of a table.
        time_per_year: How much of the plan's time makes a year. It is known for calendar units,
            and otherwise stays None unless it is given.
        discount_rate: The yearly rate at which later costs count for less: 0.06 for 6%.
        as_of: The day to which each `last_replaced` is counted, from which due dates are counted,
            and on which records end. The default is that of `records`, or else the start of the
            `calendar`, or else the last day of any work orders that give ages, or else today.

    Attributes:
        table: The assets as columns. `table.to_frame()` gives them as a DataFrame.
        fits: The laws that were fitted to the assets' records. Their parameters are in `table`.
        warnings: Doubts about the input that do not stop it from being solved.
        input_notes: Which column of a table was used as what, what was set aside or skipped, and
            which assets' lives are guesses.
        sources: The files that the plan was read from.

    The other arguments, except `records`, are attributes too, in their checked form.

    Raises:
        InputError: With every mistake that was found.
    """

    table: AssetTable
    limits: Limits
    title: str
    time_unit: str
    objective: str
    tolerance: float
    currency: str
    time_per_year: float | None
    discount_rate: float | None
    as_of: date
    _as_given: dict[str, Any]
    """The settings that are worked out if they are not given, so that `replace` does so anew."""
    allowed_intervals: tuple[float, ...] | None
    _stated: AssetTable
    """The table before the plan's `allowed_intervals` were filled in."""
    robust: Robust
    noise: tuple[Noise, ...]
    factors: Factors | None
    """What the noise or the table of scenarios moves; None if the plan has neither."""
    design: Design | None
    """The scenarios. For `box`, only those over which averages are taken."""
    calendar: CalendarSettings | None
    groups: tuple[Group, ...]
    fits: tuple[RecordedLife, ...]
    warnings: tuple[str, ...]
    input_notes: tuple[str, ...]
    _from_reading: tuple[tuple[str, ...], tuple[str, ...]]
    """The notes on the table and the warnings about records, which a changed plan keeps."""
    sources: tuple[Path, ...]

    def __init__(
        self,
        assets: "Iterable[Asset | Mapping[str, Any]] | pd.DataFrame | AssetTable",
        limits: Limits | Mapping[str, float | None] | None = None,
        *,
        title: str = "",
        time_unit: str = "",
        objective: str = "cost",
        tolerance: float = 0.05,
        allowed_intervals: Iterable[float] | None = None,
        noise: Iterable[Noise | Mapping[str, Any]] | None = None,
        robust: Robust | Mapping[str, Any] | None = None,
        records: "Mapping[str, Any] | str | PathLike[str] | pd.DataFrame | None" = None,
        calendar: CalendarSettings | Mapping[str, Any] | None = None,
        groups: Iterable[Group | Mapping[str, Any]] | None = None,
        currency: str = "",
        time_per_year: float | None = None,
        discount_rate: float | str | None = None,
        as_of: date | str | None = None,
    ) -> None:
        settings = {
            "limits": limits,
            "title": title,
            "time_unit": time_unit,
            "objective": objective,
            "tolerance": tolerance,
            "allowed_intervals": allowed_intervals,
            "noise": noise,
            "robust": robust,
            "records": as_section(records),
            "calendar": calendar,
            "groups": groups,
            "currency": currency,
            "time_per_year": time_per_year,
            "discount_rate": discount_rate,
            "as_of": as_of,
        }
        self._fill(_as_columns(assets, time_unit=time_unit, records=records), settings)

    def __repr__(self) -> str:
        given = vars(self._as_given["limits"])
        limits = [f"{key} {value:g}" for key, value in given.items() if value]
        noise = (
            [] if self.factors is None else [f"{self.robust.statistic} over {self.robust.design}"]
        )
        size = counted(len(np.unique(self.table.lead)), "asset")
        return f"<Plan: {', '.join([size, f'least {self.objective}', *limits, *noise])}>"

    @classmethod
    def from_frame(cls, frame: "pd.DataFrame", **settings: Any) -> Self:
        """Make a plan from a DataFrame with a row for each asset.

        Args:
            frame: Its columns are asset keys, or their usual synonyms. NaN is an empty cell. Other
                columns are carried to the output.
            **settings: Those that `replace` takes, and the options for reading a table, such as
                `decimal="comma"` or `convert_to="h"`.

        Returns:
            The checked plan.

        Raises:
            InputError: With every mistake that was found.
        """
        reading, settings = split_reading(settings)
        given = with_changes({}, settings)
        assets = _as_columns(frame, reading, given.get("time_unit"))
        return cls.__new__(cls)._fill(assets, given, reading=reading)

    def replace(self, **changes: Any) -> Self:
        """Make a copy with some things changed, and check it.

        Args:
            **changes: Arguments of `Plan`, or single keys of `Limits` or `Robust`, such as
                `budget=0.4`. None removes a limit, and `noise=()` gives the plan without noise.

        Returns:
            The new plan. This one is unchanged.

        Raises:
            InputError: With every mistake that was found.
        """
        notes, doubts = ((), ()) if "assets" in changes else self._from_reading
        time_unit = changes.get("time_unit", self.time_unit)
        stated = changes.pop("assets", self._stated)
        assets = _as_columns(stated, time_unit=time_unit, records=changes.get("records"))
        current = {key: getattr(self, key) for key in SETTINGS if key != "records"} | self._as_given
        plan, given = type(self).__new__(type(self)), with_changes(current, changes)
        return plan._fill(assets, given, in_python, self.sources, None, self.fits, notes, doubts)

    def require_year(self, need: str) -> float:
        """For the package's own use: `time_per_year`, for a `need` such as "a forecast".

        Raises:
            InputError: If it is not known.
        """
        if self.time_per_year is None:
            place = printable(self.sources[0].name) if self.sources else "the plan"
            raise InputError(no_year(place, need, self.time_unit))
        return self.time_per_year

    def with_sources(self, files: tuple[Path, ...]) -> Self:
        """For the package's own use: with more files that an output must not overwrite."""
        if not files:
            return self
        plan = type(self).__new__(type(self))
        vars(plan).update(vars(self), sources=(*self.sources, *map(Path.absolute, files)))
        return plan

    def with_rows(self, rows: Ints, **columns: ArrayLike) -> Self:
        """For the package's own use: some rows of `table` under the same scenarios, unchecked.

        Args:
            rows: The rows, with those of an asset adjacent. A row that repeats gives alternatives.
            **columns: Numeric keys to replace, with an entry for each of `rows`. NaN is absent.

        Returns:
            The new plan, without the factors, noise and fits that none of its rows has, and
            without any group that has lost a member.
        """
        rows = np.asarray(rows, np.intp)
        before = self.table.take(rows)
        repeats = self.table.has_repeats or bool((rows[1:] == rows[:-1]).any())
        repeats = repeats and bool((before.names[1:] == before.names[:-1]).any())

        def changed(taken: AssetTable) -> AssetTable:
            numbers = taken.replace(**columns).numbers
            numbers = {key: column for key, column in numbers.items() if not np.isnan(column).all()}
            texts = {key: column for key, column in taken.texts.items() if (column != "").any()}
            modes = tuple(mode for mode in taken.modes if (mode.law != NO_MODE).any())
            return replace(taken, numbers=numbers, texts=texts, modes=modes, has_repeats=repeats)

        table, plan = changed(before), type(self).__new__(type(self))
        stated = table if self._stated is self.table else changed(self._stated.take(rows))
        fits = fits_for(self.fits, table)
        names = set(table.names) if self.groups else set()
        groups = tuple(group for group in self.groups if names.issuperset(group.members))
        vars(plan).update(vars(self), table=table, _stated=stated, fits=fits, groups=groups)
        if self.factors is not None and self.design is not None:
            factors, kept = self.factors.of_rows(rows, table)
            design = self.design.of_factors(kept)
            vars(plan).update(
                factors=factors if len(kept) else None,
                design=design if len(kept) else None,
                noise=noise_for(self.noise, before, table),
                robust=robust_for(self.robust, fits) if len(kept) else Robust(),
            )
        return plan

    def chunk(self, rows: Ints, weight: Floats | None = None) -> Self:
        """For the package's own use: `with_rows`, with only what a worker needs to solve them.

        Args:
            rows: As for `with_rows`.
            weight: If given, the new plan asks for the mean of the scenarios with these weights.

        Returns:
            The new plan, without the records and words that grow with the whole fleet.
        """
        plan = self.with_rows(rows)
        modes = tuple(replace(mode, extra={}, origins=()) for mode in plan.table.modes)
        table = replace(plan.table, extra={}, origins=(), modes=modes)
        vars(plan).update(table=table, _stated=table, calendar=None, _from_reading=((), ()))
        vars(plan).update(fits=(), noise=(), warnings=(), input_notes=(), sources=())
        if weight is not None and plan.design is not None:
            mean = replace(plan.robust, statistic="mean")
            vars(plan).update(design=plan.design.reweighted(weight), robust=mean)
        return plan

    def _fill(
        self,
        assets: RawAssets | AssetTable,
        given: Mapping[str, Any],
        locate: Locate = in_python,
        sources: Iterable[Path] = (),
        reading: Reading | None = None,
        fits: Iterable[RecordedLife] = (),
        notes: tuple[str, ...] = (),
        warned: tuple[str, ...] = (),
    ) -> Self:
        """Run every check, gathering all the mistakes, and then set the attributes."""
        reading = reading or Reading()
        settings, setting_problems = read_settings(given, locate)
        objective, stated_year = settings["objective"], settings["time_per_year"]
        # The checks of the assets ask only whether there is a budget.
        limits = with_budget(settings["limits"], None)
        calendar, calendar_problems = read_calendar(given.get("calendar"), locate)
        records, day, day_place = _records_and_day(given, locate)
        stated_day = None if day is None else read_day(day, reading.date_order)
        as_of = stated_day or (calendar and calendar.start) or date.today()
        uncertainty = Uncertainty(given, locate, reading)
        raw = (
            assets
            if isinstance(assets, RawAssets)
            else RawAssets(assets, warnings=warned, notes=notes)
        )

        def agreed_unit(raw: RawAssets) -> tuple[str, list[Mistake]]:
            claims = raw.time_unit, uncertainty.measures.time_unit
            return agreed_time_unit(settings["time_unit"] or "", claims)

        def timed(fitted: Fitted, has_age: Flags | bool) -> Fitted:
            unit, insists = fitted.time_unit, day is not None and not fitted.lives
            timing = Timing(fitted.assets, unit, stated_year or calendar_year(unit))
            fitted.assets = timing.checked(as_of, reading.date_order, has_age, insists)
            return fitted

        def fit(raw: RawAssets) -> Fitted:
            fitted = histories.fit(raw, agreed_unit(raw)[0])
            return timed(fitted, ~np.isnan(raw.table["current_age"]))

        if isinstance(assets, RawAssets):
            skip, library = bool(reading.skip_bad_rows), Library(records, reading, locate)
            histories = Histories(library, stated_year, limits != Limits() and not skip)
            raw = histories.shaped(raw, agreed_unit(raw)[0])
            fitted, asset_problems = usable_assets(raw, fit, objective, limits, skip)
        else:
            fitted = timed(Fitted(raw, agreed_unit(raw)[0], list(fits)), has_age=False)
            asset_problems = [*table_problems(assets, objective, limits), *fitted.assets.problems]
            asset_problems += located(fitted.assets.mistakes, assets)
        raw = fitted.assets
        unit_problems = agreed_unit(raw)[1]
        claims = raw.currency, uncertainty.measures.currency
        currency, clashes = agreed_currency(settings["currency"] or "", claims)
        year, rate = stated_year or calendar_year(fitted.time_unit), settings["discount_rate"]
        unit_problems += clashes
        unit_problems += year_problems(
            stated_year, fitted.time_unit, rate, settings["limits"], locate
        )
        limits, doubts = with_budget(limits, year), []
        if day is not None and stated_day is None:
            problem, advice = f"{shown(day)} is not a clear date.", "Write it as in 2026-06-30."
            # Records may end in a bare year, or settle the order of day and month for themselves.
            if not (fitted.sources or fitted.lives) or "last_replaced" in raw.table.texts:
                setting_problems.append(Mistake(day_place, problem, advice, "as_of", day))
            elif "current_age" in raw.table.numbers:
                doubts.append(f"{day_place}: {problem} Due dates count from {as_of}. {advice}")
        as_stated = replace(
            raw.table,
            mission_time=limits.mission_time,
            time_per_year=year,
            discount_rate=rate or 0.0,
        )
        is_stated = bool(stated_day or (calendar and calendar.start))
        if fitted.ages_on and not is_stated:
            as_of = stated_day = fitted.latest_day()
        doubts += stale(fitted.lives, as_of, is_stated)
        as_stated = with_dates(as_stated, fitted.renewed, as_of)
        if not (asset_problems or as_stated.modes or as_stated.has_repeats):
            as_stated = Siblings(as_stated).joined()
        as_stated = with_ages(as_stated, as_of)
        table, default, list_problems = allowed.read_default(as_stated, given, locate)
        uncertainty.apply_to(table, fitted.lives, objective, valid=not asset_problems)
        groups, mistakes_of_groups = read_groups(given.get("groups"), locate)
        mistakes_of_groups += group_problems(groups, table, uncertainty.factors, locate)

        problems: list[Mistake | str] = [*setting_problems, *unit_problems, *list_problems]
        problems += [
            *asset_problems,
            *discount_problems(table, locate),
            *uncertainty.problems,
            *calendar_problems,
            *mistakes_of_groups,
        ]
        if not len(table) and not fitted.assets.problems:
            advice = "Give at least one asset."
            problems.append(Mistake(locate("assets"), "there are none.", advice, "assets"))
        if problems:
            raise InputError(*problems)
        warnings = (*table_warnings(table), *raw.warnings, *uncertainty.measures.warnings)
        slips = likely_slips(table, objective, limits, fitted.time_unit, locate)
        vars(self).update(
            settings,
            time_unit=fitted.time_unit,
            time_per_year=year,
            currency=currency,
            limits=limits,
            as_of=as_of,
            _as_given={
                "time_per_year": stated_year,
                "as_of": stated_day,
                "limits": replace(limits, budget=None) if limits.budget_per_year else limits,
            },
            table=table,
            _stated=as_stated,
            allowed_intervals=default,
            robust=uncertainty.robust,
            noise=tuple(uncertainty.noise.values()),
            factors=uncertainty.factors,
            design=uncertainty.design,
            calendar=calendar,
            groups=tuple(groups.values()),
            fits=tuple(fitted.lives),
            warnings=(*warnings, *fitted.warnings, *uncertainty.warnings, *doubts, *slips),
            input_notes=(*raw.notes, *guess_notes(table)),
            _from_reading=(raw.notes, (*raw.warnings, *fitted.warnings) if fitted.lives else ()),
            sources=(*sources, *fitted.sources),
        )
        return self


def _records_and_day(given: Mapping[str, Any], locate: Locate) -> tuple[object, object, str]:
    """The options of records, and the plan's `as_of` with its place. Each fills in the other's."""
    records, day = given.get("records") or {}, given.get("as_of")
    if not isinstance(records, Mapping):
        return records, day, locate("as_of")
    if day is None:
        return records, records.get("as_of"), locate("records.as_of")
    return {**records, "as_of": records.get("as_of") or day}, day, locate("as_of")


def checked_plan(
    assets: RawAssets,
    settings: Mapping[str, Any],
    locate: Locate,
    sources: Iterable[Path],
    reading: Reading,
) -> Plan:
    """A plan from a file, whose reader knows the place of each setting and how tables are read."""
    return Plan.__new__(Plan)._fill(assets, settings, locate, sources, reading)


def require_plan(plan: object) -> None:
    """Check that a public function was given a plan, and not its file or its table."""
    if not isinstance(plan, Plan):
        what = shown(plan) if isinstance(plan, str) else f"this {type(plan).__name__}"
        advice = "To read a file, use read_plan; for a DataFrame, Plan.from_frame."
        raise InputError.at("plan", f"{what} is not a Plan.", advice, "plan", plan)


def with_changes(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Settings with some changed. A key of a section may be changed by itself, as in budget=0.4."""
    known = (*SETTINGS, *LIMIT_KEYS, *ROBUST_KEYS, *OWN_OPTIONS)
    if unknown := [key for key in changes if key not in known]:
        raise InputError(
            *(Mistake("", f"{shown(k)} is not a setting.", remedy(k, known), k) for k in unknown)
        )
    changed = {**settings, **{key: changes[key] for key in changes if key in SETTINGS}}
    changed["records"] = as_section(changed.get("records"))
    if "noise" in changes and _is_empty(changes["noise"]):
        changed["robust"] = changes.get("robust")
    limits = changed.get("limits")
    limits = vars(limits) if isinstance(limits, Limits) else {} if limits is None else limits
    # Either kind of budget takes the place of the other.
    if isinstance(limits, Mapping) and ("budget" in changes or changes.get("budget_per_year")):
        limits = {**limits, "budget": None, "budget_per_year": None}
    sections = (
        ("limits", limits, LIMIT_KEYS),
        ("robust", stated(changed.get("robust")), ROBUST_KEYS),
        ("records", changed.get("records") or {}, OWN_OPTIONS),
    )
    for name, section, keys in sections:
        if isinstance(section, Mapping):
            changed[name] = {**section, **{key: changes[key] for key in changes if key in keys}}
    return changed


def _is_empty(noise: object) -> bool:
    return noise is None or (isinstance(noise, Sized) and not len(noise))


def _as_columns(
    assets: Any, reading: Reading | None = None, time_unit: object = "", records: object = None
) -> RawAssets | AssetTable:
    if isinstance(assets, AssetTable):
        return assets
    if is_frame(assets):
        return raw_from_frame(assets, reading, time_unit)
    if not is_list(assets):
        raise InputError.at(
            "assets",
            f"{shown(assets)} is not a list of assets.",
            "Give a list of Asset or dict, or a DataFrame. To read a file, use read_plan.",
            "assets",
            assets,
        )
    return raw_from_entries(assets, covariates=covariates_in(records))
