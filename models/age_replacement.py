"""Age replacement of a bearing that wears out, of which only the mean life is known.

The data are synthetic. Run it with: python models/age_replacement.py
"""

import math

import pyomo.environ as pyo

import maintopt

bearing = maintopt.Asset(
    name="bearing", policy="age", law="cosine", mean=2000, preventive_cost=100, failure_cost=1000
)
model = maintopt.build_model(maintopt.Plan([bearing]))
solver = pyo.SolverFactory("maintopt.ipopt")

# Costs are mutable parameters, so one model serves a whole sweep.
intervals = {}
for failure_cost in (500, 1000, 2000):
    model.failure_cost["bearing"] = failure_cost
    pyo.assert_optimal_termination(solver.solve(model))
    intervals[failure_cost] = pyo.value(model.interval["bearing"])
    closed_form = 2000 * math.acos(1 - 100 / failure_cost)
    print(
        f"A failure costs {failure_cost}: replace at {intervals[failure_cost]:.1f} h "
        f"(closed form {closed_form:.1f} h), for {pyo.value(model.cost_rate):.4f} an hour"
    )
