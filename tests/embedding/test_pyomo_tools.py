"""Pyomo's own tools on a plan's block, against quadrature and Brent's method."""

import itertools
import math
import random

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib import pyros
from pyomo.contrib.parmest import parmest
from pyomo.gdp import Disjunct, Disjunction
from pytest import approx  # noqa: PT013
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar

import maintopt

PUMP = {"shape": 2.5, "scale": 1000, "preventive_cost": 100, "failure_cost": 900}


@pytest.fixture(autouse=True)
def ipopt():
    with maintopt.ipopt.alias("ipopt"):
        yield


def plan_of(limits=None, **changes):
    return maintopt.Plan([{"name": "pump"} | PUMP | changes], limits)


def age_rates(interval, shape, scale, preventive_cost, failure_cost):
    """The cost rate and the failure rate of a Weibull life under age replacement."""
    failed = -math.expm1(-((interval / scale) ** shape))
    cycle = scale * quad(lambda age: math.exp(-(age**shape)), 0, interval / scale)[0]
    return (preventive_cost * (1 - failed) + failure_cost * failed) / cycle, failed / cycle


def least(cost, low, high):
    found = minimize_scalar(cost, bounds=(low, high), options={"xatol": 1e-9 * high})
    return found.x, found.fun


def optimum(**changes):
    """The pump's best interval, and its cost rate."""
    pump = PUMP | changes
    return least(lambda t: age_rates(t, **pump)[0], 0.02 * pump["scale"], 3 * pump["scale"])


def assert_solution(model, block, interval, cost):
    assert pyo.value(next(model.component_data_objects(pyo.Objective, active=True))) == approx(
        cost, rel=1e-6
    )
    assert block.interval["pump"].value == approx(interval, rel=1e-4)


# Each upgrade changes one key. The prices lie on either side of what it saves.
UPGRADES = [
    ("failure_cost", 400, 0.10, 1),
    ("failure_cost", 400, 0.16, 0),
    ("scale", 1600, 0.12, 1),
    ("scale", 1600, 0.19, 0),
    ("shape", 4, 0.10, 1),
    ("shape", 4, 0.16, 0),
]


def with_upgrade(model, bought, key, upgraded, price):
    model.maintenance = pyo.Block()
    value = PUMP[key] + (upgraded - PUMP[key]) * bought
    maintopt.add_plan(model.maintenance, plan_of(), **{key: {"pump": value}})
    model.cost = pyo.Objective(expr=model.maintenance.cost_rate + price * bought)


def assert_best_choice(model, bought, key, upgraded, price, worth_it):
    intervals, rates = zip(optimum(), optimum(**{key: upgraded}), strict=True)
    costs = [rates[0], rates[1] + price]
    assert np.argmin(costs) == worth_it
    assert bought.value == approx(worth_it, abs=1e-6)
    assert_solution(model, model.maintenance, intervals[worth_it], costs[worth_it])
    assert maintopt.result_from(model.maintenance, plan_of()).status == "optimal"


@pytest.mark.parametrize(("key", "upgraded", "price", "worth_it"), UPGRADES)
@pytest.mark.slow
def test_mindtpy_decides_on_an_upgrade(key, upgraded, price, worth_it):
    model = pyo.ConcreteModel()
    model.buy = pyo.Var(within=pyo.Binary, initialize=0)
    with_upgrade(model, model.buy, key, upgraded, price)
    pyo.SolverFactory("mindtpy").solve(model, mip_solver="appsi_highs")
    assert_best_choice(model, model.buy, key, upgraded, price, worth_it)


def test_mindtpy_buys_two_of_three_upgrades():
    # MindtPy starts IPOPT from the MILP's answer, which has each interval on a bound.
    rows = [(2.5, 250, 3000, 20000), (2, 600, 5000, 60000), (3, 500, 4000, 30000)]
    assets = [dict(zip(PUMP, row, strict=True)) for row in rows]
    prices = [20000, 30000, 15000]

    def changes(buy):
        return [
            {"scale": 250 + 150 * buy[0]},
            {"failure_cost": 60000 - 35000 * buy[1]},
            {"scale": 500 + 250 * buy[2]},
        ]

    def cost(buy):
        rates = (optimum(**one | new)[1] for one, new in zip(assets, changes(buy), strict=True))
        return sum(rates) + np.dot(buy, prices) / 3650

    model = pyo.ConcreteModel()
    model.buy = pyo.Var(range(3), within=pyo.Binary, initialize=0)
    model.unit = pyo.Block(range(3))
    for block, asset, new in zip(model.unit.values(), assets, changes(model.buy), strict=True):
        maintopt.add_plan(block, plan_of(**asset), **new)
    capital = sum(price * model.buy[k] for k, price in enumerate(prices))
    model.budget = pyo.Constraint(expr=capital <= 45000)
    model.cost = pyo.Objective(expr=sum(model.unit[:].cost_rate) + capital / 3650)
    pyo.SolverFactory("mindtpy").solve(model, mip_solver="appsi_highs")
    choices = [buy for buy in itertools.product((0, 1), repeat=3) if np.dot(buy, prices) <= 45000]
    assert model.cost() == approx(min(map(cost, choices)), rel=1e-6)


