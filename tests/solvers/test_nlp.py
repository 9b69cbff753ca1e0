import gc

import pytest
from pyomo.core.expr import UnaryFunctionExpression

from maintopt import Plan, solve
from maintopt.ipopt.runtime import collector_paused


@pytest.mark.parametrize("statistic", ["mean", "max", "cvar", "mse"])
@pytest.mark.parametrize("limits", [None, {"reliability": 0.9, "mission_time": 10}])
def test_no_algebra_is_left_to_the_garbage_collector(statistic, limits):
    pump = {"name": "pump", "shape": 3, "scale": 900, "preventive_cost": 1, "failure_cost": 9}
    noise = [{"parameter": "scale", "spread": 0.2}]
    plan = Plan([pump], limits=limits, noise=noise, robust={"statistic": statistic})
    with collector_paused():
        gc.collect(0)
        assert solve(plan, "ipopt").method == "ipopt"
        assert not any(type(one) is UnaryFunctionExpression for one in gc.get_objects(0))
