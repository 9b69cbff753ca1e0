"""The analyses of a plan with inspections, proof tests, redundancy, modes and options."""

import pyomo.environ as pyo
import pytest
from brute import CASES

import maintopt

FOLDER = CASES / "strategies"


@pytest.mark.parametrize("name", ["inspection", "proof-test", "modes", "redundancy", "restoration"])
def test_an_input_at_the_end_of_its_range_leads_to_the_end_of_the_band(name):
    plan = maintopt.read_plan(FOLDER / f"{name}.toml")
    plan = plan.replace(assets=plan.table.take([0]))
    found = maintopt.stability(plan)
    row = found.accuracy.dropna(subset="high").query("input != 'cost_ratio'").iloc[0]
    wrong = plan.replace(assets=plan.table.replace(**{row["input"]: row["high"]}))
    interval, ends = maintopt.solve(wrong).assets["interval"][0], found.bands.iloc[0]
    assert min(abs(interval / ends[end] - 1) for end in ("band_low", "band_high")) < 1e-3
    compared = name in ("redundancy", "restoration")
    assert (found.equivalence["verdict"][0] != "not_compared") == compared


def test_the_frontier_chooses_the_options_again_at_each_target():
    plan = maintopt.read_plan(FOLDER / "options-under-budget.toml").replace(budget=None)
    found = maintopt.frontier(plan, [0.99, 0.9999], mission_time=100)
    assert list(found.intervals.columns) == ["a", "b"]
    for point, target in ((1, 0.99), (2, 0.9999)):
        alone = maintopt.solve(plan.replace(reliability=target, mission_time=100))
        assert list(found.options.iloc[point]) == list(alone.assets["option"])
    assert list(found.options.iloc[0]) != list(found.options.iloc[2])


@pytest.mark.parametrize(
    ("name", "objective"),
    [
        ("options-under-budget", 0.083172216),
        ("voting-under-downtime", 1.1520694),
        ("standby-under-reliability", 1.671674),
    ],
)
def test_a_linear_block_takes_every_strategy(name, objective):
    plan, model = maintopt.read_plan(FOLDER / f"{name}.toml"), pyo.ConcreteModel()
    maintopt.add_linear_plan(model, plan)
    model.objective = pyo.Objective(expr=model.statistic)
    pyo.SolverFactory("highs").solve(model)
    assert objective * (1 - 1e-6) <= maintopt.result_from(model, plan).objective <= objective * 1.01