@pytest.fixture
def highs():
    """GDPopt ends on an infeasible MILP, with or without a plan, and Pyomo's HiGHS then raises."""

    class Highs(pyo.SolverFactory.get_class("appsi_highs")):
        def solve(self, model, load_solutions=True, **keywords):
            results = super().solve(model, load_solutions=False, **keywords)
            if load_solutions and pyo.check_optimal_termination(results):
                self.load_vars()
            return results

    pyo.SolverFactory.register("highs_for_gdpopt")(Highs)
    yield "highs_for_gdpopt"
    pyo.SolverFactory.unregister("highs_for_gdpopt")


@pytest.mark.parametrize("algorithm", ["loa", "ric"])
@pytest.mark.parametrize(("key", "upgraded", "price", "worth_it"), UPGRADES)
@pytest.mark.slow
def test_gdpopt_decides_on_an_upgrade(highs, algorithm, key, upgraded, price, worth_it):
    model = pyo.ConcreteModel()
    model.share = pyo.Var(bounds=(0, 1), initialize=0)
    model.choice = Disjunction(expr=[[model.share == 0], [model.share == 1]])
    with_upgrade(model, model.share, key, upgraded, price)
    if key == "shape":
        # Interval arithmetic finds no floor under a cost whose shape varies, and GDPopt needs one.
        model.total = pyo.Var(within=pyo.NonNegativeReals)
        model.paid = pyo.Constraint(expr=model.total >= model.cost.expr)
        model.cost.expr = model.total
    pyo.SolverFactory(f"gdpopt.{algorithm}").solve(model, mip_solver=highs)
    assert_best_choice(model, model.share, key, upgraded, price, worth_it)


def test_gdpopt_enumerates_two_designs_with_a_block_each():
    designs, prices = [{}, {"shape": 4, "scale": 1200}], [0, 0.15]
    model = pyo.ConcreteModel()
    model.total = pyo.Var(bounds=(0, 10))
    model.design = Disjunct([0, 1])
    for design, changes, price in zip(model.design.values(), designs, prices, strict=True):
        maintopt.add_plan(design, plan_of(**changes))
        design.paid = pyo.Constraint(expr=model.total >= design.cost_rate + price)
    model.choice = Disjunction(expr=list(model.design.values()))
    model.cost = pyo.Objective(expr=model.total)
    pyo.SolverFactory("gdpopt.enumerate").solve(model)
    interval, rate = optimum(**designs[1])
    assert rate + prices[1] < optimum()[1]
    assert model.design[1].indicator_var.value
    assert_solution(model, model.design[1], interval, rate + prices[1])


def solve_robustly(model, ranges):
    solver = pyo.SolverFactory("ipopt")
    results = pyo.SolverFactory("pyros").solve(
        model,
        first_stage_variables=[model.interval["pump"]],
        second_stage_variables=[],
        uncertain_params=[model.component(key)["pump"] for key in ranges],
        uncertainty_set=pyros.BoxSet(list(ranges.values())),
        local_solver=solver,
        global_solver=solver,
        objective_focus=pyros.ObjectiveType.worst_case,
        solve_master_globally=True,
    )
    assert results.pyros_termination_condition == pyros.pyrosTerminationCondition.robust_optimal
    return model.interval["pump"].value, results.final_objective_value


def corners(ranges):
    return [PUMP | dict(zip(ranges, at, strict=True)) for at in itertools.product(*ranges.values())]


@pytest.mark.parametrize(
    "ranges",
    [
        {"failure_cost": (600, 1500)},
        {"failure_cost": (600, 1500), "preventive_cost": (80, 130)},
        {"scale": (700, 1300)},
        {"shape": (2, 3)},
        {"shape": (2, 3), "scale": (700, 1300), "failure_cost": (600, 1500)},
    ],
    ids="-".join,
)
@pytest.mark.slow
def test_pyros_finds_the_least_worst_cost(ranges):
    # Near the optimum the cost is monotone in each key, so the worst case is a corner.
    interval, cost = least(lambda t: max(age_rates(t, **at)[0] for at in corners(ranges)), 50, 2000)
    found = solve_robustly(maintopt.build_model(plan_of()), ranges)
    assert found[1] == approx(cost, rel=1e-6)
    assert found[0] == approx(interval, rel=1e-4)


def test_pyros_keeps_a_reliability_limit_at_the_shortest_life():
    model = maintopt.build_model(plan_of({"reliability": 0.99, "mission_time": 100}))
    short = PUMP | {"scale": 700}
    interval = brentq(lambda t: math.exp(-100 * age_rates(t, **short)[1]) - 0.99, 10, 1000)
    assert interval < optimum(scale=700)[0]
    found = solve_robustly(model, {"scale": (700, 1300)})
    assert found == approx((interval, age_rates(interval, **short)[0]), rel=1e-4)


