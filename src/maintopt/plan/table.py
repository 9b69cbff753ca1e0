"""The assets of a plan, held as columns."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter, itemgetter
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from maintopt.lifetime import LAWS, Distribution
from maintopt.numerics import Flags, Floats, Ints, as_slice, constant
from maintopt.plan.columns.cells import column_names
from maintopt.plan.keys import (
    CARRIED_KEYS,
    FREE_TEXT_KEYS,
    LABEL_KEYS,
    NUMERIC_KEYS,
    WORDS,
    mode_keys,
)
from maintopt.plan.origins import Origin, Rows
from maintopt.policies import POLICIES, Policy

if TYPE_CHECKING:
    import pandas as pd

NO_MODE = -1
"""The `law` in an entry of `AssetTable.modes`, for an asset that has fewer modes."""
_THING = "(?:asset|equipment|equip|item|machine|component|object|technicalobject|tag|short)"
_DESCRIPTIONS = (
    rf"{_THING}(?:description|descr?)|descriptionof(?:the)?{_THING}",
    r"description|descr?|(?:anlagen|objekt|equipment|kurz)?(?:bezeichnung|beschreibung)"
    r"|d[eé]signation|libell[eé]|descripci[oó]n|descrizione|descri[cç][aã]o|omschrijving",
    rf"{_THING}name|shorttext|kurztext|benennung",
)
"""The headings of a column that describes the assets, in order of preference."""


@dataclass(frozen=True, eq=False, repr=False)
class AssetTable:
    """One read-only array for each key, with one entry an asset or option. It checks nothing."""

    names: NDArray[np.object_]
    policy: NDArray[np.int8]
    """Positions in `POLICIES`."""
    law: NDArray[np.int8]
    """Positions in `LAWS`."""
    numbers: dict[str, Floats]
    """The numeric keys that some asset has, with NaN for the assets that do not."""
    extra: dict[str, NDArray[Any]]
    """The columns of the user's table that are not keys, to be carried to the output."""
    origins: tuple[Origin, ...]
    origin_rows: Ints
    """Each asset's position in `origins`, laid end to end."""
    texts: dict[str, NDArray[np.object_]] = field(default_factory=dict)
    """The `FREE_TEXT_KEYS` that some asset has, with "" for the assets that do not.

    An entry of `records` is a path that can be opened as it is, or a DataFrame. Here too is
    `allowed_intervals`, whose entries are rising tuples of floats.
    """
    mission_time: float | None = None
    """That of the plan's limits, over which a redundant group's reliability is taken."""
    modes: tuple["AssetTable", ...] = ()
    """The failure modes after the first, each with a row for every row here and its `mode_keys`."""
    has_repeats: bool = False
    """Whether adjacent rows of one name are alternatives even without an `option`."""
    time_per_year: float | None = None
    """The plan's, if a year is known."""
    discount_rate: float = 0.0
    """The plan's, by the year."""

    def __post_init__(self) -> None:
        for column in (self.names, self.policy, self.law, *self.numbers.values()):
            column.flags.writeable = False

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return f"<AssetTable of {len(self):,} with {', '.join(self.numbers)}>"

    def __getitem__(self, key: str) -> Floats:
        """A numeric key, with NaN where it is absent."""
        if key in self.numbers:
            return self.numbers[key]
        if key not in NUMERIC_KEYS:
            raise KeyError(key)
        return constant(np.nan, len(self))

    def text(self, key: str) -> NDArray[np.object_]:
        """A key of text, with "" where it is absent."""
        return self.texts[key] if key in self.texts else np.full(len(self), "", object)

    @property
    def table_rows(self) -> Ints:
        """Each asset's row in the user's table, which is the last origin; negative before it."""
        return self.origin_rows - sum(map(len, self.origins[:-1]))

    @cached_property
    def lead(self) -> Ints:
        """For each row, the first row of its asset. The options of an asset are adjacent."""
        rows = np.arange(len(self))
        if self.has_repeats or "option" in self.texts:
            rows[1:][self.names[1:] == self.names[:-1]] = 0
            return np.maximum.accumulate(rows)
        return rows

    @cached_property
    def has_options(self) -> bool:
        """Whether any asset has several rows, of which one is to be chosen."""
        may_have = self.has_repeats or "option" in self.texts
        return may_have and bool((self.lead[1:] == self.lead[:-1]).any())

    @cached_property
    def given_interval(self) -> Floats:
        """The interval of the assets whose policy solves for something else; NaN for the others."""
        given = constant(np.nan, len(self))
        for key in {policy.given_interval_key for policy in POLICIES.values()} & set(self.numbers):
            given = np.fmin(given, self[str(key)])
        return given

    @property
    def is_dated(self) -> Flags:
        """Which assets have a `current_age` that was counted from their `last_replaced`."""
        if "last_replaced" not in self.texts:
            return np.zeros(len(self), bool)
        return np.asarray(self.texts["last_replaced"] != "")

    @property
    def use_share(self) -> Floats:
        """How much each asset ages in a unit of the plan's time: 1 without `use_per_year`."""
        if "use_per_year" not in self.numbers or not self.time_per_year:
            return constant(1.0, len(self))
        return np.nan_to_num(self["use_per_year"] / self.time_per_year, nan=1.0)

    @property
    def continuous_discount(self) -> Floats:
        """δ, the continuous discount rate for each unit of an asset's own running time."""
        if not (self.discount_rate and self.time_per_year):
            return constant(0.0, len(self))
        return np.log1p(self.discount_rate) / (self.time_per_year * self.use_share)

    @cached_property
    def description_heading(self) -> str | None:
        """The column of `extra` that says in words what each asset is, if there is one."""
        words = {heading: re.sub(r"[\W_]+", "", heading.lower()) for heading in self.extra}
        found = (h for form in _DESCRIPTIONS for h in words if re.fullmatch(form, words[h]))
        return next(found, None)

    @cached_property
    def descriptions(self) -> NDArray[np.object_]:
        """Each asset's description, or "" if it has none."""
        if self.description_heading is None:
            return np.full(len(self), "", object)
        return column_names(self.extra[self.description_heading])

    @cached_property
    def policies(self) -> list[tuple[int, type[Policy]]]:
        """The policies that some asset has, each with its code."""
        return [(code, p) for code, p in enumerate(POLICIES.values()) if code in self.policy]

    def under(self, trait: Callable[[type[Policy]], bool]) -> Flags:
        """Which assets have a policy with this trait. A code that is no policy's has none."""
        return _with_trait(self.policy, POLICIES, trait)

    def of_law(self, trait: Callable[[type[Distribution]], bool]) -> Flags:
        """Which assets have a law with this trait."""
        return _with_trait(self.law, LAWS, trait)

    @property
    def needs_only_mean(self) -> Flags:
        """Which assets have a policy that takes nothing from their law but its mean."""
        return self.under(lambda policy: not policy.uses_own_life) & (self["test_renews"] != 1)

    def take(self, rows: Ints | NDArray[np.bool_] | list[int] | slice) -> Self:
        """Only these assets, which may repeat."""
        rows = as_slice(rows)
        return type(self)(
            self.names[rows],
            self.policy[rows],
            self.law[rows],
            {key: column[rows] for key, column in self.numbers.items()},
            {heading: column[rows] for heading, column in self.extra.items()},
            self.origins,
            self.origin_rows[rows],
            {key: column[rows] for key, column in self.texts.items()},
            self.mission_time,
            tuple(mode.take(rows) for mode in self.modes),
            self.has_repeats,
            self.time_per_year,
            self.discount_rate,
        )

    def replace(self, **columns: ArrayLike) -> Self:
        """A copy with other numbers, texts, or `law` or `policy` codes. A scalar serves for all.

        Of several failure modes, only the first is changed. Another `current_age` takes the place
        of a `last_replaced`.
        """
        codes: dict[str, Any] = {}
        numbers, texts = dict(self.numbers), dict(self.texts)
        for key, values in columns.items():
            if key in ("law", "policy"):
                codes[key] = np.full(len(self), values, dtype=np.int8)
            elif key in NUMERIC_KEYS:
                numbers[key] = np.full(len(self), values, dtype=np.float64)
            elif key in FREE_TEXT_KEYS:
                texts[key] = np.full(len(self), values, dtype=object)
            else:
                raise KeyError(key)
        if "current_age" in columns and "last_replaced" in texts.keys() - columns:
            same = numbers["current_age"] == self["current_age"]
            texts["last_replaced"] = np.where(same, texts["last_replaced"], "")
        return replace(self, numbers=numbers, texts=texts, **codes)

    def label(self, row: int) -> tuple[str, ...]:
        """A row's name, option and failure mode, which together tell it from any other."""
        labels = (self.texts[key][row] if key in self.texts else "" for key in LABEL_KEYS)
        return (self.names[row], *labels)

    def written(self, key: str, row: int) -> object:
        """A row's policy, number or text as a user would write it."""
        if key == "policy":
            return list(POLICIES)[self.policy[row]]
        column = self.texts[key] if key in self.texts else _as_written(key, self[key][[row]])
        return column.item(row if key in self.texts else 0)

    def by_mode(self) -> tuple[Self, Ints]:
        """A row for each failure mode, with the keys that it shares, and its row in this table."""
        if not self.modes:
            return self, np.arange(len(self))
        layers: list[AssetTable] = [self, *self.modes]
        own = mode_keys()
        has_it = np.stack([np.ones(len(self), bool), *(m.law != NO_MODE for m in self.modes)], 1)
        rows, mode = np.nonzero(has_it)

        def picked(column: Callable[[AssetTable], NDArray[Any]]) -> NDArray[Any]:
            return np.stack(list(map(column, layers)))[mode, rows]

        keys = dict.fromkeys(key for layer in layers for key in layer.numbers if key in own)
        table = replace(self, modes=()).take(rows)
        table = table.replace(
            law=picked(attrgetter("law")),
            failure_mode=picked(lambda layer: layer.texts["failure_mode"]),
            **{key: picked(itemgetter(key)) for key in keys},
        )
        return replace(table, origin_rows=picked(attrgetter("origin_rows"))), rows

    def origin(self, row: int) -> tuple[Origin, int]:
        """Where an asset was written, and its position there."""
        position = int(self.origin_rows[row])
        for origin in self.origins:
            if position < len(origin):
                break
            position -= len(origin)
        return origin, position

    def place(self, row: int, key: str | None = None) -> str:
        """Where the user wrote an asset or one of its keys, as a message names it."""
        origin, position = self.origin(row)
        if key == "current_age" and "last_replaced" in self.texts:
            key = "last_replaced" if self.texts["last_replaced"][row] else key
        return origin.place(position, self.names[row], key)

    def to_frame(self) -> "pd.DataFrame":
        """A DataFrame that `Plan.from_frame` reads back."""
        import pandas as pd

        if self.modes:
            return self.by_mode()[0].to_frame()
        numbers = {key: _as_written(key, self[key]) for key in NUMERIC_KEYS if key in self.numbers}
        if "last_replaced" in self.texts:
            numbers["current_age"] = np.where(self.is_dated, np.nan, self["current_age"])
        # A column that was both used and carried would be there twice.
        used = {
            origin.headings.get(key)
            for origin in self.origins
            for key in CARRIED_KEYS
            if isinstance(origin, Rows) and (key in numbers or key in self.texts)
        }
        return pd.DataFrame(
            {
                "name": self.names,
                "policy": np.array(list(POLICIES), dtype=object)[self.policy],
                "law": np.array(list(LAWS), dtype=object)[self.law],
                **numbers,
                **self.texts,
                **{heading: cells for heading, cells in self.extra.items() if heading not in used},
            },
            copy=True,
        )

    def followed_by(self, other: Self) -> Self:
        """These assets, then the other table's."""
        offset = sum(map(len, self.origins))
        sizes = (len(self), len(other))
        return type(self)(
            np.concatenate([self.names, other.names]),
            np.concatenate([self.policy, other.policy]),
            np.concatenate([self.law, other.law]),
            _stacked((self.numbers, other.numbers), sizes, np.nan),
            _stacked((self.extra, other.extra), sizes, None),
            self.origins + other.origins,
            np.concatenate([self.origin_rows, other.origin_rows + offset]),
            _stacked((self.texts, other.texts), sizes, ""),
            self.mission_time or other.mission_time,
            tuple(
                self._mode(number).followed_by(other._mode(number))
                for number in range(max(len(self.modes), len(other.modes)))
            ),
            self.has_repeats or other.has_repeats,
            self.time_per_year or other.time_per_year,
            self.discount_rate or other.discount_rate,
        )

    def _mode(self, number: int) -> "AssetTable":
        """An entry of `modes`, or one that no asset has."""
        if number < len(self.modes):
            return self.modes[number]
        return replace(self, numbers={}, extra={}, texts={}, modes=()).replace(law=NO_MODE)


def _with_trait(codes: NDArray[np.int8], kinds: Mapping[str, Any], trait: Callable) -> Flags:
    found = np.zeros(len(codes), bool)
    for code, kind in enumerate(kinds.values()):
        if trait(kind):
            found |= codes == code
    return found


def _as_written(key: str, column: Floats) -> NDArray[Any]:
    if key not in WORDS:
        return column
    return np.array([*WORDS[key], None], object)[np.nan_to_num(column, nan=2).astype(np.intp)]


def _stacked(
    parts: Sequence[Mapping[str, NDArray[Any]]], sizes: Sequence[int], absent: float | str | None
) -> dict[str, NDArray[Any]]:
    dtype = float if isinstance(absent, float) else object
    return {
        key: np.concatenate(
            [
                part.get(key, np.full(size, absent, dtype))
                for part, size in zip(parts, sizes, strict=True)
            ]
        )
        for key in dict.fromkeys(key for part in parts for key in part)
    }
