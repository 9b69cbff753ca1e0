"""Minimal repair with a shape of 2: cost = 100/T + 400·T/scale², least at T = scale/2."""

PUMP = {
    "name": "pump",
    "policy": "minimal_repair",
    "shape": 2,
    "scale": 1000,
    "preventive_cost": 100,
    "failure_cost": 400,
}
