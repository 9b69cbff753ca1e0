"""Sentences that say how a table of assets was read, and which lives are only guesses."""

from collections.abc import Iterator, Mapping
from pathlib import PurePath

import numpy as np

from maintopt.lifetime import LAWS
from maintopt.plan.columns.headings import squeezed
from maintopt.plan.keys import plain as plain_form
from maintopt.plan.origins import Rows
from maintopt.plan.table import AssetTable
from maintopt.wording import first_few, listed, printable, shown, some_names

RAGGED_NOTE = "Skipped the rows with the wrong number of cells, which the warnings list."
_MOST_SET_ASIDE = 12
_ASSUMED = {"cosine": "steady wear", "exponential": "no wear at all"}
"""What each law assumes, of those for which a mean is enough."""


def set_aside_in(rows: Rows, table: AssetTable) -> list[str]:
    """The headings of the columns that are only carried to the output."""
    used = (*rows.headings.values(), table.description_heading)
    return [heading for heading in table.extra if heading not in used]


def columns_note(rows: Rows, table: AssetTable, more: Mapping[str, str]) -> str:
    """Which column was used as what. `more` has the uses of others, by their plain headings."""
    headings = dict(rows.headings)
    if table.description_heading not in (None, *headings.values()):
        headings["description"] = str(table.description_heading)
    others = {heading: more.get(plain_form(heading)) for heading in set_aside_in(rows, table)}
    set_aside = [heading for heading, use in others.items() if not use]
    plain = [key for key, heading in headings.items() if squeezed(heading) == squeezed(key)]
    uses = [f"{shown(heading)} as {key}" for key, heading in headings.items() if key not in plain]
    uses += [f"{shown(heading)} as {use}" for heading, use in others.items() if use]
    parts = [", ".join(uses), f"{listed(plain, 'and')} as headed" if plain else ""]
    source = printable(PurePath(rows.file).name) or "the table"
    sheet = f", sheet {shown(rows.sheet)}" if rows.sheet else ""
    note = f"Read from {source}{sheet}: {'; '.join(filter(None, parts)) or 'no column'}."
    return note + (
        f" Set aside: {first_few(set_aside, _MOST_SET_ASIDE, shown)}." if set_aside else ""
    )


def guess_notes(table: AssetTable) -> Iterator[str]:
    """A sentence on the assets of which only the mean life is known."""
    if "mean" not in table.numbers:
        return
    for law, assumed in _ASSUMED.items():
        which = (table.law == list(LAWS).index(law)) & ~np.isnan(table["mean"])
        which &= ~table.needs_only_mean
        if which.any():
            yield (
                f"The answer for {some_names(table.names[which])} is a guess: only a mean life "
                f"(MTBF) is known, and the {law} law assumes {assumed}. A shape, a cv or failure "
                "records would settle it."
            )
