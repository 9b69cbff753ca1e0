"""Date a year's jobs on synthetic assets, with a fully loaded crew and shared set-ups.

A job costs 200 to 1,500. The fleets take turns at a set-up of 100, which is the usual case, and one
of 500, which is dear. On the first fleet, HiGHS and CP-SAT get the same time for the whole MILP,
with each job linked to its set-up, on one thread.
"""

import json
import pickle
import subprocess
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import maintopt
from benchmarks.figure import Figure, measured
from benchmarks.timing import process, timed
from maintopt.plan.calendar import read_calendar
from maintopt.plan.settings import in_python
from maintopt.scheduling.milp import build_model, solve_milp
from maintopt.scheduling.preparation import prepare
from maintopt.scheduling.problem import SchedulingProblem

YEAR = {"start": "2027-01-04", "period": "1 week", "horizon": "52 weeks"}
DAYS = YEAR | {"period": "1 day", "horizon": "300 days", "crew_hours": 16, "setup_cost": 100}


class Draw(NamedTuple):
    """How a synthetic fleet is drawn. `load` is the share of the crew that ideal dates need."""

    name: str
    groups: int = 10
    load: float = 1.0
    scales: tuple[float, float] = (25, 120)
    shapes: tuple[float, float] = (2, 4)
    hours: tuple[float, ...] = tuple(range(2, 13))
    skewed: bool = False


DRAWS = (
    Draw("10 groups"),
    Draw("4 groups, short lives", groups=4, scales=(15, 70), load=0.95),
    Draw("25 groups, steep wear", groups=25, shapes=(3, 6)),
    Draw("uneven groups and costs", groups=12, skewed=True, load=0.9),
    Draw("long lives, a few long jobs", groups=7, scales=(50, 200), hours=(1.5, 2, 2.5, 4, 4, 16)),
    Draw("mild wear, like jobs", groups=16, shapes=(1.6, 2.6), hours=(4, 6, 8), load=0.97),
)


def fleet(size: int, draw: Draw = DRAWS[0]) -> maintopt.Plan:
    random = np.random.default_rng(DRAWS.index(draw))
    scale, cost = random.uniform(*draw.scales, size), random.uniform(200, 1500, size)
    assets = {
        "name": [f"asset {number}" for number in range(size)],
        "policy": random.choice(["age", "block", "minimal_repair", "fixed_schedule"], size),
        "shape": random.uniform(*draw.shapes, size),
        "scale": scale,
        "preventive_cost": (cost := random.lognormal(6.4, 0.9, size) if draw.skewed else cost),
        "failure_cost": cost * random.uniform(5, 12, size),
        "max_interval": np.where(random.random(size) < 0.3, 0.5 * scale, np.nan),
        "current_age": scale * random.uniform(0, 0.45, size),
        "crew_hours": random.choice(draw.hours, size),
    }
    groups = random.integers(0, draw.groups, size)
    if draw.skewed:
        groups = np.minimum(groups, random.integers(0, draw.groups, size))
    assets["setup_group"] = [f"line {number}" for number in groups]
    return maintopt.Plan.from_frame(pd.DataFrame(assets), time_unit="weeks")


def settings(plan: maintopt.Plan, draw: Draw, setup: float) -> dict[str, Any]:
    load = maintopt.calendar(plan, **YEAR).periods["crew_load"].mean()
    # A small fleet's mean load is less than its longest job.
    crew = max(round(load / draw.load), 24 if len(plan.table) < 100 else 0)
    return YEAR | {"crew_hours": crew, "setup_cost": setup, "blackouts": ["2027-08-02..2027-08-15"]}


def whole_problem(plan: maintopt.Plan, given: dict[str, Any]) -> SchedulingProblem:
    prepared = prepare(plan, read_calendar(given, in_python)[0])
    resources, objective = prepared.resources, prepared.evaluator.objective
    allowed = resources.network.on_whole_paths(~resources.in_blackout)
    ideal, cut = objective(np.zeros(0, dtype=int), 0.0)
    blocks = [resources.crew_rows, *resources.rows]
    return SchedulingProblem(resources, allowed, objective, [cut], blocks, bound=ideal)


