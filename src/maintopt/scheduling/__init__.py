"""From intervals to dates: the period of every preventive job, within the crew's hours.

Each asset's possible calendars are the paths through a directed acyclic graph, so that one asset
alone is a shortest path problem. The crew's hours, set-ups and limits couple the assets.

    run         `calendar`, which goes through the steps below
    preparation all that comes before the search
    periods     the dates, the use that each period brings, and the crew's hours
    inputs      what is read from the assets, with defaults
    trades      the trades that each job needs
    pins        the jobs whose dates are agreed
    work        the hours that a job takes, and the periods over which a long one runs
    backups     the members of a group, which are not out together
    prices      what it costs to do a job before or after its ideal date
    network     the graph: the allowed times between jobs, and shortest paths
    arcs        which arcs the graph has
    rows        the constraints that couple the assets
    problem     the choice of one path for each asset
    evaluator   the exact value of a choice
    search      the order in which the next five are used
    lagrangian  a lower bound, by Lagrangian decomposition
    knapsack    the part of that bound that packs each period
    propagation good calendars, by belief propagation
    heuristic   calendars that keep the rows, by local search
    milp        the exact model, with its equations
    left_out    a date for due work that has none, or the reason why not
    schedule    the chosen dates, worked out afresh and cross-checked
    tables      the tables of a calendar
    refusal     why there is none
    shortfalls  the words for work that has no date
    result      `Calendar`
"""

from maintopt.scheduling.result import Calendar
from maintopt.scheduling.run import calendar

__all__ = ["Calendar", "calendar"]
