"""The chance that too few of some like units work, for numbers and for Pyomo expressions."""

from typing import Any

import numpy as np
from scipy import special

from maintopt.numerics import Floats, exp, one_minus_exp
from maintopt.policies.rates import weighted


def too_few_active(units: Floats, needed: Floats, common: Floats, exposure: Floats) -> Floats:
    """1 − e^(−β·x)·P(Binomial(units, e^(−(1 − β)·x)) ≥ needed), by the beta-factor model.

    One unit works with the chance e^(−x), and the share β of its failures takes all the units.
    """
    failed = one_minus_exp((1 - common) * exposure)
    apart: Any
    if exposure.dtype != object:
        apart = np.where(units < needed, 1.0, special.betainc(units - needed + 1, needed, failed))
    else:
        apart = sum(
            weighted(
                special.comb(units, working) * (working < needed),
                (1 - failed) ** working * failed ** np.maximum(units - working, 0),
            )
            for working in range(int(needed.max()))
        )
    if not common.any():
        return apart
    together = one_minus_exp(common * exposure)
    return together + (1 - together) * apart


def hazard_active(units: Floats, needed: Floats, common: Floats, exposure: Floats) -> Floats:
    """The slope of `too_few_active` in x."""
    failed = one_minus_exp((1 - common) * exposure)
    last = exp(-(common + (1 - common) * needed) * exposure) * failed ** np.maximum(
        units - needed, 0
    )
    apart = (1 - common) * needed * special.comb(units, needed) * last
    return apart + weighted(common, 1 - too_few_active(units, needed, common, exposure))


def too_few_cold(units: Floats, needed: Floats, _common: Floats, exposure: Floats) -> Floats:
    """P(Poisson(needed·x) > units − needed): the running units have used up the spares."""
    failures, spares = needed * exposure, units - needed
    if exposure.dtype != object:
        return np.where(spares < 0, 1.0, special.gammainc(spares + 1, failures))
    terms = (
        weighted((used <= spares) / special.factorial(used), failures**used)
        for used in range(int(spares.max()) + 1)
    )
    return 1 - exp(-failures) * sum(terms)


def hazard_cold(units: Floats, needed: Floats, _common: Floats, exposure: Floats) -> Floats:
    """The slope of `too_few_cold` in x."""
    failures, spares = needed * exposure, np.maximum(units - needed, 0)
    each = (units >= needed) * needed / special.factorial(spares)
    return weighted(each, exp(-failures) * failures**spares)
