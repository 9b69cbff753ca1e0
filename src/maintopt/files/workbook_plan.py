"""The settings and the noise that a workbook gives on sheets beside its assets.

Cells only become the values that a plan file would hold. The plan's own checks then judge them.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from maintopt.errors import Mistake
from maintopt.files.tables.headings import filled
from maintopt.files.tables.sheets import Sheet
from maintopt.plan.calendar import CALENDAR_KEYS
from maintopt.plan.columns.cells import InvalidValue, column_names, error_in, is_error
from maintopt.plan.columns.numerals import Numerals, decimal_shown, is_numeral
from maintopt.plan.keys import plain
from maintopt.plan.noise.keys import NOISE_KEYS, ROBUST_KEYS
from maintopt.plan.settings import DEFAULTS, LIMIT_KEYS, Locate, from_percent
from maintopt.units import currency_named, same_time_unit
from maintopt.wording import remedy, shown

SETTINGS_HEADINGS = ("setting", "value", "meaning")
_SECTION_OF = {
    **dict.fromkeys((*DEFAULTS, "allowed_intervals", "as_of"), ""),
    **dict.fromkeys(LIMIT_KEYS, "limits"),
    **dict.fromkeys((key for key in ROBUST_KEYS if key != "scenarios"), "robust"),
    **dict.fromkeys((key for key in CALENDAR_KEYS if key != "repairs_done"), "calendar"),
}
_TEXTS = ("title", "time_unit", "currency")
_CHOICES = ("objective", "statistic", "limits")
_LISTS = ("allowed_intervals", "levels", "blackouts", "shutdowns")
_AMOUNTS = ("crew_hours", "shutdown_hours", "cash_per_year", "cash_per_period")
"""One number or a list. Hours may be by trade too."""
_REMARKS = ("note", "notes", "remark", "remarks", "comment", "comments")
_YES_OR_NO = {"yes": True, "true": True, "y": True, "no": False, "false": False, "n": False}


@dataclass
class WorkbookPlan:
    """What the sheets say. It is empty for any other table."""

    settings: dict[str, Any] = field(default_factory=dict)
    """By their full names, such as "limits.budget"."""
    noise: list[dict[str, Any]] = field(default_factory=list)
    places: dict[str, str] = field(default_factory=dict)
    """The cell of each setting, and of each key of noise, as in "noise.1.spread"."""
    mistakes: list[Mistake] = field(default_factory=list)

    def added_to(
        self, document: Mapping[str, Any], overrides: Mapping[str, Any], locate: Locate
    ) -> tuple[dict[str, Any], Locate, list[Mistake]]:
        """A plan file's document with all this in it, the place of each setting, and the mistakes.

        A setting that both give must agree, unless the caller overrides it.
        """
        merged, mistakes, places = dict(document), list(self.mistakes), {}
        for name, value in self.settings.items():
            section, _, key = name.rpartition(".")
            if key in overrides or section in overrides:
                continue
            if not isinstance(own := merged.get(section, {}) if section else merged, dict):
                continue
            if key not in own:
                merged |= {section: own | {key: value}} if section else {key: value}
                places[name] = self.places[name]
            elif not _agree(key, own[key], value):
                problem = f"{shown(own[key])} contradicts {shown(value)} in {self.places[name]}."
                advice = "Give it in only one of the two places."
                mistakes.append(Mistake(locate(name), problem, advice, key, own[key]))
        before = document.get("noise", [])
        if self.noise and isinstance(before, list) and "noise" not in overrides:
            merged["noise"] = [*before, *self.noise]
            for name, place in self.places.items():
                if found := re.fullmatch(r"noise\.(\d+)(.*)", name):
                    places[f"noise.{int(found[1]) + len(before)}{found[2]}"] = place

        def locate_either(setting: str) -> str:
            section, _, key = setting.rpartition(".")
            if place := places.get(setting) or places.get(section):
                return place
            # A setting that is missing belongs in its empty cell.
            is_open = not document and key not in overrides and section not in overrides
            return (is_open and self.places.get(setting)) or locate(setting)

        return merged, locate_either, mistakes


def workbook_plan(sheets: Mapping[str, Sheet], file: str, decimal: str | None) -> WorkbookPlan:
    """Read the sheets that `plan_sheets` found. `decimal` is the mark, if the user has said it."""
    plan = WorkbookPlan()
    for name, sheet in sheets.items():
        reader = _Reader(plan, sheet, f"{file}, sheet {shown(name)}", decimal)
        if plain(name) == "settings":
            reader.read_settings()
        else:
            reader.read_noise()
    return plan


@dataclass
class _Reader:
    plan: WorkbookPlan
    sheet: Sheet
    source: str
    decimal: str | None

    def read_settings(self) -> None:
        headings, rows = self._under("setting", "value")
        for line, row in rows:
            left, right = headings.index("setting"), headings.index("value")
            word, place = row[left], self._cell(line, right)
            section = _SECTION_OF.get(key := plain(str(word)))
            name = f"{section}.{key}" if section else key
            if not filled([row[right]]):
                if section is not None:
                    self.plan.places.setdefault(name, f"{place} ({key})")
            elif section is None:
                fault = InvalidValue(f"{shown(word)} is not a setting.", remedy(word, _SECTION_OF))
                self.plan.mistakes.append(fault.at(self._cell(line, left), key, word))
            elif name in self.plan.settings:
                fault = InvalidValue(f"{key} is given twice.", "Keep only one.")
                self.plan.mistakes.append(fault.at(place, key, row[right]))
            else:
                self.plan.places[name] = f"{place} ({key})"
                if (value := self._value(key, row[right], self.plan.places[name])) is not None:
                    self.plan.settings[name] = value

    def read_noise(self) -> None:
        headings, rows = self._under("parameter")
        for line, row in rows:
            entry, known = {}, len(self.plan.mistakes)
            name = f"noise.{len(self.plan.noise) + 1}"
            places = {name: f"{self.source}, line {line}"}
            for column, (key, cell) in enumerate(zip(headings, row, strict=True)):
                place = places[f"{name}.{key}"] = self._cell(line, column) + f" ({key})" * bool(key)
                if key in _REMARKS or not filled([cell]):
                    continue
                if key in NOISE_KEYS and key not in entry:
                    entry[key] = self._value(key, cell, place)
                    continue
                fault = InvalidValue(
                    f"{shown(key)} is not a known heading.", remedy(key, NOISE_KEYS)
                )
                if key in entry:
                    fault = InvalidValue(f"{key} is given twice.", "Keep only one.")
                self.plan.mistakes.append(fault.at(place, key, cell))
            if entry and len(self.plan.mistakes) == known:
                self.plan.noise.append(entry)
                self.plan.places |= places

    def _under(self, *needed: str) -> tuple[list[str], Iterator[tuple[int, list[Any]]]]:
        """The headings, and each row below them with its number."""
        rows = zip(self.sheet.lines, self.sheet.rows, strict=True)
        for _, row in rows:
            if set(needed) <= set(headings := [plain(str(cell)) for cell in row]):
                return headings, rows
        wanted = " and ".join(map(shown, needed))
        advice = f"Put back the row with {wanted}, or delete the sheet."
        self.plan.mistakes.append(Mistake(self.source, "the headings are missing.", advice))
        return [], rows

    def _cell(self, line: int, column: int) -> str:
        from xlsxwriter.utility import xl_col_to_name

        return f"{self.source}, cell {xl_col_to_name(self.sheet.first_column + column)}{line}"

    def _value(self, key: str, cell: Any, place: str) -> Any:
        """None if the cell has a mistake, which is then noted."""
        try:
            return _as_in_toml(key, cell, self.decimal)
        except InvalidValue as fault:
            self.plan.mistakes.append(fault.at(place, key, cell))
            return None


def _as_in_toml(key: str, cell: Any, decimal: str | None) -> Any:
    (text,) = column_names(np.array([cell], dtype=object))
    if is_error(text):
        raise error_in(text)
    if key in _TEXTS:
        return text
    if key in _CHOICES:
        return plain(text)
    if key in ("assets", "pins"):
        # A name may have a comma in it.
        return [name.strip() for name in re.split(r"[;\n]", text) if name.strip()]
    if key == "shared":
        if text.lower() not in _YES_OR_NO:
            raise InvalidValue(f"{shown(cell)} is neither yes nor no.", "Write one of them.")
        return _YES_OR_NO[text.lower()]
    if key in _AMOUNTS and "=" in text:
        trades = [part.partition("=") for part in filled(re.split(r"[;\n]|,\s", text))]
        if len({name.strip() for name, is_named, _ in trades if is_named}) < len(trades):
            problem = f"{shown(text)} does not give each trade one number."
            raise InvalidValue(problem, "Write it as in fitter = 40; electrician = 16.")
        return {name.strip(): _number(hours, decimal) for name, _, hours in trades}
    if key not in _LISTS and not (key in _AMOUNTS and ";" in text):
        return _number(cell, decimal)
    parts = re.split(r"[;\n]|,\s", text.strip("[]")) if isinstance(cell, str) else [cell]
    items = [_number(part, decimal) for part in filled(parts)]
    if key == "levels" and len(items) < 2:
        raise InvalidValue(
            f"{shown(cell)} is not two or more values.",
            "Put semicolons between them, as in 700; 1000; 1200.",
        )
    return items


def _number(cell: Any, decimal: str | None) -> Any:
    """A numeral that was typed as text, as its number. Anything else stays as it is."""
    if isinstance(cell, str):
        numerals = Numerals([cell := cell.strip()])
        if numerals.currencies or not is_numeral(cell):
            return cell
        mark = decimal or decimal_shown([numerals])
        if not mark and any(map(numerals.two_ways, ".,")):
            raise InvalidValue(
                f"{shown(cell)} is ambiguous, since that may be a decimal mark or a thousands "
                "separator.",
                "Write it without the separator, or with another number of decimals.",
            )
        if (number := float(numerals.values(mark or "point")[0])) == -np.inf:
            return cell
        cell = number
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell


def _agree(key: str, one: Any, other: Any) -> bool:
    if key == "time_unit" and isinstance(one, str):
        return same_time_unit(one, other)
    if key == "currency" and isinstance(one, str):
        return (currency_named(one) or one) == (currency_named(other) or other)
    return bool(from_percent(one) == other or str(one) == str(other))
