"""A pump whose cost rate is Cp/T + Cf·T/100², and ways to put it in a model."""

import pyomo.environ as pyo

import maintopt

PUMP = {"name": "pump", "policy": "minimal_repair", "shape": 2, "scale": 100}
PUMP |= {"preventive_cost": 1, "failure_cost": 4}


def pump(limits=None, noise=None, robust=None, **changes):
    return maintopt.Plan([PUMP | changes], limits, noise=noise, robust=robust)


def solved(model):
    pyo.assert_optimal_termination(pyo.SolverFactory("maintopt.ipopt").solve(model))
    return model


def pushed(plan, interval):
    """The plan's model, solved with a constraint that sets the pump's interval."""
    model = maintopt.build_model(plan)
    model.push = pyo.Constraint(expr=model.interval["pump"] == interval)
    return solved(model)
