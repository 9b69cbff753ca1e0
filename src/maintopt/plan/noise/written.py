"""A table of scenarios as the user wrote it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

from maintopt.errors import InputError
from maintopt.plan.columns.cells import Cells
from maintopt.plan.columns.headings import ambiguous_alpha, key_of, split_heading, squeezed
from maintopt.plan.columns.measures import Measures, agreed_time_unit, measured
from maintopt.plan.columns.options import Reading
from maintopt.plan.columns.sheet import Table, frame_table
from maintopt.plan.keys import NUMERIC_KEYS, unit_of
from maintopt.plan.origins import Rows
from maintopt.plan.raw_assets import RawAssets

if TYPE_CHECKING:
    import pandas as pd

_LABELS = {
    **dict.fromkeys(("scenario", "scenarioname", "case"), "scenario"),
    **dict.fromkeys(("weight", "probability"), "weight"),
}
_REMARKS = ("note", "notes", "remark", "remarks", "comment", "comments", "description")


@dataclass(frozen=True, eq=False)
class ScenarioTable:
    columns: Sequence[tuple[str, Cells]] = field(repr=False)
    """Each heading with its cells."""
    rows: Rows = field(repr=False)
    problems: tuple[str, ...] = ()
    """What its reader found wrong."""
    meanings: dict[str, tuple[str | None, str]] = field(default_factory=dict, repr=False)
    """For each heading, the asset that it names, if any, and its key or label."""
    measures: Measures = field(default_factory=lambda: Measures({}), repr=False)

    @classmethod
    def of_frame(cls, frame: "pd.DataFrame", reading: Reading | None = None) -> Self:
        """An index called "scenario" gives the names."""
        return cls.of_table(frame_table(frame.copy(), reading or Reading(), "scenario"))

    @classmethod
    def of_table(cls, table: Table) -> Self:
        columns = [column for column in table.columns if squeezed(column[0]) not in _REMARKS]
        table = replace(table, columns=columns)
        try:
            meanings = _meanings(table)
            numeric = {h: key for h, (_, key) in meanings.items() if is_numeric(h)}
            measures = measured(table, numeric, {h: _parts(h)[1] for h in numeric})
        except InputError as error:
            return cls([], Rows([], table.rows.file), (*table.problems, *error.problems))
        measures = replace(measures, warnings=[*table.warnings, *measures.warnings])
        return cls(table.columns, table.rows, tuple(table.problems), meanings, measures)

    def place(self, row: int | None = None, heading: str | None = None) -> str:
        """Of the table, a column or a cell."""
        if row is not None:
            place = self.rows.place(row, "", heading)
        else:
            place = self.rows.heading(heading) if heading else self.rows.source
        return place if self.rows.file else f"scenarios, {place}".removesuffix(", ")


def with_frame_read(settings: Mapping[str, Any], reading: Reading) -> Mapping[str, Any]:
    """A plan's settings, with any DataFrame of scenarios read as `reading` says."""
    robust = settings.get("robust")
    if not isinstance(robust, Mapping) or not hasattr(robust.get("scenarios"), "iloc"):
        return settings
    scenarios = ScenarioTable.of_frame(robust["scenarios"], reading)
    return {**settings, "robust": {**robust, "scenarios": scenarios}}


def table_remarks(
    time_unit: str, assets: object, settings: Mapping[str, Any]
) -> tuple[str, list[str], list[str]]:
    """The time unit, warnings and problems that a plan takes from its assets and scenarios."""
    robust = settings.get("robust")
    table = (robust if isinstance(robust, Mapping) else getattr(robust, "__dict__", {})).get(
        "scenarios"
    )
    if table is not None and hasattr(table, "iloc"):
        table = ScenarioTable.of_frame(table)
    read: list[RawAssets | Measures] = [assets] if isinstance(assets, RawAssets) else []
    read += [table.measures] if isinstance(table, ScenarioTable) else []
    time_unit, clashes = agreed_time_unit(time_unit, (part.time_unit for part in read))
    return time_unit, [warning for part in read for warning in part.warnings], clashes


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
    if name is None and (label := _LABELS.get(split_heading(word)[0])):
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
