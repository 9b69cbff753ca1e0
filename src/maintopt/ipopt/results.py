"""Hand an outcome back to Pyomo: as SolverResults, and as values on the model."""

from typing import Any

from pyomo.core import Suffix, SymbolMap
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus
from pyomo.opt import TerminationCondition as Condition

from maintopt.ipopt import run
from maintopt.ipopt.model import Model
from maintopt.ipopt.run import Outcome

_ENDINGS = {
    run.SOLVED: (SolverStatus.ok, Condition.optimal),
    run.ACCEPTABLE: (SolverStatus.ok, Condition.optimal),
    run.SQUARE_SOLVED: (SolverStatus.ok, Condition.optimal),
    run.INFEASIBLE: (SolverStatus.warning, Condition.infeasible),
    run.TINY_STEP: (SolverStatus.warning, Condition.minStepLength),
    run.DIVERGING: (SolverStatus.warning, Condition.unbounded),
    run.STOPPED: (SolverStatus.aborted, Condition.userInterrupt),
    run.ITERATION_LIMIT: (SolverStatus.warning, Condition.maxIterations),
    run.CPU_LIMIT: (SolverStatus.warning, Condition.maxTimeLimit),
    run.WALL_LIMIT: (SolverStatus.warning, Condition.maxTimeLimit),
    run.RESTORATION_FAILED: (SolverStatus.error, Condition.solverFailure),
    run.STEP_FAILED: (SolverStatus.error, Condition.solverFailure),
    run.TOO_FEW_FREEDOMS: (SolverStatus.error, Condition.invalidProblem),
    run.INVALID_PROBLEM: (SolverStatus.error, Condition.invalidProblem),
    run.INVALID_OPTION: (SolverStatus.error, Condition.error),
    run.INVALID_NUMBER: (SolverStatus.error, Condition.error),
}
_OTHER_ENDING = (SolverStatus.error, Condition.internalSolverError)


def report(block: Any, model: Model, outcome: Outcome, *, load: bool) -> SolverResults:
    """Describe the solve. Unless it ended in error, load its last point or attach it."""
    results = SolverResults()
    solver, problem = results.solver, results.problem
    solver.status, solver.termination_condition = _ENDINGS.get(outcome.code, _OTHER_ENDING)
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

    if solver.status != SolverStatus.error:
        if load:
            _load(block, model, outcome)
        else:
            _attach(results, model, outcome)
    return results


def _load(block: Any, model: Model, outcome: Outcome) -> None:
    StaleFlagManager.mark_all_as_stale()
    for variable, level in zip(model.variables, outcome.x.tolist(), strict=True):
        variable.set_value(level, skip_validation=True)
    StaleFlagManager.mark_all_as_stale(delayed=True)
    for name, components, multipliers in (
        ("dual", model.constraints, outcome.duals),
        ("ipopt_zL_out", model.variables, outcome.lower_multipliers),
        ("ipopt_zU_out", model.variables, outcome.upper_multipliers),
    ):
        suffix = block.component(name)
        if isinstance(suffix, Suffix) and suffix.active and suffix.import_enabled():
            suffix.clear_all_values()
            suffix.update(zip(components, multipliers.tolist(), strict=True))


def _attach(results: SolverResults, model: Model, outcome: Outcome) -> None:
    """Store the point where `model.solutions.load_from(results)` looks for it."""
    solution, symbols = Solution(), SymbolMap()
    solved = results.solver.status == SolverStatus.ok
    solution.status = SolutionStatus.optimal if solved else SolutionStatus.other
    for index, variable in enumerate(model.variables):
        symbols.addSymbol(variable, f"v{index}")
        solution.variable[f"v{index}"] = {
            "Value": float(outcome.x[index]),
            "ipopt_zL_out": float(outcome.lower_multipliers[index]),
            "ipopt_zU_out": float(outcome.upper_multipliers[index]),
        }
    for index, constraint in enumerate(model.constraints):
        symbols.addSymbol(constraint, f"c{index}")
        solution.constraint[f"c{index}"] = {"Dual": float(outcome.duals[index])}
    if model.objective is not None:
        symbols.addSymbol(model.objective, "o0")
        solution.objective["o0"] = {"Value": outcome.objective}
    results.solution.insert(solution)
    results._smap = symbols
