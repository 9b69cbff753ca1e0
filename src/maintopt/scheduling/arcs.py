"""Which stretches each asset may have, and the `Network` that they make.

A *row* is an asset in one state of its repairs. The stretches are first marked in one array of
flags, by beginning, end and row. A *beginning* is 0 for today, and one more than its period for a
job. An *end* is the period of a job, or one past the last for the horizon. Only the stretches that
lie on a whole path become arcs, and those are written in their final order.
"""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from maintopt.numerics import Flags, Floats, Ints
from maintopt.scheduling.network import MAX_ARCS, ROUNDING, Network, StretchLengths, check_size
from maintopt.scheduling.prices import REPAIRED, REPLACED, TODAY

_TYPES: dict[str, type] = {"begins": np.int8}
_TYPES |= dict.fromkeys(("asset", "tail", "head", "period", "slot"), np.int32)


@dataclass(frozen=True)
class JobRules:
    """What holds for a job, by asset and by the period in which it starts.

    Attributes:
        closed: By period alone, whether no job can be done.
        last: The period in which the job ends.
        free: Whether it lies within a shutdown.
        pinned: For a pinned job, how long after its period's date it is. NaN for the others.
    """

    closed: Flags
    last: Ints
    free: Flags
    pinned: Floats


@dataclass(frozen=True)
class _States:
    """For each row: its asset, how a stretch from its job begins, and the row of the next job."""

    owner: Ints
    begins: Ints
    following: Ints
    first: Flags

    @classmethod
    def of(cls, repairs: Floats, done: Floats, count: int) -> Self:
        # A cycle that cannot end within the horizon needs no count of its repairs.
        endless = repairs - done >= count
        states = np.where(endless, 1, np.minimum(repairs + 1, count)).astype(np.intp)
        owner = np.repeat(np.arange(len(states)), states)
        state = np.arange(len(owner)) - np.repeat(np.cumsum(states) - states, states)
        # State s is reached by the jobs numbered s + 1, s + 1 + (repairs + 1), and so on.
        repair = endless[owner] | ((done[owner] + state + 1) % (repairs[owner] + 1) != 0)
        following = np.arange(len(owner)) - state + (state + 1) % states[owner]
        return cls(owner, np.where(repair, REPAIRED, REPLACED), following, state == 0)


