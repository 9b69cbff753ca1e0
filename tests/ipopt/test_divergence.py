"""Objectives that flatten: those with no end, and those that only look so."""

import pyomo.environ as pyo
import pytest
from pytest import approx  # noqa: PT013

import maintopt  # noqa: F401

Condition = pyo.TerminationCondition

ENDLESS = {
    "log": lambda x: -pyo.log(x),
    "root": lambda x: -pyo.sqrt(x),
    "low power": lambda x: -(x**0.1),
    "log of log": lambda x: -pyo.log(pyo.log(1 + x)),
    "tiny": lambda x: -1e-9 * pyo.log(x),
    "huge": lambda x: -1e9 * pyo.log(x),
    "offset": lambda x: 1000 - 1e-3 * pyo.log(x),
}


def model(objective, start=2, bounds=(1, None), sense=1):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=start, bounds=bounds)
    m.cost = pyo.Objective(expr=sense * objective(m.x), sense=sense)
    return m


def ending(m, **options):
    results = pyo.SolverFactory("maintopt.ipopt").solve(m, options=options)
    return results.solver.termination_condition


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("start", [2, 1e12])
@pytest.mark.parametrize("objective", ENDLESS)
def test_an_endless_slope_is_unbounded(objective, start, sense):
    assert ending(model(ENDLESS[objective], start, sense=sense)) == Condition.unbounded


def test_an_endless_slope_towards_minus_infinity():
    assert ending(model(lambda x: -pyo.log(-x), -2, (None, None))) == Condition.unbounded


@pytest.mark.parametrize(
    "rows",
    [
        lambda m: [m.y <= pyo.log(m.x)],
        lambda m: [m.y == pyo.log(m.x)],
        lambda m: [m.y <= pyo.log(m.z), m.z == 3 * m.x],
        lambda m: [m.y <= pyo.log(m.z) + pyo.log(m.x), m.z <= m.x, m.z >= 1],
        lambda m: [m.y**2 <= m.x],
    ],
)
def test_an_endless_slope_through_constraints(rows):
    m = model(lambda x: 0)
    m.y, m.z = pyo.Var(initialize=0), pyo.Var(initialize=1)
    m.cost.expr = -m.y
    m.rows = pyo.ConstraintList(rule=rows(m))
    assert ending(m) == Condition.unbounded


def test_the_message_names_the_variable():
    results = pyo.SolverFactory("maintopt.ipopt").solve(model(ENDLESS["log"]))
    assert '"x" grows' in results.solver.message


@pytest.mark.parametrize("best", [1e3, 1e6, 1e9, 1e12, 1e15])
def test_a_distant_optimum_is_found(best):
    m = model(lambda x: x / best - pyo.log(x))
    assert ending(m) == Condition.optimal
    assert m.x.value == approx(best, rel=1e-5)


@pytest.mark.parametrize("as_row", [False, True])
@pytest.mark.parametrize("end", [1e4, 1e10, 1e15])
def test_a_slope_that_ends_at_a_distant_limit_is_followed_there(end, as_row):
    m = model(ENDLESS["log"], bounds=(1, None if as_row else end))
    if as_row:
        m.limit = pyo.Constraint(expr=m.x <= end)
    assert ending(m) == Condition.optimal
    assert m.x.value == approx(end, rel=1e-5)


@pytest.mark.parametrize("end", [1e7, 1e12, None])
@pytest.mark.parametrize(
    ("cost", "floor"),
    [
        (lambda x: 1 + 1 / x, 1),
        (lambda x: 1 / x, 0),
        (lambda x: x**-0.5, 0),
        (lambda x: 1 + pyo.exp(-x / 1000), 1),
        # Age replacement with a constant failure rate, which is best run to failure.
        (lambda x: (900 - 800 * pyo.exp(-x / 1e3)) / (1e3 * (1 - pyo.exp(-x / 1e3))), 0.9),
    ],
)
def test_a_cost_that_flattens_towards_a_floor_stays_optimal(cost, floor, end):
    m = model(cost, bounds=(1, end))
    assert ending(m) == Condition.optimal
    assert m.cost() == approx(floor if end is None else pyo.value(cost(end)), abs=1e-5)


def test_a_large_variable_that_does_not_matter_is_left_alone():
    m = model(lambda x: (x - 3) ** 2)
    m.y = pyo.Var(initialize=1e9)
    m.above = pyo.Constraint(expr=m.y >= m.x)
    assert ending(m) == Condition.optimal
    assert m.x.value == approx(3)
