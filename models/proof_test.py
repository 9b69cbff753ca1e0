"""Proof tests of two pressure switches, either of which trips: how often, and what SIL 3 costs.

The data are synthetic. Run it with: python models/proof_test.py
"""

import pyomo.environ as pyo

import maintopt

# A failure stays hidden until the next test, and one in ten strikes both switches.
trip = {
    "name": "trip",
    "policy": "proof_test",
    "count": 2,
    "units_needed": 1,
    "common_cause": 0.1,
    "mean": 40,
    "inspection_cost": 300,
    "failure_cost": 800,
    "downtime_cost": 100_000,
}

# The same in plain Pyomo: n·(Ci + Cf·F) / T + d·u. The trip works with the chance
# 2·e^(−x) − e^(−(2 − β)·x) at x = t/mean, and u is one less the mean of that over an interval.
plain = pyo.ConcreteModel()
plain.interval = pyo.Var(["trip"], bounds=(0.05, 20), initialize=1)
t = plain.interval["trip"]
x = t / 40
unavailability = 1 - 2 * (1 - pyo.exp(-x)) / x + (1 - pyo.exp(-1.9 * x)) / (1.9 * x)
plain.cost_rate = pyo.Objective(
    expr=2 * (300 + 800 * (1 - pyo.exp(-x))) / t + 100_000 * unavailability
)


def solve(label: str, model: pyo.ConcreteModel) -> tuple[float, float]:
    pyo.assert_optimal_termination(pyo.SolverFactory("maintopt.ipopt").solve(model))
    interval, rate = model.interval["trip"].value, model.cost_rate()
    print(f"  {label:11}  test every {interval:.4f} years, for {rate:.3f} a year")
    return interval, rate


print("With no cap:")
model = maintopt.build_model(maintopt.Plan([trip]))
cheapest = solve("maintopt", model), solve("plain Pyomo", plain)

print("With the unavailability capped at 0.001, where the band of SIL 3 starts:")
model = maintopt.build_model(maintopt.Plan([trip | {"max_unavailability": 0.001}]))
plain.cap = pyo.Constraint(expr=unavailability / 0.001 <= 1)
capped = solve("maintopt", model), solve("plain Pyomo", plain)
