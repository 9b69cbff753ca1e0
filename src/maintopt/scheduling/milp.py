"""The calendar as a Pyomo MILP over some of the arcs, solved by HiGHS."""

from collections import defaultdict
from threading import Event, Thread
from time import monotonic
from typing import Any

import highspy
import numpy as np
from pyomo.core import (
    Binary,
    ConcreteModel,
    Constraint,
    ConstraintList,
    NonNegativeReals,
    Objective,
    Var,
    quicksum,
)
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

from maintopt.errors import SolverError
from maintopt.numerics import Ints
from maintopt.scheduling.evaluator import LIMIT_TOLERANCE, Plane
from maintopt.scheduling.problem import SchedulingProblem

_SIZE = 1e4
"""What the objective and each ceiling are scaled to, to stand clear of HiGHS's tolerances."""
_STEEPEST = 1e9
"""Prices are cut off here, which only relaxes the model: every calendar is judged exactly."""
_STATUS = highspy.HighsModelStatus


def solve_milp(
    problem: SchedulingProblem, arcs: Ints, gap: float, deadline: float
) -> tuple[Ints | None, float]:
    """The best path found among these arcs, and a bound on the best, infinite if there is none."""
    size = problem.value if problem.best is not None else problem.bound
    scale = _SIZE / (size if size > 0 else 1.0)
    model = _model(problem, arcs, scale)
    if problem.best is not None:
        _start(model, problem, problem.best, scale)
    solved, bound = _run(model, problem.best is not None, gap, deadline)
    path = np.array([arc for arc, taken in model.arc.items() if solved and taken.value > 0.5])
    return path if solved else None, bound / scale


def _model(problem: SchedulingProblem, arcs: Ints, scale: float) -> Any:
    work, network = problem.work, problem.work.network
    entering, leaving, ending = defaultdict(list), defaultdict(list), defaultdict(list)
    model = ConcreteModel("calendar")
    # Once the jobs are whole, only one path joins them, so arcs need not be.
    model.arc = Var(arcs.tolist(), bounds=(0, 1))
    columns = (network.asset, network.tail, network.head, network.period, network.stops)
    for arc, asset, tail, head, period, stops in zip(
        model.arc.values(), *(column[arcs].tolist() for column in columns), strict=True
    ):
        leaving[tail].append(arc)
        entering[head].append(arc)
        if stops:
            ending[asset, period].append(arc)
    group = work.group.tolist()
    shared = [(asset, period) for asset, period in ending if work.setup_cost[group[asset]]]
    model.job = Var(list(ending), within=Binary)
    model.setup = Var(sorted({(group[asset], period) for asset, period in shared}), within=Binary)
    model.overtime = Var(range(len(work.crew)), bounds=(0, None if problem.overtime else 0))
    model.height = Var(within=NonNegativeReals)

    sources = set(network.sources.tolist())
    model.flow = Constraint(
        list(leaving),
        rule=lambda _, node: (
            quicksum(leaving[node]) == (1 if node in sources else quicksum(entering[node]))
        ),
    )
    model.jobs_end_arcs = Constraint(
        list(ending), rule=lambda m, asset, p: m.job[asset, p] == quicksum(ending[asset, p])
    )
    model.jobs_need_setups = Constraint(
        shared, rule=lambda m, asset, p: m.job[asset, p] <= m.setup[group[asset], p]
    )
    load = defaultdict(list)
    for (asset, period), job in model.job.items():
        load[period].append(float(work.hours[asset]) * job)
    model.crew = Constraint(
        np.flatnonzero(np.isfinite(work.crew)).tolist(),
        rule=lambda m, p: quicksum(load[p]) - m.overtime[p] <= float(work.crew[p]),
    )

    # Whole jobs imply this, but it stops a fraction of a set-up from serving a whole crew.
    work_of = defaultdict(list)
    for asset, period in shared:
        if not problem.overtime and period < len(work.crew) and np.isfinite(work.crew[period]):
            work_of[group[asset], period].append(
                float(work.hours[asset]) * model.job[asset, period]
            )
    model.crew_needs_setups = Constraint(
        list(work_of),
        rule=lambda m, g, p: quicksum(work_of[g, p]) - float(work.crew[p]) * m.setup[g, p] <= 1e-7,
    )

    def linear(plane: Plane, factor: float) -> Any:
        prices = np.minimum(factor * plane.arcs[arcs], _STEEPEST).tolist()
        setups = (factor * plane.setup * work.setup_cost).tolist()
        return (
            quicksum(price * arc for price, arc in zip(prices, model.arc.values(), strict=True))
            + quicksum(setups[g] * setup for (g, _), setup in model.setup.items())
            + float(factor * plane.constant)
        )

    model.limits, model.planes = ConstraintList(), ConstraintList()
    for limit in problem.limits:
        model.limits.add(linear(limit, _SIZE) <= 0.9 * _SIZE * LIMIT_TOLERANCE)
    statistic = linear(problem.planes[0], scale) if len(problem.planes) == 1 else model.height
    for plane in problem.planes * (len(problem.planes) > 1):
        model.planes.add(linear(plane, scale) <= model.height)
    model.objective = Objective(expr=statistic + scale * quicksum(model.overtime.values()))
    return model


