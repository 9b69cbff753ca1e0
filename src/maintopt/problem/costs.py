"""TRANSITIONAL."""

from maintopt.policies import COST_KEYS as COST_KEYS
from maintopt.policies import QUANTITIES as QUANTITIES
from maintopt.problem.fleet import rate_of as rate_of
