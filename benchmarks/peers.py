"""Other libraries, each used as well as we know how. NaN marks an asset on which one raises."""

import warnings
from collections.abc import Callable
from importlib.util import find_spec

import numpy as np
import pandas as pd

from benchmarks.timing import timed

NOT_INSTALLED = "not installed: pip install -e '.[benchmark]'"
_LARGE_SCALE = 1e4


def installed(peer: str) -> bool:
    return find_spec(peer.lower()) is not None


def _ratios(assets: pd.DataFrame) -> np.ndarray:
    return (assets["failure_cost"] / assets["preventive_cost"]).to_numpy()


def in_batches(solve: Callable[[np.ndarray], np.ndarray], size: int, batch: int) -> np.ndarray:
    """Solve rows in batches. One that raises is halved, down to single assets."""
    answers = np.full(size, np.nan)
    waiting = np.split(np.arange(size), range(batch, size, batch))
    while waiting:
        rows = waiting.pop()
        try:
            with warnings.catch_warnings(action="ignore"):
                answers[rows] = solve(rows)
        except (ArithmeticError, RuntimeError, ValueError):
            if len(rows) > 1:
                waiting += np.array_split(rows, 2)
    return answers


def relife(assets: pd.DataFrame, batch: int = 1000) -> np.ndarray:
    """Vectorised, with scales and preventive costs of 1, which its starting point assumes."""
    from relife.lifetime_models import Weibull
    from relife.policies import AgeReplacementPolicy

    shape, ratio = assets["shape"].to_numpy(), _ratios(assets)

    def solve(rows: np.ndarray) -> np.ndarray:
        ones = np.ones(len(rows))
        policy = AgeReplacementPolicy(Weibull(shape[rows], ones))
        return policy.compute_optimal_ar(cp=ones, cf=ratio[rows])

    return in_batches(solve, len(assets), batch) * assets["scale"].to_numpy()


def relife_batch(pilot: pd.DataFrame) -> int:
    """The size of batch at which relife is fastest on these assets."""
    relife(pilot[:1])
    return min((1000, 100, 20), key=lambda batch: timed(lambda: relife(pilot, batch))[0])


def _one_at_a_time(solve: Callable[[float, float], float], assets: pd.DataFrame) -> np.ndarray:
    """`solve` takes a shape and a cost ratio, and gives the interval in units of the scale."""
    shape, ratio = assets["shape"].to_numpy(), _ratios(assets)
    answers = in_batches(
        lambda row: np.array([solve(shape[row].item(), ratio[row].item())]), len(assets), 1
    )
    return answers * assets["scale"].to_numpy()


def repyability(assets: pd.DataFrame) -> np.ndarray:
    """One asset a call, which is all that it offers. It stops soonest with a large scale."""
    from repyability import NonRepairable
    from surpyval import Weibull

    def solve(shape: float, ratio: float) -> float:
        unit = NonRepairable(Weibull.from_params([_LARGE_SCALE, shape]))
        unit.set_costs_planned_and_unplanned(1.0, ratio)
        return unit.find_optimal_replacement() / _LARGE_SCALE

    return _one_at_a_time(solve, assets)


def reliability(assets: pd.DataFrame) -> np.ndarray:
    """Without plots. Its grid runs from 1 to three scales, so it is given a large scale."""
    from reliability.Repairable_systems import optimal_replacement_time

    quiet = {"show_time_plot": False, "show_ratio_plot": False, "print_results": False}

    def solve(shape: float, ratio: float) -> float:
        return optimal_replacement_time(1.0, ratio, _LARGE_SCALE, shape, **quiet).ORT / _LARGE_SCALE

    return _one_at_a_time(solve, assets)
