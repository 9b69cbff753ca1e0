"""The calendar as a mixed-integer linear program over some of the arcs, solved by HiGHS.

    minimise    θ + Σₜ oₜ
    subject to  Σ x leaving n = Σ x entering n, or 1 if n is today     `flow`
                yᵢₜ = Σ x of asset i that end in a job in period t     `jobs_end_arcs`
                yᵢₜ ≤ z_gt, where g is the group of asset i            `jobs_need_setups`
                Σᵢ hᵢ·yᵢₜ ≤ Hₜ + oₜ                                    `crew`
                Σ hᵢ·yᵢₜ over group g ≤ Hₜ·z_gt                        `crew_needs_setups`
                c₀ + Σₐ cₐ·xₐ + c_s·Σ S_g·z_gt ≤ θ for each cut c      `cuts`
                l₀ + Σₐ lₐ·xₐ + l_s·Σ S_g·z_gt ≤ 0 for each limit l    `limits`

| Symbol | Name | Meaning |
| --- | --- | --- |
| xₐ | `arc` | From 0 to 1: whether arc a is taken. It is whole whenever y is |
| yᵢₜ | `job` | Binary: whether asset i has a job in period t |
| z_gt | `setup` | Binary: whether group g is set up in period t |
| oₜ | `overtime` | Hours beyond the crew's. It is 0 unless the least overtime is being sought |
| θ | `statistic` | The plan's statistic. A single cut takes its place in the objective |
| hᵢ | `Resources.hours` | The hours of one job on asset i |
| Hₜ | `Resources.crew` | The crew's hours in period t |
| S_g | `Resources.setup_cost` | The cost of one set-up of group g |
| c, l | `Cut` | A constant, a coefficient for each arc, and one for the spend on set-ups |

A job that is due and is left until the horizon counts in y and z, in one more period that has no
limit on the crew.
"""

from collections import defaultdict
from time import monotonic
from typing import Any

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

from maintopt.numerics import Ints
from maintopt.scheduling.problem import LIMIT_TOLERANCE, Cut, SchedulingProblem
from maintopt.solvers.highs import solve_model

_SCALED_SIZE = 1e4
"""What the objective and each ceiling are scaled to, to stand clear of HiGHS's tolerances."""
_MAX_COEFFICIENT = 1e9
"""Prices are cut off here, which only relaxes the model: every calendar is evaluated exactly."""


def solve_milp(
    problem: SchedulingProblem, arcs: Ints, gap: float, deadline: float
) -> tuple[Ints | None, float]:
    """The best path found among these arcs, and a bound on the best, infinite if there is none."""
    warm_start = problem.incumbent is not None
    size = problem.value if warm_start else problem.bound
    scale = _SCALED_SIZE / (size if size > 0 else 1.0)
    model = _build_model(problem, arcs, scale)
    if problem.incumbent is not None:
        _set_start(model, problem, problem.incumbent, scale)
    seconds = max(deadline - monotonic(), 0.05)
    found = solve_model(model, "find a calendar", seconds, {"mip_rel_gap": gap}, warm_start)
    if found.values is None:
        return None, found.bound / scale
    path = np.array([arc for arc, taken in model.arc.items() if taken.value > 0.5])
    return path, found.bound / scale


def _build_model(problem: SchedulingProblem, arcs: Ints, scale: float) -> Any:
    resources, network = problem.resources, problem.resources.network
    entering, leaving, ending = defaultdict(list), defaultdict(list), defaultdict(list)
    model = ConcreteModel("calendar")
    model.arc = Var(arcs.tolist(), bounds=(0, 1))
    columns = (network.asset, network.tail, network.head, network.period, network.needs_setup)
    for arc, asset, tail, head, period, needs_setup in zip(
        model.arc.values(), *(column[arcs].tolist() for column in columns), strict=True
    ):
        leaving[tail].append(arc)
        entering[head].append(arc)
        if needs_setup:
            ending[asset, period].append(arc)
    group = resources.group.tolist()
    shared = [(asset, period) for asset, period in ending if resources.setup_cost[group[asset]]]
    model.job = Var(list(ending), within=Binary)
    model.setup = Var(sorted({(group[asset], period) for asset, period in shared}), within=Binary)
    model.overtime = Var(range(len(resources.crew)), bounds=(0, None if problem.overtime else 0))
    model.statistic = Var(within=NonNegativeReals)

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
        load[period].append(float(resources.hours[asset]) * job)
    model.crew = Constraint(
        np.flatnonzero(np.isfinite(resources.crew)).tolist(),
        rule=lambda m, p: quicksum(load[p]) - m.overtime[p] <= float(resources.crew[p]),
    )

    # A valid inequality, without which a fraction of a set-up could serve a whole crew in the LP.
    work_of = defaultdict(list)
    for asset, period in shared:
        if (
            not problem.overtime
            and period < len(resources.crew)
            and np.isfinite(resources.crew[period])
        ):
            work_of[group[asset], period].append(
                float(resources.hours[asset]) * model.job[asset, period]
            )
    model.crew_needs_setups = Constraint(
        list(work_of),
        rule=lambda m, g, p: (
            quicksum(work_of[g, p]) - float(resources.crew[p]) * m.setup[g, p] <= 1e-7
        ),
    )

    def linear(cut: Cut, factor: float) -> Any:
        prices = np.minimum(factor * cut.arcs[arcs], _MAX_COEFFICIENT).tolist()
        setups = (factor * cut.setup * resources.setup_cost).tolist()
        return (
            quicksum(price * arc for price, arc in zip(prices, model.arc.values(), strict=True))
            + quicksum(setups[g] * setup for (g, _), setup in model.setup.items())
            + float(factor * cut.constant)
        )

    model.limits, model.cuts = ConstraintList(), ConstraintList()
    for limit in problem.limits:
        model.limits.add(linear(limit, _SCALED_SIZE) <= 0.9 * _SCALED_SIZE * LIMIT_TOLERANCE)
    objective = linear(problem.cuts[0], scale) if len(problem.cuts) == 1 else model.statistic
    for cut in problem.cuts * (len(problem.cuts) > 1):
        model.cuts.add(linear(cut, scale) <= model.statistic)
    model.objective = Objective(expr=objective + scale * quicksum(model.overtime.values()))
    return model


def _set_start(model: Any, problem: SchedulingProblem, path: Ints, scale: float) -> None:
    resources, network = problem.resources, problem.resources.network
    for variable in model.component_data_objects(Var):
        variable.set_value(0, skip_validation=True)
    for arc in path.tolist():
        model.arc[arc].value = 1
        if network.needs_setup[arc]:
            model.job[int(network.asset[arc]), int(network.period[arc])].value = 1
    jobs, setups = resources.jobs_per_setup(path), resources.setup_spend(path).sum()
    for place, setup in model.setup.items():
        setup.value = int(jobs[place] > 0)
    model.overtime.set_values(dict(enumerate(resources.overtime(path).tolist())))
    model.statistic.value = max(0.0, *(scale * cut.at(path, setups) for cut in problem.cuts))
