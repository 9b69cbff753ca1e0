"""F, U, Λ and H as Pyomo expressions, so that a policy's own lines build its model.

Expressions are held in numpy arrays of objects, whose arithmetic works entry by entry.
"""

from collections.abc import Callable, Iterator
from dataclasses import fields
from functools import partialmethod

import numpy as np
from pyomo.core import exp, log

from maintopt.life import Life
from maintopt.nlp.fit import DEGREE, Pieces, fit
from maintopt.numerics import Floats, Ints, distinct_rows, quietly, take_rows
from maintopt.plan.fleet import Fleet

_exp, _log = np.frompyfunc(exp, 1, 1), np.frompyfunc(log, 1, 1)
_TOLERANCE = 1e-9
_RENEWALS_TOLERANCE = 1e-7
"""H is itself computed to about this."""

Share = Callable[[Floats], Floats]
"""Turns expressions that are used many times into named ones, which writers then write once."""


def unnamed(expressions: Floats) -> Floats:
    return expressions


@quietly()
def frequencies_as_algebra(
    fleet: Fleet, owner: Ints, interval: Floats, ends: Floats, share: Share = unnamed
) -> tuple[Floats, Ints]:
    """The three `Frequencies` of each distinct case, and each case's place among those.

    `interval` holds the variable of each `owner`, and `ends` its bounds.
    """
    parts, place, count = [np.empty((3, 0), dtype=object)], np.empty(fleet.size, dtype=np.intp), 0
    for group in fleet.groups:
        settings = [getattr(group.policy, field.name) for field in fields(group.policy)]
        first, inside = distinct_rows(owner[group.rows], group.life.distinct()[1], *settings)
        policy, life = take_rows(group.policy, first), group.life.take(first)
        assets = owner[group.rows[first]]
        # A rehearsal on the bounds shows over which ages the policy needs each curve.
        rehearsal = _Rehearsal()
        policy.frequencies(rehearsal, ends[:, assets])
        algebra = _Algebra(life, iter(rehearsal.ages), share)
        parts.append(np.stack(policy.frequencies(algebra, interval[assets])))
        place[group.rows], count = count + inside, count + len(first)
    return np.concatenate(parts, axis=1), place


class _Rehearsal:
    def __init__(self) -> None:
        self.ages: list[Floats] = []

    def _note(self, age: Floats) -> Floats:
        self.ages.append(age)
        return age

    failed = uptime = cumulative_hazard = renewals = _note


class _Algebra:
    def __init__(self, life: Life, ranges: Iterator[Floats], share: Share) -> None:
        self._life, self._ranges, self._share = life, ranges, share

    def _curve(self, name: str, age: Floats) -> Floats:
        life, ends = self._life, next(self._ranges)
        if age.dtype != object:
            return getattr(life, name)(age)
        if name == "renewals":
            life.renewals(ends[0])  # Tabulate once, for every piece to share.
        joints = np.clip(np.stack([life.location, life.location + life.wear.oldest]), *ends)
        pieces = fit(
            lambda rows: getattr(life.take(rows), name),
            np.stack([ends[0], *joints, ends[1]]),
            _RENEWALS_TOLERANCE if name == "renewals" else _TOLERANCE,
        )
        return self._share(as_expressions(pieces, age, self._share))

    failed = partialmethod(_curve, "failed")
    uptime = partialmethod(_curve, "uptime")
    cumulative_hazard = partialmethod(_curve, "cumulative_hazard")
    renewals = partialmethod(_curve, "renewals")


def as_expressions(pieces: Pieces, age: Floats, share: Share = unnamed) -> Floats:
    """Each fitted curve at its `age`: its first value, plus what each piece has risen by there."""
    curve, powers = pieces.curve, pieces.powers
    first = np.flatnonzero(np.diff(curve, prepend=-1))
    opens = np.zeros(len(curve), dtype=bool)
    opens[first] = True
    closes = np.roll(opens, -1)

    # How far ln(age) is past each piece's start. For later pieces (x + |x|)/2 holds that at zero
    # until they begin, and each piece stops rising when the next one starts to.
    past = _log(age[curve] / pieces.start)
    past[~opens] = (past[~opens] + np.abs(past[~opens])) / 2
    past[~closes] = past[~closes] - past[~opens]
    along = share(past / np.maximum(np.log(pieces.end / pieces.start), 1e-12))

    degree = ((powers != 0) * np.arange(DEGREE + 1)[:, None]).max(axis=0)
    rise = np.zeros(len(curve), dtype=object)
    for power in range(DEGREE, 0, -1):
        top, lower = degree == power, degree > power
        rise[top] = powers[power, top] * along[top]
        rise[lower] = (rise[lower] + powers[power, lower]) * along[lower]
    value = _exp(np.add.reduceat(rise, first) + powers[0, first])
    floored = pieces.floor > 0
    value[floored] = value[floored] - pieces.floor[floored]
    return value
