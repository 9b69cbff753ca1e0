"""Whether failures come faster as repairable units age, with no law assumed."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from maintopt.lifetime.fitting.lives import End
from maintopt.lifetime.fitting.timeline import Timeline
from maintopt.numerics import Floats

_MAX_STRETCHES = 20_000


@dataclass(frozen=True)
class Trend:
    """The Laplace test of a constant rate of failures between preventive orders.

    Attributes:
        statistic: Standard normal if the rate is constant, and above 0 if failures come late.
        p_value: The chance of a statistic this far from 0 if the rate were constant.
        verdict: "rising", "falling" or "not_shown".
    """

    statistic: float
    p_value: float
    verdict: str


def laplace_trend(timeline: Timeline, confidence: float) -> Trend | None:
    """The test, pooled over the cycles. None if no failure falls within one."""
    cycle, time = timeline.failure_times
    history = timeline.history
    # Where the records of a cycle stop at a failure, that one marks its end and is not a sample.
    last = np.flatnonzero(np.diff(timeline.cycle, append=-1))
    stopped = timeline.failed[last] | (history.end[last] != int(End.PREVENTIVE))
    span = timeline.span[cycle]
    within = ~(stopped[cycle] & (time >= span * (1 - 1e-9)))
    time, span = time[within], span[within]
    if not span.any():
        return None
    statistic = float((time - span / 2).sum()) / math.sqrt(span @ span / 12)
    p_value = float(2 * special.ndtr(-abs(statistic)))
    direction = "rising" if statistic > 0 else "falling"
    return Trend(statistic, p_value, direction if p_value < 1 - confidence else "not_shown")


def mean_cumulative_failures(timeline: Timeline) -> tuple[Floats, Floats]:
    """Nelson's mean cumulative function: times into a cycle, and a unit's failures by then."""
    times, failures = np.unique(timeline.failure_times[1], return_counts=True)
    spans = np.sort(timeline.span)
    at_risk = len(spans) - np.searchsorted(spans, times * (1 - 1e-9))
    return times, np.cumsum(failures / at_risk)


def expected_cumulative_failures(
    timeline: Timeline,
    restoration: float | None,
    cumulative_hazard: Callable[[Floats], Floats],
    times: Floats,
) -> Floats:
    """What a fitted law expects of that function at rising `times`, which start at 0."""
    every = len(timeline.cycle) // _MAX_STRETCHES + 1
    rows = np.flatnonzero(timeline.cycle % every == 0)
    run = np.clip(times[:, None] - timeline.since[rows], 0, timeline.history.length[rows])
    hazard = cumulative_hazard(timeline.ages(restoration)[0][rows] + run).sum(axis=1)
    exposure = np.diff(run.sum(axis=1))
    rate = np.diff(hazard) / np.where(exposure > 0, exposure, np.nan)
    return np.r_[0.0, np.cumsum(rate * np.diff(times))]
