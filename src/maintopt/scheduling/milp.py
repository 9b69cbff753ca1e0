"""The calendar as a mixed-integer linear program over some of the arcs, solved by HiGHS.

    minimise    θ + Σᵣ wᵣ·oᵣ
    subject to  Σ x leaving n = yₙ, or 1 if n is today                 `leaving`
                Σ x entering n = yₙ                                    `entering`
                Σ y of asset i in period t ≤ z_gt, for its group g     `jobs_need_setups`
                Σₐ Aₐᵣ·xₐ + Σ B_tr·S_gt·z_gt ≤ Cᵣ + oᵣ                 `capacities`
                Σ Aₙᵣ·yₙ over group g in period t ≤ Cᵣ·z_gt            `rows_need_setups`
                c₀ + Σₐ cₐ·xₐ + c_s·Σ S_gt·z_gt ≤ θ for each cut c     `cuts`

| Symbol | Name | Meaning |
| --- | --- | --- |
| xₐ | `arc` | From 0 to 1: whether arc a is taken. It is whole whenever y is |
| yₙ | `job` | Binary: whether the job of node n is done |
| z_gt | `setup` | Binary: whether group g is set up in period t |
| oᵣ | `excess` | The use of row r beyond its capacity. It is 0 unless the row is elastic |
| θ | `statistic` | The plan's statistic. A single cut takes its place in the objective |
| A, B, C, w | `Rows` | The amounts, the use by set-ups, the capacities and the weights |
| S_gt | `Resources.setup_costs` | The cost of a set-up |
| c | `Cut` | A constant, a coefficient for each arc, and one for the spend on set-ups |

A job that is due and is left until the horizon counts in y and z, in one more period. Where all the
arcs into each node use the same amounts, the rows are written in y, so HiGHS sees their knapsacks.
"""

from time import monotonic
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array, eye_array, hstack

from maintopt.numerics import Flags, Floats, Ints
from maintopt.scheduling.problem import SchedulingProblem
from maintopt.scheduling.rows import ROW_TOLERANCE
from maintopt.solvers.highs import LinearProgram

_SCALED_SIZE = 1e4
"""What the objective is scaled to, to stand clear of HiGHS's tolerances."""
_ROW_SCALE = 1e2
_MAX_COEFFICIENT = 1e9
"""Prices are cut off here, which only relaxes the model: every calendar is evaluated exactly."""


class Model(NamedTuple):
    """Minimise (`cost`·v + `offset`) / `scale`, with `floors` ≤ `matrix`·v ≤ `ceilings`.

    The variables v lie between 0 and `upper`, and the arcs come first. `start` is the incumbent.
    """

    cost: Floats
    offset: float
    scale: float
    upper: Floats
    integer: Flags
    matrix: csr_array
    floors: Floats
    ceilings: Floats
    start: Floats | None


def solve_milp(
    problem: SchedulingProblem,
    arcs: Ints,
    gap: float,
    deadline: float,
) -> tuple[Ints | None, float]:
    """The best path found among these arcs, and a bound on the best, infinite if there is none.

    The arcs make whole paths, and include the incumbent's. `gap` is in the objective's own unit.
    """
    model = build_model(problem, arcs)
    program = LinearProgram(
        "find a calendar",
        model.cost,
        0 * model.cost,
        model.upper,
        integer=model.integer,
        offset=model.offset,
        options={
            "mip_rel_gap": 0.0,
            "mip_abs_gap": max(gap * model.scale, 1e-6),
        },
    )
    matrix = model.matrix
    program.add_rows(model.floors, model.ceilings, matrix.indptr, matrix.indices, matrix.data)
    found = program.solve(max(deadline - monotonic(), 0.05), model.start)
    path = None if found.values is None else arcs[found.values[: len(arcs)] > 0.5]
    return path, found.bound / model.scale


def _one_each(rows: Ints, count: int, entries: Floats | Flags | float = 1.0) -> csr_array:
    """A matrix of `count` rows with one entry in each column."""
    places = (rows, np.arange(len(rows)))
    return csr_array((entries * np.ones(len(rows)), places), shape=(count, len(rows)))


