"""Pyomo's newer solver interface."""

import io
import math
import subprocess
import sys

import pyomo.environ as pyo
import pytest
from pytest import approx  # noqa: PT013

from maintopt import InputError
from maintopt.ipopt import alias

factory = pytest.importorskip("pyomo.contrib.solver.common.factory").SolverFactory
util = pytest.importorskip("pyomo.contrib.solver.common.util")
enums = pytest.importorskip("pyomo.contrib.solver.common.results")
Condition, Status = enums.TerminationCondition, enums.SolutionStatus
LENIENT = {"raise_exception_on_nonoptimal_result": False}


def disc():
    """At z = 1 and a squared radius r = 8, the gain √(2r) + 3z is 7, with slopes 1/4 and 3."""
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = pyo.Var(initialize=1), pyo.Var(initialize=0), pyo.Var(bounds=(0, 1))
    m.gain = pyo.Objective(expr=m.x + m.y + 3 * m.z, sense=pyo.maximize)
    m.disc = pyo.Constraint(expr=m.x**2 + m.y**2 <= 8)
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return m


def solve(model, **keywords):
    return factory("maintopt.ipopt").solve(model, **keywords)


@pytest.mark.parametrize(
    "imports", ["maintopt, pyomo.environ", "pyomo.environ, maintopt", "maintopt.ipopt.contrib"]
)
def test_the_solver_is_registered_in_any_import_order(imports):
    code = f"""import sys, {imports}
from pyomo.contrib.solver.common.factory import SolverFactory
print(SolverFactory("maintopt.ipopt").name, "casadi" in sys.modules)"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("maintopt.ipopt False\n", "")


def test_an_optimum_is_loaded_and_described(capfd):
    m, stream = disc(), io.StringIO()
    results = solve(m, tee=stream, time_limit=600)
    pyo.assert_optimal_termination(results)
    assert (results.incumbent_objective, results.objective_bound) == (approx(7), math.inf)
    assert (m.x.value, m.dual[m.disc], m.rc[m.z]) == approx((2, 0.25, 3))
    assert "Optimal Solution Found" in results.solver_log
    assert stream.getvalue() == results.solver_log
    assert results.solver_config.time_limit == 600
    assert capfd.readouterr() == ("", "")


def test_a_solution_can_be_read_and_loaded_later():
    m = disc()
    loader = solve(m, load_solutions=False).solution_loader
    assert loader.get_duals() == {m.disc: approx(0.25)}
    assert loader.get_reduced_costs([m.z])[m.z] == approx(3)
    assert (m.x.value, len(m.dual)) == (1, 0)
    loader.load_vars([m.x])
    assert (m.x.value, m.y.value) == approx((2, 0))


def test_options_of_a_call_add_to_the_configuration_and_do_not_stay():
    solver = factory("maintopt.ipopt", solver_options={"max_iter": 1}, **LENIENT)
    for options, iterations in [({"max_iter": 2}, 2), ({"tol": 1e-6}, 1)]:
        results = solver.solve(disc(), solver_options=options)
        assert results.termination_condition == Condition.iterationLimit
        assert results.extra_info.iteration_count == iterations
    with pytest.raises(InputError, match='"tolerance" is not an IPOPT option'):
        solver.solve(disc(), solver_options={"tolerance": 1})


def test_an_infeasible_model():
    m = disc()
    m.far = pyo.Constraint(expr=m.x >= 3)
    with pytest.raises(util.NoOptimalSolutionError):
        solve(m)
    assert m.x.value == 1
    results = solve(m, **LENIENT)
    assert results.termination_condition == Condition.locallyInfeasible
    assert (results.solution_status, results.incumbent_objective) == (Status.infeasible, None)


def test_a_feasible_point_at_the_time_limit():
    results = solve(disc(), time_limit=0, **LENIENT)
    assert results.termination_condition == Condition.maxTimeLimit
    assert results.solution_status == Status.feasible


def test_an_error_leaves_nothing_to_load():
    m = disc()
    m.gain.expr += pyo.log(m.y - 1)
    assert solve(m, load_solutions=False, **LENIENT).solution_status == Status.noSolution
    with pytest.raises(util.NoSolutionError):
        solve(m, **LENIENT)


def test_an_alias_holds_in_this_factory_too():
    theirs = factory.get_class("ipopt")
    with alias("ipopt"), pytest.warns(UserWarning, match="no program"):
        results = factory("ipopt").solve(disc(), executable="no-such-ipopt")
    assert (results.solver_name, results.incumbent_objective) == ("maintopt.ipopt", approx(7))
    assert factory.get_class("ipopt") is theirs
