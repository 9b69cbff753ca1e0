"""F, U, Λ and H as Pyomo expressions, so that a policy's own lines build its model.

Expressions are held in numpy arrays of objects, whose arithmetic works entry by entry.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import fields
from functools import partial
from operator import is_
from typing import Any

import numpy as np
from pyomo.core import exp, log
from pyomo.core.expr import DivisionExpression, ProductExpression, SumExpression

from maintopt.lifetime import Life
from maintopt.model.fit import DEGREE, Pieces, fit
from maintopt.numerics import Floats, Ints, distinct_rows, ignore_float_errors, take_rows
from maintopt.policies.policy import Policy
from maintopt.problem.fleet import Fleet, Group

_exp, _log = np.frompyfunc(exp, 1, 1), np.frompyfunc(log, 1, 1)
_TOLERANCE = 1e-9
_RENEWALS_TOLERANCE = 1e-7
"""H is itself computed to about this."""
_SAMPLED_CASES = 24

_Use = tuple[str, Floats]
"""A curve's name, and the least and greatest ages at which a policy needs it."""

Share = Callable[[Floats], Floats]
"""Turns expressions that are used many times into named ones, which writers then write once."""


def unnamed(expressions: Floats) -> Floats:
    return expressions


@ignore_float_errors()
def frequencies_as_algebra(
    fleet: Fleet, owner: Ints, interval: Floats, ends: Floats, share: Share = unnamed
) -> tuple[Floats, Ints]:
    """The three `Frequencies` of each distinct case, and each case's place among those.

    `interval` holds the variable of each `owner`, and `ends` its bounds.
    """
    parts, place, count = [np.empty((3, 0), dtype=object)], np.empty(fleet.size, dtype=np.intp), 0
    for group in fleet.groups:
        first, inside = _distinct_cases(group, owner)
        policy, life = take_rows(group.policy, first), group.life.take(first)
        assets = owner[group.rows[first]]
        algebra = _Algebra(life, iter(_rehearsed(policy, ends[:, assets])), share)
        preventive, failures, operating = policy.frequencies(algebra, interval[assets])
        parts.append(np.stack([preventive, failures, _unless_same(operating, failures)]))
        place[group.rows], count = count + inside, count + len(first)
    return np.concatenate(parts, axis=1), place


@ignore_float_errors()
def estimate_pieces(fleet: Fleet, owner: Ints, ends: Floats) -> int:
    """About how many polynomials `frequencies_as_algebra` would write, from a few of the cases."""
    count = 0
    for group in fleet.groups:
        first, _ = _distinct_cases(group, owner)
        some = first[:: max(1, len(first) // _SAMPLED_CASES)]
        policy, life = take_rows(group.policy, some), group.life.take(some)
        for name, ages in _rehearsed(policy, ends[:, owner[group.rows[some]]]):
            pieces = _fitted(life, name, np.broadcast_to(ages, (2, len(some))))
            count += len(pieces.curve) * len(first) // len(some)
    return count


def _distinct_cases(group: Group, owner: Ints) -> tuple[Ints, Ints]:
    settings = [getattr(group.policy, field.name) for field in fields(group.policy)]
    return distinct_rows(owner[group.rows], group.life.distinct()[1], *settings)


@partial(np.frompyfunc, nin=2, nout=1)
def _unless_same(quotient: Any, other: Any) -> Any:
    """`other`, if it divides the very same nodes: one node is read and evaluated only once."""
    both = type(quotient) is type(other) is DivisionExpression
    return other if both and all(map(is_, quotient.args, other.args)) else quotient


def _rehearsed(policy: Policy, ends: Floats) -> list[_Use]:
    """A rehearsal on the bounds shows over which ages the policy needs each curve."""
    rehearsal = _Rehearsal()
    policy.frequencies(rehearsal, ends)
    return rehearsal.uses


def _fitted(life: Life, name: str, ends: Floats) -> Pieces:
    if name == "renewal_function":
        life.renewal_function(ends[0])  # Tabulate once, for every piece to share.
    joints = np.clip(np.stack([life.location, life.location + life.wear.oldest]), *ends)
    return fit(
        lambda rows: getattr(life.take(rows), name),
        np.stack([ends[0], *joints, ends[1]]),
        _RENEWALS_TOLERANCE if name == "renewal_function" else _TOLERANCE,
    )


class _Curves(ABC):
    """What a policy asks of a life."""

    @abstractmethod
    def _curve(self, name: str, age: Floats) -> Floats: ...

    def cdf(self, age: Floats) -> Floats:
        return self._curve("cdf", age)

    def restricted_mean(self, age: Floats) -> Floats:
        return self._curve("restricted_mean", age)

    def cumulative_hazard(self, age: Floats) -> Floats:
        return self._curve("cumulative_hazard", age)

    def renewal_function(self, age: Floats) -> Floats:
        return self._curve("renewal_function", age)


class _Rehearsal(_Curves):
    def __init__(self) -> None:
        self.uses: list[_Use] = []

    def _curve(self, name: str, age: Floats) -> Floats:
        self.uses.append((name, age))
        return age


class _Algebra(_Curves):
    def __init__(self, life: Life, uses: Iterator[_Use], share: Share) -> None:
        self._life, self._uses, self._share = life, uses, share

    def _curve(self, name: str, age: Floats) -> Floats:
        _, ends = next(self._uses)
        if age.dtype != object:
            return getattr(self._life, name)(age)
        return self._share(as_expressions(_fitted(self._life, name, ends), age, self._share))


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

    logarithm = _rises(powers, along)
    if len(first) < len(curve):
        logarithm = np.add.reduceat(logarithm, first)
    value = _exp(logarithm + powers[0, first])
    floored = pieces.floor > 0
    value[floored] = value[floored] - pieces.floor[floored]
    return value


def _rises(powers: Floats, along: Floats) -> Floats:
    """Σ powers[k]·alongᵏ from k = 1, by Horner's rule.

    These are most of a model's nodes, so they are made without Pyomo's slower operators.
    """
    degrees = ((powers != 0) * np.arange(DEGREE + 1)[:, None]).max(axis=0)
    rises = np.zeros(len(along), dtype=object)
    for degree in np.unique(degrees[degrees > 0]):
        pieces = np.flatnonzero(degrees == degree)
        highest, *lower = powers[degree:0:-1, pieces].tolist()
        variable = along[pieces].tolist()
        rise = map(ProductExpression, zip(highest, variable, strict=True))
        for coefficients in lower:
            inner = map(SumExpression, map(list, zip(rise, coefficients, strict=True)))
            rise = map(ProductExpression, zip(inner, variable, strict=True))
        rises[pieces] = np.fromiter(rise, dtype=object)
    return rises
