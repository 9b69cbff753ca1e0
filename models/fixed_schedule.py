"""The published two-unit system on Bazovsky's fixed schedule, then with a stricter target.

Run it with: python models/fixed_schedule.py
"""

import pyomo.environ as pyo
from scipy.special import roots_sh_legendre

import maintopt

KEYS = ("name", "shape", "scale", "chance_rate", "preventive_cost", "failure_cost")
UNITS = [("unit1", 2.5, 300, 0.0003, 10, 75), ("unit2", 3.5, 500, 0.0006, 35, 145)]

assets = [dict(zip(KEYS, unit, strict=True), policy="fixed_schedule") for unit in UNITS]
plan = maintopt.Plan(assets, maintopt.Limits(reliability=0.98, mission_time=8))
model = maintopt.build_model(plan)
solver = pyo.SolverFactory("maintopt.ipopt")

# The same in plain Pyomo: Cf·θ + Cp/T for each unit, with θ = F/U. U is the integral of R up to T,
# which has no closed form here, so it is a Gauss-Legendre sum.
plain = pyo.ConcreteModel()
plain.interval = pyo.Var([unit[0] for unit in UNITS], bounds=(1, 1000), initialize=100)
plain.reliability_target = pyo.Param(initialize=0.98, mutable=True)
nodes, weights = roots_sh_legendre(16)
cost_rate = failure_rate = 0
for name, shape, scale, chance_rate, preventive_cost, failure_cost in UNITS:
    interval = plain.interval[name]
    ages = [interval * share for share in (1, *nodes)]
    survival, *earlier = (pyo.exp(-chance_rate * age - (age / scale) ** shape) for age in ages)
    uptime = interval * sum(r * weight for r, weight in zip(earlier, weights, strict=True))
    theta = (1 - survival) / uptime
    cost_rate += failure_cost * theta + preventive_cost / interval
    failure_rate += theta
plain.cost_rate = pyo.Objective(expr=cost_rate)
plain.limit = pyo.Constraint(expr=8 * failure_rate / -pyo.log(plain.reliability_target) <= 1)

# The target is a mutable parameter. The published intervals for 0.98 are 117 h and 267 h.
ours, by_hand = {}, {}
for target in (0.98, 0.99):
    print(f"For a reliability of {target}:")
    for label, each, found in (("maintopt", model, ours), ("plain Pyomo", plain, by_hand)):
        each.reliability_target = target
        pyo.assert_optimal_termination(solver.solve(each))
        first, second = each.interval.extract_values().values()
        found[target] = first, second, each.cost_rate()
        print(f"  {label:11}  {first:.1f} h and {second:.1f} h, {each.cost_rate():.5f} an hour")
