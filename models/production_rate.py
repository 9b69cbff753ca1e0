"""The production rate chosen with maintenance, where running harder shortens life.

At speed s a machine wears s^k times as fast as at its rated speed. So the plan is written in
hours of wear at rated speed: an interval T lasts T / s^k on the clock, and each of its rates is
s^k times as high. A failure also spoils more product at speed, so its cost is an expression.

The data are synthetic. Run it with: python models/production_rate.py
"""

import pyomo.environ as pyo

import maintopt

plan = maintopt.Plan(
    [
        maintopt.Asset(name="mill", shape=2.5, scale=900, preventive_cost=4000, failure_cost=20000),
        maintopt.Asset(
            name="press",
            policy="minimal_repair",
            shape=2,
            scale=600,
            preventive_cost=3000,
            failure_cost=5000,
        ),
    ],
    time_unit="h of wear",
)
STRESS = {"mill": 3, "press": 2}  # the exponent k
REPAIR = {"mill": 14000, "press": 4000}  # the cost of a failure, at any speed
SPOILAGE = {"mill": 6000, "press": 1000}  # the product lost in a failure, at rated speed
MARGIN = 90  # earned in an hour, at rated speed
MOST_FAILURES = 1 / 600  # the failures that the crew can attend in an hour on the clock

model = pyo.ConcreteModel()
model.speed = pyo.Var(bounds=(0.5, 1.5), initialize=1)
model.maintenance = pyo.Block()
maintenance = model.maintenance
maintopt.add_plan(
    maintenance, plan, failure_cost={m: REPAIR[m] + SPOILAGE[m] * model.speed for m in STRESS}
)
model.wear = pyo.Expression(list(STRESS), rule=lambda model, m: model.speed ** STRESS[m])

failures = sum(model.wear[m] * maintenance.asset_failure_rate[m] for m in STRESS)
model.crew = pyo.Constraint(expr=failures / MOST_FAILURES <= 1)
model.profit = pyo.Objective(
    expr=MARGIN * model.speed - sum(model.wear[m] * maintenance.asset_cost_rate[m] for m in STRESS),
    sense=pyo.maximize,
)
pyo.assert_optimal_termination(pyo.SolverFactory("maintopt.ipopt").solve(model))

result = maintopt.result_from(maintenance, plan)
print(f"Run at {model.speed.value:.1%} of rated speed, for {pyo.value(model.profit):.2f} an hour.")
for machine, interval in zip(result.assets["name"], result.assets["interval"], strict=True):
    print(f"{machine}: renew every {interval / pyo.value(model.wear[machine]):.0f} h on the clock")
