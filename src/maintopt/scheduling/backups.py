"""Assets that back each other up, and so are not taken out of service together."""

import numpy as np
from scipy.sparse import csr_array

from maintopt.numerics import Floats, Ints, concatenated_ranges
from maintopt.problem.groups import UnlikeGroup
from maintopt.scheduling.network import Network
from maintopt.scheduling.rows import JobRows
from maintopt.scheduling.work import Work


def last_period_out(work: Work, duration: Floats, lag: Floats) -> Ints:
    """By asset and start, the last period in which a job keeps its unit out of service."""
    periods = work.periods
    back = periods.times[:-1] + np.nan_to_num(lag) + duration[:, None] * (1 - 1e-9)
    return np.maximum(work.last, np.searchsorted(periods.use[1:-1], back))


def backup_rows(groups: tuple[UnlikeGroup, ...], network: Network, last: Ints) -> JobRows:
    """A row for each group and period: as many members may be out as are spare, and at least 1."""
    assets, count = last.shape
    group = np.full(assets, -1)
    for number, one in enumerate(groups):
        group[one.members] = number
    arcs = np.flatnonzero(network.job & (group >= 0)[network.asset])
    asset, start = network.asset[arcs], network.period[arcs].astype(np.intp)
    spans = last[asset, start] + 1 - start
    rows = concatenated_ranges(group[asset] * count + start, spans)
    entries = (np.ones(len(rows)), (np.repeat(arcs, spans), rows))
    spare = [max(len(one.members) - one.needed, 1.0) for one in groups]
    return JobRows(
        name="groups",
        capacity=np.repeat(spare, count).astype(float),
        priority=-1,
        amounts=csr_array(entries, shape=(len(network), len(groups) * count)),
    )
