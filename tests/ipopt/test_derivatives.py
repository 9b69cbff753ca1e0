"""Values against Pyomo's own evaluation, and derivatives against differences or closed forms."""

import numpy as np
import pyomo.environ as pyo
import pytest
from numpy.testing import assert_allclose

from maintopt.ipopt.model import read_model
from maintopt.ipopt.tapes import FUNCTIONS
from maintopt.ipopt.terms import Terms


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=0.3)
    m.y = pyo.Var(initialize=0.7)
    m.z = pyo.Var(initialize=-1.2)
    m.held = pyo.Var(initialize=3.0)
    m.held.fix()
    m.p = pyo.Param(initialize=2.5, mutable=True)
    m.named = pyo.Expression(expr=m.x * m.y + m.z)
    m.rows = pyo.ConstraintList()
    return m


def dense(model, multipliers):
    d, size = model.derivatives, len(model.variables)
    values, entries = d.values_and_jacobian(model.start)
    jacobian, hessian = np.zeros((values.size, size)), np.zeros((size, size))
    jacobian[d.jacobian_rows, d.jacobian_columns] = entries
    hessian[d.hessian_rows, d.hessian_columns] = d.hessian(model.start, np.array(multipliers))
    assert (d.hessian_rows >= d.hessian_columns).all()
    return values, jacobian, hessian + np.tril(hessian, -1).T


def assert_matches_differences(m, *rows):
    m.objective = pyo.Objective(expr=rows[0])
    for row in rows[1:]:
        m.rows.add(row <= 0)
    model = read_model(m)
    multipliers = np.linspace(1, -2, len(rows))
    values, jacobian, hessian = dense(model, multipliers)

    def at(step):
        for variable, level in zip(model.variables, model.start + step, strict=True):
            variable.value = level
        return np.array([pyo.value(row) for row in rows])

    h = 1e-4
    steps = h * np.eye(model.start.size)
    assert_allclose(values, at(0), rtol=1e-13)
    assert_allclose(jacobian.T, [(at(a) - at(-a)) / (2 * h) for a in steps], rtol=1e-6, atol=1e-7)
    second = [[at(a + b) - at(a - b) - at(b - a) + at(-a - b) for b in steps] for a in steps]
    assert_allclose(hessian, np.array(second) @ multipliers / (4 * h * h), rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("name", sorted(FUNCTIONS))
def test_every_function(m, name):
    function = abs if name == "abs" else getattr(pyo, name)
    shift = {"acosh": 1.5, "abs": -1}.get(name, 0.1)
    assert_matches_differences(m, function(m.x * m.y + shift))


@pytest.mark.parametrize(
    "build",
    [
        lambda m: m.x**m.y + 2**m.z + m.y**m.p + m.z**3 + m.z**-2 + m.z ** (m.held + 1),
        lambda m: -(m.p * (m.x / m.y - 3 * m.z) / m.held) + m.held * m.x + m.p**2 + 4,
        lambda m: m.named * pyo.exp(-m.named) + 2 * m.named,
        lambda m: m.x * m.x + pyo.log(m.held) + m.y * np.float64(2) * m.x,
        lambda m: pyo.Expr_if(m.p >= 2, m.x**3, m.y) + pyo.floor(m.held / 2) * m.y,
        lambda m: (m.x + 2 * m.y - m.z + m.p) ** 2 / (1 + m.x),
    ],
)
def test_arithmetic(m, build):
    assert_matches_differences(m, build(m))


def test_rows_that_share_terms_and_tapes(m):
    shared = pyo.exp(2 * m.x) / m.y
    swapped = pyo.exp(3 * m.y) / m.x
    repeated = pyo.exp(3 * m.y) / m.y
    assert_matches_differences(
        m, shared + m.z, 2 * shared - swapped, swapped + repeated + swapped + m.x, m.z - m.x
    )


@pytest.mark.parametrize(
    ("base", "exponent", "expected"),
    [
        (0, 0, (1, 0, 0)),
        (0, 1, (0, 1, 0)),
        (0, 2, (0, 0, 2)),
        (0, 3, (0, 0, 0)),
        (-2, 1, (-2, 1, 0)),
        (-2, 3, (-8, 12, -12)),
        (-2, -1, (-0.5, -0.25, -0.25)),
    ],
)
@pytest.mark.parametrize("holder", ["p", "held"])
def test_integer_powers_at_zero_and_below(m, holder, base, exponent, expected):
    m.x.value = base
    m.component(holder).value = exponent
    m.objective = pyo.Objective(expr=m.x ** m.component(holder))
    assert_allclose([part.item() for part in dense(read_model(m), [1.0])], expected)


def test_a_deep_expression(m):
    series = 1
    for _ in range(2500):
        series = 1 + m.x * series
    m.objective = pyo.Objective(expr=series)
    geometric = [1 / 0.7, 1 / 0.7**2, 2 / 0.7**3]
    assert_allclose([part.item() for part in dense(read_model(m), [1.0])], geometric)


def test_shared_subexpressions_are_walked_once(m):
    root = m.x
    for _ in range(60):  # 2**60 nodes as a tree
        root = pyo.sqrt(root * root)
    terms = Terms()
    terms.add_row(root)
    terms.add_row(2 * root)
    assert len(terms.nonlinear) == 1
    assert [len(tape) for tape in terms.groups] == [3 * 60 + 1]


def test_terms_that_differ_in_numbers_and_variables_share_a_tape(m):
    terms = Terms()
    terms.add_row(pyo.exp(2 * m.x) + 3 * pyo.exp(m.p * m.y) - pyo.exp(0.5 * m.z) + m.x)
    assert [group.numbers for group in terms.groups.values()] == [[2, 2.5, 0.5]]
