"""The records that a plan names: each file is read, and each life in it fitted, only once."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from maintopt import hooks
from maintopt.errors import InputError, Mistake, option
from maintopt.numerics import Floats
from maintopt.plan.columns.options import Reading
from maintopt.plan.columns.sheet import is_frame
from maintopt.plan.keys import plain
from maintopt.plan.records import RECORDS_KEYS, RecordedLife, Records
from maintopt.plan.settings import Locate, read_section
from maintopt.wording import shown

if TYPE_CHECKING:
    from maintopt.lifetime.fitting import LawFit, Lives, WeibayesBound
    from maintopt.lifetime.fitting.covariates import CovariateFit

    _Readings = dict[tuple[Any, ...], tuple[str, float | None, Lives]]

FILE = "file"
"""The key of [records] that names the records of all the assets with no life of their own."""
_SHARED_READING = ("encoding", "delimiter", "decimal", "date_order", "skip_bad_rows")
"""Records are read as the plan's other tables are in these respects, unless [records] differs."""
_BYTES_IN_A_BATCH, _FILES_IN_A_BATCH, _GROUPS_IN_A_BATCH = 2_000_000, 32, 100


class Request(NamedTuple):
    """Which life is wanted from a file of records."""

    group: str | None
    law: str
    shape: float | None
    repair: str | None
    mode: str | None = None
    factor: float = 1.0
    """From the records' times to the plan's."""


@dataclass(frozen=True, eq=False)
class FittedLife(RecordedLife):
    """With the model that was fitted. Under covariates, `lives` and `fit` are a typical unit's."""

    repair: str = "perfect"
    restoration: float | None = None
    failure_mode: str | None = None
    regression: "CovariateFit | None" = None
    shape_range: tuple[float, float] | None = None
    could_be_constant: bool = False
    """Whether the plan counts on a change in the failure rate that the records do not show."""
    records_end: date | None = None
    """The day to which the ages that its assets took from the records were counted."""
    units: dict[str, dict[str, float]] = field(default_factory=dict)
    """For an asset that stands for the units in service, the age of each of them."""
    own_values: dict[tuple[str, ...], dict[str, Any]] = field(default_factory=dict)
    """The covariates of each row, by its label."""

    @property
    def covariate_values(self) -> list[dict[str, Any]]:
        """In step with `labels`."""
        return [self.own_values[label] for label in self.labels]

    @property
    def source(self) -> str:
        mode = f"the failure mode {shown(self.failure_mode)} in " if self.failure_mode else ""
        return mode + super().source

    def figures(self) -> dict[str, Any]:
        fit = self.regression or self.fit
        restoration = {} if self.restoration is None else {"restoration": self.restoration}
        return super().figures() | {
            "parameters": fit.parameters | restoration,
            "log_likelihood": fit.log_likelihood,
            "repair": self.repair,
            "failure_mode": self.failure_mode,
            "coefficients": self.regression.coefficients if self.regression else {},
            "shape_range": self.shape_range,
        }


def as_section(records: object) -> object:
    """The plan's `records` as a section, if it is only the file."""
    return {FILE: records} if _is_source(records) else records


def covariates_in(section: object) -> set[str]:
    """The plain names of the covariates that a plan's `records` lists, before it is checked."""
    named = section.get("covariate") if isinstance(section, Mapping) else None
    items = list(
        map(str, named if isinstance(named, list | tuple | set) else filter(None, [named]))
    )
    return {plain(word) for item in items for word in (item, *item.split(","))}


def _is_source(value: object) -> bool:
    return is_frame(value) or (isinstance(value, str | os.PathLike) and bool(str(value).strip()))


def where_options_go(message: str) -> str:
    """A sentence to add to a message about records, if the message names one of their options."""
    # A key of one word, such as "by", is only an option when it is given a value.
    named = any((key if "_" in key else f" {key} = ") in message for key in RECORDS_KEYS)
    return " In a plan, such options go under [records]." if named else ""


