"""A min-max shutdown schedule: how often to stop a line, and what to overhaul at which stops.

The line stops on a fixed cycle, and an asset can be overhauled only at a stop: at every one, or at
every second, third or fourth. The lives depend on a feedstock that is not yet known, so the
schedule must cost least under the worst feedstock, and keep the line reliable under all of them.

The data are synthetic. Run it with: python models/shutdown_schedule.py
"""

import pyomo.environ as pyo

import maintopt

CYCLES = (8, 10, 13, 16, 20, 26)  # weeks between shutdowns
MULTIPLES = (1, 2, 3, 4)
SHUTDOWN_COST = 4000  # lost output, whatever is done
CREW_HOURS = {"pump": 10, "exchanger": 40, "compressor": 60}
HOURS_A_WEEK = 4.0  # what the crew can give to overhauls, on average

LIVES = {"pump": (2.5, 50), "exchanger": (3.0, 110), "compressor": (2.0, 140)}
COSTS = {"pump": (800, 9000), "exchanger": (5000, 30000), "compressor": (7000, 45000)}

plan = maintopt.Plan(
    [
        maintopt.Asset(
            name=name,
            policy="minimal_repair",
            shape=LIVES[name][0],
            scale=LIVES[name][1],
            preventive_cost=COSTS[name][0],
            failure_cost=COSTS[name][1],
        )
        for name in LIVES
    ],
    limits=maintopt.Limits(reliability=0.988, mission_time=1),
    time_unit="weeks",
    # One feedstock moves every life together.
    noise=[maintopt.Noise(parameter="scale", spread=0.2, shared=True)],
    robust=maintopt.Robust(statistic="max", design="factorial"),
)
candidates = sorted({cycle * multiple for cycle in CYCLES for multiple in MULTIPLES})

model = pyo.ConcreteModel("shutdown schedule")

# The block brings the binaries chosen[asset, interval], the reliability limit in every scenario,
# and `statistic`, the cost a week in the worst scenario.
model.maintenance = pyo.Block()
maintopt.add_linear_plan(model.maintenance, plan, intervals=candidates)
chosen = model.maintenance.chosen

model.cycle = pyo.Var(CYCLES, within=pyo.Binary)
model.one_cycle = pyo.Constraint(expr=sum(model.cycle.values()) == 1)


@model.Constraint(list(LIVES), candidates)
def only_at_shutdowns(model, asset, interval):
    fitting = [cycle for cycle in CYCLES if interval / cycle in MULTIPLES]
    return chosen[asset, interval] <= sum(model.cycle[cycle] for cycle in fitting)


model.crew = pyo.Constraint(
    expr=sum(CREW_HOURS[asset] / interval * taken for (asset, interval), taken in chosen.items())
    <= HOURS_A_WEEK
)

# Shutdowns cost the same in every scenario, so adding them keeps the objective a min-max.
model.worst_cost = pyo.Objective(
    expr=model.maintenance.statistic + sum(SHUTDOWN_COST / c * model.cycle[c] for c in CYCLES)
)

pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))

cycle = next(cycle for cycle in CYCLES if model.cycle[cycle].value > 0.5)
intervals = {asset: interval for (asset, interval), taken in chosen.items() if taken.value > 0.5}
worst_cost = pyo.value(model.worst_cost)

print(f"Shut down every {cycle} weeks, for at most {worst_cost:.0f} a week")
for week in range(cycle, 105, cycle):
    jobs = [asset for asset, interval in intervals.items() if week % interval == 0]
    print(f"Week {week:3}: {', '.join(jobs) or 'inspection only'}")
