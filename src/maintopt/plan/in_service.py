"""Which units of a history each row of costs stands for.

A row may name one asset, a group or a kind of part, or stand for all. Each unit in service goes to
the rows that name it most closely, and becomes an asset of the plan.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from maintopt.errors import option
from maintopt.numerics import Flags
from maintopt.plan.columns.cells import column_names
from maintopt.plan.columns.headings import key_of
from maintopt.plan.origins import Rows
from maintopt.plan.own_columns import own_column
from maintopt.plan.raw_assets import RawAssets
from maintopt.plan.records import Records
from maintopt.validation import ValidationErrors
from maintopt.wording import counted, first_few, shown, some_names

_EVERY = ("", "*", "all", "other", "others", "default")
_MOST_NAMED = 8
NO_UNIT = -1


class Member(NamedTuple):
    """An asset of the plan, made from a `row` of costs."""

    row: int
    name: str
    group: str | None
    unit: int = NO_UNIT
    """Its row in the records' current ages."""
    share: float = 1.0
    """Its share of the units that the row stands for."""
    quantity: float = np.nan


class _Wish(NamedTuple):
    """What a row asks for: an asset or else all, in the groups that answer to all these words."""

    asset: str | None
    words: frozenset[str]

    @property
    def closeness(self) -> tuple[bool, int]:
        return self.asset is not None, len(self.words)


@dataclass
class Matching:
    """The assets of the plan in the order of their rows, and what did not match."""

    members: list[Member] = field(default_factory=list)
    mistakes: ValidationErrors = field(default_factory=ValidationErrors)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def match_units(raw: RawAssets, takers: Flags, records: Records) -> Matching:
    """The `takers` have no life of their own. The other rows stay, and only learn their unit."""
    return _Matcher(raw, takers, records).match()


def unit_names(records: Records) -> list[str]:
    """A name for each unit in service: that of its asset, with its part if it is one."""
    if (ages := records.current_ages) is None:
        return []
    parts = ages.get("component", ages["group"].where(ages.duplicated("asset", keep=False), ""))
    return [f"{a} / {p}" if p else a for a, p in zip(ages["asset"], parts, strict=True)]


