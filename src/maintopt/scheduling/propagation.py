"""Good calendars by belief propagation with reinforcement (Braunstein and Zecchina, 2006).

The assets and the periods of the Lagrangian decomposition tell each other in turn how much they
want each job. Unlike multipliers, a message leaves out what its receiver has said, so the two sides
settle on one calendar instead of a mixture of many. A bonus that grows on the likely jobs makes
them settle fully.
"""

from time import monotonic

import numpy as np

from maintopt.numerics import Flags, Floats, Ints
from maintopt.scheduling.lagrangian import Core, LagrangianRelaxation, Multipliers

_OVERRUN = 2.0
"""A run that has not settled may take up to this many times its steps."""
_JOB_BONUS, _SETUP_BONUS = 20.0, 30.0
"""How fast the bonuses grow by the end, in temperatures for a whole run."""


def propagate(
    relaxation: LagrangianRelaxation,
    arcs: Ints,
    paid: Flags | bool,
    temperature: float,
    steps: int,
    random: np.random.Generator,
    deadline: float,
) -> tuple[Ints, Multipliers]:
    """A calendar of these arcs that keeps the rows or nearly does, and its last prices.

    The set-ups that are `paid`, by group and period, count as free.
    """
    core, multipliers = Core(relaxation.problem, arcs), relaxation.multipliers
    shares, rewards = multipliers.shares.copy(), multipliers.shares.copy()
    bonus = random.normal(0.0, 0.2 * temperature, shares.shape)
    rebate = np.where(paid, core.priced(multipliers)[2], 0.0)
    began, progress, step = monotonic(), 0.0, 0
    path, least = None, np.inf
    while progress < _OVERRUN:
        _, cost, setup_costs = core.priced(multipliers)
        flow = core.network.soft_paths(cost + core.by_arc(shares - bonus), temperature)[1]
        wanted = core.by_job(flow)
        # Messages move only part of the way, or they would swing.
        rewards += 0.5 * (temperature * _log_odds(wanted) + shares - rewards)
        packing = relaxation.knapsacks.pack(rewards, setup_costs - rebate, temperature)
        shares += 0.3 * (rewards - temperature * _log_odds(packing.jobs) - shares)
        # Half of Newton's step for each row's price, as if the arcs were independent.
        spread = core.rows.moment(flow, 2) + 1e-12
        rise = 0.5 * temperature * core.excess(flow, packing.setups) / spread
        prices = (multipliers.prices + rise).clip(0.0, core.highest_prices)
        multipliers, last, step = multipliers._replace(prices=prices), progress, step + 1
        progress = max(step / steps, _OVERRUN * (monotonic() - began) / max(deadline - began, 1e-9))
        growth = min(progress - last, 0.02) * min(progress, 1.0) * temperature
        bonus += _JOB_BONUS * growth * packing.jobs
        rebate += _SETUP_BONUS * growth * (packing.setups - 0.5) * (setup_costs > 0)
        if step % 3 == 0 or path is None:
            tried = arcs[core.network.shortest_paths(cost + core.by_arc(shares - bonus))]
            excess = sum(over.sum() for _, over in relaxation.problem.broken(tried))
            if excess <= least:
                path, least = tried, excess
            if not excess and np.abs(wanted - packing.jobs).max() < 0.3 and progress > 0.7:
                break
    assert path is not None
    return path, multipliers


def _log_odds(chances: Floats) -> Floats:
    chances = chances.clip(1e-11, 1 - 1e-6)
    return np.log(chances / (1 - chances))
