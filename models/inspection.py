"""Vibration checks on the bearings of a mill: how often to inspect, and what missed defects cost.

The data are synthetic. Run it with: python models/inspection.py
"""

import pyomo.environ as pyo

import maintopt

# A defect arises every 5 months on average, and takes 20 on average to become a failure.
bearings = {
    "name": "bearings",
    "policy": "inspection",
    "mean": 5,
    "pf_interval": 20,
    "pf_cv": 1,
    "inspection_cost": 50,
    "preventive_cost": 100,
    "failure_cost": 1000,
}

# The same in plain Pyomo: (Ci + Cp·M + Cf·N) / T. Of the k·T defects in an interval, M are found
# and N fail. With an exponential delay of mean h, the sum for M is a geometric series.
plain = pyo.ConcreteModel()
plain.interval = pyo.Var(["bearings"], bounds=(0.1, 100), initialize=10)
plain.detection = pyo.Param(mutable=True, initialize=1)
t, q, k, h = plain.interval["bearings"], plain.detection, 1 / 5, 20
found = k * h * q * (1 - pyo.exp(-t / h)) / (1 - (1 - q) * pyo.exp(-t / h))
plain.cost_rate = pyo.Objective(expr=(50 + 100 * found + 1000 * (k * t - found)) / t)


def solve(label: str, model: pyo.ConcreteModel) -> tuple[float, float]:
    pyo.assert_optimal_termination(pyo.SolverFactory("maintopt.ipopt").solve(model))
    interval, rate = model.interval["bearings"].value, model.cost_rate()
    print(f"  {label:11}  inspect every {interval:.3f} months, for {rate:.5f} a month")
    return interval, rate


answers = {}
for detection in (1, 0.7):
    print(f"If an inspection finds {detection:.0%} of the defects that are there:")
    model = maintopt.build_model(maintopt.Plan([bearings | {"detection": detection}]))
    plain.detection = detection
    answers[detection] = solve("maintopt", model), solve("plain Pyomo", plain)
