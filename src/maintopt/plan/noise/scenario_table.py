"""The user's own scenarios: a wide table with one row each, or a long one with a row per asset."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

import numpy as np

from maintopt.errors import InputError, Mistake
from maintopt.lifetime import LAWS
from maintopt.lifetime.distribution import given_or
from maintopt.numerics import Flags, Floats, Ints
from maintopt.plan.columns import cells as read
from maintopt.plan.columns.cells import UNKNOWN, UNREADABLE, UNSTATED, Cells, InvalidValue
from maintopt.plan.columns.headings import (
    Measures,
    ambiguous_alpha,
    key_of,
    measured,
    split_heading,
    squeezed,
)
from maintopt.plan.columns.options import Reading
from maintopt.plan.columns.sheet import Table, frame_table, is_frame
from maintopt.plan.keys import NUMERIC_KEYS, unit_of
from maintopt.plan.noise.designs import most_scenarios
from maintopt.plan.noise.factors import Design, Factors
from maintopt.plan.noise.keys import read_parameter
from maintopt.plan.noise.perturbations import AssetLookup, Perturbation, factors_of
from maintopt.plan.noise.ranges import RangeChecker, responsible
from maintopt.plan.origins import Rows
from maintopt.validation import LARGEST, MOST_LISTED
from maintopt.wording import closest, remedy, shown

_LABEL_SYNONYMS = {
    **dict.fromkeys(("scenario", "scenarioname", "case"), "scenario"),
    **dict.fromkeys(("weight", "probability"), "weight"),
}
_LABELS = ("scenario", "asset", "weight")
_REMARKS = ("note", "notes", "remark", "remarks", "comment", "comments", "description")


@dataclass(frozen=True, eq=False)
class ScenarioTable:
    """A table of scenarios as the user wrote it, not yet checked against the assets."""

    columns: Sequence[tuple[str, Cells]] = field(repr=False)
    """Each heading with its cells."""
    rows: Rows = field(repr=False)
    problems: tuple[Mistake | str, ...] = ()
    """What its reader found wrong."""
    meanings: dict[str, tuple[str | None, str]] = field(default_factory=dict, repr=False)
    """For each heading, the asset that it names, if any, and its key or label."""
    measures: Measures = field(default_factory=lambda: Measures({}), repr=False)
    is_wider: bool = field(default=False, repr=False)
    """Whether it was checked against more rows, so that what no asset has is passed over."""

    @classmethod
    def of_table(cls, table: Table) -> Self:
        columns = [column for column in table.columns if squeezed(column[0]) not in _REMARKS]
        table = replace(table, columns=columns)
        try:
            meanings = _meanings(table)
            numeric = {h: key for h, (_, key) in meanings.items() if is_numeric(h)}
            measures = measured(table, numeric, {h: _parts(h)[1] for h in numeric})
        except InputError as error:
            return cls([], Rows([], table.rows.file), (*table.problems, *error.mistakes))
        measures = replace(measures, warnings=[*table.warnings, *measures.warnings])
        return cls(table.columns, table.rows, tuple(table.problems), meanings, measures)

    def place(self, row: int | None = None, heading: str | None = None) -> str:
        """The place of the table, a column or a cell, as a message names it."""
        if row is not None:
            place = self.rows.place(row, "", heading)
        else:
            place = self.rows.heading(heading) if heading else self.rows.source
        return place if self.rows.file else f"scenarios, {place}".removesuffix(", ")


def as_scenario_table(value: object, reading: Reading) -> ScenarioTable:
    """The value of the key `scenarios`. A DataFrame's index called "scenario" gives the names."""
    if isinstance(value, ScenarioTable):
        return value
    if is_frame(value):
        return ScenarioTable.of_table(frame_table(value.copy(), reading, "scenario"))
    raise InvalidValue(
        f"{shown(value)} is not a table.",
        'In a plan file, name one, as in scenarios = "scenarios.csv". In Python, give a '
        "DataFrame, or use read_plan.",
    )


