"""Overhauls that take back 70% of a press's latest wear: how often, and how many in a row.

The data are synthetic. Run it with: python models/restoration.py
"""

import pyomo.environ as pyo

import maintopt

press = {
    "name": "press",
    "policy": "imperfect_repair",
    "shape": 2,
    "scale": 1000,
    "restoration": 0.7,
    "restoration_type": 1,
    "repair_cost": 100,
    "preventive_cost": 1000,
    "failure_cost": 800,
}


def in_plain_pyomo(repairs: int) -> pyo.ConcreteModel:
    """(Cp + n·Cr + Cf·N) / ((n + 1)·T), with N = Σ [Λ(v + T) − Λ(v)] over the effective ages v."""
    plain = pyo.ConcreteModel()
    plain.interval = pyo.Var(["press"], bounds=(1, 5000), initialize=500)
    t = plain.interval["press"]
    ages = [0.3 * stop * t for stop in range(repairs + 1)]
    failures = sum(((v + t) / 1000) ** 2 - (v / 1000) ** 2 for v in ages)
    plain.cost_rate = pyo.Objective(
        expr=(1000 + 100 * repairs + 800 * failures) / ((repairs + 1) * t)
    )
    return plain


def solve(label: str, model: pyo.ConcreteModel) -> tuple[float, float]:
    pyo.assert_optimal_termination(pyo.SolverFactory("maintopt.ipopt").solve(model))
    interval, rate = model.interval["press"].value, model.cost_rate()
    print(f"  {label:11}  stop every {interval:.1f} h, for {rate:.6f} an hour")
    return interval, rate


answers = {}
for repairs in (1, 4, 8):
    print(f"With repairs = {repairs}, and then a replacement:")
    model = maintopt.build_model(maintopt.Plan([press | {"repairs": repairs}]))
    answers[repairs] = solve("maintopt", model), solve("plain Pyomo", in_plain_pyomo(repairs))

# Without `repairs`, their number is chosen too.
best = maintopt.solve(maintopt.Plan([press])).assets.iloc[0]
print(f"The best number of repairs is {best['repairs']:.0f}, for {best['cost_rate']:.6f} an hour.")
