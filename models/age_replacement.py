"""Age replacement of a bearing that wears out, of which only the mean life is known.

The data are synthetic. Run it with: python models/age_replacement.py
"""

import pyomo.environ as pyo

import maintopt

bearing = maintopt.Asset(
    name="bearing", policy="age", law="cosine", mean=2000, preventive_cost=100, failure_cost=1000
)
model = maintopt.build_model(maintopt.Plan([bearing]))
solver = pyo.SolverFactory("maintopt.ipopt")

# The same in plain Pyomo: (Cp·R + Cf·F) / U, with R = cos(T/mean) and U = mean·sin(T/mean).
plain = pyo.ConcreteModel()
plain.interval = pyo.Var(bounds=(1, 3000), initialize=1000)
plain.failure_cost = pyo.Param(initialize=1000, mutable=True)
survival, uptime = pyo.cos(plain.interval / 2000), 2000 * pyo.sin(plain.interval / 2000)
plain.cost_rate = pyo.Objective(
    expr=(100 * survival + plain.failure_cost * (1 - survival)) / uptime
)

# Costs are mutable parameters, so one model serves a whole sweep.
ours, by_hand = {}, {}
for cost in (500, 1000, 2000):
    model.failure_cost["bearing"] = plain.failure_cost = cost
    pyo.assert_optimal_termination(solver.solve(model))
    pyo.assert_optimal_termination(solver.solve(plain))
    ours[cost] = model.interval["bearing"].value, model.cost_rate()
    by_hand[cost] = plain.interval.value, plain.cost_rate()
    print(f"If a failure costs {cost}:")
    for label, (interval, rate) in (("maintopt", ours[cost]), ("plain Pyomo", by_hand[cost])):
        print(f"  {label:11}  replace at {interval:.1f} h, for {rate:.6f} an hour")
