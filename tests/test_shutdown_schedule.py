import math
import runpy
from itertools import product
from pathlib import Path

import pytest

MODEL = Path(__file__).parents[1] / "models" / "shutdown_schedule.py"


def test_the_schedule_is_the_best_of_all():
    found = runpy.run_path(str(MODEL), run_name="__main__")
    lives, costs, hours = (found[name].values() for name in ("LIVES", "COSTS", "CREW_HOURS"))
    schedules = []
    for cycle, *multiples in product(found["CYCLES"], *[found["MULTIPLES"]] * 3):
        intervals = [cycle * multiple for multiple in multiples]
        # Under minimal repair the shortest lives are worst for cost and reliability alike.
        failures = [(t / (0.8 * s)) ** b / t for t, (b, s) in zip(intervals, lives, strict=True)]
        cost = found["SHUTDOWN_COST"] / cycle + sum(
            cp / t + cf * rate for t, rate, (cp, cf) in zip(intervals, failures, costs, strict=True)
        )
        load = sum(h / t for h, t in zip(hours, intervals, strict=True))
        allowed = math.exp(-sum(failures)) >= 0.988 and load <= found["HOURS_A_WEEK"]
        schedules.append((not allowed, cost, cycle, intervals))
    _, cost, cycle, intervals = min(schedules)
    assert min(schedule[1] for schedule in schedules) < cost
    assert (found["cycle"], list(found["intervals"].values())) == (cycle, intervals)
    assert found["worst_cost"] == pytest.approx(cost, rel=1e-6)
