"""From intervals to dates: the period of every preventive job, within the crew's hours.

Each asset's possible calendars are the paths through a directed acyclic graph, so that one asset
alone is a shortest path problem. The crew's hours, set-ups and limits couple the assets.
`run.py` goes through the steps, and the manual's page on the architecture says which file has each.
"""

from maintopt.scheduling.result import Calendar
from maintopt.scheduling.run import calendar

__all__ = ["Calendar", "calendar"]