def is_heading(heading: str) -> bool:
    return _key(heading) is not None


def is_numeric(heading: str) -> bool:
    return _key(heading) in (*NUMERIC_KEYS, "weight", "alpha")


def _parts(heading: str) -> tuple[str | None, str]:
    """The asset and the rest, of a heading such as "pump.scale (h)"."""
    end = max(map(heading.rfind, "([")) if unit_of(heading) else len(heading)
    name, dot, _ = heading[:end].rstrip(". ").rpartition(".")
    return (name.strip(), heading[len(name) + 1 :]) if dot else (None, heading)


def _key(heading: str) -> str | None:
    name, word = _parts(heading)
    if name is None and (label := _LABEL_SYNONYMS.get(split_heading(word)[0])):
        return label
    return key_of(word)


def _meanings(table: Table) -> dict[str, tuple[str | None, str]]:
    meanings, alpha = {}, table.reading.alpha
    has_scenario = any(_key(heading) == "scenario" for heading, _ in table.columns)
    for heading, _ in table.columns:
        name, word = _parts(heading)
        key = _key(heading) or word
        if key == "alpha":
            if not alpha:
                raise InputError(ambiguous_alpha(table.rows.heading(heading)))
            key = alpha
        elif alpha == "shape" and split_heading(word)[0] in ("beta", "β"):
            key = "scale"
        elif key == "name" and name is None:
            key = "asset" if has_scenario or squeezed(word) != "name" else "scenario"
        meanings[heading] = name, key
    return meanings


def read_scenarios(
    written: ScenarioTable, lookup: AssetLookup, objective: str | None, *, valid: bool
) -> tuple[Factors, Design]:
    """The factors and design that a table of scenarios gives. Raises InputError if it is wrong.

    The values of the scenarios are checked only if the assets are `valid` as stated.
    """
    if not len(written.rows):
        empty = Mistake(written.place(), "there are no scenarios.", "Add a row for each.")
        raise InputError(*(written.problems or [empty]))
    reader = _Reader(written, lookup)
    weight, perturbations = reader.weights(), reader.perturbations()
    if not perturbations:
        idle = Mistake(
            written.place(), "nothing is moved.", 'Add a column such as "scale", with values.'
        )
        raise InputError(*(reader.problems or [idle]))
    factors, twice = factors_of(list(perturbations.values()), lookup)
    positions = np.broadcast_to(np.arange(len(weight), dtype=float), (len(factors), len(weight)))
    design = Design(positions.T, weight, reader.names)
    if valid and not twice:
        reader.check_ranges(RangeChecker(lookup.table, factors, objective), design, perturbations)
    if reader.problems or twice:
        raise InputError(*reader.problems, *twice)
    return factors, design


