"""A failure-rate cap as a constraint on the hazard itself."""

from typing import Any

import numpy as np
from pyomo.core import ConstraintList

from maintopt.model.fit import as_expressions, fit
from maintopt.numerics import Floats, ignore_float_errors
from maintopt.problem.fleet import Fleet


@ignore_float_errors()
def add_caps(block: Any, fleet: Fleet, interval: Floats, ends: Floats, cap: Floats) -> None:
    """Add `hazard_limit[k]`: λ(greatest age) / cap ≤ 1, for hazards that rise between `ends`."""
    block.hazard_limit = ConstraintList()
    for group in fleet.groups:
        life, ahead = group.life, group.policy.virtual_age
        pieces = fit(
            lambda rows, life=life: life.take(rows).hazard,  # type: ignore[misc]
            ends[:, group.rows] + ahead,
            1e-10,
        )
        hazard = as_expressions(pieces, interval[group.rows] + ahead)
        for share in np.divide(hazard, cap[group.rows]):
            block.hazard_limit.add(share <= 1)