def _start(model: Any, problem: SchedulingProblem, path: Ints, scale: float) -> None:
    work, network = problem.work, problem.work.network
    for variable in model.component_data_objects(Var):
        variable.set_value(0, skip_validation=True)
    for arc in path.tolist():
        model.arc[arc].value = 1
        if network.stops[arc]:
            model.job[int(network.asset[arc]), int(network.period[arc])].value = 1
    stops, setups = work.stops(path), work.setups(path).sum()
    for place, setup in model.setup.items():
        setup.value = int(stops[place] > 0)
    model.overtime.set_values(dict(enumerate(work.overtime(path).tolist())))
    model.height.value = max(0.0, *(scale * plane.at(path, setups) for plane in problem.planes))


def _run(model: Any, started: bool, gap: float, deadline: float) -> tuple[bool, float]:
    """Load the best solution into the model. Say whether there is one, and give the bound."""
    form = LinearStandardFormCompiler().write(model)
    # The form is A·x ≤ b, with two rows for an equality; HiGHS needs one.
    equal = np.array([row.constraint.equality for row in form.rows])
    rows = np.flatnonzero(~equal | [row.bound_type > 0 for row in form.rows])
    matrix, ceilings = form.A.tocsr()[rows].tocsc(), np.asarray(form.rhs, dtype=float)[rows]
    whole = [variable.is_binary() for variable in form.columns]
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.offset_ = form.c.toarray()[0], float(form.c_offset[0])
    lp.col_lower_ = np.zeros(lp.num_col_)
    lp.col_upper_ = [np.inf if variable.ub is None else variable.ub for variable in form.columns]
    lp.row_lower_, lp.row_upper_ = np.where(equal[rows], ceilings, -np.inf), ceilings
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    lp.integrality_ = [highspy.HighsVarType(int(one)) for one in whole]

    highs = highspy.Highs()
    highs.silent()
    highs.passModel(lp)
    highs.setOptionValue("mip_rel_gap", gap)
    highs.setOptionValue("time_limit", max(deadline - monotonic(), 0.05))
    if started:
        start = highspy.HighsSolution()
        start.col_value = [variable.value for variable in form.columns]
        highs.setSolution(start)
    _run_until_interrupted(highs)

    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
        return False, np.inf
    if status not in (_STATUS.kOptimal, _STATUS.kTimeLimit):
        raise SolverError(f"HiGHS failed on the calendar: {highs.modelStatusToString(status)}.")
    if solved := info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        for variable, value in zip(form.columns, highs.getSolution().col_value, strict=True):
            variable.set_value(value, skip_validation=True)
    if any(whole):
        return solved, info.mip_dual_bound
    return solved, info.objective_function_value if status == _STATUS.kOptimal else -np.inf


def _run_until_interrupted(highs: Any) -> None:
    """Python sees Ctrl-C only while its main thread is outside HiGHS."""
    finished = Event()

    def run() -> None:
        try:
            highs.run()
            highspy.Highs.resetGlobalScheduler(False)
        finally:
            finished.set()

    highs.HandleUserInterrupt = True
    Thread(target=run).start()
    try:
        while not finished.wait(0.1):
            pass
    except KeyboardInterrupt:
        highs.cancelSolve()
        raise
