"""Two machines under minimal repair, renewed first each by itself and then in one shared stop.

The data are synthetic. Run it with: python models/minimal_repair.py
"""

import pyomo.environ as pyo

import maintopt

SCALES = {"press": 1000, "lathe": 2000}

machines = [
    maintopt.Asset(
        name=name,
        policy="minimal_repair",
        shape=2,
        scale=scale,
        preventive_cost=100,
        failure_cost=400,
    )
    for name, scale in SCALES.items()
]
model = maintopt.build_model(maintopt.Plan(machines))
solver = pyo.SolverFactory("maintopt.ipopt")

pyo.assert_optimal_termination(solver.solve(model))
alone, cost_alone = model.interval.extract_values(), pyo.value(model.cost_rate)
for name, scale in SCALES.items():
    # For Weibull, T = scale · (Cp / Cf / (shape − 1)) ^ (1 / shape).
    print(f"{name}: every {alone[name]:.1f} h (closed form {scale * (100 / 400) ** 0.5:.1f} h)")

model.same_stop = pyo.Constraint(expr=model.interval["press"] == model.interval["lathe"])
pyo.assert_optimal_termination(solver.solve(model))
together, extra = pyo.value(model.interval["press"]), pyo.value(model.cost_rate) - cost_alone
print(f"Together: every {together:.1f} h, for {extra:.4f} an hour more")