def plain_highs(problem: SchedulingProblem, seconds: float) -> tuple[Any, float]:
    return solve_milp(problem, np.flatnonzero(problem.allowed), 0.0, monotonic() + seconds)


def cp_sat(problem: SchedulingProblem, seconds: float) -> tuple[Any, float]:
    """In a process of its own, since OR-Tools and highspy each bring a HiGHS."""
    model = build_model(problem, arcs := np.flatnonzero(problem.allowed))
    rows = (model.matrix.indptr, model.matrix.indices, model.matrix.data)
    given = (model.cost, model.upper, *rows, model.floors, model.ceilings)
    sent = pickle.dumps((seconds, *(part.tolist() for part in given)))
    command = [sys.executable, Path(__file__).with_name("cp_sat.py")]
    ran = subprocess.run(command, input=sent, capture_output=True, check=True)
    values, bound = pickle.loads(ran.stdout)
    path = None if values is None else arcs[np.flatnonzero(values[: len(arcs)])]
    return path, (bound + model.offset) / model.scale


def rival_gap(problem: SchedulingProblem, path: Any, bound: float) -> float:
    """The extra gap of another solver's answer, which is 1 if it found no calendar."""
    if path is not None:
        problem.evaluate(path)
    if problem.incumbent is None:
        return 1.0
    return min((problem.value - bound) / (problem.value - problem.bound), 1.0)


def alone(name: str, size: int, given: dict[str, Any]) -> Iterator[Figure]:
    """One calendar in a process of its own, so that the peak of memory is its own too."""
    with TemporaryDirectory() as folder:
        report = Path(folder, "report.json")
        usage = process(sys.executable, "-m", __name__, str(size), json.dumps(given), report)
        seconds, extra_gap = json.loads(report.read_text())
    yield measured(name, seconds, " s")
    yield measured("Peak memory", usage.gigabytes, " GB")
    yield measured("Extra gap", 100 * extra_gap, "%")


def calendar(quick: bool) -> Iterator[Figure]:
    size, limit = (12, 1) if quick else (200, 60)
    rivals = {"plain HiGHS": plain_highs} | ({"CP-SAT": cp_sat} if find_spec("ortools") else {})
    for draw, setup in zip(DRAWS[: 1 if quick else None], cycle((100, 500))):
        given = settings(plan := fleet(size, draw), draw, setup)
        found = maintopt.calendar(plan, **given, time_limit=limit)
        name = f"{size} assets, {draw.name}, set-ups of {setup}"
        yield measured(f"{name}: extra gap in {limit} s", 100 * found.extra_gap, "%")
        yield measured("Gap, as a share of the whole cost", 100 * found.gap, "%")
        if not quick:
            found = maintopt.calendar(plan, **given, time_limit=10)
            yield measured("Extra gap in 10 s", 100 * found.extra_gap, "%")
        for rival, solve in rivals.items() if draw is DRAWS[0] else ():
            problem = whole_problem(plan, given)
            gap = rival_gap(problem, *solve(problem, limit))
            yield measured(f"Extra gap of {rival} in {limit} s", 100 * gap, "%")
    if not quick:
        given = settings(fleet(2000), DRAWS[0], 100)
        yield from alone("2,000 assets, 10 groups, set-ups of 100", 2000, given)
        yield from alone(
            "100 assets by 300 days, with a limit of 1 s", 100, DAYS | {"time_limit": 1}
        )


if __name__ == "__main__":
    assets, keywords = fleet(int(sys.argv[1])), json.loads(sys.argv[2])
    took, dated = timed(lambda: maintopt.calendar(assets, **keywords))
    Path(sys.argv[3]).write_text(json.dumps([took, dated.extra_gap]))
