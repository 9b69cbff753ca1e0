"""Flags that say how to read failure records and work orders."""

from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

from maintopt.cli.options import with_flags, with_reading_flags

_CODES = {
    "failure": "The status or event type of a failure. Separate several with commas.",
    "preventive": "The event types of a preventive replacement.",
    "install": "The event types of an installation.",
    "removal": "The event types of a removal without replacement.",
    "ignore": "The event types that renew nothing, such as an inspection.",
}
_COLUMNS = {
    "time": "The age at failure or suspension.",
    "status": "Whether each life ended in a failure.",
    "count": "The number of units in each row.",
    "entry": "The age at which observation began.",
    "start": "The last inspection before a failure, or the date on which a life began.",
    "end": "The inspection that found a failure, or the date on which a life ended.",
    "asset": "The asset of a work order.",
    "date": "The date of a work order.",
    "event": "The type of a work order.",
    "ignore": "Columns to set aside. Separate several with commas.",
}


def _text(metavar: str, meaning: str, panel: str | None = None) -> Any:
    return Annotated[str | None, Option(metavar=metavar, help=meaning, rich_help_panel=panel)]


_RECORDS_FLAGS = {
    "as_of": _text("DATE", "The day on which the work orders end, such as 2026-06-30."),
    "by": _text("COLUMN", "Fit each group in this column on its own."),
    **{f"{kind}_code": _text("CODE", text, "Codes in records") for kind, text in _CODES.items()},
    **{f"{r}_column": _text("COLUMN", text, "Columns of records") for r, text in _COLUMNS.items()},
}


def with_records_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command that takes `**flags` every option of `read_records`, but for its own."""
    return with_reading_flags(with_flags(command, _RECORDS_FLAGS))
