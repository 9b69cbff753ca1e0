"""A policy's own lines, run on F, U, Λ and H as Pyomo expressions, so that they build its model.

Expressions are held in numpy arrays of objects, whose arithmetic works entry by entry.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields
from functools import partial
from operator import is_
from typing import Any

import numpy as np
from pyomo.core.expr import DivisionExpression, ProductExpression, SumExpression

from maintopt.lifetime import Life
from maintopt.model.fit import as_expressions
from maintopt.model.laws import Share, unnamed
from maintopt.model.life import OWN_CURVE, Form, LifeAt, Use, forms_of, own_pieces
from maintopt.numerics import Curve, Floats, Ints, distinct_rows, ignore_float_errors, take_rows
from maintopt.policies.policy import Policy
from maintopt.problem.fleet import Fleet, Group

_SAMPLED_CASES = 24
_TERMS_IN_EQUATIONS = 8
"""The memory that a case's equations take in a mutable block, in terms of a solve's NLP."""
_TERMS_IN_OWN_CURVE = 8

OwnCurve = Callable[[Any, Any, Floats], Floats]


@dataclass(frozen=True)
class Symbols:
    """What makes the algebra of some cases mutable and named."""

    forms: Ints
    """Each case's `Form`."""
    values: Mapping[str, Floats]
    """By key, what stands for each case's life parameter, with None for its stated number."""
    share: Share
    name: Callable[[str, Form, Ints, Floats], Floats]
    """Names the expressions of one curve of some assets, and returns the named ones."""


@ignore_float_errors()
def frequencies_as_algebra(
    fleet: Fleet, owner: Ints, interval: Floats, ends: Floats, symbols: Symbols | None = None
) -> tuple[Floats, Ints]:
    """The `Frequencies` of each distinct case, and each case's place among those.

    `interval` holds the variable of each `owner`, and `ends` its bounds.
    """
    parts = [np.empty((fleet.width, 0), dtype=object)]
    place, count = np.empty(fleet.size, dtype=np.intp), 0
    for group in fleet.groups:
        distinct, inside = _distinct_cases(group, owner)
        if symbols is None:
            forms = _forms(distinct, ends[:, owner[distinct.rows]], mutable=False)
        else:
            forms = symbols.forms[distinct.rows]
        found = np.zeros((fleet.width, len(forms)), dtype=object)
        for form in np.unique(forms):
            some = _take(distinct, chosen := np.flatnonzero(forms == form))
            assets = owner[some.rows]
            uses = _rehearsed(some.policy, ends[:, assets])
            algebra = _Algebra(some, Form(form), assets, iter(uses), symbols)
            own: list[Floats] = list(some.policy.frequencies(algebra, interval[assets]))
            own[2] = _unless_same(own[2], own[1])
            found[: len(own), chosen] = own
        parts.append(found)
        place[group.rows], count = count + inside, count + len(forms)
    return np.concatenate(parts, axis=1), place


def mutable_forms(fleet: Fleet, owner: Ints, ends: Floats) -> Ints:
    """The `Form` in which each case is written in a block whose lives can be changed."""
    forms = np.empty(fleet.size, dtype=np.intp)
    for group in fleet.groups:
        distinct, inside = _distinct_cases(group, owner)
        forms[group.rows] = _forms(distinct, ends[:, owner[distinct.rows]], mutable=True)[inside]
    return forms


