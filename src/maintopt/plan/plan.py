"""A plan: assets, limits and an objective that have passed every check."""

import sys
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from maintopt.errors import InputError
from maintopt.plan import allowed
from maintopt.plan.calendar import CalendarSettings, read_calendar
from maintopt.plan.checks import draft_problems, name_problems, table_problems, table_warnings
from maintopt.plan.columns.cells import is_list
from maintopt.plan.columns.options import Reading, split_reading
from maintopt.plan.fitted import Fitted, fit_records
from maintopt.plan.keys import Asset
from maintopt.plan.noise.factors import Design, Factors
from maintopt.plan.noise.keys import ROBUST_KEYS, Noise, Robust, stated
from maintopt.plan.noise.reading import read_uncertainty
from maintopt.plan.noise.written import table_remarks, with_frame_read
from maintopt.plan.raw_assets import RawAssets, raw_from_entries, raw_from_frame
from maintopt.plan.recorded import OWN_OPTIONS, RecordedLife, with_records_read
from maintopt.plan.settings import DEFAULTS, LIMIT_KEYS, Limits, Locate, in_python, read_settings
from maintopt.plan.table import AssetTable
from maintopt.wording import remedy, shown

if TYPE_CHECKING:
    import pandas as pd

SETTINGS = (*DEFAULTS, "limits", "robust", "noise", "records", "calendar", allowed.KEY)


@dataclass(frozen=True, init=False, eq=False)
class Plan:
    """What to solve. A plan cannot be changed, and one with mistakes cannot be made.

    >>> pump = Asset(name="pump", shape=2.5, scale=1000, preventive_cost=100, failure_cost=900)
    >>> plan = Plan([pump], limits=Limits(reliability=0.98, mission_time=8), time_unit="h")
    >>> plan.replace(reliability=0.99).limits.reliability
    0.99

    Raises:
        InputError: with every mistake that was found.
    """

    table: AssetTable
    limits: Limits
    title: str
    time_unit: str
    objective: str
    tolerance: float
    allowed_intervals: tuple[float, ...] | None
    """For the assets with no list of their own. `table` has the list that each ends up with."""
    _stated: AssetTable
    """The table before that."""
    robust: Robust
    noise: tuple[Noise, ...]
    factors: Factors | None
    """What the noise or the table of scenarios moves; None if the plan has neither."""
    design: Design | None
    """The scenarios. For `box`, only those over which averages are taken."""
    calendar: CalendarSettings | None
    fits: tuple[RecordedLife, ...]
    """The laws that were fitted to assets' records. Their parameters are in `table`."""
    warnings: tuple[str, ...]
    sources: tuple[Path, ...]
    """The files that it was read from."""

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
        records: Mapping[str, Any] | None = None,
        calendar: CalendarSettings | Mapping[str, Any] | None = None,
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
            "records": records,
            "calendar": calendar,
        }
        self._fill(_drafted(assets), settings, in_python, ())

    def __repr__(self) -> str:
        limits = [f"{key} {value:g}" for key, value in vars(self.limits).items() if value]
        noise = (
            [] if self.factors is None else [f"{self.robust.statistic} over {self.robust.design}"]
        )
        size = f"{len(self.table):,} asset{'s' * (len(self.table) > 1)}"
        return f"<Plan: {', '.join([size, f'least {self.objective}', *limits, *noise])}>"

    @classmethod
    def from_frame(cls, frame: "pd.DataFrame", **settings: Any) -> Self:
        """A plan from a DataFrame whose columns are asset keys. Settings are as for `replace`.

        They may include the keys of `Reading`, such as decimal="comma".
        """
        reading, settings = split_reading(settings)
        given = with_records_read(with_frame_read(with_changes({}, settings), reading), reading)
        return cls.from_draft(_drafted(frame, reading), given, in_python, ())

    @classmethod
    def from_draft(
        cls,
        draft: RawAssets | AssetTable,
        settings: Mapping[str, Any],
        locate: Locate,
        sources: Iterable[Path],
    ) -> Self:
        """For readers of files, which know the place of each setting."""
        plan = cls.__new__(cls)
        plan._fill(draft, settings, locate, sources)
        return plan

    def replace(self, **changes: Any) -> Self:
        """A checked copy with other `assets`, settings, or single limits or robust keys.

        None removes a limit, and `noise=()` gives the nominal plan.
        """
        assets = _drafted(changes.pop("assets", self._stated))
        current = {key: getattr(self, key) for key in SETTINGS if key != "records"}
        plan = type(self).__new__(type(self))
        plan._fill(assets, with_changes(current, changes), in_python, self.sources, self.fits)
        return plan

    def _fill(
        self,
        assets: RawAssets | AssetTable,
        given: Mapping[str, Any],
        locate: Locate,
        sources: Iterable[Path],
        fits: Iterable[RecordedLife] = (),
    ) -> None:
        settings, problems = read_settings(given, locate)
        time_unit, remarks, clashes = table_remarks(settings["time_unit"] or "", assets, given)
        aims = settings["objective"], settings["limits"]
        if isinstance(assets, RawAssets):
            fitted = fit_records(assets, given.get("records"), time_unit, locate)
            faults = draft_problems(fitted.draft, *aims)
        else:
            fitted = Fitted(RawAssets(assets), time_unit, list(fits))
            faults = name_problems(assets) + table_problems(assets, *aims)
        as_stated, fits = fitted.draft.table, tuple(fitted.lives)
        table, default, list_problems = allowed.read_default(as_stated, given, locate)
        doubt = read_uncertainty(given, table, fits, aims[0], locate, sound=not faults)
        calendar, calendar_problems = read_calendar(given.get("calendar"), locate)

        problems += clashes + list_problems + faults + doubt.problems + calendar_problems
        if not len(table) and not fitted.draft.problems:
            problems.append(f"{locate('assets')}: there are none. Give at least one asset.")
        if problems:
            raise InputError(*problems)
        vars(self).update(
            settings,
            time_unit=fitted.time_unit,
            table=table,
            _stated=as_stated,
            allowed_intervals=default,
            robust=doubt.robust,
            noise=doubt.noise,
            factors=doubt.factors,
            design=doubt.design,
            calendar=calendar,
            fits=fits,
            warnings=(*table_warnings(table), *remarks, *fitted.warnings, *doubt.warnings),
            sources=(*sources, *fitted.sources),
        )


def with_changes(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Settings with some changed. A key of a section may be changed by itself, as in budget=0.4."""
    known = (*SETTINGS, *LIMIT_KEYS, *ROBUST_KEYS, *OWN_OPTIONS)
    if unknown := [key for key in changes if key not in known]:
        raise InputError(*(f"{shown(k)} is not a setting. {remedy(k, known)}" for k in unknown))
    changed = {**settings, **{key: changes[key] for key in changes if key in SETTINGS}}
    if "noise" in changes and _is_empty(changes["noise"]):
        changed["robust"] = changes.get("robust")
    limits = changed.get("limits")
    limits = vars(limits) if isinstance(limits, Limits) else {} if limits is None else limits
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


def _drafted(assets: Any, reading: Reading | None = None) -> RawAssets | AssetTable:
    if isinstance(assets, AssetTable):
        return assets
    if "pandas" in sys.modules and isinstance(assets, sys.modules["pandas"].DataFrame):
        return raw_from_frame(assets, reading)
    if not is_list(assets):
        raise InputError(
            f"assets: {shown(assets)} is not a list of assets. Give a list of Asset or dict, or a "
            "DataFrame. To read a file, use read_plan."
        )
    return raw_from_entries(assets)
