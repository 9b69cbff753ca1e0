"""The mistakes in a table of assets, with their places, in the order of the rows."""

from maintopt.errors import Mistake
from maintopt.numerics import Flags
from maintopt.plan.origins import Rows
from maintopt.plan.table import AssetTable
from maintopt.validation import MOST_LISTED as MOST_LISTED  # TRANSITIONAL
from maintopt.validation import Fault
from maintopt.validation import ValidationErrors as ValidationErrors

Mask = Flags  # TRANSITIONAL


def located(errors: ValidationErrors, table: AssetTable) -> list[Mistake]:
    found: list[tuple[int, Mistake]] = []
    counts = []
    for key, listed, total in errors.kinds:
        if total > 1 and _for_want_of_a_column(table, key, listed):
            row, fault = next(iter(listed.items()))
            rows = "1 more row needs" if total == 2 else f"{total - 1:,} more rows need"
            also = f"{fault.remedy} The table has no such column, and {rows} it too."
            listed, total = {row: fault._replace(remedy=also.strip())}, 1
        for row, (problem, remedy, value) in listed.items():
            found.append((row, Mistake(table.place(row, key), problem, remedy, key, value)))
        if more := total - len(listed):
            place = table.place(max(listed), key)
            counts.append(
                Mistake("", f"... and {more:,} more like the mistake at {place}.", key=key)
            )
    return [mistake for _, mistake in sorted(found, key=lambda pair: pair[0])] + counts


def _for_want_of_a_column(table: AssetTable, key: str | None, listed: dict[int, Fault]) -> bool:
    """Whether these are all one mistake: the user's table has no column for the key."""
    origin, _ = table.origin(min(listed))
    return (
        isinstance(origin, Rows)
        and key is not None
        and key not in origin.headings
        and len(set(map(str, listed.values()))) == 1
    )
