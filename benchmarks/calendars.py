"""Date a year's jobs on synthetic assets, with a fully loaded crew and shared set-ups.

A job costs 200 to 1,500. A set-up of 100 is the usual case, and one of 500 is much harder.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import maintopt
from benchmarks.figure import Figure, measured, ratio
from benchmarks.timing import timed, warm

GROUPS = 10


def fleet(size: int) -> maintopt.Plan:
    random = np.random.default_rng(0)
    scale, cost = random.uniform(25, 120, size), random.uniform(200, 1500, size)
    assets = {
        "name": [f"asset {number}" for number in range(size)],
        "policy": random.choice(["age", "block", "minimal_repair", "fixed_schedule"], size),
        "shape": random.uniform(2, 4, size),
        "scale": scale,
        "preventive_cost": cost,
        "failure_cost": cost * random.uniform(5, 12, size),
        "max_interval": np.where(random.random(size) < 0.3, 0.5 * scale, np.nan),
        "current_age": scale * random.uniform(0, 0.45, size),
        "crew_hours": random.integers(2, 13, size),
        "setup_group": [f"line {number}" for number in random.integers(0, GROUPS, size)],
    }
    return maintopt.Plan.from_frame(pd.DataFrame(assets), time_unit="weeks")


def calendar(quick: bool) -> Iterator[Figure]:
    size, year = 12 if quick else 200, {"period": "1 week", "horizon": "52 weeks"}
    make_calendar = partial(maintopt.calendar, fleet(size), start="2027-01-04", **year)
    unlimited, free = warm(make_calendar)
    # A small fleet's mean load is less than its longest job.
    crew = max(round(free.periods["crew_load"].mean()), 24)
    for setup in (100,) if quick else (100, 500):
        seconds, found = timed(
            partial(
                make_calendar,
                crew_hours=crew,
                setup_cost=setup,
                blackouts=["2027-08-02..2027-08-15"],
            )
        )
        used = found.periods["crew_load"].sum() / found.periods["crew_hours"].sum()
        yield measured(
            f"{size} assets, a crew {used:.0%} loaded, set-ups of {setup}", seconds, " s"
        )
        yield ratio("Time relative to no crew limit and no set-ups", seconds / unlimited)
        yield measured(
            "Cost above that of the ideal dates", 100 * (found.objective / found.ideal - 1), "%"
        )
        yield measured("Gap, as a share of the whole cost", 100 * found.gap, "%")
        yield measured("Gap, as a share of that extra cost", 100 * found.extra_gap, "%")
