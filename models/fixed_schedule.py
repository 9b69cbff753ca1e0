"""The published two-unit system on Bazovsky's fixed schedule, then with a stricter target.

Run it with: python models/fixed_schedule.py
"""

import pyomo.environ as pyo

import maintopt

KEYS = ("name", "shape", "scale", "chance_rate", "preventive_cost", "failure_cost")
UNITS = [("unit1", 2.5, 300, 0.0003, 10, 75), ("unit2", 3.5, 500, 0.0006, 35, 145)]

assets = [dict(zip(KEYS, unit, strict=True), policy="fixed_schedule") for unit in UNITS]
plan = maintopt.Plan(assets, maintopt.Limits(reliability=0.98, mission_time=8))
model = maintopt.build_model(plan)
solver = pyo.SolverFactory("maintopt.ipopt")

# The target is a mutable parameter. The published intervals for 0.98 are 117 h and 267 h.
intervals = {}
for target in (0.98, 0.99):
    model.reliability_target = target
    pyo.assert_optimal_termination(solver.solve(model))
    first, second = intervals[target] = [pyo.value(model.interval[name]) for name in model.assets]
    print(
        f"Target {target}: {first:.1f} h and {second:.1f} h, "
        f"reliability {pyo.value(model.reliability):.4f}, {pyo.value(model.cost_rate):.4f} an hour"
    )
