# TRANSITIONAL
from collections.abc import Callable
from functools import partial

from maintopt.plan.table import AssetTable
from maintopt.problem.problem import Problem
from maintopt.solvers.search import global_optimum
from maintopt.solvers.solution import Solution


def global_search_for(table: AssetTable) -> Callable[[Problem], Solution | None]:
    return partial(global_optimum, table=table)
