"""Intervals chosen with the stock of spare parts, under one budget.

A failure that finds no spare on the shelf waits for an emergency delivery. Money can go on earlier
replacement, so that fewer units fail, or on stock, so that fewer failures wait.

The data are synthetic. Run it with: python models/spare_parts.py
"""

import pyomo.environ as pyo

import maintopt

plan = maintopt.Plan(
    [
        maintopt.Asset(
            name="seal", count=40, shape=2.5, scale=400, preventive_cost=100, failure_cost=600
        ),
        maintopt.Asset(
            name="bearing", count=25, shape=3, scale=700, preventive_cost=250, failure_cost=1200
        ),
    ],
    time_unit="days",
)
LEAD_TIME = {"seal": 60, "bearing": 90}  # days to restock
HOLDING = {"seal": 0.4, "bearing": 0.9}  # the cost of holding one spare for a day
EMERGENCY = {"seal": 2000, "bearing": 5000}  # the extra cost of a failure that finds no spare
BUDGET = 32  # the most to spend in a day, on preventive work and stock together

model = pyo.ConcreteModel()
model.parts = pyo.Set(initialize=list(LEAD_TIME))
model.stock = pyo.Var(model.parts, bounds=(0, 50), initialize=3)
model.maintenance = pyo.Block()
maintopt.add_plan(model.maintenance, plan)
maintenance = model.maintenance


# Planned jobs order their parts ahead, so only failures draw on the shelf. Demand in a lead time
# is taken as exponential about its mean, which makes the chance of a shortage smooth in the stock.
@model.Expression(model.parts)
def shortages(model, part):
    failures = maintenance.asset_failure_rate[part]
    return failures * pyo.exp(-model.stock[part] / (failures * LEAD_TIME[part]))


model.holding = pyo.Expression(expr=sum(HOLDING[p] * model.stock[p] for p in model.parts))
model.budget = pyo.Constraint(expr=maintenance.spend_rate + model.holding <= BUDGET)
model.cost = pyo.Objective(
    expr=maintenance.cost_rate
    + model.holding
    + sum(EMERGENCY[p] * model.shortages[p] for p in model.parts)
)
model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
pyo.assert_optimal_termination(pyo.SolverFactory("maintopt.ipopt").solve(model))

result = maintopt.result_from(maintenance, plan)
for part, interval in zip(result.assets["name"], result.assets["interval"], strict=True):
    print(f"{part}: replace at {interval:.0f} days, and stock {model.stock[part].value:.1f}")
print(f"All together cost {pyo.value(model.cost):.2f} a day.")
print(f"One more unit of budget would save {-model.dual[model.budget]:.2f}.")
print(f"Maintenance alone could be {result.gap:.1%} cheaper, were there no stock or budget.")
