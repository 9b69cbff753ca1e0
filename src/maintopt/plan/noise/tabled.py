"""The user's own scenarios: a wide table with a row for each, or a long one with a row an asset."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from maintopt.errors import InputError
from maintopt.lifetime import LAWS
from maintopt.numerics import Flags, Floats, Ints
from maintopt.plan.columns import cells as read
from maintopt.plan.columns.cells import UNKNOWN, UNREADABLE, UNSTATED, Cells
from maintopt.plan.mistakes import MOST_LISTED
from maintopt.plan.noise.designs import most_scenarios
from maintopt.plan.noise.factors import Design, Factors
from maintopt.plan.noise.keys import Refused, read_parameter
from maintopt.plan.noise.moves import Move, Roster, factors_of
from maintopt.plan.noise.ranges import Ranges, culprit
from maintopt.plan.noise.written import ScenarioTable
from maintopt.plan.settings import LARGEST
from maintopt.wording import closest, remedy, shown

_LABELS = ("scenario", "asset", "weight")


def read_scenarios(
    written: ScenarioTable, roster: Roster, objective: str | None, *, sound: bool
) -> tuple[Factors, Design]:
    """Ranges are checked if the assets are `sound` as stated. Raises InputError."""
    if not len(written.rows):
        empty = f"{written.place()}: there are no scenarios. Add a row for each."
        raise InputError(*(written.problems or [empty]))
    reader = _Reader(written, roster)
    weight, moves = reader.weights(), reader.moves()
    if not moves:
        idle = f'{written.place()}: nothing is moved. Add a column such as "scale", with values.'
        raise InputError(*(reader.problems or [idle]))
    factors, twice = factors_of(list(moves.values()), roster)
    positions = np.broadcast_to(np.arange(len(weight), dtype=float), (len(factors), len(weight)))
    design = Design(positions.T, weight, reader.names)
    if sound and not twice:
        reader.check_ranges(Ranges(roster.table, factors, objective), design, moves)
    if reader.problems or twice:
        raise InputError(*reader.problems, *twice)
    return factors, design


class _Reader:
    def __init__(self, written: ScenarioTable, roster: Roster) -> None:
        self.written, self.roster, self.problems = written, roster, list(written.problems)
        meanings = written.meanings
        keys = [key if (key := meanings[h][1]) in _LABELS else h for h, _ in written.columns]
        self.headings = {key: h for key, (h, _) in zip(keys, written.columns, strict=True)}
        if repeated := [key for key, times in Counter(keys).items() if times > 1]:
            raise InputError(
                *(
                    f"{written.place(None, key)}: there is more than one. Keep one."
                    for key in repeated
                )
            )
        self.columns = {key: cells for key, (_, cells) in zip(keys, written.columns, strict=True)}
        # The unheaded row labels that pandas and R write.
        if (labels := self.columns.pop("column 1", None)) is not None and "asset" not in keys:
            self.columns.setdefault("scenario", labels)
        self.scenario, self.names = self._scenarios()
        self.count = int(self.scenario.max()) + 1
        if self.count > (most := most_scenarios(len(roster.table))):
            raise InputError(
                f"{written.place()}: there are {self.count:,} scenarios, and this plan may have "
                f'{most:,}. Keep fewer, or use [[noise]] with design "box".'
            )
        self.asset = self._assets() if "asset" in self.columns else None

    def _note(self, where: Flags, heading: str, text: Callable[[int], str]) -> None:
        rows = np.flatnonzero(where).tolist()
        place, heading = self.written.place, self.headings.get(heading, heading)
        self.problems += [f"{place(row, heading)}: {text(row)}" for row in rows[:MOST_LISTED]]
        if (more := len(rows) - MOST_LISTED) > 0:
            self.problems.append(f"... and {more:,} more like it in {place(None, heading)}.")

    def _scenarios(self) -> tuple[Ints, tuple[str, ...]]:
        """Each row's scenario, and their names."""
        import pandas as pd

        if "scenario" not in self.columns:
            if "asset" in self.columns:
                raise InputError(
                    f'{self.written.place(None, "asset")}: it needs a column "scenario" beside '
                    "it, to say which rows belong together."
                )
            return np.arange(len(self.written.rows)), ()
        names = read.column_names(self.columns["scenario"])
        self._note(names == "", "scenario", lambda _: "the name is missing. Name each scenario.")
        if "asset" in self.columns:
            numbers, distinct = pd.factorize(names)
            return numbers, tuple(distinct)
        self._note(
            _repeats(names) & (names != ""),
            "scenario",
            lambda row: f"{shown(names[row])} is already the name of a scenario. Give it its own.",
        )
        return np.arange(len(names)), tuple(names)

    def _assets(self) -> Ints:
        """Each row's asset, or −1."""
        names = read.column_names(self.columns["asset"])
        asset = np.fromiter((self.roster.rows.get(name, -1) for name in names), np.intp)
        self._note(asset < 0, "asset", lambda row: self.roster.not_an_asset(names[row]))
        self._note(
            _repeats(self.scenario * len(self.roster.table) + asset, among=asset >= 0),
            "asset",
            lambda row: f"{shown(names[row])} already has a row in this scenario. Keep only one.",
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
            lambda row: f"{shown(given[row])} is out of range. It must be finite and above 0.",
        )
        weight = np.full(self.count, np.nan)
        np.fmax.at(weight, self.scenario, np.where(wrong, np.nan, given))
        self._note(
            ~wrong & (given < weight[self.scenario]),
            "weight",
            lambda row: (
                f"{shown(given[row])} contradicts {shown(weight[self.scenario[row]])} in another "
                "row of this scenario. Give it one weight."
            ),
        )
        weighed = np.bincount(self.scenario, read.written(cells)) > 0
        self._note(
            ~weighed[self.scenario] & ~_repeats(self.scenario),
            "weight",
            lambda _: "the weight is missing. Give every scenario one, or delete the column.",
        )
        return np.asarray(weight / weight.sum())

    def moves(self) -> dict[str, Move]:
        """By heading."""
        moves = {}
        for heading in (heading for heading in self.columns if heading not in _LABELS):
            try:
                if label := closest(heading, _LABELS):
                    raise Refused(f'{shown(heading)} is not a parameter. Did you mean "{label}"?')
                move = (
                    self._wide(heading) if self.asset is None else self._long(heading, self.asset)
                )
            except Refused as fault:
                self.problems.append(f"{self.written.place(None, heading)}: {fault}")
                continue
            if len(move.assets):
                moves[heading] = move
        return moves

    def _wide(self, heading: str) -> Move:
        name, word = self.written.meanings[heading]
        key = read_parameter(word)
        assets = self.roster.everyone_with(key) if name is None else self.roster.named([name], key)
        return self._move(heading, key, assets, self._values(heading, key)[:, None], shared=True)

    def _long(self, heading: str, asset: Ints) -> Move:
        name, word = self.written.meanings[heading]
        key = read_parameter(word if name is None else heading)
        values = self._values(heading, key)
        filled, having = ~np.isnan(values) & (asset >= 0), self.roster.having(key)[asset]
        self._note(filled & ~having, heading, lambda row: self.roster.lacks(asset[[row]], key))
        filled &= having
        assets, places = np.unique(asset[filled], return_inverse=True)
        levels = np.full((self.count, len(assets)), np.nan)
        levels[self.scenario[filled], places] = values[filled]
        return self._move(heading, key, assets, levels, shared=False)

    def _move(self, heading: str, key: str, assets: Ints, cells: Floats, *, shared: bool) -> Move:
        levels = np.where(np.isnan(cells), self.roster.stated(key)[assets], cells)
        return Move(key, assets, levels, shared, False, self.written.place(None, heading))

    def _values(self, heading: str, key: str) -> Floats:
        """A column's values, with NaN for those that are empty or wrong."""
        cells = self.columns[heading]
        if key != "law":
            return self._numbers(heading, cells)
        codes = read.column_codes(cells, LAWS)
        self._note(
            codes == UNKNOWN,
            heading,
            lambda row: f"{shown(cells[row])} is not a law. {remedy(cells[row], LAWS)}",
        )
        return np.where(np.isin(codes, (UNKNOWN, UNSTATED)), np.nan, codes.astype(float))

    def _numbers(self, heading: str, cells: Cells) -> Floats:
        numbers = self.written.measures.numbers[self.headings[heading]]
        self._note(numbers == UNREADABLE, heading, lambda row: read.not_a_numeral(cells[row]))
        return np.where(numbers == UNREADABLE, np.nan, numbers)

    def check_ranges(self, ranges: Ranges, design: Design, moves: dict[str, Move]) -> None:
        headings, found = {move.place: heading for heading, move in moves.items()}, {}
        for fault in ranges.design_faults(design, whole=True):
            rows = self.scenario == fault.point
            row = np.argmax(rows if self.asset is None else rows & (self.asset == fault.asset))
            heading = headings[culprit(fault, list(moves.values())).place]
            name = shown(self.roster.table.names[fault.asset])
            found[int(row), heading] = (
                f"{self.written.place(int(row), heading)}: this scenario goes too far for asset "
                f"{name}. At {fault.key}, {fault.text}"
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
