"""Hand an outcome back to `pyomo.contrib.solver`: as its Results, with a solution loader."""

import math
import operator
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common import solution_loader
from pyomo.contrib.solver.common.results import Results, SolutionStatus
from pyomo.contrib.solver.common.results import TerminationCondition as Condition
from pyomo.contrib.solver.common.util import NoSolutionError
from pyomo.core.staleflag import StaleFlagManager

from maintopt.ipopt import outcome as codes
from maintopt.ipopt.model import Model
from maintopt.ipopt.outcome import Outcome
from maintopt.ipopt.suffixes import fill, multipliers

_CONDITIONS = {
    codes.SOLVED: Condition.convergenceCriteriaSatisfied,
    codes.ACCEPTABLE: Condition.convergenceCriteriaSatisfied,
    codes.SQUARE_SOLVED: Condition.convergenceCriteriaSatisfied,
    codes.INFEASIBLE: Condition.locallyInfeasible,
    codes.TINY_STEP: Condition.minStepLength,
    codes.DIVERGING: Condition.unbounded,
    codes.STOPPED: Condition.interrupted,
    codes.ITERATION_LIMIT: Condition.iterationLimit,
    codes.CPU_LIMIT: Condition.maxTimeLimit,
    codes.WALL_LIMIT: Condition.maxTimeLimit,
}
# Pyomo has renamed this class, and its method `get_primals`.
_Loader: Any = (
    getattr(solution_loader, "SolutionLoader", None) or solution_loader.SolutionLoaderBase
)


class _Solution(NamedTuple):
    """It leaves out the model's derivatives, which may be freed only under the lock."""

    variables: list[Any]
    values: list[float]
    multipliers: Mapping[str, tuple[list[Any], list[float]]]


def contrib_results(block: Any, model: Model | None, outcome: Outcome | None) -> Results:
    """Describe a solve. It has no model or outcome if its time ran out before it began."""
    results = Results()
    if model is None or outcome is None:
        results.termination_condition = Condition.maxTimeLimit
        results.solution_loader = SolutionLoader(block, None)
        results.extra_info.message, results.extra_info.iteration_count = codes.WAITED_TOO_LONG, 0
        return results
    results.termination_condition = condition = _CONDITIONS.get(outcome.code, Condition.error)
    failed = condition == Condition.error
    results.solution_loader = SolutionLoader(
        block,
        None
        if failed
        else _Solution(model.variables, outcome.x.tolist(), multipliers(model, outcome)),
    )
    if condition == Condition.convergenceCriteriaSatisfied:
        results.solution_status = SolutionStatus.optimal
    elif not failed:
        feasible = outcome.is_feasible and condition != Condition.locallyInfeasible
        results.solution_status = SolutionStatus.feasible if feasible else SolutionStatus.infeasible
    if model.objective is not None:
        results.objective_bound = -model.sense * math.inf  # a local optimum proves none
        if results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible):
            results.incumbent_objective = outcome.objective
    results.extra_info.message = outcome.message
    results.extra_info.iteration_count = outcome.iterations
    if "iteration_count" in results:  # where Pyomo 6.9 keeps it
        results.iteration_count = outcome.iterations
    results.timing_info.ipopt_seconds = outcome.seconds
    return results


class SolutionLoader(_Loader):
    """The last point of a solve, with its multipliers."""

    def __init__(self, block: Any, solution: _Solution | None) -> None:
        self._block, self._solution = block, solution

    def _require_solution(self) -> _Solution:
        if self._solution is None:
            raise NoSolutionError
        return self._solution

    def get_number_of_solutions(self) -> int:
        return int(self._solution is not None)

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Mapping[Any, float]:
        solution = self._require_solution()
        return _chosen(solution.variables, solution.values, vars_to_load)

    get_primals = get_vars

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        return dict(_chosen(*self._require_solution().multipliers["dual"], cons_to_load))

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Mapping[Any, float]:
        variables, _, by_name = self._require_solution()
        costs = map(operator.add, by_name["ipopt_zL_out"][1], by_name["ipopt_zU_out"][1])
        return _chosen(variables, list(costs), vars_to_load)

    def load_import_suffixes(self) -> None:
        costs = self.get_reduced_costs()
        reduced = {"rc": (list(costs), list(costs.values()))}
        fill(self._block, {**self._require_solution().multipliers, **reduced})

    def load_solution(self) -> None:
        self._require_solution()
        StaleFlagManager.mark_all_as_stale()
        self.load_vars()
        self.load_import_suffixes()


def _chosen(components: list[Any], values: list[float], wanted: Sequence[Any] | None) -> Any:
    """The values of the wanted components, apart from any that took no part in the solve."""
    found = ComponentMap(zip(components, values, strict=True))
    if wanted is None:
        return found
    return ComponentMap((one, found[one]) for one in wanted if one in found)
