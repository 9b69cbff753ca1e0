"""From intervals to dates: the period of every preventive job, within the crew's hours."""

from maintopt.scheduling.result import Calendar
from maintopt.scheduling.run import calendar

__all__ = ["Calendar", "calendar"]
