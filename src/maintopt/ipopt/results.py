"""Hand an outcome back to Pyomo: as SolverResults, and as values on the model."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from pyomo.core import SymbolMap
from pyomo.core.base.PyomoModel import Model as PyomoModel
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus
from pyomo.opt import TerminationCondition as Condition

from maintopt.ipopt import outcome as codes
from maintopt.ipopt.model import Model
from maintopt.ipopt.outcome import Outcome
from maintopt.ipopt.suffixes import fill, imports, multipliers

_STATUSES = {
    codes.SOLVED: (SolverStatus.ok, Condition.optimal),
    codes.ACCEPTABLE: (SolverStatus.ok, Condition.optimal),
    codes.SQUARE_SOLVED: (SolverStatus.ok, Condition.optimal),
    codes.INFEASIBLE: (SolverStatus.warning, Condition.infeasible),
    codes.TINY_STEP: (SolverStatus.warning, Condition.minStepLength),
    codes.DIVERGING: (SolverStatus.warning, Condition.unbounded),
    codes.STOPPED: (SolverStatus.aborted, Condition.userInterrupt),
    codes.ITERATION_LIMIT: (SolverStatus.warning, Condition.maxIterations),
    codes.CPU_LIMIT: (SolverStatus.warning, Condition.maxTimeLimit),
    codes.WALL_LIMIT: (SolverStatus.warning, Condition.maxTimeLimit),
    codes.RESTORATION_FAILED: (SolverStatus.error, Condition.solverFailure),
    codes.STEP_FAILED: (SolverStatus.error, Condition.solverFailure),
    codes.TOO_FEW_DEGREES: (SolverStatus.error, Condition.invalidProblem),
    codes.INVALID_PROBLEM: (SolverStatus.error, Condition.invalidProblem),
    codes.INVALID_OPTION: (SolverStatus.error, Condition.error),
    codes.INVALID_NUMBER: (SolverStatus.error, Condition.error),
}
_OTHER_STATUS = (SolverStatus.error, Condition.internalSolverError)
_SUFFIXES = ("dual", "ipopt_zL_out", "ipopt_zU_out")


def timed_out_waiting() -> SolverResults:
    """Describe a solve whose time ran out before it began."""
    results = SolverResults()
    solver = results.solver
    solver.status, solver.termination_condition = _STATUSES[codes.WALL_LIMIT]
    solver.message = codes.WAITED_TOO_LONG
    solver.return_code, solver.iterations, solver.ipopt_seconds = codes.WALL_LIMIT, 0, 0.0
    return results


def solver_results(
    block: Any, model: Model, outcome: Outcome, *, load: bool, suffixes: Sequence[str]
) -> SolverResults:
    """Describe the solve. Unless it ended in error, load its last point or attach it."""
    results = SolverResults()
    solver, problem = results.solver, results.problem
    solver.status, solver.termination_condition = _STATUSES.get(outcome.code, _OTHER_STATUS)
    solver.message = outcome.message
    solver.return_code = outcome.code
    solver.iterations = outcome.iterations
    solver.ipopt_seconds = outcome.seconds
    problem.name = block.name
    problem.number_of_variables = len(model.variables)
    problem.number_of_constraints = len(model.constraints)
    problem.number_of_objectives = int(model.objective is not None)
    if model.objective is not None:
        problem.sense = model.objective.sense
    if solver.status == SolverStatus.ok:
        # A local optimum bounds the global one from one side only.
        setattr(problem, "upper_bound" if model.sense > 0 else "lower_bound", outcome.objective)

    # `pyomo solve` and `store_to` write results files from a model's own list of solutions.
    solutions = block.solutions if load and isinstance(block, PyomoModel) else None
    if solutions is not None:
        solutions.clear(clear_symbol_maps=False)
    if solver.status == SolverStatus.error:
        return results
    solved = solver.status == SolverStatus.ok
    if not load:
        solution, results._smap = _solution(model, outcome, solved, _SUFFIXES)
        results.solution.insert(solution)
        return results
    _load(block, model, outcome)
    if solutions is not None:
        wanted = [
            name
            for name in _SUFFIXES
            if imports(block, name) or any(re.fullmatch(pattern, name) for pattern in suffixes)
        ]
        solution, symbols = _solution(model, outcome, solved, wanted)
        solutions.add_symbol_map(symbols)
        solutions.index = solutions.add_solution(solution, id(symbols))
    return results


def _load(block: Any, model: Model, outcome: Outcome) -> None:
    StaleFlagManager.mark_all_as_stale()
    for variable, level in zip(model.variables, outcome.x.tolist(), strict=True):
        variable.set_value(level, skip_validation=True)
    StaleFlagManager.mark_all_as_stale(delayed=True)
    fill(block, multipliers(model, outcome))


def _solution(
    model: Model, outcome: Outcome, solved: bool, suffixes: Collection[str]
) -> tuple[Solution, SymbolMap]:
    """The last point in the form that `model.solutions` takes."""
    solution, symbols = Solution(), SymbolMap()
    solution.status = SolutionStatus.optimal if solved else SolutionStatus.other
    solution.message = outcome.message
    variables = {f"v{index}": {"Value": level} for index, level in enumerate(outcome.x.tolist())}
    for name, values in (
        ("ipopt_zL_out", outcome.lower_multipliers),
        ("ipopt_zU_out", outcome.upper_multipliers),
    ):
        if name in suffixes:
            for entry, multiplier in zip(variables.values(), values.tolist(), strict=True):
                entry[name] = multiplier
    solution.variable.update(variables)
    symbols.addSymbols(zip(model.variables, variables, strict=True))
    if "dual" in suffixes:
        duals = {f"c{index}": {"Dual": dual} for index, dual in enumerate(outcome.duals.tolist())}
        solution.constraint.update(duals)
        symbols.addSymbols(zip(model.constraints, duals, strict=True))
    if model.objective is not None:
        symbols.addSymbol(model.objective, "o0")
        solution.objective["o0"] = {"Value": outcome.objective}
    return solution, symbols
