"""TRANSITIONAL."""

from maintopt.model.totals import add_limits as add_limits
from maintopt.model.totals import add_statistic as add_statistic
from maintopt.model.totals import add_totals as add_totals
