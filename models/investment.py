"""Which upgrades to buy within a capital budget, when each changes the best interval too.

A lining lengthens the pump's life, a spare rotor makes a failure of the compressor cheaper, and an
oil cooler lengthens the gearbox's life. Each is a binary variable, and MindtPy solves the MINLP.
Its outer approximation proves an optimum only for a convex model, which this need not be.

The data are synthetic. Run it with: python models/investment.py
"""

import pyomo.environ as pyo

import maintopt

KEYS = ("name", "shape", "scale", "preventive_cost", "failure_cost")
ASSETS = [
    ("pump", 2.5, 250, 3000, 20000),
    ("compressor", 2, 600, 5000, 60000),
    ("gearbox", 3, 500, 4000, 30000),
]
PRICE = {"lining": 20000, "spare rotor": 30000, "oil cooler": 15000}
BUDGET = 45000
WRITE_OFF = 3650  # the days over which a price is spread

# MindtPy starts IPOPT with each interval on a bound, so a realistic least interval helps it.
assets = [dict(zip(KEYS, asset, strict=True), min_interval=14) for asset in ASSETS]
plan = maintopt.Plan(assets, time_unit="days")

model = pyo.ConcreteModel()
model.buy = buy = pyo.Var(list(PRICE), within=pyo.Binary, initialize=0)
model.maintenance = pyo.Block()
maintopt.add_plan(
    model.maintenance,
    plan,
    scale={"pump": 250 + 150 * buy["lining"], "gearbox": 500 + 250 * buy["oil cooler"]},
    failure_cost={"compressor": 60000 - 35000 * buy["spare rotor"]},
)
capital = sum(PRICE[upgrade] * buy[upgrade] for upgrade in PRICE)
model.budget = pyo.Constraint(expr=capital <= BUDGET)
model.cost = pyo.Objective(expr=model.maintenance.cost_rate + capital / WRITE_OFF)

# MindtPy knows IPOPT only by the name "ipopt".
with maintopt.ipopt.alias("ipopt"):
    results = pyo.SolverFactory("mindtpy").solve(model, mip_solver="appsi_highs")
pyo.assert_optimal_termination(results)

result = maintopt.result_from(model.maintenance, plan)
print("Buy:", ", ".join(upgrade for upgrade in PRICE if buy[upgrade].value > 0.5) or "nothing")
for asset, interval in zip(result.assets["name"], result.assets["interval"], strict=True):
    print(f"{asset}: replace at {interval:.0f} days")
before = maintopt.solve(plan).cost_rate
print(f"That costs {pyo.value(model.cost):.2f} a day, against {before:.2f} with no upgrade.")
