"""Block replacement of 200 lamps, as a block of a larger model that pays to hire a lift.

The data are synthetic. Run it with: python models/block_replacement.py
"""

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

# The same in plain Pyomo: (Cp + Cf·H) / T for each lamp. A gamma law of shape 2 has H in closed
# form: with x = 2T/scale, it is (x − 1 + e^(−x)) / 4.
plain = pyo.ConcreteModel()
plain.interval = pyo.Var(bounds=(1, 20000), initialize=2000)
x = 2 * plain.interval / 4000
renewals = (x - 1 + pyo.exp(-x)) / 4
plain.total = pyo.Objective(expr=(200 * (2 + 30 * renewals) + LIFT_HIRE) / plain.interval)

for each in (model, plain):
    pyo.assert_optimal_termination(pyo.SolverFactory("maintopt.ipopt").solve(each))
ours, by_hand = (every.value, model.total()), (plain.interval.value, plain.total())
for label, (interval, rate) in (("maintopt", ours), ("plain Pyomo", by_hand)):
    print(f"{label:11}  replace all the lamps every {interval:.0f} h, for {rate:.6f} an hour")
