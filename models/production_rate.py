"""The production rate chosen with maintenance, where running harder shortens life.

At speed s a machine wears s^k times as fast as at its rated speed, so its scale is an expression
in the speed. A failure also spoils more product at speed, so its cost is one too.

The data are synthetic. Run it with: python models/production_rate.py
"""

import pyomo.environ as pyo

import maintopt

SCALE = {"mill": 900, "press": 600}  # at rated speed
STRESS = {"mill": 3, "press": 2}  # the exponent k
REPAIR = {"mill": 14000, "press": 4000}  # the cost of a failure, at any speed
SPOILAGE = {"mill": 6000, "press": 1000}  # the product lost in a failure, at rated speed
MARGIN = 120  # earned in an hour, at rated speed

machines = [
    {"name": "mill", "policy": "age", "shape": 2.5, "preventive_cost": 4000},
    {"name": "press", "policy": "minimal_repair", "shape": 2, "preventive_cost": 3000},
]
plan = maintopt.Plan(
    [m | {"scale": SCALE[m["name"]], "failure_cost": REPAIR[m["name"]]} for m in machines],
    limits=maintopt.Limits(reliability=0.985, mission_time=8),
    time_unit="h",
)

model = pyo.ConcreteModel()
model.speed = pyo.Var(bounds=(0.5, 1.5), initialize=1)
model.maintenance = pyo.Block()
maintopt.add_plan(
    model.maintenance,
    plan,
    scale={m: SCALE[m] / model.speed ** STRESS[m] for m in SCALE},
    failure_cost={m: REPAIR[m] + SPOILAGE[m] * model.speed for m in SCALE},
)
model.profit = pyo.Objective(
    expr=MARGIN * model.speed - model.maintenance.cost_rate, sense=pyo.maximize
)
pyo.assert_optimal_termination(pyo.SolverFactory("maintopt.ipopt").solve(model))

# The result is worked out again on the exact curves, for the lives and costs at the chosen speed.
result = maintopt.result_from(model.maintenance, plan)
print(f"Run at {model.speed.value:.1%} of rated speed, for {pyo.value(model.profit):.2f} an hour.")
for machine, interval in zip(result.assets["name"], result.assets["interval"], strict=True):
    print(f"{machine}: renew every {interval:.0f} h")
print(f"The chance of an eight-hour shift with no failure is {result.reliability:.4f}.")
