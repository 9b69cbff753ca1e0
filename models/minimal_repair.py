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

# The same in plain Pyomo: (Cp + Cf·Λ) / T for each machine, with Λ = (T/scale)^shape.
plain = pyo.ConcreteModel()
plain.interval = pyo.Var(list(SCALES), bounds=(1, 10000), initialize=SCALES)
plain.cost_rate = pyo.Objective(
    expr=sum((100 + 400 * (t / SCALES[name]) ** 2) / t for name, t in plain.interval.items())
)


def solve(label: str, model: pyo.ConcreteModel) -> tuple[float, float, float]:
    pyo.assert_optimal_termination(pyo.SolverFactory("maintopt.ipopt").solve(model))
    press, lathe, rate = *(model.interval[name].value for name in SCALES), model.cost_rate()
    print(f"  {label:11}  press every {press:.1f} h, lathe every {lathe:.1f} h, {rate:.6f} an hour")
    return press, lathe, rate


print("Each by itself:")
alone = solve("maintopt", model), solve("plain Pyomo", plain)

for each in (model, plain):
    each.same_stop = pyo.Constraint(expr=each.interval["press"] == each.interval["lathe"])
print("In one stop:")
together = solve("maintopt", model), solve("plain Pyomo", plain)
