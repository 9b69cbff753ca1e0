"""Dated events as columns: what a table of work orders says, before it is cut into stretches."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maintopt.files.records.categories import Categories
from maintopt.numerics import Flags, Floats, Ints
from maintopt.plan.records import KINDS

# Events on one day are taken in this order: a life ends before the next begins.
FAILURE, PREVENTIVE, REMOVAL, INSTALL, IGNORED = range(len(KINDS))


@dataclass(frozen=True)
class Events:
    """A row for each event.

    Attributes:
        row: Its row in the table. The rows of a separate log of failures follow the table's.
        by: Its value in the column of groups. Like `part`, it has one empty text with no column.
        mode: The cause as it was written, if there is a column of them.
    """

    row: Ints
    day: Floats
    kind: Ints
    asset: Categories
    by: Categories
    part: Categories
    mode: Categories | None = None
    covariates: dict[str, NDArray[Any]] = field(default_factory=dict)

    @property
    def unit(self) -> Ints:
        """A number for each part of each asset, which rises with the group."""
        group = self.by.positions * len(self.part.texts) + self.part.positions
        return group * len(self.asset.texts) + self.asset.positions

    def only(self, keep: Flags | Ints) -> "Events":
        return Events(
            self.row[keep],
            self.day[keep],
            self.kind[keep],
            self.asset.only(keep),
            self.by.only(keep),
            self.part.only(keep),
            self.mode and self.mode.only(keep),
            {name: values[keep] for name, values in self.covariates.items()},
        )

    def order(self) -> Ints:
        """The positions of the events in order of unit, day and kind."""
        moment = (self.day - self.day.min()).astype(np.int64) * 8 + self.kind
        unit, span = self.unit, int(moment.max()) + 1
        if int(unit.max()) * span > 2**62:
            unit = np.unique(unit, return_inverse=True)[1]
        return np.argsort(unit * span + moment, kind="stable")

    def for_each_part(self, whole: Flags) -> "Events":
        """With each of these events of a whole asset repeated for every part in its group."""
        parts, rows = len(self.part.texts), np.flatnonzero(whole)
        named = ~whole & (self.kind < IGNORED)
        pairs = np.unique((self.by.positions * parts + self.part.positions)[named])
        first, last = (np.searchsorted(pairs // parts, self.by.positions[rows] + n) for n in (0, 1))
        copies = last - first
        pair = np.repeat(last - np.cumsum(copies), copies) + np.arange(copies.sum())
        found = self.only(np.concatenate([np.flatnonzero(~whole), np.repeat(rows, copies)]))
        part = np.concatenate([self.part.positions[~whole], pairs[pair] % parts])
        return replace(found, part=Categories(self.part.texts, part))
