"""How large the algebra is, and the refusal of a block that would not fit in memory."""

import gc

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from maintopt import InputError, Plan, add_plan, solve
from maintopt.model.curves import estimate_terms, frequencies_as_algebra
from maintopt.model.rates import objects
from maintopt.problem.fleet import Fleet


def fleet_plan(count, **columns):
    shape, scale = np.linspace(1.5, 4, count), np.linspace(500, 5000, count)
    names = [f"asset {number}" for number in range(count)]
    costs = {"preventive_cost": 100, "failure_cost": 900}
    return Plan.from_frame(
        pd.DataFrame({"name": names, "shape": shape, "scale": scale, **costs, **columns})
    )


def test_a_block_too_large_is_refused_and_the_host_is_untouched():
    model = pyo.ConcreteModel()
    with pytest.raises(InputError, match=r"fit in memory.*method direct"):
        add_plan(model, fleet_plan(50_000))
    assert not model.component_map()


def test_a_power_of_age_takes_no_more_room_than_its_term():
    fleet = Fleet.of(fleet_plan(500, policy="minimal_repair").table)
    assert estimate_terms(fleet, np.arange(500), np.full((2, 500), [[10.0], [1e4]])) == 0


@pytest.mark.parametrize("hours", [0.0, 8.0])
def test_the_two_failure_frequencies_share_a_node_only_without_downtime(hours):
    model = pyo.ConcreteModel()
    model.interval = pyo.Var(initialize=300)
    fleet = Fleet.of(fleet_plan(1, failure_time=hours).table)
    ends = np.array([[270.0], [330.0]])
    rates, _ = frequencies_as_algebra(fleet, np.arange(1), objects([model.interval]), ends)
    _, failures, operating = rates[:, 0]
    assert (failures is operating) == (hours == 0)
    assert 1 / pyo.value(failures) - 1 / pyo.value(operating) == pytest.approx(hours, abs=1e-9)


@pytest.mark.parametrize("enabled", [True, False])
def test_a_solve_leaves_the_garbage_collector_as_it_was(enabled):
    (gc.enable if enabled else gc.disable)()
    try:
        solve(fleet_plan(2), "ipopt")
        assert gc.isenabled() == enabled
    finally:
        gc.enable()