def build_network(
    stretches: StretchLengths, rules: JobRules, repairs: Floats, done: Floats
) -> Network:
    """Every arc that the assets' own bounds, allowed intervals and pins permit.

    `repairs` is each asset's number of repairs between replacements, and `done` is how many of
    those it has had so far.
    """
    count = len(rules.closed)
    states = _States.of(repairs, done, count)
    check_size(len(states.owner) * (count + 1) * (count + 2) // 2)
    marked = _on_whole_paths(stretches, rules, states, rules.last)
    stuck = ~marked[0].any(axis=0)[states.first]
    if (rules.last[stuck] > np.arange(count)).any():
        # Jobs that must follow faster than the crew can finish them are a matter of overtime.
        last = np.where(stuck[:, None], np.arange(count), rules.last)
        marked = _on_whole_paths(stretches, rules, states, last)
    check_size(int(np.count_nonzero(marked)), MAX_ARCS)
    return _as_arcs(marked, stretches, rules, states)


def _on_whole_paths(
    stretches: StretchLengths, rules: JobRules, states: _States, last: Ints
) -> Flags:
    count, rows = len(rules.closed), len(states.owner)
    marked = np.zeros((count + 1, count + 1, rows), dtype=bool)
    reached = np.zeros((count + 1, rows), dtype=bool)
    """By beginning and row, whether a path from today gets there."""
    reached[0] = states.first
    lag = np.vstack([rules.pinned.T, np.full(len(last), np.nan)])[:, states.owner]
    ends = [np.arange(rows), *[states.following] * count]
    for begin, following in enumerate(ends):
        allowed = _permitted(stretches, rules.closed, states, lag, begin) & reached[begin]
        if begin:
            allowed &= np.arange(begin, count + 1)[:, None] > last[states.owner, begin - 1]
        marked[begin, begin:] = allowed
        reached[begin + 1 :, following] |= allowed[:-1]
    onward = np.ones((count + 2, rows), dtype=bool)
    for begin, following in reversed(list(enumerate(ends))):
        marked[begin, begin:] &= onward[begin + 1 :, following]
        onward[begin] = marked[begin, begin:].any(axis=0)
    return marked


def _permitted(
    stretches: StretchLengths, closed: Flags, states: _States, lag: Floats, begin: int
) -> Flags:
    """By end and row, the stretches from one beginning that the asset's own rules permit."""
    asset, kind = states.owner, states.begins if begin else TODAY
    length = stretches.lengths[stretches.index[begin - 1, begin:], None]
    shortest, longest = stretches.shortest[kind, asset], stretches.longest[kind, asset]
    excused = stretches.past_limit[asset] & (begin == 0)

    def within(length: Floats) -> Flags:
        allowed = length <= longest
        allowed[:-1] = (allowed[:-1] | excused) & (length[:-1] >= shortest)
        return allowed

    allowed, pinned = within(length), ~np.isnan(lag[begin:])
    if begin:
        allowed &= np.isfinite(shortest)
    if not np.isnan(lag[max(begin - 1, 0) :]).all():
        # The bounds hold on a pinned job's own day too, and no stretch passes over it.
        allowed &= within(length + np.nan_to_num(lag[begin:]) - np.nan_to_num(lag[begin - 1]))
        allowed[1:] &= ~np.logical_or.accumulate(pinned[:-1])
    choices = stretches.choices[:, kind, asset]
    if (listed := ~np.isnan(choices).all(axis=0)).any():
        choices, bounded = choices[:, listed], allowed[:, listed]
        # The nearest date may be in a blackout, and then the nearest outside it serves too.
        workable = ~np.append(closed, False)[begin:, None]
        near = _nearest(choices, length, bounded) | _nearest(choices, length, bounded & workable)
        # A pin may cut an allowed interval short, but does not draw it out.
        early = length <= np.fmax.reduce(choices)
        allowed[:, listed] = near | (bounded & pinned[:, listed] & early)
    return allowed


def _nearest(choices: Floats, length: Floats, candidates: Flags) -> Flags:
    """Of each row's candidate stretches, those nearest in length to some choice."""
    found = np.zeros(candidates.shape, dtype=bool)
    for choice in choices:
        miss = np.where(candidates, np.abs(length - choice), np.inf)
        found |= miss <= miss.min(axis=0) + ROUNDING * choice
    return found & candidates


def _as_arcs(marked: Flags, stretches: StretchLengths, rules: JobRules, states: _States) -> Network:
    count, size = len(rules.closed), np.count_nonzero(marked)
    # A row's nodes are its jobs by period, then the horizon, then today.
    left = np.asarray(marked.any(axis=1))
    used = np.vstack([left[1:], left[:1], left[:1]]).T
    node = (np.cumsum(used) - 1).reshape(used.shape)
    before, lead = np.argsort(states.following), np.flatnonzero(states.first)
    columns: dict[str, Any] = {
        f.name: np.empty(size, _TYPES.get(f.name, bool)) for f in fields(Network)
    }
    at, lengths = 0, stretches.lengths
    for end in range(count + 1):
        if job := end < count:
            entering = marked[: end + 1, end, before]
            entering[0] = marked[0, end]
        else:
            entering = marked[:, end]
        target, begin = np.nonzero(entering.T)
        asset, today = states.owner[target], begin == 0
        row = np.where(today, target, before[target]) if job else target
        kind, index = np.where(today, TODAY, states.begins[row]), stretches.index[begin - 1, end]
        needs_setup, free = job, job and rules.free[asset, end]
        if not job:
            late = lengths[index] > stretches.due[kind, asset] + ROUNDING * lengths[-1]
            needs_setup = late & (stretches.ending[kind, index, asset] <= lengths[index])
        arcs = {
            "asset": asset,
            "tail": node[row, begin - 1],
            "head": node[target if job else lead[asset], end],
            "period": end,
            "begins": kind,
            "slot": stretches.slot(kind, job, free, index),
            "job": job,
            "repair": job and states.begins[target] == REPAIRED,
            "needs_setup": needs_setup,
            "free": free,
        }
        for name, column in columns.items():
            column[at : at + len(asset)] = arcs[name]
        at += len(asset)
    return Network(**columns)
