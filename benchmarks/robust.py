"""A large fleet under sampled noise, against one NumPy evaluation of all its cases."""

import sys
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import gamma, gammainc

import maintopt
from benchmarks import fleets
from benchmarks.figure import Figure, measured, ratio
from benchmarks.timing import process, timed, warm

_SCENARIOS, _FEWER, _SPREAD = 200, 50, 0.2
_LIMITED = "cvar under a binding limit"


def _solved(
    size: int, statistic: str, samples: int = _SCENARIOS, limited: bool = False
) -> maintopt.Result:
    noise = [{"parameter": key, "spread": _SPREAD} for key in ("shape", "scale")]
    frame, limits = fleets.weibull(size), maintopt.Limits()
    if limited:
        failures = maintopt.solve(maintopt.Plan.from_frame(frame), "direct").failure_rate
        limits = maintopt.Limits(reliability=0.9, mission_time=-np.log(0.9) / (0.9 * failures))
    plan = maintopt.Plan.from_frame(
        frame, noise=noise, statistic=statistic, design="sample", samples=samples, limits=limits
    )
    result = maintopt.solve(plan)
    if limited and not result.limits[0].binding:
        raise RuntimeError("the limit does not bind")
    return result


def _evaluation_seconds(size: int) -> float:
    """The cost rate of every case at half its asset's scale."""
    assets = {key: column.to_numpy() for key, column in fleets.weibull(size).items()}
    moves = np.random.default_rng(0).uniform(1 - _SPREAD, 1 + _SPREAD, (2, _SCENARIOS, size))
    shape, scale = assets["shape"] * moves[0], assets["scale"] * moves[1]

    def cost_rates() -> np.ndarray:
        worn = (assets["scale"] / 2 / scale) ** shape
        failed = -np.expm1(-worn)
        cost = assets["preventive_cost"] * (1 - failed) + assets["failure_cost"] * failed
        return cost / (scale * gamma(1 + 1 / shape) * gammainc(1 / shape, worn))

    return warm(cost_rates)[0]


def sampled(quick: bool) -> Iterator[Figure]:
    size = 110 if quick else 10_000
    _solved(110, "mean")  # Loads IPOPT, which checks a sample.
    mean, _ = timed(partial(_solved, size, "mean"))
    yield measured(f"{size:,} assets × {_SCENARIOS} scenarios, mean", mean, " s")
    yield ratio("Relative to one NumPy evaluation of every case", mean / _evaluation_seconds(size))
    for statistic in ("max", "cvar", _LIMITED):
        fewer, usage = (
            process(sys.executable, "-m", "benchmarks.robust", str(size), statistic, str(samples))
            for samples in (_FEWER, _SCENARIOS)
        )
        yield ratio(f"{statistic}, as a whole process, relative to mean", usage.seconds / mean)
        yield measured(f"{statistic}: peak memory", usage.gigabytes, " GB")
        growth = usage.gigabytes / fewer.gigabytes
        yield ratio(f"{statistic}: that memory relative to {_FEWER} scenarios", growth)


if __name__ == "__main__":
    _solved(int(sys.argv[1]), sys.argv[2].split()[0], int(sys.argv[3]), sys.argv[2] == _LIMITED)
