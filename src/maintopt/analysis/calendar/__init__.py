"""From intervals to dates: the period of every preventive job, within the crew's hours."""

from maintopt.analysis.calendar.result import Calendar
from maintopt.analysis.calendar.run import calendar

__all__ = ["Calendar", "calendar"]
