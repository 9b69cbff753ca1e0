"""A duty shared among three unlike pumps, where more load shortens a pump's life.

A pump's scale falls with the cube of its load. The flows must add up to the duty, so sparing one
pump wears the others.

The data are synthetic. Run it with: python models/load_sharing.py
"""

import pyomo.environ as pyo

import maintopt

KEYS = ("name", "shape", "scale", "preventive_cost", "failure_cost")
PUMPS = [  # at rated flow
    ("small", 2.0, 4000, 800, 6000),
    ("medium", 2.5, 9000, 1500, 9000),
    ("large", 3.0, 7000, 2500, 20000),
]
RATED = {"small": 100, "medium": 150, "large": 200}  # m³/h
DUTY = 380  # m³/h

plan = maintopt.Plan([dict(zip(KEYS, pump, strict=True)) for pump in PUMPS], time_unit="h")

model = pyo.ConcreteModel()
model.flow = pyo.Var(list(RATED), bounds=lambda _, p: (0.4 * RATED[p], 1.2 * RATED[p]))
model.flow.set_values({p: DUTY * RATED[p] / sum(RATED.values()) for p in RATED})
model.duty = pyo.Constraint(expr=sum(model.flow.values()) == DUTY)
model.maintenance = pyo.Block()
maintopt.add_plan(
    model.maintenance,
    plan,
    scale={p: scale * (RATED[p] / model.flow[p]) ** 3 for p, _, scale, *_ in PUMPS},
)
model.cost = pyo.Objective(expr=model.maintenance.cost_rate)

# The block starts at the best intervals for the initial flows, which are in proportion to rating.
in_proportion = pyo.value(model.cost)
pyo.assert_optimal_termination(pyo.SolverFactory("maintopt.ipopt").solve(model))

result = maintopt.result_from(model.maintenance, plan)
for pump, interval in zip(result.assets["name"], result.assets["interval"], strict=True):
    flow = model.flow[pump].value
    print(
        f"{pump}: {flow:.0f} m³/h ({flow / RATED[pump]:.0%} of rated), replace at {interval:.0f} h"
    )
print(f"That costs {result.cost_rate:.3f} an hour, against {in_proportion:.3f} at equal loads.")
