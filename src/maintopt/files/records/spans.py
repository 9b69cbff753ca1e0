"""Lives that still know their rows, before they are split into groups."""

from dataclasses import dataclass

import numpy as np

from maintopt.files.records.sheet import Sheet
from maintopt.lifetime.fitting import Lives
from maintopt.numerics import Floats, Ints


@dataclass(frozen=True)
class Spans:
    """Each life ended between `low` and `high`. A row may give several lives, or none."""

    rows: Ints
    low: Floats
    high: Floats
    count: Floats | float = 1.0
    entry: Floats | float = 0.0
    unit: str | None = None


def grouped(sheet: Sheet, spans: Spans) -> dict[str | None, Lives]:
    names, group = sheet.groups()
    sheet.check()
    low, high, count, entry = np.broadcast_arrays(spans.low, spans.high, spans.count, spans.entry)
    # A unit that has not yet run says nothing about lives.
    telling = np.flatnonzero((count > 0) & ((low > 0) | np.isfinite(high)))
    if not len(telling):
        raise sheet.refusal(
            "the records hold no life longer than zero. Add the failures and the units that still "
            "run; for work orders, also the installations and --as-of."
        )
    group = group[spans.rows[telling]]
    edges = np.cumsum(np.bincount(group, minlength=len(names)))[:-1]
    parts = np.split(telling[np.argsort(group, kind="stable")], edges)
    return {
        name: Lives(low[part], high[part], count[part], entry[part])
        for name, part in zip(names, parts, strict=True)
    }