@ignore_float_errors()
def estimate_terms(fleet: Fleet, owner: Ints, ends: Floats) -> int:
    """About how much memory the cases take in a mutable block, in terms, from a few of them."""
    terms = 0.0
    for group in fleet.groups:
        distinct, _ = _distinct_cases(group, owner)
        count = len(distinct.rows)
        sample = _take(distinct, np.arange(0, count, max(1, count // _SAMPLED_CASES)))
        forms, each = _forms(sample, ends[:, owner[sample.rows]], mutable=True), 0.0
        for form in np.unique(forms):
            some = _take(sample, np.flatnonzero(forms == form))
            for name, ages in _rehearsed(some.policy, ends[:, owner[some.rows]]):
                if name == OWN_CURVE:
                    each += _TERMS_IN_OWN_CURVE * len(some.rows)
                elif form != Form.EQUATIONS:
                    # Two pieces take the memory of a term.
                    each += (
                        len(LifeAt(some.life, Form(form), ages, ages, {}).pieces(name).curve) / 2
                    )
                elif name == "restricted_mean":
                    each += _TERMS_IN_EQUATIONS * len(some.rows)
        terms += each * count / len(sample.rows)
    return int(terms)


def _take(group: Group, some: Ints) -> Group:
    if len(some) == len(group.rows) and (some == np.arange(len(some))).all():
        return group
    return group.take(some)


def _distinct_cases(group: Group, owner: Ints) -> tuple[Group, Ints]:
    """One of each distinct case, and each case's place among those."""
    if len(group.rows) == 1:
        return group, np.zeros(1, dtype=np.intp)
    settings = np.column_stack(
        [getattr(group.policy, f.name) for f in fields(group.policy)] or [owner[group.rows]]
    ).T
    first, inside = distinct_rows(owner[group.rows], group.life.distinct()[1], *settings)
    return _take(group, first), inside


@ignore_float_errors()
def _forms(group: Group, ends: Floats, mutable: bool) -> Ints:
    return forms_of(group.life, _rehearsed(group.policy, ends), mutable)


@partial(np.frompyfunc, nin=2, nout=1)
def _unless_same(quotient: Any, other: Any) -> Any:
    """`other`, if it divides the very same nodes: one node is read and evaluated only once."""
    both = type(quotient) is type(other) is DivisionExpression
    return other if both and all(map(is_, quotient.args, other.args)) else quotient


@partial(np.frompyfunc, nin=1, nout=1)
def over_common_denominator(rate: Any) -> Any:
    """a·(x/d) + b·(y/d) as (a·x + b·y)/d, which is how a rate is printed, and half as long."""
    if type(rate) is not SumExpression:
        return rate
    terms = [term.args if type(term) is ProductExpression else (1, term) for term in rate.args]
    if any(type(quotient) is not DivisionExpression for _, quotient in terms):
        return rate
    denominator = terms[0][1].args[1]
    if any(quotient.args[1] is not denominator for _, quotient in terms):
        return rate
    return sum(weight * quotient.args[0] for weight, quotient in terms) / denominator


def _rehearsed(policy: Policy, ends: Floats) -> list[Use]:
    """A rehearsal on the bounds shows over which ages the policy needs each curve."""
    rehearsal = _Rehearsal()
    policy.frequencies(rehearsal, ends)
    return rehearsal.uses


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
        self.uses: list[Use] = []

    def _curve(self, name: str, age: Floats) -> Floats:
        self.uses.append((name, age))
        return age

    def own_curve(self, policy: Any, curve: OwnCurve, age: Floats) -> Floats:
        return self._curve(OWN_CURVE, age)


class _Algebra(_Curves):
    def __init__(
        self, group: Group, form: Form, assets: Ints, uses: Iterator[Use], symbols: Symbols | None
    ) -> None:
        self._life, self._form, self._assets, self._uses = group.life, form, assets, uses
        self._symbols, self._rows = symbols, group.rows
        self._latest: LifeAt | None = None

    def _curve(self, name: str, age: Floats) -> Floats:
        _, ends = next(self._uses)
        if age.dtype != object:
            return self._at_fixed_age(name, age)
        # Curves at one age have most of their algebra in common.
        if self._latest is None or self._latest.age is not age:
            self._latest = self._at(self._life, self._rows, age, ends)
        curve = self._latest.curve(name)
        return self._symbols.name(name, self._form, self._assets, curve) if self._symbols else curve

    def own_curve(self, policy: Any, curve: OwnCurve, age: Floats) -> Floats:
        _, ends = next(self._uses)
        life, symbols = self._life, self._symbols

        def family(rows: Ints) -> Curve:
            return partial(curve, take_rows(policy, rows), life.take(rows))

        curve(policy, life, life.mean)  # Tabulate once, for every piece to share.
        pieces = own_pieces(family, life, ends, symbols is not None, policy.uses_renewal_function)
        if symbols is None:
            return as_expressions(pieces, age)
        written = as_expressions(pieces, age, symbols.share)
        return symbols.name(OWN_CURVE, Form.FITTED_LIFE, self._assets, written)

    def _at_fixed_age(self, name: str, age: Floats) -> Floats:
        stated = getattr(self._life, name)(age)
        if self._symbols is None or self._form is Form.FITTED_LIFE or not age.any():
            return stated
        some, curve = np.flatnonzero(age), stated.astype(object)
        at = self._at(self._life.take(some), self._rows[some], age[some].astype(object), age[some])
        curve[some] = at.curve(name)
        return curve

    def _at(self, life: Life, rows: Ints, age: Floats, ends: Floats) -> LifeAt:
        if self._symbols is None:
            return LifeAt(life, self._form, age, ends, None, unnamed)
        values = {key: column[rows] for key, column in self._symbols.values.items()}
        return LifeAt(life, self._form, age, ends, values, self._symbols.share)
