"""The services that lower layers need from higher ones. `maintopt/__init__.py` attaches them.

Imports only point downwards, yet a `Plan` made in Python may name a file of records or a work
list and has workers fit its records, a notebook asks a result itself for its display, and a
`Calendar` writes its own events.
"""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

read_records: Callable[..., Any]
"""`files.records.read_records`, for the assets of a plan that give their life as `records`."""

in_batches: Callable[..., list[Any]]
"""`solvers.parallel.workers.in_batches`, for the reading, fitting and refitting of records."""

read_work_list: Callable[..., Any]
"""`files.work_list.read_work_list`, for the jobs that a calendar keeps from an earlier one."""

notebook_html: Callable[[Any], str]
"""The HTML with which a notebook shows a result."""

write_ics: Callable[..., None]
"""Writes a calendar's jobs as an iCalendar file."""
