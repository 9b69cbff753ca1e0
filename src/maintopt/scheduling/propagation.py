"""Good calendars by belief propagation with reinforcement (Braunstein and Zecchina, 2006).

The assets and the periods of the Lagrangian decomposition tell each other in turn how much they
want each job. Unlike multipliers, a message leaves out what its receiver has said, so the two sides
settle on one calendar instead of a mixture of many. A bonus that grows on the likely jobs makes
them settle fully.
"""

from time import monotonic

import numpy as np

from maintopt.numerics import Floats, Ints
from maintopt.scheduling.lagrangian import Core, LagrangianRelaxation, Multipliers


def propagate(
    relaxation: LagrangianRelaxation,
    temperature: float,
    steps: int,
    random: np.random.Generator,
    deadline: float,
) -> tuple[Ints, Multipliers]:
    """A calendar that keeps the rows or nearly does, and the prices at which it was found."""
    arcs = relaxation.core(10 * temperature, 300_000)
    core, multipliers = Core(relaxation.problem, arcs), relaxation.multipliers
    shares, rewards = multipliers.shares.copy(), multipliers.shares.copy()
    bonus = random.normal(0.0, 0.05 * temperature, shares.shape)
    began, progress, step = monotonic(), 0.0, 0
    while progress < 1:
        _, cost, setup_costs = core.priced(multipliers)
        flow = core.soft_paths(cost + core.by_arc(shares - bonus), temperature)[1]
        wanted = core.by_job(flow)
        rewards += 0.5 * (temperature * _log_odds(wanted) + shares - rewards)
        packing = relaxation.knapsacks.pack(rewards, setup_costs, temperature)
        shares += 0.3 * (rewards - temperature * _log_odds(packing.jobs) - shares)
        # Newton's step for each row's price, as if the arcs were independent.
        spread = core.rows.moment(flow, 2) + 1e-12
        rise = temperature * core.excess(flow, packing.setups) / spread
        prices = (multipliers.prices + 0.5 * rise).clip(0.0, core.highest_prices)
        multipliers = multipliers._replace(prices=prices)
        step += 1
        last = progress
        progress = max(step / steps, (monotonic() - began) / max(deadline - began, 1e-9))
        bonus += 60 * min(progress - last, 0.02) * progress * temperature * packing.jobs
        if np.abs(wanted - packing.jobs.round()).max() < 0.05:
            break
    return arcs[core.network.shortest_paths(cost + core.by_arc(shares - bonus))], multipliers


def _log_odds(chances: Floats) -> Floats:
    chances = chances.clip(1e-11, 1 - 1e-6)
    return np.log(chances / (1 - chances))
