"""The baseline: Weibull intervals in bare NumPy, with no input checks, rates or bands."""

import numpy as np
import pandas as pd
from scipy.special import gamma, gammainc


def intervals(assets: pd.DataFrame) -> np.ndarray:
    """Newton's method on h(T) ∫R − F(T) = cp / (cf − cp), for shapes above 1.

    Against z = (T / scale)^shape, the left side is nearly straight on logarithmic axes. A last
    step of 1e-4 leaves an error of about its square.
    """
    shape, preventive = assets["shape"].to_numpy(), assets["preventive_cost"].to_numpy()
    cost_ratio = preventive / (assets["failure_cost"].to_numpy() - preventive)
    power = 1 / shape
    complete_gamma, roots = gamma(power), cost_ratio / (shape - 1)
    unconverged: slice | np.ndarray = slice(None)
    for _ in range(50):
        a, z = power[unconverged], roots[unconverged]
        hazard_times_mean = z ** (1 - a) * complete_gamma[unconverged] * gammainc(a, z)
        left = hazard_times_mean + np.expm1(-z)
        step = np.log(cost_ratio[unconverged] / left) * left / ((1 - a) * hazard_times_mean)
        roots[unconverged] = z * np.exp(step)
        far = np.flatnonzero(np.abs(step) > 1e-4)
        unconverged = far if isinstance(unconverged, slice) else unconverged[far]
        if not far.size:
            break
    return assets["scale"].to_numpy() * roots**power
