"""Failure records as a plan sees them: their options, contents and fitted laws."""

import os
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from maintopt.errors import InputError, Mistake, option
from maintopt.plan.columns.options import READING_KEYS, Reading, split_reading
from maintopt.wording import first_few, listed, remedy, shown

if TYPE_CHECKING:
    import pandas as pd

    from maintopt.lifetime.fitting import LawFit, Lives
    from maintopt.lifetime.fitting.lives import History

ROLES = ("time", "status", "count", "entry", "start", "end", "asset", "date", "event")
_LATER_ROLES = ("meter", "survivors", "suspensions", "component", "mode")
REPAIRS = ("perfect", "minimal", "partial", "best")
INTERVALS = ("likelihood", "posterior")
KINDS = ("failure", "preventive", "removal", "install", "ignore")

RECORDS_KEYS = (
    "as_of",
    "by",
    *(f"{kind}_code" for kind in KINDS),
    *(f"{role}_column" for role in ROLES),
    "ignore_column",
    *READING_KEYS,
    *(f"{role}_column" for role in _LATER_ROLES),
    "failures",
    "covariate",
    "repair",
    "intervals",
    "shape_range",
)
OWN_OPTIONS = ("failure_code", "as_of")
"""The options of [records] that one asset may set for itself."""


@dataclass(frozen=True)
class Options:
    """What the user said about a file of records."""

    reading: Reading
    as_of: Any
    columns: dict[str, str]
    """The heading given for each role, and for "by"."""
    ignored: list[str]
    codes: dict[str, list[str]]
    """The codes given for each kind of event."""
    failures: "Path | pd.DataFrame | None" = None
    """A separate log of failures."""
    covariates: list[str] = field(default_factory=list)
    repair: str | None = None
    """One of `REPAIRS`. With the two below, it is for the fit and not for the reading."""
    intervals: str | None = None
    shape_range: tuple[float, float] | None = None

    @property
    def repairs_renew(self) -> bool:
        """Whether every repair is sure to be read as leaving its unit as new."""
        return self.repair in (None, "perfect")


def options_from(given: Mapping[str, Any]) -> Options:
    """Check and sort the options of a file of records. An option left at None is absent."""
    if unknown := [key for key in given if key not in RECORDS_KEYS]:
        raise InputError(
            *(
                Mistake(
                    "", f"{shown(key)} is not an option of records.", remedy(key, RECORDS_KEYS), key
                )
                for key in unknown
            )
        )
    given = {key: value for key, value in given.items() if value is not None}
    keys = {role: f"{role}_column" for role in ROLES + _LATER_ROLES} | {"by": "by"}
    return Options(
        split_reading(given)[0],
        given.get("as_of"),
        {role: str(given[key]) for role, key in keys.items() if key in given},
        _items(given.get("ignore_column", [])),
        {kind: _items(given[f"{kind}_code"]) for kind in KINDS if f"{kind}_code" in given},
        _log_of_failures(given.get("failures")),
        _headings(given.get("covariate", [])),
        _choice(given, "repair", REPAIRS),
        _choice(given, "intervals", INTERVALS),
        _shape_range(given["shape_range"]) if "shape_range" in given else None,
    )


def _log_of_failures(value: Any) -> "Path | pd.DataFrame | None":
    if value is None or hasattr(value, "iloc"):
        return value
    if isinstance(value, str | os.PathLike) and str(value).strip():
        return Path(value)
    problem = f"{option('failures')} {shown(value)} is not a file."
    raise InputError.at("", problem, "Give the path of the log of failures.", "failures", value)


def _headings(value: Any) -> list[str]:
    """A heading may have a comma in it, so only the table can tell a list in one text."""
    return _items(value if isinstance(value, list | tuple | set) else [value])


def _choice(given: Mapping[str, Any], key: str, choices: tuple[str, ...]) -> str | None:
    if key not in given:
        return None
    if (word := str(given[key]).strip().lower()) in choices:
        return word
    problem = f"{option(key)} {shown(given[key])} is not known."
    raise InputError.at("", problem, remedy(word, choices), key, given[key])