def test_pyros_cannot_vary_a_fitted_shape():
    model = maintopt.build_model(plan_of(law="gamma"))
    with pytest.raises(maintopt.InputError, match='shape of "pump": it cannot change'):
        solve_robustly(model, {"shape": (2, 3)})


@pytest.mark.parametrize("strategy", ["rand", "midpoint_guess_and_bound", "rand_distributed"])
def test_multistart_leaves_the_flat_of_the_curve(strategy):
    random.seed(1)
    model = maintopt.build_model(plan_of())
    model.interval["pump"] = model.interval["pump"].ub
    pyo.SolverFactory("multistart").solve(model, strategy=strategy)
    assert_solution(model, model, *optimum())


@pytest.mark.parametrize("scale", [1e-3, 1000, 3.6e6, 5e9])
@pytest.mark.parametrize("limited", [False, True])
def test_a_scaled_copy_gives_back_the_optimum(scale, limited):
    limits = {"reliability": 0.99, "mission_time": scale / 10} if limited else None
    model = maintopt.build_model(plan_of(limits, scale=scale))
    model.interval["pump"] = scale
    model.scaling_factor[model.objective] = scale / 100
    scaling = pyo.TransformationFactory("core.scale_model")
    scaled = scaling.create_using(model)
    pyo.assert_optimal_termination(pyo.SolverFactory("ipopt").solve(scaled))
    scaling.propagate_solution(scaled, model)

    pump, (interval, _) = PUMP | {"scale": scale}, optimum(scale=scale)
    if limited:
        ceiling = -math.log(0.99) / (scale / 10)
        interval = brentq(lambda t: age_rates(t, **pump)[1] / ceiling - 1, scale / 100, interval)
    assert_solution(model, model, interval, age_rates(interval, **pump)[0])


class Trial:
    """The failures in 10,000 hours of pumps that were replaced at one age."""

    def __init__(self, build, interval, failures):
        self.build, self.interval, self.failures = build, interval, failures

    def get_labeled_model(self):
        model = pyo.ConcreteModel()
        block, unknowns = self.build(model)
        block.interval["pump"].fix(self.interval)
        model.failures = pyo.Var(initialize=self.failures)
        model.observed = pyo.Constraint(expr=model.failures == 1e4 * block.failure_rate)
        for name in ("experiment_outputs", "unknown_parameters", "measurement_error"):
            model.add_component(name, pyo.Suffix(direction=pyo.Suffix.LOCAL))
        model.experiment_outputs[model.failures] = self.failures
        model.measurement_error[model.failures] = None
        model.unknown_parameters.update((one, pyo.ComponentUID(one)) for one in unknowns)
        return model


def estimate(build, truth):
    """What parmest makes of exact, synthetic counts."""
    counts = {age: 1e4 * age_rates(age, **PUMP | truth)[1] for age in (300, 600, 900)}
    trials = [Trial(build, age, failures) for age, failures in counts.items()]
    return dict(parmest.Estimator(trials, obj_function="SSE").theta_est()[1])


TRUTHS = [{"scale": 800}, {"shape": 3.2}, {"shape": 3.2, "scale": 800}]


def with_variables(model, keys, **changes):
    unknowns = {key: pyo.Var(initialize=PUMP[key], bounds=(1, 1e4)) for key in keys}
    for key, unknown in unknowns.items():
        model.add_component(key, unknown)
        unknown.fix()
    model.maintenance = pyo.Block()
    maintopt.add_plan(model.maintenance, plan_of(**changes), **unknowns)
    return model.maintenance, unknowns.values()


@pytest.mark.parametrize("truth", TRUTHS, ids="-".join)
def test_parmest_recovers_a_life_in_the_hosts_variables(truth):
    assert estimate(lambda model: with_variables(model, truth), truth) == approx(truth, rel=1e-5)


def test_parmest_cannot_have_a_variable_for_a_fitted_shape():
    # Newer versions of parmest wrap the error.
    with pytest.raises(
        (maintopt.InputError, RuntimeError), match='shape of "pump": it cannot change'
    ):
        estimate(lambda model: with_variables(model, ["shape"], law="gamma"), {})


def with_params(model, keys, **changes):
    maintopt.add_plan(model, plan_of(**changes))
    return model, [model.component(key) for key in keys]


@pytest.mark.parametrize("truth", TRUTHS, ids="-".join)
def test_parmest_recovers_a_life_in_the_blocks_params(truth):
    expected = {f"{key}[pump]": value for key, value in truth.items()}
    assert estimate(lambda model: with_params(model, truth), truth) == approx(expected, rel=1e-5)


def test_parmest_gives_no_estimate_of_a_fitted_shape():
    fitted = estimate(lambda model: with_params(model, ["shape", "scale"], law="gamma"), {})
    assert list(fitted) == ["scale[pump]"]
