"""Volodarsky's imperfect repair of a gearbox: how often to repair, and how much a cap costs.

The data are synthetic. Run it with: python models/imperfect_repair.py
"""

import pyomo.environ as pyo

import maintopt

# Each repair sets the age back to 200 h. After three repairs the next stop is a replacement.
gearbox = {
    "name": "gearbox",
    "policy": "imperfect_repair",
    "shape": 2,
    "scale": 1000,
    "repair_age": 200,
    "repairs": 3,
    "repair_cost": 100,
    "preventive_cost": 500,
    "failure_cost": 800,
}


def best_interval(**changes: float) -> float:
    model = maintopt.build_model(maintopt.Plan([gearbox | changes]))
    pyo.assert_optimal_termination(pyo.SolverFactory("maintopt.ipopt").solve(model))
    interval = pyo.value(model.interval["gearbox"])
    print(f"Repair every {interval:.1f} h, for {pyo.value(model.cost_rate):.4f} an hour")
    return interval


cheapest = best_interval()

# The hazard 2t/1000² reaches the cap at age 500 h, so the closed form is 500 − 200 = 300 h.
print("With the hazard capped at 0.001 an hour (closed form 300.0 h):")
capped = best_interval(max_failure_rate=0.001)
