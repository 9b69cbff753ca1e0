"""Block replacement of 200 lamps, as a block of a larger model that pays to hire a lift.

The data are synthetic. Run it with: python models/block_replacement.py
"""

import math

import pyomo.environ as pyo

import maintopt

LIFT_HIRE = 200

lamps = maintopt.Asset(
    name="lamps",
    count=200,
    policy="block",
    law="gamma",
    shape=2,
    scale=4000,
    preventive_cost=2,
    failure_cost=30,
)
model = pyo.ConcreteModel()
model.maintenance = pyo.Block()
maintopt.add_plan(model.maintenance, maintopt.Plan([lamps]))

# Each round of replacements needs the lift once, however many lamps there are.
every = model.maintenance.interval["lamps"]
model.total = pyo.Objective(expr=model.maintenance.cost_rate + LIFT_HIRE / every)
pyo.assert_optimal_termination(pyo.SolverFactory("maintopt.ipopt").solve(model))

interval, cost_rate = pyo.value(every), pyo.value(model.total)
# A gamma law of shape 2 has its renewal function in closed form.
renewal_function = interval / 8000 - (1 - math.exp(-interval / 2000)) / 4
closed_form = (200 * (2 + 30 * renewal_function) + LIFT_HIRE) / interval
print(f"Replace all the lamps every {interval:.0f} h")
print(f"That costs {cost_rate:.6f} an hour (closed form {closed_form:.6f})")
