"""Pyomo's own tools, which call the plug-in as "ipopt"."""

import math
import subprocess
import sys

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pytest import approx  # noqa: PT013

from maintopt import InputError
from maintopt.ipopt import alias
from maintopt.ipopt.solver import IpoptSolver


@pytest.fixture
def ipopt(monkeypatch):
    """Holds the alias, and checks that the tool went through it."""
    calls, solve = [], IpoptSolver.solve

    def counted(*arguments, **keywords):
        calls.append(keywords)
        return solve(*arguments, **keywords)

    monkeypatch.setattr(IpoptSolver, "solve", counted)
    with alias("ipopt"):
        yield
    assert calls


def test_an_alias_is_undone():
    theirs = pyo.SolverFactory.get_class("ipopt")
    with alias("ipopt"):
        with alias("ipopt"), alias("mine"):
            assert isinstance(pyo.SolverFactory("mine"), IpoptSolver)
        assert isinstance(pyo.SolverFactory("ipopt"), IpoptSolver)
    assert pyo.SolverFactory.get_class("ipopt") is theirs
    assert "mine" not in pyo.SolverFactory


def test_an_alias_outlasts_its_handle_and_the_import_of_pyomo():
    code = (
        "import gc, maintopt; maintopt.ipopt.alias('ipopt'); gc.collect(); "
        "import pyomo.environ as pyo; print(type(pyo.SolverFactory('ipopt')).__name__)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("IpoptSolver\n", "")


@pytest.mark.parametrize("name", ["", "asl:ipopt", None])
def test_a_name_that_pyomo_cannot_look_up_is_refused(name):
    with pytest.raises(InputError, match="cannot be the name of a solver"):
        alias(name)


@pytest.mark.parametrize("first_step", ["rNLP", "max_binary"])
def test_mindtpy_reaches_the_optimum_of_its_own_example(ipopt, first_step):
    # Duran and Grossmann (1986), test problem 1.
    m = pyo.ConcreteModel()
    m.x = x = pyo.Var(range(3), bounds=lambda _, i: (0, [2, 2, 1][i]), initialize=0)
    m.y = y = pyo.Var(range(3), within=pyo.Binary)
    first, second = pyo.log(x[1] + 1), pyo.log(x[0] - x[1] + 1)
    fixed = 5 * y[0] + 6 * y[1] + 8 * y[2]
    m.cost = pyo.Objective(expr=fixed + 10 * x[0] - 7 * x[2] - 18 * first - 19.2 * second + 10)
    m.rows = pyo.ConstraintList(
        rule=[
            0.8 * first + 0.96 * second - 0.8 * x[2] >= 0,
            first + 1.2 * second - x[2] - 2 * y[2] >= -2,
            x[1] <= x[0],
            x[1] <= 2 * y[0],
            x[0] - x[1] <= 2 * y[1],
            y[0] + y[1] <= 1,
        ]
    )
    pyo.SolverFactory("mindtpy").solve(m, init_strategy=first_step, mip_solver="appsi_highs")
    assert m.cost() == approx(6.00976, abs=1e-5)


@pytest.mark.parametrize("algorithm", ["loa", "ric", "enumerate"])
def test_gdpopt_chooses_the_nearer_disc(ipopt, algorithm):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-9, 9), initialize=1), pyo.Var(bounds=(-9, 9), initialize=1)
    discs = [[(m.x - a) ** 2 + (m.y - b) ** 2 <= 1] for a, b in [(6, 1), (3, 2)]]
    # HiGHS raises if GDPopt has ruled out every choice, so a poor linear one is left over.
    m.region = Disjunction(expr=[*discs, [m.x >= 8, m.y >= 8]])
    m.cost = pyo.Objective(expr=m.x + m.y)
    pyo.SolverFactory(f"gdpopt.{algorithm}").solve(m, mip_solver="appsi_highs", time_limit=600)
    assert m.cost() == approx(5 - math.sqrt(2))


def test_pyros_guards_against_the_worst_case(ipopt):
    from pyomo.contrib import pyros

    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0.1, 10), initialize=1)
    m.q = pyo.Param(initialize=4, mutable=True)
    m.cost = pyo.Objective(expr=m.x + m.q / m.x)
    solver = pyo.SolverFactory("ipopt")
    results = pyo.SolverFactory("pyros").solve(
        m,
        [m.x],
        [],
        [m.q],
        pyros.BoxSet([(1, 9)]),
        solver,
        solver,
        objective_focus=pyros.ObjectiveType.worst_case,
        solve_master_globally=True,
        time_limit=600,
    )
    assert results.pyros_termination_condition == pyros.pyrosTerminationCondition.robust_optimal
    assert (m.x.value, results.final_objective_value) == approx((3, 6), rel=1e-5)  # √9 and 2√9


def test_parmest_fits_a_line(ipopt):
    from pyomo.contrib.parmest import parmest

    class Reading:
        def __init__(self, x, y):
            self.x, self.y = x, y

        def get_labeled_model(self):
            m = pyo.ConcreteModel()
            m.slope, m.y = pyo.Var(initialize=1), pyo.Var(initialize=1)
            m.slope.fix()
            m.line = pyo.Constraint(expr=m.y == m.slope * self.x)
            for name, component, value in [
                ("experiment_outputs", m.y, self.y),
                ("unknown_parameters", m.slope, pyo.ComponentUID(m.slope)),
                ("measurement_error", m.y, None),
            ]:
                m.add_component(name, pyo.Suffix(direction=pyo.Suffix.LOCAL))
                m.component(name)[component] = value
            return m

    readings = [Reading(1, 2), Reading(2, 5), Reading(3, 5)]
    _, fitted = parmest.Estimator(readings, obj_function="SSE").theta_est()
    assert fitted["slope"] == approx(27 / 14)  # Σxy / Σx²


def test_parmest_reads_the_log(ipopt):
    from pyomo.contrib.parmest.utils import ipopt_solve_with_stats

    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=0)
    m.cost = pyo.Objective(expr=(m.x - 2) ** 2 + 1)
    _, solved, iterations, *_ = ipopt_solve_with_stats(m, pyo.SolverFactory("ipopt"))
    assert (solved, iterations) == (True, 1)  # one Newton step solves a quadratic
