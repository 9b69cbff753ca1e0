"""The bounds, the heuristics and the MILP against enumeration, on made-up rows and prices."""

from itertools import pairwise, product
from time import monotonic
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.special import logsumexp

from maintopt.scheduling import search
from maintopt.scheduling.knapsack import Knapsacks
from maintopt.scheduling.lagrangian import LagrangianRelaxation
from maintopt.scheduling.network import Network
from maintopt.scheduling.prices import REPLACED, TODAY
from maintopt.scheduling.problem import Cut, Resources, SchedulingProblem
from maintopt.scheduling.rows import JobRows, StretchRows

ASSETS, PERIODS, GROUP = 3, 3, np.array([1, 1, 2])
NODES = PERIODS + 2
ARCS = [(a, i, j) for j in range(PERIODS + 1) for a in range(ASSETS) for i in range(-1, j)]
"""An asset, the period of its last job or -1 for today, and that of its next."""


class Drawn:
    """Three assets with a crew, set-ups, a budget and a limit on wear in each period."""

    def __init__(self, seed, budget=None):
        random, (asset, since, until) = np.random.default_rng(seed), np.array(ARCS).T
        job, tail = until < PERIODS, asset * NODES + since + 1
        begins, never = np.where(since < 0, TODAY, REPLACED), np.zeros(len(job), dtype=bool)
        head = asset * NODES + until + 1
        network = Network(asset, tail, head, until, begins, 0 * asset, job, never, job, never)
        self.hours, self.crew = random.uniform(1, 4, ASSETS), random.uniform(4, 6, PERIODS)
        self.setups = random.uniform(0, 3, (3, PERIODS + 1)) * [[0], [1], [1]]
        self.price = random.uniform(1, 2, len(job)) * (until - since) ** 2
        self.budget = random.uniform(6, 10) if budget is None else budget
        age = np.arange(PERIODS) - np.tile(np.arange(-1, PERIODS + 1), ASSETS)[:, None]
        wear = np.maximum(age, 0) * 1.0
        self.wear_limit = np.array([3.0, 5.0, 6.0])
        rows = (
            JobRows(
                name="budget",
                capacity=np.array([self.budget]),
                amounts=csr_array(job[:, None] * 1.0),
                setups=np.ones((PERIODS + 1, 1)),
                priority=5,
            ),
            StretchRows(
                name="wear",
                capacity=self.wear_limit,
                amounts=wear,
                period=np.arange(PERIODS),
                tail=tail,
                end=until,
            ),
        )
        closed = np.zeros(PERIODS, dtype=bool)
        self.resources = Resources(network, self.hours, self.crew, closed, GROUP, self.setups, rows)
        self.cut = Cut(0.0, self.price, 1.0)

    def objective(self, path, setups):
        return self.cut.at(path, setups), self.cut

    def problem(self):
        blocks, allowed = [self.resources.crew_rows, *self.resources.rows], np.ones(len(ARCS), bool)
        return SchedulingProblem(self.resources, allowed, self.objective, [self.cut], blocks)

    def best(self):
        evaluator = SimpleNamespace(objective=self.objective, limit_cuts=lambda *_: [])
        on_time = np.zeros(ASSETS, dtype=bool)
        return search.best_calendar(self.resources, evaluator, on_time, 0.0, monotonic() + 20)[0]

    def calendars(self):
        """The excess over the budget, cost and arcs of each that keeps the crew and the wear."""
        for jobs in np.reshape(list(product((0, 1), repeat=9)), (-1, ASSETS, PERIODS)):
            arcs, wear = [], np.zeros(PERIODS)
            for asset, dates in enumerate(jobs):
                last = -1
                for period, done in enumerate([*dates, 1]):
                    if done:
                        arcs.append(ARCS.index((asset, last, period)))
                        last = period
                    else:
                        wear[period] += period - last
            spend = sum(self.setups[g, :-1] @ jobs[g == GROUP].any(axis=0) for g in (1, 2))
            if (self.hours @ jobs <= self.crew).all() and (wear <= self.wear_limit).all():
                yield max(jobs.sum() + spend - self.budget, 0), self.price[arcs].sum() + spend, arcs


