"""Terms that a zero switches off, and rows that are left constant."""

import math

import pyomo.environ as pyo
import pytest
from pytest import approx  # noqa: PT013

from maintopt.ipopt.model import read_model

Condition = pyo.TerminationCondition

# With y = 0, each of these is 0 for every x > 0.
VANISHING = {
    "root": lambda x, y: pyo.sqrt(y * x),
    "power": lambda x, y: (x * y) ** 0.7,
    "power above 1": lambda x, y: (y * x) ** 1.5,
    "quotient": lambda x, y: pyo.sqrt(y / x),
    "sum": lambda x, y: pyo.sqrt(y * x + y**2 * x**2),
    "complement": lambda x, y: pyo.sqrt((1 - pyo.exp(y)) * x),
    "zero base": lambda x, y: y**x,
    "zero exponent": lambda x, y: pyo.sqrt(1 - x**y),
    "cancelled later": lambda x, y: pyo.sqrt(pyo.exp(y * x) - 1),
    "free exponent": lambda x, y: (y * x) ** x,
    "undefined factor": lambda x, y: pyo.sin(y * pyo.log(x - 10)),
    "inside a live term": lambda x, y: pyo.exp(x + pyo.sqrt(y * x)) - pyo.exp(x),
}
HOLDERS = ["fixed", "param", "named", "bounds"]


def solve(model, **options):
    return pyo.SolverFactory("maintopt.ipopt").solve(model, options=options).solver


def switched_off(holder="fixed"):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=1, bounds=(0.5, 5))
    m.zero = pyo.Param(initialize=0, mutable=True)
    if holder == "param":
        m.y = pyo.Param(initialize=0, mutable=True)
    elif holder == "named":
        m.y = pyo.Expression(expr=2 * m.zero)
    else:
        m.y = pyo.Var(initialize=0, bounds=(0, 0 if holder == "bounds" else 1))
        m.y.fixed = holder == "fixed"
    m.cost = pyo.Objective(expr=(m.x - 2) ** 2 + 1)
    return m


@pytest.mark.parametrize("holder", HOLDERS)
@pytest.mark.parametrize("term", VANISHING)
def test_a_term_that_a_zero_switches_off(term, holder):
    m = switched_off(holder)
    m.cost.expr += VANISHING[term](m.x, m.y)
    m.cap = pyo.Constraint(expr=m.x + VANISHING[term](m.x, m.y) <= 1.5)
    ending = solve(m)
    assert ending.termination_condition == Condition.optimal, ending.message
    assert m.x.value == approx(1.5)


def test_terms_of_one_form_are_switched_off_one_by_one():
    m, duties = pyo.ConcreteModel(), [4, 0, 16, 0, 36]
    m.x = pyo.Var(range(5), initialize=1, bounds=(0.1, None))
    m.duty = pyo.Param(range(5), initialize=dict(enumerate(duties)), mutable=True)
    shared = [m.duty[i] * m.x[i] for i in m.x]
    # Each is x − √(duty x), in a form that uses a node twice. It is least at duty / 4.
    terms = [pyo.log(pyo.exp(m.x[i] - (part * part) ** 0.25)) for i, part in enumerate(shared)]
    m.cost = pyo.Objective(expr=sum(terms))
    assert solve(m).termination_condition == Condition.optimal
    assert [x.value for x in m.x.values()] == approx([1, 0.1, 4, 0.1, 9])
    m.duty[1] = 8
    solve(m)
    assert m.x[1].value == approx(2)


def test_a_variable_with_equal_bounds_keeps_the_multiplier_of_a_term_that_it_switches_off():
    m = switched_off("bounds")
    m.ipopt_zL_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.cost.expr += pyo.exp(3 * m.y * m.x)  # whose slope in y is 3x
    solve(m)
    assert m.ipopt_zL_out[m.y] == approx(6)


def test_a_zero_cancels_a_division_by_itself():
    m = switched_off()
    m.cost.expr += m.y * (m.x / m.y) ** 2 + m.y * (m.x / m.y)
    assert solve(m).termination_condition == Condition.optimal
    assert m.x.value == approx(2)


def test_a_term_that_is_really_undefined_is_still_an_error():
    m = switched_off()
    m.cost.expr += pyo.log(m.y * m.x)
    ending = solve(m)
    assert ending.termination_condition == Condition.error
    assert 'objective "cost"' in ending.message


def test_zero_coefficients_do_not_multiply_the_forms_to_differentiate():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), initialize=1)
    m.a = pyo.Param(range(16), range(4), initialize=lambda _, i, j: i >> j & 1, mutable=True)
    rows = [sum(m.a[i, j] * m.x[j] for j in m.x) for i in range(1, 16)]
    m.cost = pyo.Objective(expr=sum(pyo.exp(row) for row in rows))
    assert len(read_model(m).derivatives._batches) == 1


@pytest.mark.parametrize("holder", HOLDERS)
@pytest.mark.parametrize(
    "row",
    [
        lambda m, miss: m.y * m.x >= miss,
        lambda m, miss: pyo.exp(m.y * m.x) == 1 + miss,
        lambda m, miss: (m.y + 1e6) + m.zero * m.x <= 1e6 - miss,
    ],
    ids=["linear", "nonlinear", "large"],
)
@pytest.mark.parametrize(
    ("miss", "options", "expected"),
    [
        (5e-5, {}, Condition.optimal),
        (2e-4, {}, Condition.infeasible),
        (2e-3, {"constr_viol_tol": 1e-2}, Condition.optimal),
        (5e-5, {"constr_viol_tol": 1e-6, "tol": 1e-3}, Condition.infeasible),
    ],
)
def test_a_constant_row_honours_constr_viol_tol(holder, row, miss, options, expected):
    m = switched_off(holder)
    m.row = pyo.Constraint(expr=row(m, miss))
    assert solve(m, **options).termination_condition == expected


def test_parameters_and_sums_that_are_shared_many_times_are_read_once():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=1)
    m.p = pyo.Param(initialize=3, mutable=True)
    factor, before, level = m.p, 0, m.x
    for _ in range(80):  # as trees, both would have more than 1e16 nodes
        factor = pyo.sqrt(factor * factor)
        before, level = level, (level + before) / 2
    m.end = pyo.Constraint(expr=level + factor * pyo.exp(m.x) == 2 + 3 * math.exp(3))
    assert solve(m).termination_condition == Condition.optimal
    assert m.x.value == approx(3)  # the averages tend to 2x/3


def test_a_named_parameter_in_front_of_a_sum_leaves_its_terms_apart():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(50), initialize=1)
    m.p = pyo.Param(initialize=3, mutable=True)
    m.price = pyo.Expression(expr=2 * m.p)
    m.cost = pyo.Objective(expr=m.price * sum(pyo.exp(x) for x in m.x.values()))
    terms = read_model(m).terms
    assert (len(terms.groups), terms.weights.values) == (1, [6] * 50)
