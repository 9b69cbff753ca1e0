"""Our models, written as NL files for other people's solvers. All the assets are synthetic.

A test is skipped if its program is not on PATH, or fails if MAINTOPT_REQUIRE_SOLVERS is set.
"""

import math
import os
import shutil
from functools import cache

import pandas as pd
import pyomo.environ as pyo
import pytest
from brute import CASES, PUBLISHED
from embedding.hosts import pump
from lifetime import exact

import maintopt

SHORTEST, LONGEST = 0.05, 1.05  # around the first dip of every curve
GUARD_SAVES = 6
"""What a guard takes off the cost of a failure."""
GAP = 1e-5
"""The relative gap at which SCIP stops. Near its own tolerance of 1e-6, it can take a minute."""
each_policy = pytest.mark.parametrize("policy", exact.POLICIES)


def program(name):
    if not shutil.which(name):
        missing = f"There is no {name} on PATH. `.ci/run conda` installs it and runs this test."
        (pytest.fail if os.environ.get("MAINTOPT_REQUIRE_SOLVERS") else pytest.skip)(missing)
    return pyo.SolverFactory(name, executable=shutil.which(name))


def plan_of(policy, life):
    bounds = {"min_interval": SHORTEST, "max_interval": LONGEST}
    return maintopt.Plan([exact.asset_of(policy, life) | bounds])


@cache
def best(policy, life, guarded=False):
    """The best interval and its cost rate, by quadrature."""
    asset = exact.asset_of(policy, life)
    asset["failure_cost"] -= GUARD_SAVES * guarded
    if life == "exponential":  # nothing wears out, so the longest interval is best
        return LONGEST, float(exact.rates(asset, LONGEST)[0])
    return exact.optimum(asset)


def cold(block):
    """Move off the optimum, where a block starts, so that the solver has to find it."""
    block.interval["unit"].set_value(2 * SHORTEST)


def guard_model(policy, life, worth_it):
    """A yes/no choice to rent a guard, at 10% less or more than it saves, and the right answer."""
    saving = best(policy, life)[1] - best(policy, life, guarded=True)[1]
    rent = saving * (0.9 if worth_it else 1.1)
    plan = plan_of(policy, life)
    model = pyo.ConcreteModel()
    model.guard = pyo.Var(within=pyo.Binary, initialize=int(not worth_it))
    model.upkeep = pyo.Block()
    failure_cost = exact.asset_of(policy, life)["failure_cost"] - GUARD_SAVES * model.guard
    maintopt.add_plan(model.upkeep, plan, failure_cost=failure_cost)
    # The square changes nothing at 0 or 1. It makes the relaxation convex, as Bonmin assumes.
    model.cost = pyo.Objective(expr=model.upkeep.cost_rate + rent * model.guard**2)
    cold(model.upkeep)
    interval, cost = best(policy, life, guarded=worth_it)
    return model, interval, cost + rent * worth_it


@each_policy
@pytest.mark.parametrize("life", exact.LIVES)
def test_the_ipopt_program_solves_a_model(policy, life):
    solver = program("ipopt")
    model = maintopt.build_model(plan_of(policy, life))
    cold(model)
    pyo.assert_optimal_termination(solver.solve(model))
    interval, cost = best(policy, life)
    assert pyo.value(model.objective) == pytest.approx(cost, rel=1e-6)
    assert model.interval["unit"].value == pytest.approx(interval, rel=1e-3)


@pytest.mark.parametrize("name", ["ipopt", "bonmin"])
def test_a_limit_binds(name):
    """The pump's failure rate is T/100², so the limit holds T to 40, short of the cheapest 50."""
    solver = program(name)
    model = maintopt.build_model(pump({"reliability": math.exp(-0.004), "mission_time": 1}))
    model.interval["pump"].set_value(10)
    # By default IPOPT lets a row pass its bound by 1e-8, which is 2.5e-6 of this one.
    pyo.assert_optimal_termination(solver.solve(model, options={"bound_relax_factor": 0}))
    assert model.interval["pump"].value == pytest.approx(40, rel=1e-6)
    assert pyo.value(model.objective) == pytest.approx(1 / 40 + 4 * 40 / 100**2, rel=1e-6)


@each_policy
@pytest.mark.parametrize("life", exact.LIVES)
@pytest.mark.parametrize("worth_it", [True, False])
def test_bonmin_decides_on_a_guard(policy, life, worth_it):
    solver = program("bonmin")
    model, interval, cost = guard_model(policy, life, worth_it)
    pyo.assert_optimal_termination(solver.solve(model))
    assert model.guard.value == pytest.approx(int(worth_it), abs=1e-6)
    assert pyo.value(model.cost) == pytest.approx(cost, rel=1e-6)
    assert model.upkeep.interval["unit"].value == pytest.approx(interval, rel=1e-3)


def assert_scip_proves(solver, model, cost):
    """SCIP must find a point at this cost, and show that none is cheaper by more than `GAP`."""
    # The limit on nodes only keeps a model that SCIP cannot bound from running for ever.
    results = solver.solve(model, options={"limits/gap": GAP, "limits/nodes": 20_000})
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    assert pyo.value(objective) == pytest.approx(cost, rel=1e-6)
    assert cost * (1 - GAP - 1e-6) <= results.solver.dual_bound <= cost * (1 + 1e-6)


# SCIP finds no useful bound on the long polynomials of the other laws and of the renewal function.
@pytest.mark.parametrize(
    ("policy", "life"),
    [
        (policy, life)
        for policy in exact.POLICIES
        for life in ("weibull", "exponential", "cosine", "shifted", "competing", "mixed")
        if policy != "block" or life == "exponential"
    ],
)
def test_scip_proves_the_best_choice_of_a_guard(policy, life):
    solver = program("scip")
    model, _, cost = guard_model(policy, life, worth_it=True)
    assert_scip_proves(solver, model, cost)
    assert model.guard.value == pytest.approx(1, abs=1e-6)


def test_scip_proves_the_published_optimum_over_the_default_bounds():
    solver = program("scip")
    known = pd.read_csv(CASES / "two-units/expected.csv", index_col="plan").loc["competing-nominal"]
    model = maintopt.build_model(maintopt.read_plan(PUBLISHED / "competing-nominal.toml"))
    assert_scip_proves(solver, model, known.objective)
