"""Leave out the work orders that renewed nothing, because they were cancelled or are yet to do."""

import numpy as np

from maintopt.files.records.table import RecordTable, column_option, quoted
from maintopt.files.records.vocabulary import (
    ANSWERS,
    CANCELLED_WORDS,
    DONE_WORDS,
    EVENTS,
    OPEN_WORDS,
    normalised,
    says,
)
from maintopt.numerics import Flags
from maintopt.wording import counted

_STATE = r"\w*status|state|stat$|statut|etat|estado|zustand"
_PLAINLY_CANCELLED = {
    "cancelled",
    "canceled",
    "storniert",
    "annule",
    "cancelado",
    "anulado",
    "void",
}
_USE = "the state of the order"


def leave_out_undone(table: RecordTable) -> None:
    """Claim the columns that give each order's state, and keep only the orders that count."""
    given = table.given_kinds.keys()
    for heading in table.unused():
        if given & table.sample_codes(heading) or not (states := _states(table, heading)):
            continue
        table.take(heading, _USE)
        column = table.categories(heading)
        cancelled = column.where([state == "cancelled" for state in states])
        # A failure has happened even while its order is open.
        waiting = column.where([state == "open" for state in states]) & _not_failures(table)
        for rows, why in ((cancelled, "cancelled"), (waiting, "not yet done")):
            if rows.any():
                texts = [column.texts[n] for n in np.unique(column.positions[rows])]
                table.warn(
                    f"left out {counted(int(rows.sum()), 'order')} as {why}, marked "
                    f"{quoted(texts)} ({table.lines(np.flatnonzero(rows))}). To count such "
                    f"orders, give {column_option('ignore', heading)}.",
                    heading,
                )
        if (cancelled | waiting).all():
            raise table.refusal(
                "every order is cancelled or not yet done.", "Export the completed orders too."
            )
        table.keep(~(cancelled | waiting))


def _states(table: RecordTable, heading: str) -> list[str]:
    """The state that each text of a column gives, or nothing if the column is of another kind."""
    if CANCELLED_WORDS & set(normalised(heading).split("_")) or says(heading, "deletion"):
        codes = table.categories(heading).codes()
        # Any other mark, such as an X or the date of cancellation, says yes.
        is_set = [ANSWERS.get(code, code not in ("", "f", "-", "null", "nat")) for code in codes]
        return ["cancelled" if yes else "" for yes in is_set]
    codes_seen = table.sample_codes(heading)
    if normalised(heading) in DONE_WORDS and codes_seen and codes_seen <= ANSWERS.keys():
        return ["done" if ANSWERS.get(c) else "open" for c in table.categories(heading).codes()]
    if table.meanings[heading] in ("asset", "machine", "event") or (
        sum(code in EVENTS and code not in OPEN_WORDS for code in codes_seen) > len(codes_seen) / 3
    ):
        return []
    if not says(heading, _STATE):
        # Among remarks, only a cell that says nothing else counts.
        if not codes_seen & _PLAINLY_CANCELLED:
            return []
        return ["cancelled" * (c in _PLAINLY_CANCELLED) for c in table.categories(heading).codes()]
    states = [_state(code) for code in table.categories(heading).codes()]
    return states if {"done", "cancelled"} & set(states) else []


def _state(code: str) -> str:
    """SAP lists several states in a cell, as in "CLSD NCMP", and the strongest counts."""
    words = set(code.split("_"))
    if words & CANCELLED_WORDS or code == "can" or ("not" in words and words & DONE_WORDS):
        return "cancelled"
    return "done" if words & DONE_WORDS else "open" if words & OPEN_WORDS else ""


def _not_failures(table: RecordTable) -> Flags:
    """The rows that some column shows to be preventive work, an installation or a removal."""
    kinds = EVENTS | table.given_kinds
    named = [table.named[role] for role in ("event", "status") if role in table.named]
    found = np.zeros(table.size, dtype=bool)
    for heading in named or table.unused():
        if table.sample_codes(heading) & kinds.keys():
            column = table.categories(heading)
            found |= column.where([kinds.get(c, "failure") != "failure" for c in column.codes()])
    return found