class _Matcher:
    def __init__(self, raw: RawAssets, takers: Flags, records: Records) -> None:
        self._raw, self._table, self._takers, self._records = raw, raw.table, takers, records
        self._file, self._found = records.file or "the records", Matching()
        self._names, ages = unit_names(records), records.current_ages
        self._group: list[str | None] = [] if ages is None else list(ages["group"])
        self._units_of_asset: dict[str, list[int]] = defaultdict(list)
        self._units_of_group: dict[str | None, list[int]] = defaultdict(list)
        for unit, asset in enumerate(() if ages is None else ages["asset"]):
            self._units_of_asset[asset.casefold()].append(unit)
            self._units_of_group[self._group[unit]].append(unit)
        for unit, name in enumerate(self._names):
            self._units_of_asset.setdefault(name.casefold(), [unit])
        self._groups_of_asset: dict[str, set[str | None]] = defaultdict(set)
        for group, history in records.histories.items():
            for asset in history.assets:
                self._groups_of_asset[asset.casefold()].add(group)
        self._groups_of_word: dict[str, set[str | None]] = defaultdict(set)
        has_both = {"by", "component"} <= records.options.columns.keys()
        for group in filter(None, records.groups):
            for word in (group, *(group.split(" / ") if has_both else ())):
                self._groups_of_word[word.casefold()].add(group)

    def match(self) -> Matching:
        wishes = self._wishes()
        candidates = {wish: self._units(wish) for wish in set(wishes)}
        closest: dict[int, tuple[bool, int]] = {}
        for wish, units in candidates.items():
            for unit in units:
                closest[unit] = max(closest.get(unit, (False, 0)), wish.closeness)
        lone, homeless = [], np.zeros(len(wishes), bool)
        twice = self._repeats(wishes)
        for row, wish in enumerate(wishes):
            name, count = self._table.names[row], self._table["count"][row]
            units = [unit for unit in candidates[wish] if closest[unit] == wish.closeness]
            groups = {self._group[unit] for unit in units} or self._groups(wish)
            only = next(iter(groups)) if len(groups) == 1 else None
            is_one = wish.asset is not None and len(units) == 1
            if twice[row]:
                self._found.members.append(Member(row, name, only, quantity=count))
            elif not self._takers[row] or self._table["units_needed"][row] > 0 or not units:
                if self._takers[row] and candidates[wish] and not units:
                    self._found.notes.append(f"Other rows cover every unit of {self._row(row)}.")
                    continue
                homeless[row] = self._takers[row] and len(groups) != 1
                lone += [row] * bool(self._takers[row] and not units and not homeless[row])
                name = self._lone_name(row, wish, only)
                unit = units[0] if is_one else NO_UNIT
                self._found.members.append(Member(row, name, only, unit, quantity=count))
            elif is_one:
                name = name if self._names[units[0]].casefold() == name.casefold() else None
                group = next(iter(self._groups(wish))) if wish.words else only
                self._found.members.append(
                    Member(row, name or self._names[units[0]], group, units[0], quantity=count)
                )
            else:
                self._spread(row, wish, units, only)
        self._refuse(homeless, wishes)
        self._report(lone, [name for unit, name in enumerate(self._names) if unit not in closest])
        return self._found

    def _wishes(self) -> list[_Wish]:
        table, columns = self._table, self._records.options.columns
        headings = [columns[role] for role in ("by", "component") if role in columns]
        given = [own_column(self._raw, heading) for heading in headings]
        labels = [column_names(cells) for cells in given if cells is not None]
        labels += [table.texts[key] for key in ("records_group",) if key in table.texts]
        names = self._written_names(headings)
        names_assets = any(map(self._is_asset, names))
        asked = []
        for row, name in enumerate(names):
            words = {column[row].casefold() for column in labels} - {""}
            if name in self._groups_of_word and not self._is_asset(name):
                words, name = words | {name}, ""
            asked.append((name, frozenset(words)))
        rivals = defaultdict(set)
        for row in np.flatnonzero(self._takers).tolist():
            rivals[asked[row][1]].add(asked[row][0])

        def is_kind(row: int, name: str, words: frozenset[str]) -> bool:
            """Whether a name is one such as "fans", and not the tag of an asset with no orders."""
            if not self._takers[row] or self._is_asset(name):
                return False
            is_alone = len(rivals[words]) == 1 and (bool(words) or len(rivals) == 1)
            is_tag = names_assets or any(map(str.isdigit, name))
            return name in _EVERY or (is_alone and not is_tag)

        return [
            _Wish(None if is_kind(row, name, words) else name, words)
            for row, (name, words) in enumerate(asked)
        ]

    def _repeats(self, wishes: list[_Wish]) -> Flags:
        """The rows that stand for the same units as an earlier one. Each is a mistake."""
        first: dict[tuple[object, ...], int] = {}
        earlier = [
            first.setdefault((wish, *self._table.label(row)[1:]), row)
            if wish.asset is None
            else row
            for row, wish in enumerate(wishes)
        ]
        twice: Flags = np.array(earlier) != np.arange(len(wishes))
        self._found.mistakes.add(
            twice,
            None,
            lambda row: f"this stands for the same units as {self._row(earlier[row])}.",
            "Tell the rows apart by the name of an asset, or by a column of groups that is headed "
            f"as in the records and named with {option('by')}.",
        )
        return twice

    def _written_names(self, group_headings: list[str]) -> list[str]:
        """In lower case, and "" where a table only numbers its rows."""
        table, names = self._table, self._table.names
        if isinstance(rows := table.origins[-1], Rows):
            heading = rows.headings.get("name", "")
            if not heading or heading.casefold() in map(str.casefold, group_headings):
                # A heading such as "component" may have been taken for the name, over "machine".
                others = (cells for h, cells in table.extra.items() if key_of(h) == "name")
                cells = next(others, np.full(len(table), "", object))
                names = np.where(table.table_rows >= 0, column_names(cells), names)
        return [name.casefold() for name in names]

    def _is_asset(self, name: str) -> bool:
        return name in self._units_of_asset or name in self._groups_of_asset

    def _groups(self, wish: _Wish) -> set[str | None]:
        """The groups whose life the row may have. One that it states wins over the history's."""
        if wish.words:
            return set.intersection(*(self._groups_of_word.get(w, set()) for w in wish.words))
        return self._groups_of_asset.get(wish.asset or "") or set(self._records.groups)

    def _units(self, wish: _Wish) -> list[int]:
        if wish.asset is None:
            return sorted(u for group in self._groups(wish) for u in self._units_of_group[group])
        units = self._units_of_asset.get(wish.asset, [])
        if not wish.words:
            return units
        groups = self._groups(wish)
        is_whole = (
            len(units) == len(groups) == 1 and "component" not in self._records.options.columns
        )
        return [unit for unit in units if is_whole or self._group[unit] in groups]

    def _lone_name(self, row: int, wish: _Wish, group: str | None) -> str:
        name, origin = self._table.names[row], self._table.origin(row)[0]
        if not (group and self._takers[row]):
            return str(name)
        if isinstance(origin, Rows) and "name" not in origin.headings:
            return group
        is_part = wish.asset and wish.words and "component" in self._records.options.columns
        return f"{name} / {group}" if is_part else name

    def _spread(self, row: int, wish: _Wish, units: list[int], only: str | None) -> None:
        """An asset for each unit. Any more that the row counts stay together, with no age."""
        count, found = self._table["count"][row], self._found
        # The count of a machine's row is that of each of its parts, and a bad one is told later.
        is_total = wish.asset is None and count >= 1 and count == np.floor(count)
        spare = count - len(units) if is_total else 0
        whole = len(units) + (spare if spare > 0 and only in self._records.groups else 0)
        each = 1.0 if is_total else count
        found.members += [
            Member(row, self._names[unit], self._group[unit], unit, 1 / whole, each)
            for unit in sorted(units, key=self._names.__getitem__)
        ]
        if whole > len(units):
            name = self._lone_name(row, wish, only)
            found.members.append(Member(row, name, only, NO_UNIT, spare / whole, spare))
        if spare:
            rest = f"The other {spare:,.0f} are planned together, with no age."
            found.warnings.append(
                f"{self._table.place(row, 'count')}: the count is {count:,.0f}, but {self._file} "
                f"has {counted(len(units), 'unit')} in service for this row. "
                + (rest if whole > len(units) else "The plan has those in service.")
            )

    def _row(self, row: int) -> str:
        return f"the row at {self._table.place(row)}"

    def _refuse(self, homeless: Flags, wishes: list[_Wish]) -> None:
        groups = [group for group in self._records.groups if group is not None]

        def problem(row: int) -> str:
            if words := sorted(wishes[row].words):
                how = "several groups" if self._groups(wishes[row]) else "no group"
                return f"{self._file} has {how} for {first_few(words, 3, shown)}."
            name = shown(self._table.names[row])
            return f"{self._file} does not say which group {name} belongs to."

        advice = (
            f"Give the row a records_group, out of {first_few(groups, _MOST_NAMED, shown)}, or a "
            "life of its own."
            if groups
            else f"Name the column that holds the groups with {option('by')}."
        )
        self._found.mistakes.add(homeless, None, problem, advice)

    def _report(self, lone: list[int], unpriced: list[str]) -> None:
        found, table = self._found, self._table
        if self._records.current_ages is None:
            if not self._takers.any():
                found.warnings.append(f"{self._file} is not used: every asset has its own life.")
            return
        if lone:
            rows = set(lone)
            names = list(dict.fromkeys(one.name for one in found.members if one.row in rows))
            found.warnings.append(
                f"{table.place(lone[0])}: {self._file} has no unit in service for "
                f"{first_few(names, _MOST_NAMED, shown)}. Each is planned with its group's life, "
                "but the records give it no age. Check the spelling."
            )
        if unpriced:
            found.warnings.append(
                f"{self._file}: the plan leaves out {counted(len(unpriced), 'unit')} in service "
                f"for which no row gives costs: {first_few(unpriced, _MOST_NAMED, shown)}. Add a "
                'row for each, for their group, or named "others".'
            )
        if dated := list(dict.fromkeys(m.name for m in found.members if m.unit != NO_UNIT)):
            found.notes.append(
                f"Matched with {counted(len(dated), 'unit')} in service on record: "
                f"{some_names(dated)}. Each has its age from there, unless the plan states one."
            )
