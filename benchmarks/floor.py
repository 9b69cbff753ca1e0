"""The least work that answers a Weibull fleet: no checks of the input, no rates, no bands."""

import numpy as np
import pandas as pd
from scipy.special import gamma, gammainc


def intervals(assets: pd.DataFrame) -> np.ndarray:
    """Newton's method on h(T) ∫R − F(T) = cp / (cf − cp), for shapes above 1.

    Against z = (T / scale)^shape, the left side is nearly straight on logarithmic axes. A last
    step of 1e-4 leaves an error of about its square.
    """
    shape, preventive = assets["shape"].to_numpy(), assets["preventive_cost"].to_numpy()
    goal = preventive / (assets["failure_cost"].to_numpy() - preventive)
    power = 1 / shape
    whole, roots = gamma(power), goal / (shape - 1)
    moving: slice | np.ndarray = slice(None)
    for _ in range(50):
        a, z = power[moving], roots[moving]
        hazard_by_uptime = z ** (1 - a) * whole[moving] * gammainc(a, z)
        left = hazard_by_uptime + np.expm1(-z)
        step = np.log(goal[moving] / left) * left / ((1 - a) * hazard_by_uptime)
        roots[moving] = z * np.exp(step)
        far = np.flatnonzero(np.abs(step) > 1e-4)
        moving = far if isinstance(moving, slice) else moving[far]
        if not far.size:
            break
    return assets["scale"].to_numpy() * roots**power
