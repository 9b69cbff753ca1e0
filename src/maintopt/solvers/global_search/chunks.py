"""A problem cut into chunks of assets, each small enough to scan in bounded memory.

The chunks depend on the problem alone, so results are the same wherever the chunks are worked on.
"""

import secrets
from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from maintopt.numerics import Floats, Ints
from maintopt.problem.problem import Problem
from maintopt.solvers.global_search import unimodal
from maintopt.solvers.global_search.scan import Nodes

SCANNED_CASES, UNIMODAL_CASES = 4096, 20_480
"""In one chunk. Arrays of this size stay in the processor's cache."""
_FEW = 12
"""With fewer assets than this in a mixed plan, Newton's method for some saves nothing."""
_KEPT_CASES = 300_000
"""So many scanned cases keep their nodes between pricing rounds, at a kilobyte or two each."""
_UNIMODAL_SHARE = 0.25
"""The memory of a case that is not scanned, beside one that is."""


@dataclass(frozen=True)
class Chunk:
    problem: Problem
    unimodal: bool
    token: str = ""
    """Names a chunk that will be asked about again, so that a worker can keep its nodes."""

    @cached_property
    def nodes(self) -> Nodes:
        return Nodes(self.problem)

    def best(self, prices: Floats) -> Floats:
        if not self.unimodal:
            return np.stack(self.nodes.best(prices))
        found = unimodal.best(self.problem, prices)
        if len(rest := np.flatnonzero(np.isnan(found[0]))):
            found[:, rest] = Nodes(self.problem.take(rest)).best(prices[:, rest])
        return found

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self.problem, self.unimodal, self.token)


_RECEIVED: OrderedDict[str, Chunk] = OrderedDict()


def _received(problem: Problem, unimodal: bool, token: str) -> Chunk:
    """In a worker, the chunk that it has seen before, with its nodes, or else a new one."""
    chunk = Chunk(problem, unimodal, token)
    if token and not unimodal:
        chunk = _RECEIVED.setdefault(token, chunk)
        while len(_RECEIVED) > _KEPT_CASES // SCANNED_CASES + 1:
            _RECEIVED.popitem(last=False)
    return chunk


@dataclass(frozen=True)
class Part:
    """Where a chunk lies in its problem."""

    assets: Ints
    cells: Ints
    unimodal: bool
    kept: list[Chunk] | None = field(repr=False)
    """Holds the chunk once it is made, unless that would take too much memory."""

    def chunk(self, whole: Problem) -> Chunk:
        if self.kept:
            return self.kept[0]
        if len(self.assets) == whole.size:
            some = replace(whole)
        else:
            bare = replace(whole.scenarios.cases, extra={}, texts={}, origins=())
            some = replace(whole, scenarios=replace(whole.scenarios, cases=bare)).take(self.assets)
        if self.kept is None:
            return Chunk(some, self.unimodal)
        self.kept.append(Chunk(some, self.unimodal, secrets.token_hex(12)))
        return self.kept[0]


def parts_of(problem: Problem) -> list[Part]:
    parts, held = [], 0.0
    for assets, single in _pieces(problem):
        cells = problem.cells_of(assets)
        held += problem.cells.sizes[cells].sum() * (_UNIMODAL_SHARE if single else 1)
        parts.append(Part(assets, cells, single, [] if held <= _KEPT_CASES else None))
    if len(parts) > 1:
        # Tabulate once, for every chunk to share.
        for group in problem.cells.fleet.groups:
            if group.policy.uses_renewal_function:
                group.life.renewal_function(group.life.mean)
    return parts


def _pieces(problem: Problem) -> Iterator[tuple[Ints, bool]]:
    """Runs of like assets, so that a chunk has few laws and policies to go through."""
    single, fleet = unimodal.is_unimodal(problem), problem.cells.fleet
    if problem.size < _FEW and not single.all():
        single[:] = False
    kind = fleet.group_numbers[problem.first_case]
    counts = np.diff(problem.first_case, append=fleet.size)
    for which, most in ((True, UNIMODAL_CASES), (False, SCANNED_CASES)):
        assets = np.flatnonzero(single == which)
        if len(fleet.groups) > 1:
            assets = assets[np.argsort(kind[assets], kind="stable")]
        number = (np.cumsum(counts[assets]) - 1) // most
        for piece in np.split(assets, np.flatnonzero(np.diff(number)) + 1):
            if len(piece):
                yield np.sort(piece, kind="stable"), which
