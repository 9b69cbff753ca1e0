"""Forecast 30 years of a synthetic fleet from random ages, beside one solve of it."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import maintopt
from benchmarks import fleets
from benchmarks.figure import Figure, measured, ratio
from benchmarks.timing import warm

YEARS = 30


def aged(size: int, time_unit: str) -> maintopt.Plan:
    assets = fleets.weibull(size)
    ages = 0.6 * assets["scale"] * np.random.default_rng(4).random(size)
    return maintopt.Plan.from_frame(assets.assign(current_age=ages), time_unit=time_unit)


def forecast(quick: bool) -> Iterator[Figure]:
    """In hours most assets have many jobs a year, and in days most have years between jobs."""
    size = 200 if quick else 10_000
    for unit in ("days", "hours"):
        solving, result = warm(partial(maintopt.solve, aged(size, unit)))
        seconds, _ = warm(partial(maintopt.forecast, result, YEARS))
        yield measured(f"{size:,} assets over {YEARS} years, lives in {unit}", seconds, " s")
        yield ratio("Time relative to one solve", seconds / solving)
    larger, _ = warm(partial(maintopt.forecast, maintopt.solve(aged(10 * size, unit)), YEARS))
    yield ratio("Time for ten times the assets", larger / seconds)
