"""The sentences that say which work has no date."""

import pandas as pd

from maintopt.wording import counted, some_names

_MOST_REASONS = 6


def left_out_sentences(left_out: pd.DataFrame) -> list[str]:
    """One for each reason, with its remedy. The work that is due soonest comes first."""
    if left_out.empty:
        return []
    by_date = left_out.sort_values("due_date", kind="stable")
    alike = [rows for _, rows in by_date.groupby(["reason", "remedy"], sort=False)]
    said = []
    for rows in alike[:_MOST_REASONS]:
        first, names = rows.iloc[0], some_names(rows["name"].to_numpy())
        due = f"due {'from' if len(rows) > 1 else 'on'} {first['due_date']}"
        said.append(f"Work on {names}, {due}, has no date. {first['reason']} {first['remedy']}")
    if more := sum(map(len, alike[_MOST_REASONS:])):
        said.append(f"So it is with {counted(more, 'other asset')}: see the table left_out.")
    return said