class Library:
    """`section` is the plan's [records]. The values in it are checked when a file is read."""

    def __init__(self, section: object, reading: Reading, locate: Locate) -> None:
        self.problems: list[Mistake] = []
        if not isinstance(section, Mapping | None):
            problem = f"{shown(section)} is neither a file nor a section."
            advice = 'Head it [records], with keys such as file = "orders.csv".'
            self.problems.append(Mistake(locate("records"), problem, advice, "records", section))
            section = None
        given = {key: getattr(reading, key) for key in _SHARED_READING} | dict(section or {})
        given = {key: value for key, value in given.items() if value is not None}
        readers = dict.fromkeys((*RECORDS_KEYS, FILE), lambda value: value)
        self._options, mistakes = read_section(given, readers, "records", locate)
        self.problems += mistakes
        self.source = self._options.pop(FILE, None)
        """The plan's own file of records, or None."""
        if self.source is not None and not _is_source(self.source):
            problem, advice = f"{shown(self.source)} is not a file.", "Give its path, in quotes."
            self.problems.append(Mistake(locate("records.file"), problem, advice, FILE))
            self.source = None
        elif isinstance(self.source, os.PathLike):
            self.source = str(Path(self.source))
        self.asks_for_model = bool(self._options.keys() & {"repair", "mode_column"})
        self._files: dict[tuple[Any, ...], Records | None] = {}
        self._read_ahead: dict[tuple[Any, ...], Records | InputError] = {}
        self._fitters: dict[int, _Fitter] = {}

    def read(self, source: Any, **own: Any) -> Records | None:
        """The records, or None if they cannot be read. The reasons go to `problems`."""
        key = (source if isinstance(source, str) else id(source), *own.items())
        if key not in self._files:
            self._files[key] = None
            found = self._read_ahead.pop(key, None) or _read(source, self._options | own)
            if isinstance(found, Records):
                self._files[key], self._fitters[id(found)] = found, _Fitter(found)
            else:
                for mistake in found.mistakes:
                    advice = mistake.remedy + where_options_go(str(mistake))
                    self.problems.append(replace(mistake, remedy=advice.strip()))
        return self._files[key]

    def read_ahead(self, wanted: Iterable[tuple[Any, dict[str, Any]]]) -> None:
        """Have any workers read these files, each with its own options, for `read` to hand out."""
        paths: dict[tuple[Any, ...], dict[str, Any]] = {
            (path, *own.items()): own for path, own in wanted if isinstance(path, str)
        }
        known = self._files.keys() | self._read_ahead.keys()
        # A pipe or a descriptor is open only in this process.
        keys = [key for key in paths if key not in known and _is_plain_file(key[0])]
        length = sum(os.path.getsize(key[0]) for key in keys)
        size = min(1 + len(keys) * _BYTES_IN_A_BATCH // (1 + length), _FILES_IN_A_BATCH)
        calls = [(key[0], self._options | paths[key]) for key in keys]
        found = hooks.in_batches(_read, calls, size, "Reading records", reads_files=True)
        self._read_ahead.update(zip(keys, found, strict=True))

    def fit_ahead(self, wanted: Iterable[tuple[Records, Request]]) -> None:
        """Have any workers fit these lives, for `life` to hand out."""
        by_group: dict[tuple[_Fitter, str | None], list[Request]] = {}
        for records, request in wanted:
            if request not in (fitter := self._fitters[id(records)]).lives:
                by_group.setdefault((fitter, request.group), []).append(request)
        calls = [(fitter.of_group(group), some) for (fitter, group), some in by_group.items()]
        found = hooks.in_batches(_Fitter.fitted, calls, _GROUPS_IN_A_BATCH, "Fitting")
        for (fitter, group), (lives, readings) in zip(by_group, found, strict=True):
            fitter.lives |= lives
            fitter.readings[group] = readings

    @property
    def files(self) -> list[Records]:
        """Those that have been read."""
        return [records for records in self._files.values() if records]

    def life(self, records: Records, request: Request) -> FittedLife | InputError:
        """The life, which no asset has yet, or the reason why there is none."""
        return self._fitters[id(records)].life(request)

    def ages(self, records: Records, repair: str) -> Floats:
        """For each unit in service, what a plan takes as its current age, in the records' unit."""
        return self._fitters[id(records)].ages(repair)


def _is_plain_file(path: str) -> bool:
    return os.path.isfile(path) and not path.startswith(("/dev/", "/proc/"))


def _read(source: Any, options: dict[str, Any]) -> Records | InputError:
    try:
        records: Records = hooks.read_records(source, **options)
    except InputError as error:
        return error
    return records


class _Fitter:
    def __init__(self, records: Records) -> None:
        self._records, self._options = records, records.options
        self.lives: dict[Request, FittedLife | InputError] = {}
        self.readings: dict[str | None, _Readings] = {}
        self._known_ages: dict[str, Floats] = {}

    def of_group(self, group: str | None) -> "_Fitter":
        """With no more than it takes to fit one group, so that it is cheap to send."""
        records = self._records
        histories = {group: records.histories[group]} if group in records.histories else {}
        groups = {group: records.groups[group]}
        part = _Fitter(replace(records, groups=groups, histories=histories, current_ages=None))
        part.readings[group] = dict(self.readings.get(group, {}))
        return part

    def fitted(
        self, requests: list[Request]
    ) -> "tuple[dict[Request, FittedLife | InputError], _Readings]":
        """The lives of one group, and the readings of its repairs that are known by then."""
        return {one: self.life(one) for one in requests}, self.readings[requests[0].group]

    def life(self, request: Request) -> FittedLife | InputError:
        if request not in self.lives:
            try:
                self.lives[request] = self._life(request)
            except InputError as reason:
                self.lives[request] = reason
        return self.lives[request]

    def ages(self, repair: str) -> Floats:
        if repair not in self._known_ages:
            self._known_ages[repair] = self._ages(repair)
        return self._known_ages[repair]

    def _reading(
        self, group: str | None, law: str, shape: float | None, repair: str | None
    ) -> "tuple[str, float | None, Lives]":
        if (key := (law, shape, repair)) not in (known := self.readings.setdefault(group, {})):
            known[key] = self._read_repairs(group, *key)
        return known[key]

    def _ages(self, repair: str) -> Floats:
        from maintopt.lifetime.fitting.histories import Timeline, current_ages

        assert self._records.current_ages is not None
        ages = self._records.current_ages["current_age"].to_numpy(float, copy=True)
        for history in self._records.histories.values() if repair != "perfect" else ():
            ages[history.current_rows] = current_ages(Timeline(history), repair)
        return ages

    def _life(self, request: Request) -> FittedLife:
        records, factor = self._records, request.factor
        repair, restoration, lives = self._reading(*request[:4])
        lives = replace(
            lives, low=factor * lives.low, high=factor * lives.high, entry=factor * lives.entry
        )
        lives = lives.of_mode(request.mode) if request.mode else lives
        shape_range = self._options.shape_range if request.shape is None else None
        regression, others = None, self._options.covariates or shape_range
        if restoration is not None and others:
            key = "covariate" if self._options.covariates else "shape_range"
            raise InputError(
                f"the records are read as partial repair, which cannot go with {option(key)}. "
                f"Leave that out, or give {option('repair', 'minimal')}."
            )
        if self._options.covariates:
            regression = _regression(lives, request.law, request.shape, shape_range)
            lives, fit = regression.adjusted, regression.typical
        else:
            fit = self._law(lives, request.law, request.shape, shape_range)
        shape_range = shape_range if fit.law == "weibull" else None
        # A range of shapes is the user's word on wear, and one mode need not wear for work to pay.
        needs_evidence = not shape_range and not request.mode
        return FittedLife(
            [],
            records.file,
            request.group,
            lives,
            fit,
            records.columns,
            tuple(records.notes),
            repair=repair,
            restoration=restoration,
            failure_mode=request.mode,
            regression=regression,
            shape_range=shape_range,
            could_be_constant=needs_evidence and _could_be_constant(lives, fit),
        )

    def _read_repairs(
        self, group: str | None, law: str, shape: float | None, repair: str | None
    ) -> "tuple[str, float | None, Lives]":
        """The reading, its restoration, and the lives that it leaves."""
        from maintopt.lifetime.fitting import fit_history, lives_under
        from maintopt.lifetime.fitting.histories import no_history

        history = self._records.histories.get(group)
        if repair in (None, "perfect") or (repair == "best" and history is None):
            return "perfect", None, self._records.groups[group]
        if history is None:
            raise no_history(str(repair))
        if repair == "minimal":
            return repair, None, lives_under(history, repair)
        found = fit_history(history, law, str(repair), shape)
        if found.repair != "partial":
            return self._reading(group, law, shape, found.repair)
        return found.repair, found.fit.parameters["restoration"], found.lives

    def _law(
        self, lives: "Lives", law: str, shape: float | None, shapes: tuple[float, float] | None
    ) -> "LawFit":
        from maintopt.lifetime.fitting import Unfittable, fit_law, rank_laws, weibayes_bound
        from maintopt.lifetime.fitting.posterior import posterior_fit

        if bound := weibayes_bound(lives, law, shape, 0.95):
            raise Unfittable(_only_a_bound(bound))
        if shapes and law != "exponential":
            return posterior_fit(lives, "weibull" if law == "best" else law, shape_range=shapes)
        if law != "best":
            return fit_law(lives, law, shape)
        fits, reasons = rank_laws(lives, shape)
        if not fits:
            raise Unfittable(reasons["weibull"])
        return fits[0]


def _could_be_constant(lives: "Lives", fit: "LawFit") -> bool:
    from maintopt.lifetime.fitting import wear_out_test

    if fit.fixed_shape or fit.law == "exponential":
        return False
    weibull = fit if fit.law == "weibull" else None
    return wear_out_test(lives, fit.confidence_level, weibull).verdict == "not_shown"


def _regression(
    lives: "Lives", law: str, shape: float | None, shapes: tuple[float, float] | None
) -> "CovariateFit":
    from maintopt.lifetime.fitting import Unfittable
    from maintopt.lifetime.fitting.covariates import fit_covariates

    if law == "best":
        raise Unfittable(f'law = "best" cannot go with {option("covariate")}. Name a law.')
    found = fit_covariates(lives, law, shape)
    if shapes and law == "weibull" and not shapes[0] <= found.parameters["shape"] <= shapes[1]:
        return fit_covariates(lives, law, float(np.clip(found.parameters["shape"], *shapes)))
    return found


def _only_a_bound(bound: "WeibayesBound") -> str:
    keys = " and ".join(f"{key} = {value:.6g}" for key, value in bound.parameters.items())
    return (
        "no failure was recorded, so the records give only a lower bound on the life (Weibayes, at "
        f"95% confidence). To plan with that cautious life, give {keys} in place of the records."
    )
