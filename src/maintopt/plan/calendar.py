"""The keys of [calendar]."""

from dataclasses import dataclass

from maintopt.plan.settings import Locate


@dataclass(frozen=True, kw_only=True)
class CalendarSettings:
    """When work can be done, and by how large a crew."""


def read_calendar(given: object, locate: Locate) -> tuple[CalendarSettings | None, list[str]]:
    return None, []
