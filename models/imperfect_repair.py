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

# The same in plain Pyomo: (Cp + n·Cr + Cf·N) / cycle. With x for the interval and α for the age
# after a repair, a cycle lasts α + (n + 1)·x and has N = (n + 1)·Λ(α + x) − n·Λ(α) failures.
plain = pyo.ConcreteModel()
plain.interval = pyo.Var(["gearbox"], bounds=(1, 5000), initialize=500)
x = plain.interval["gearbox"]
failures = 4 * ((200 + x) / 1000) ** 2 - 3 * (200 / 1000) ** 2
plain.cost_rate = pyo.Objective(expr=(500 + 3 * 100 + 800 * failures) / (200 + 4 * x))


def solve(label: str, model: pyo.ConcreteModel) -> tuple[float, float]:
    pyo.assert_optimal_termination(pyo.SolverFactory("maintopt.ipopt").solve(model))
    interval, rate = model.interval["gearbox"].value, model.cost_rate()
    print(f"  {label:11}  repair every {interval:.1f} h, for {rate:.6f} an hour")
    return interval, rate


print("With no cap:")
model = maintopt.build_model(maintopt.Plan([gearbox]))
cheapest = solve("maintopt", model), solve("plain Pyomo", plain)

print("With the hazard capped at 0.001 an hour:")
model = maintopt.build_model(maintopt.Plan([gearbox | {"max_failure_rate": 0.001}]))
hazard = 2 * (200 + x) / 1000**2  # just before a repair, when it is highest
plain.cap = pyo.Constraint(expr=hazard / 0.001 <= 1)
capped = solve("maintopt", model), solve("plain Pyomo", plain)
