"""Date a year's jobs on 200 synthetic assets, with a crew that binds and shared set-ups.

A job costs 200 to 1,500, and a set-up 100 unless another cost is given; 500 is much harder.
Run it with: python benchmarks/calendar_plan.py [SETUP_COST]
"""

import sys
from time import perf_counter

import numpy as np
import pandas as pd

import maintopt

ASSETS, GROUPS = 200, 10


def fleet() -> maintopt.Plan:
    random = np.random.default_rng(0)
    scale, cost = random.uniform(25, 120, ASSETS), random.uniform(200, 1500, ASSETS)
    assets = {
        "name": [f"asset {number}" for number in range(ASSETS)],
        "policy": random.choice(["age", "block", "minimal_repair", "fixed_schedule"], ASSETS),
        "shape": random.uniform(2, 4, ASSETS),
        "scale": scale,
        "preventive_cost": cost,
        "failure_cost": cost * random.uniform(5, 12, ASSETS),
        "max_interval": np.where(random.random(ASSETS) < 0.3, 0.5 * scale, np.nan),
        "current_age": scale * random.uniform(0, 0.45, ASSETS),
        "crew_hours": random.integers(2, 13, ASSETS),
        "setup_group": [f"line {number}" for number in random.integers(0, GROUPS, ASSETS)],
    }
    return maintopt.Plan.from_frame(pd.DataFrame(assets), time_unit="weeks")


def main() -> None:
    plan, year = fleet(), {"start": "2027-01-04", "period": "1 week", "horizon": "52 weeks"}
    began = perf_counter()
    free = maintopt.calendar(plan, **year)
    unlimited = perf_counter() - began
    crew = round(free.periods["crew_load"].mean())

    began = perf_counter()
    dated = maintopt.calendar(
        plan,
        **year,
        crew_hours=crew,
        setup_cost=float(sys.argv[1]) if sys.argv[1:] else 100,
        blackouts=["2027-08-02..2027-08-15"],
    )
    seconds = perf_counter() - began
    used = dated.periods["crew_load"].sum() / dated.periods["crew_hours"].sum()
    print(f"No crew limit: {len(free.jobs)} jobs, peak {free.periods['crew_load'].max():.0f} hours")
    print(f"A crew of {crew} hours: {len(dated.jobs)} jobs, which take {used:.0%} of its hours")
    print(f"{seconds:.1f} s, {seconds / unlimited:.1f} times as long as with no crew limit")
    print(f"{dated.objective / dated.ideal - 1:.2%} above the ideal")
    print(f"Gap: {dated.gap:.2%} of the whole cost, {dated.extra_gap:.1%} of that above the ideal")


if __name__ == "__main__":
    main()
