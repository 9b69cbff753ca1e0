import numpy as np
import pyomo.environ as pyo
import pytest
from lifetime import exact

import maintopt
from maintopt.errors import SolverError
from maintopt.model.fit import fit


@pytest.mark.parametrize("life", exact.LIVES)
@pytest.mark.parametrize("policy", exact.POLICIES)
def test_rates_are_exact_across_the_bounds(policy, life):
    asset = exact.asset_of(policy, life)
    model = maintopt.build_model(maintopt.Plan([asset | {"count": 3}]))
    assert not list(model.component_objects(pyo.ExternalFunction))
    variable = model.interval["unit"]
    assert variable.lb < 2e-3
    assert variable.ub > 1.4
    points = np.append(np.geomspace(*variable.bounds, 8), [1e-6, 0.3, 0.8, 1.4, 0.9 * np.pi])
    points, found = np.minimum(points, variable.ub), []
    for point in points:
        variable.set_value(float(point), skip_validation=True)
        found.append([pyo.value(r) for r in (model.cost_rate, model.downtime, model.failure_rate)])
    cost, downtime, failure_rate = np.transpose(found) / 3
    expected = exact.rates(asset, points)
    np.testing.assert_allclose(cost, expected[0], rtol=1e-6)
    np.testing.assert_allclose(downtime, expected[1], rtol=1e-6)
    # A curve that starts at zero is accurate to an absolute 1e-11 failures in a cycle.
    np.testing.assert_array_less(
        abs(failure_rate - expected[2]), 1e-6 * expected[2] + 1e-11 / points
    )


def test_a_block_has_no_objective_and_obeys_its_host():
    pump = {"name": "pump", "policy": "minimal_repair", "shape": 2, "scale": 100}
    host = pyo.ConcreteModel()
    host.upkeep = pyo.Block()
    plan = maintopt.Plan([pump | {"preventive_cost": 1, "failure_cost": 4}])
    maintopt.add_plan(host.upkeep, plan)
    assert not list(host.component_objects(pyo.Objective))
    host.objective = pyo.Objective(expr=host.upkeep.cost_rate + 3 / host.upkeep.interval["pump"])
    pyo.assert_optimal_termination(pyo.SolverFactory("maintopt.ipopt").solve(host))
    assert host.upkeep.interval["pump"].value == pytest.approx(100 * ((1 + 3) / 4) ** 0.5)


def test_a_power_of_age_is_one_straight_piece():
    pieces = fit(lambda rows: lambda age: 3 * age**2.5, np.array([[1.0], [np.e]]), 1e-9)
    np.testing.assert_allclose(pieces.powers.ravel(), [np.log(3), 2.5] + [0] * 11, atol=1e-12)


def test_a_curve_that_cannot_be_fitted_is_refused():
    with pytest.raises(SolverError, match="too rough"):
        fit(lambda rows: lambda age: 2 + np.sin(1e9 * age), np.array([[1.0], [2.0]]), 1e-9)