def build_model(problem: SchedulingProblem, arcs: Ints) -> Model:
    resources, stack = problem.resources, problem.stack()
    network, width = resources.network.take(arcs), len(resources.crew) + 1
    ending = np.flatnonzero(network.needs_setup)
    nodes, first, job_of = np.unique(network.head[ending], return_index=True, return_inverse=True)
    first = ending[first]
    asset, period = network.asset[first], network.period[first]
    entering = csr_array((np.ones(len(ending)), (job_of, ending)), shape=(len(nodes), len(arcs)))
    setups, setup_of = np.unique(resources.group[asset] * width + period, return_inverse=True)
    setup_costs = resources.setup_costs.ravel()[setups]
    _, one, visit = np.unique(asset * width + period, return_index=True, return_inverse=True)
    paid = np.flatnonzero(setup_costs[setup_of[one]] > 0)
    tails = np.unique(network.tail)

    on_arcs, on_jobs = [], []
    for rows in stack.blocks:
        amounts = rows.matrix(arcs)
        alike = not abs(entering.T @ amounts[first] - amounts).sum()
        on_arcs.append(csr_array(amounts.shape) if alike else amounts)
        on_jobs.append(amounts[first] * float(alike))
    limited = np.flatnonzero(np.isfinite(stack.capacity))
    arc_use, job_use = (hstack(part, "csr")[:, limited].T.tocsr() for part in (on_arcs, on_jobs))
    setup_use = csr_array((stack.setups[setups % width][:, limited] * setup_costs[:, None]).T)
    capacity, penalty = stack.capacity[limited] + 0.9 * ROW_TOLERANCE, stack.penalty[limited]
    elastic = np.isfinite(penalty)
    capacity[elastic] = stack.capacity[limited][elastic]

    # A valid inequality, without which a fraction of a set-up could serve a whole crew in the LP.
    used = job_use.tocoo()
    pairs, pair = np.unique(used.row * len(setups) + setup_of[used.col], return_inverse=True)
    row, setup = np.divmod(pairs, max(len(setups), 1))
    signed = np.bincount(used.row, used.data < 0, len(limited)) > 0
    binding = np.bincount(pair, used.data) > capacity[row]
    binding = np.flatnonzero(binding & ~(elastic | signed)[row] & (setup_costs[setup] > 0))
    work = csr_array((used.data, (pair, used.col)), shape=(len(pairs), len(nodes)))[binding]

    size = problem.value if problem.incumbent is not None else problem.bound
    scale, cuts = _SCALED_SIZE / (size if size > 0 else 1.0), problem.cuts
    cut_arcs = np.array([np.minimum(scale * cut.arcs[arcs], _MAX_COEFFICIENT) for cut in cuts])
    cut_setups = np.outer([scale * cut.setup for cut in cuts], setup_costs)
    constants, single = np.array([scale * cut.constant for cut in cuts]), len(cuts) == 1
    kept = slice(int(single), None)

    # Columns: arc, job, setup, excess, statistic. Each entry: the blocks, the floor, the ceiling.
    today = np.isin(tails, network.sources) * 1.0
    leaving = _one_each(network.tail, network.nodes)[tails]
    constraints: dict[str, tuple[list[Any], Any, Any]] = {
        "leaving": ([leaving, -_one_each(nodes, network.nodes)[tails]], today, today),
        "entering": ([entering, -eye_array(len(nodes))], 0.0, 0.0),
        "jobs_need_setups": (
            [
                None,
                _one_each(visit, len(one))[paid],
                -_one_each(setup_of[one][paid], len(setups)).T,
            ],
            -np.inf,
            0.0,
        ),
        "capacities": (
            [
                _ROW_SCALE * part
                for part in (arc_use, job_use, setup_use, -diags_array(elastic * 1.0))
            ],
            -np.inf,
            _ROW_SCALE * capacity,
        ),
        "rows_need_setups": (
            [None, work, -_one_each(setup[binding], len(setups), capacity[row[binding]]).T],
            -np.inf,
            0.0,
        ),
        "cuts": (
            [
                csr_array(cut_arcs[kept]),
                None,
                csr_array(cut_setups[kept]),
                None,
                csr_array(-np.ones((len(cuts), 1))[kept]),
            ],
            -np.inf,
            -constants[kept],
        ),
    }
    grid, floors, ceilings = [], [], []
    for blocks, floor, ceiling in constraints.values():
        zeros = np.zeros(next(block for block in blocks if block is not None).shape[0])
        grid.append(blocks + [None] * (5 - len(blocks)))
        floors.append(floor + zeros)
        ceilings.append(ceiling + zeros)
    matrix = block_array(grid, format="csr")
    matrix.eliminate_zeros()

    binary = np.repeat(
        [False, True, False], [len(arcs), len(nodes) + len(setups), len(limited) + 1]
    )
    excess_costs = scale * np.where(elastic, penalty, 0.0)
    cost = [single * cut_arcs[0], 0.0 * nodes, single * cut_setups[0], excess_costs, [1.0 - single]]
    upper = np.r_[np.ones(len(binary) - len(limited) - 1), np.where(elastic, np.inf, 0.0), np.inf]
    start = None
    if problem.incumbent is not None:
        taken = np.isin(arcs, problem.incumbent) * 1.0
        jobs = entering @ taken
        opened = np.minimum(np.bincount(setup_of, jobs, len(setups)), 1.0)
        excess = np.maximum(arc_use @ taken + job_use @ jobs + setup_use @ opened - capacity, 0.0)
        highest = (cut_arcs @ taken + cut_setups @ opened + constants).max(initial=0.0)
        start = np.r_[taken, jobs, opened, excess * elastic, highest]
    floor, ceiling, offset = np.concatenate(floors), np.concatenate(ceilings), single * constants[0]
    return Model(np.concatenate(cost), offset, scale, upper, binary, matrix, floor, ceiling, start)