class _Reader:
    """Matches a table of scenarios to the assets, and gathers its mistakes in `problems`."""

    def __init__(self, written: ScenarioTable, lookup: AssetLookup) -> None:
        self.written, self.lookup, self.problems = written, lookup, list(written.problems)
        meanings = written.meanings
        keys = [key if (key := meanings[h][1]) in _LABELS else h for h, _ in written.columns]
        self.headings = {key: h for key, (h, _) in zip(keys, written.columns, strict=True)}
        if repeated := [key for key, times in Counter(keys).items() if times > 1]:
            raise InputError(
                *(
                    Mistake(written.place(None, key), "there is more than one.", "Keep one.", key)
                    for key in repeated
                )
            )
        self.columns = {key: cells for key, (_, cells) in zip(keys, written.columns, strict=True)}
        # The unheaded row labels that pandas and R write.
        if (labels := self.columns.pop("column 1", None)) is not None and "asset" not in keys:
            self.columns.setdefault("scenario", labels)
        self.scenario, self.names = self._scenarios()
        self.count = int(self.scenario.max()) + 1
        if self.count > (most := most_scenarios(len(lookup.table))):
            raise InputError.at(
                written.place(),
                f"there are {self.count:,} scenarios, and this plan may have {most:,}.",
                'Keep fewer, or use [[noise]] with design "box".',
            )
        self.asset = self._assets() if "asset" in self.columns else None

    def _note(self, where: Flags, key: str, fault: Callable[[int], InvalidValue]) -> None:
        rows = np.flatnonzero(where).tolist()
        place, heading, cells = self.written.place, self.headings.get(key, key), self.columns[key]
        self.problems += [
            fault(row).at(place(row, heading), key, cells[row]) for row in rows[:MOST_LISTED]
        ]
        if (more := len(rows) - MOST_LISTED) > 0:
            self.problems.append(f"... and {more:,} more like it in {place(None, heading)}.")

    def _scenarios(self) -> tuple[Ints, tuple[str, ...]]:
        """Each row's scenario, and their names."""
        import pandas as pd

        if "scenario" not in self.columns:
            if "asset" in self.columns:
                raise InputError.at(
                    self.written.place(None, "asset"),
                    'it needs a column "scenario" beside it, to say which rows belong together.',
                    key="asset",
                )
            return np.arange(len(self.written.rows)), ()
        names = read.column_names(self.columns["scenario"])
        self._note(
            names == "",
            "scenario",
            lambda _: InvalidValue("the name is missing.", "Name each scenario."),
        )
        if "asset" in self.columns:
            numbers, distinct = pd.factorize(names)
            return numbers, tuple(distinct)
        self._note(
            _repeats(names) & (names != ""),
            "scenario",
            lambda row: InvalidValue(
                f"{shown(names[row])} is already the name of a scenario.", "Give it its own."
            ),
        )
        return np.arange(len(names)), tuple(names)

    def _assets(self) -> Ints:
        """Each row's asset, or −1."""
        names = read.column_names(self.columns["asset"])
        asset = np.fromiter((self.lookup.rows.get(name, -1) for name in names), np.intp)
        unknown = (asset < 0) & (not self.written.is_wider)
        self._note(unknown, "asset", lambda row: self.lookup.not_an_asset(names[row]))
        self._note(
            _repeats(self.scenario * len(self.lookup.table) + asset, among=asset >= 0),
            "asset",
            lambda row: InvalidValue(
                f"{shown(names[row])} already has a row in this scenario.", "Keep only one."
            ),
        )
        return asset

    def weights(self) -> Floats:
        if (cells := self.columns.get("weight")) is None:
            return np.full(self.count, 1 / self.count)
        given = self._numbers("weight", cells)
        wrong = (given <= 0) | (given > LARGEST)
        self._note(
            wrong,
            "weight",
            lambda row: InvalidValue(
                f"{shown(given[row])} is out of range.", "It must be finite and above 0."
            ),
        )
        weight = np.full(self.count, np.nan)
        np.fmax.at(weight, self.scenario, np.where(wrong, np.nan, given))
        self._note(
            ~wrong & (given < weight[self.scenario]),
            "weight",
            lambda row: InvalidValue(
                f"{shown(given[row])} contradicts {shown(weight[self.scenario[row]])} in another "
                "row of this scenario.",
                "Give it one weight.",
            ),
        )
        weighed = np.bincount(self.scenario, read.written(cells)) > 0
        self._note(
            ~weighed[self.scenario] & ~_repeats(self.scenario),
            "weight",
            lambda _: InvalidValue(
                "the weight is missing.", "Give every scenario one, or delete the column."
            ),
        )
        return np.asarray(weight / weight.sum())

    def perturbations(self) -> dict[str, Perturbation]:
        """What each column does to the assets, by its heading."""
        perturbations = {}
        for heading in (heading for heading in self.columns if heading not in _LABELS):
            try:
                if label := closest(heading, _LABELS):
                    raise InvalidValue(
                        f"{shown(heading)} is not a parameter.", f'Did you mean "{label}"?'
                    )
                perturbation = (
                    self._wide(heading) if self.asset is None else self._long(heading, self.asset)
                )
            except InvalidValue as fault:
                if not self.written.is_wider:
                    self.problems.append(fault.at(self.written.place(None, heading), heading))
                continue
            if len(perturbation.assets):
                perturbations[heading] = perturbation
        return perturbations

    def _wide(self, heading: str) -> Perturbation:
        name, word = self.written.meanings[heading]
        key = read_parameter(word)
        assets = self.lookup.all_having(key) if name is None else self.lookup.named([name], key)
        return self._perturbation(
            heading, key, assets, self._values(heading, key)[:, None], shared=True
        )

    def _long(self, heading: str, asset: Ints) -> Perturbation:
        name, word = self.written.meanings[heading]
        key = read_parameter(word if name is None else heading)
        values = self._values(heading, key)
        filled = ~np.isnan(values) & (asset >= 0)
        having = self.lookup.in_any_option(key)[asset]
        lacking = filled & ~having & (not self.written.is_wider)
        self._note(lacking, heading, lambda row: self.lookup.lacks(asset[[row]], key))
        filled &= having
        leads, places = np.unique(asset[filled], return_inverse=True)
        levels = np.full((self.count, len(leads)), np.nan)
        levels[self.scenario[filled], places] = values[filled]
        rows = self.lookup.options_having(leads, key)
        levels = levels[:, np.searchsorted(leads, self.lookup.table.lead[rows])]
        return self._perturbation(heading, key, rows, levels, shared=False)

    def _perturbation(
        self, heading: str, key: str, assets: Ints, cells: Floats, *, shared: bool
    ) -> Perturbation:
        place = self.written.place(None, heading)
        return self.lookup.perturbation(key, assets, partial(given_or, cells), place, shared=shared)

    def _values(self, heading: str, key: str) -> Floats:
        """A column's values, with NaN for those that are empty or wrong."""
        cells = self.columns[heading]
        if key != "law":
            return self._numbers(heading, cells)
        codes = read.column_codes(cells, LAWS)
        self._note(
            codes == UNKNOWN,
            heading,
            lambda row: InvalidValue(
                f"{shown(cells[row])} is not a law.", remedy(cells[row], LAWS)
            ),
        )
        return np.where(np.isin(codes, (UNKNOWN, UNSTATED)), np.nan, codes.astype(float))

    def _numbers(self, heading: str, cells: Cells) -> Floats:
        numbers = self.written.measures.numbers[self.headings[heading]]
        self._note(numbers == UNREADABLE, heading, lambda row: read.not_a_numeral(cells[row]))
        return np.where(numbers == UNREADABLE, np.nan, numbers)

    def check_ranges(
        self, checker: RangeChecker, design: Design, perturbations: dict[str, Perturbation]
    ) -> None:
        headings, found = (
            {perturbation.place: heading for heading, perturbation in perturbations.items()},
            {},
        )
        for fault in checker.design_faults(design, whole=True):
            rows = self.scenario == fault.point
            lead = self.lookup.table.lead[fault.asset]
            row = np.argmax(rows if self.asset is None else rows & (self.asset == lead))
            heading = headings[responsible(fault, list(perturbations.values())).place]
            name = shown(self.lookup.table.names[fault.asset])
            found[int(row), heading] = Mistake(
                self.written.place(int(row), heading),
                f"this scenario goes too far for asset {name}. At {fault.key}, {fault.text}",
                key=heading,
            )
            if len(found) == MOST_LISTED:
                break
        self.problems += [found[cell] for cell in sorted(found)]


def _repeats(values: Cells, among: Flags | None = None) -> Flags:
    """Which values have occurred before, counting only those `among`."""
    rows = np.arange(len(values)) if among is None else np.flatnonzero(among)
    repeats = np.zeros(len(values), dtype=bool)
    repeats[np.delete(rows, np.unique(values[rows], return_index=True)[1])] = True
    return repeats