def _shape_range(value: Any) -> tuple[float, float]:
    try:
        ends = re.split(r"\s*[,;\s]\s*", value.strip()) if isinstance(value, str) else value
        low, high = map(float, ends)
    except (TypeError, ValueError, OverflowError):
        low = high = 0.0
    if 0 < low < high < float("inf"):
        return low, high
    raise InputError.at(
        "",
        f"{option('shape_range')} {shown(value)} is not a range of shapes.",
        f"Give two numbers above 0, the lower first, as in {option('shape_range', '1.5,4')}.",
        "shape_range",
        value,
    )


def _items(value: Any) -> list[str]:
    items = value if isinstance(value, list | tuple | set) else str(value).split(",")
    return [str(item).strip() for item in items]


@dataclass(frozen=True)
class ColumnUse:
    """What became of the columns of a table of records.

    Attributes:
        used: For each heading that was used, what it was taken to hold.
        set_aside: The other headings.
    """

    used: dict[str, str] = field(default_factory=dict)
    set_aside: tuple[str, ...] = ()

    def __str__(self) -> str:
        headings: dict[str, list[str]] = {}
        for heading, use in self.used.items():
            headings.setdefault(use, []).append(heading)
        uses = [f"{first_few(names, 3, shown)} as {use}" for use, names in headings.items()]
        aside = f" Set aside: {first_few(self.set_aside, 8, shown)}." if self.set_aside else ""
        return f"Columns used: {listed(uses or ['none'], 'and')}.{aside}"


@dataclass(frozen=True)
class Records:
    """What a file of failure records says.

    Attributes:
        groups: The lives of each group, by name. Without `by` there is one group, under None.
        file: The file as messages name it. It is empty for a DataFrame.
        sources: The paths of the files that were read.
        time_unit: The unit of the times, if the records show it.
        warnings: Doubts about the records.
        notes: How the records were read.
        current_ages: For work orders, a row for each unit in service, with the columns asset,
            group, since and current_age, and with `component_column` also component.
        columns: Which column was used as what, and which were set aside.
        histories: For work orders and cumulative ages, the events of each group in their order.
        options: What the user said about the records.
        as_of: The day on which the records end, if it is known and the lives come from dates.
    """

    groups: "dict[str | None, Lives]"
    file: str
    sources: tuple[Path, ...]
    time_unit: str | None
    warnings: list[str]
    notes: list[str]
    current_ages: "pd.DataFrame | None" = None
    columns: ColumnUse = field(default_factory=ColumnUse)
    histories: "dict[str | None, History]" = field(default_factory=dict)
    options: Options = field(default_factory=lambda: options_from({}))
    as_of: date | None = None


@dataclass(frozen=True, eq=False)
class RecordedLife:
    """A law fitted to one group of records, and the assets that have it."""

    assets: list[str]
    file: str
    group: str | None
    lives: "Lives"
    fit: "LawFit"
    columns: ColumnUse = field(default_factory=ColumnUse)
    notes: tuple[str, ...] = ()
    labels: list[tuple[str, ...]] = field(default_factory=list)
    """The `AssetTable.label` of each row that has it."""

    @property
    def source(self) -> str:
        """The records, as a sentence names them."""
        file = self.file or "the DataFrame"
        return file if self.group is None else f"the group {shown(self.group)} of {file}"

    def figures(self) -> dict[str, Any]:
        """What the result's JSON says of it."""
        return {
            **{key: getattr(self, key) for key in ("assets", "file", "group")},
            **{key: getattr(self.fit, key) for key in ("law", "parameters", "log_likelihood")},
            **{key: int(getattr(self.lives, key)) for key in ("failures", "suspensions")},
            "columns": asdict(self.columns),
            "notes": self.notes,
        }


def one_warning(lives: list[RecordedLife], doubt: str) -> list[str]:
    """A single warning that names the first of these fits and counts the rest, if there are any."""
    more = f" (like {len(lives) - 1:,} more)" if len(lives) > 1 else ""
    return [f"{life.source}{more}: {doubt}" for life in lives[:1]]
