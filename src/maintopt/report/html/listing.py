"""A table of any length: whole if it is short, so that it prints, and else with a search."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from maintopt.report.figures import number
from maintopt.report.table import Column
from maintopt.wording import printable


def listing(cells: Mapping[tuple[str, str], Any], most_rows: int = 60) -> dict[str, Any]:
    """For the macro in listing.html, from the values under each heading and unit.

    `columns` has the first rows. `searched` has them all, and is None if those are all.
    """
    columns, searched, rows = [], [], 0
    for (heading, unit), given in cells.items():
        values = pd.Series(given)
        numeric, rows = values.dtype.kind in "fiu", len(values)
        if not numeric:
            values = values.astype(str).where(values.notna(), "-").map(printable)
        first = values.head(most_rows)
        texts = list(first.map(number) if numeric else first)
        columns.append(Column(heading, texts, unit, numeric=numeric))
        if numeric:
            values = values.astype(object).where(values.abs() < float("inf"), None)
        searched.append(
            {"heading": heading, "unit": unit, "numeric": numeric, "values": values.tolist()}
        )
    return {"columns": columns, "searched": searched if rows > most_rows else None, "rows": rows}