@pytest.mark.parametrize("seed", range(6))
def test_no_calendar_is_below_the_bound_plus_the_reduced_cost_of_its_arcs(seed):
    drawn = Drawn(seed)
    relaxation = LagrangianRelaxation(drawn.problem())
    for temperature in (1.0, 0.2, 0.04):
        relaxation.improve(temperature, 25, np.inf)
    feasible = [(cost, arcs) for excess, cost, arcs in drawn.calendars() if not excess]
    for cost, arcs in feasible:
        assert relaxation.bound + relaxation.reduced_costs[arcs].max() <= cost + 1e-9
    assert relaxation.bound > (relaxation.floor + min(feasible)[0]) / 2


@pytest.mark.parametrize(("seed", "core"), [(6, 8000), (7, 8000), (8, 8000), (9, 2)])
def test_the_search_proves_the_optimum_under_every_kind_of_row(seed, core, monkeypatch):
    monkeypatch.setattr(search, "CORE_SIZE", core)
    monkeypatch.setattr(search, "_PATIENCE", 1)
    drawn = Drawn(seed)
    least, solved = min(drawn.calendars()), drawn.best()
    assert least[0] == 0
    assert (solved.value, solved.bound) == pytest.approx((least[1], least[1]), rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_a_thin_core_leads_to_a_valid_first_calendar_and_a_true_bound(seed, monkeypatch):
    monkeypatch.setattr(search, "_THIN_CORE", 1)
    drawn = Drawn(seed, budget=99)
    search.Search(problem := drawn.problem(), lambda _: 0.0, np.inf).begin(None, np.inf)
    costs = {frozenset(arcs): cost for _, cost, arcs in drawn.calendars()}
    assert problem.value == pytest.approx(costs[frozenset(problem.incumbent)])
    assert problem.bound <= min(costs.values())


def test_an_arc_is_on_a_whole_path_if_some_calendar_of_allowed_arcs_has_it():
    network, random = Drawn(0).resources.network, np.random.default_rng(0)
    dates = [[-1, *np.flatnonzero(jobs), PERIODS] for jobs in product((0, 1), repeat=PERIODS)]
    paths = [[ARCS.index((a, *ends)) for ends in pairwise(d)] for a in range(ASSETS) for d in dates]
    for allowed in random.random((20, len(ARCS))) < 0.5:
        whole = {arc for path in paths if allowed[path].all() for arc in path}
        assert set(np.flatnonzero(network.on_whole_paths(allowed))) == whole


def test_rows_that_cannot_hold_are_named_with_their_least_excess():
    drawn = Drawn(1, budget=0.5)
    solved, least = drawn.best(), min(drawn.calendars())[0]
    [(rows, excess)] = solved.broken()
    assert (solved.overtime, rows.name) == (True, "budget")
    assert (excess[0], solved.bound) == pytest.approx((least, least), rel=1e-5)


@pytest.mark.parametrize("temperature", [0.0, 0.7])
def test_each_period_is_packed_as_by_enumeration(temperature):
    drawn = Drawn(0)
    drawn.hours[:], drawn.crew[:] = [1.5, 2.0, 3.0], [3.4, 3.5, 5.0]
    rewards = np.random.default_rng(0).normal(2, 2, (ASSETS, PERIODS + 1))
    packing = Knapsacks(drawn.problem()).pack(rewards, drawn.setups, temperature)
    choices, total = np.array(list(product((0, 1), repeat=5))), 0.0
    for period, room in enumerate([*drawn.crew, np.inf]):
        jobs, setups = choices[:, :ASSETS], choices[:, ASSETS:]
        valid = (jobs @ drawn.hours <= room) & (jobs <= setups[:, GROUP - 1]).all(axis=1)
        gain = (jobs @ rewards[:, period] - setups @ drawn.setups[1:, period])[valid]
        total += (
            best := temperature * logsumexp(gain / temperature) if temperature else gain.max()
        )
        if temperature:
            chances = np.exp((gain - best) / temperature) @ choices[valid]
            found = [*packing.jobs[:, period], *packing.setups[1:, period]]
            assert found == pytest.approx(chances, abs=1e-5)
    # The group without set-ups has no members, and counts only where hours are not limited.
    assert packing.reward == pytest.approx(total + temperature * np.log(2), rel=1e-6)
