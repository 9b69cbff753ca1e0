"""The pricing subproblem: each asset's best decision when cost and limited quantities have prices.

A large problem is priced in chunks of assets, which bounds the memory. The chunks depend on the
problem alone, so the results are the same in whichever process they are worked on.
"""

import secrets
from collections import OrderedDict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from maintopt.numerics import Floats, Ints
from maintopt.problem.problem import Problem
from maintopt.solvers.global_search import unimodal
from maintopt.solvers.global_search.groups import GroupPricing
from maintopt.solvers.global_search.scan import Nodes
from maintopt.solvers.parallel.workers import parallel_map

_SCANNED_CASES, _UNIMODAL_CASES = 4096, 131_072
"""The cases in one chunk: enough to outweigh the overhead of a step, but not the cache."""
_MIXED_CASES = 61_440
"""In a unimodal chunk with noise, whose few assets take many small steps."""
_FEW_ASSETS = 12
"""In a smaller problem, it saves nothing to solve some by Newton's method and scan the others."""
_CACHED_CASES = 300_000
"""So many scanned cases keep their nodes between pricing rounds, at a kilobyte or two each."""
_UNIMODAL_MEMORY = 0.25
"""The memory of a unimodal case, as a share of that of a scanned one."""


class Decision(NamedTuple):
    """A variant and an interval for each asset: a column of the Dantzig–Wolfe master."""

    variant: Ints
    """Zero for an asset that has no variants."""
    interval: Floats
    """Infinite where the asset runs to failure."""

    @classmethod
    def of_intervals(cls, interval: Floats) -> "Decision":
        return cls(np.broadcast_to(0, interval.shape), interval)


class Pricing(Protocol):
    """All that column generation knows about the decisions that the assets may take."""

    continuous: ClassVar[bool]
    """Whether any interval between those of two decisions is a decision too."""

    @property
    def problem(self) -> Problem: ...

    def decide(self, prices: Floats) -> tuple[Decision, Floats]:
        """The best decision at prices by quantity and cell, and each asset's priced value there."""

    def values(self, decision: Decision) -> Floats:
        """The objective and the limited quantities of a decision, by quantity and cell."""


@dataclass(frozen=True)
class PricingSubproblem:
    """The `Pricing` of assets that may take any interval within their bounds."""

    problem: Problem
    continuous: ClassVar[bool] = True

    def decide(self, prices: Floats) -> tuple[Decision, Floats]:
        interval, value = self.best(prices)
        return Decision.of_intervals(interval), value

    def values(self, decision: Decision) -> Floats:
        return self.problem.values(decision.interval)

    def best(self, prices: Floats, near: Floats | None = None) -> tuple[Floats, Floats]:
        """Each asset's best interval at these prices, and its priced value there.

        Given intervals to start `near`, a minimum may be only local, and so proves no bound.
        """

        def arguments(part: Part) -> tuple[Floats, Floats | None]:
            return prices.take(part.cells, axis=1), None if near is None else near[part.assets]

        interval, value = self.map_chunks(Chunk.best, arguments, "Scanning")
        problem = self.problem
        for group in problem.groups:
            if (key := f"group {group.name}") not in problem.cache:
                problem.cache[key] = GroupPricing(problem.take(group.members))
            own, least = problem.cache[key].best(prices[:, problem.cells_of(group.members)])
            interval[group.members], value[group.members] = own, 0.0
            value[group.members[0]] = least
        return interval, value

    def map_chunks(
        self, task: Callable[..., Floats], arguments: Callable[["Part"], tuple], label: str
    ) -> Floats:
        """Run `task(chunk, *arguments(part))` on each chunk, and join the two rows it returns."""
        problem = self.problem
        if not (parts := problem.cache.get("parts")):
            parts = problem.cache["parts"] = _partition(problem)
        calls = ((part.chunk(problem), *arguments(part)) for part in parts)
        found = np.empty((2, problem.size))
        for part, rows in zip(parts, parallel_map(task, calls, len(parts), label), strict=True):
            found[0][part.assets], found[1][part.assets] = rows
        return found


@dataclass(frozen=True)
class Chunk:
    """Some assets as a problem of their own. All of them are unimodal, or all are scanned."""

    problem: Problem
    unimodal: bool
    token: str = ""
    """Names a chunk that will be priced again, so that a worker can keep its nodes."""

    @cached_property
    def nodes(self) -> Nodes:
        return Nodes(self.problem)

    def best(self, prices: Floats, near: Floats | None = None) -> Floats:
        if not self.unimodal:
            return np.stack(self.nodes.best(prices))
        found = unimodal.best(self.problem, prices, near)
        if len(rest := np.flatnonzero(np.isnan(found[0]))):
            found[:, rest] = Nodes(self.problem.take(rest)).best(
                prices[:, self.problem.cells_of(rest)]
            )
        return found

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle_chunk, (self.problem, self.unimodal, self.token)


_WORKER_CACHE: OrderedDict[str, Chunk] = OrderedDict()


def _unpickle_chunk(problem: Problem, unimodal: bool, token: str) -> Chunk:
    """In a worker, the chunk that it has seen before, with its nodes, or else a new one."""
    chunk = Chunk(problem, unimodal, token)
    if token and not unimodal:
        chunk = _WORKER_CACHE.setdefault(token, chunk)
        while len(_WORKER_CACHE) > _CACHED_CASES // _SCANNED_CASES + 1:
            _WORKER_CACHE.popitem(last=False)
    return chunk


@dataclass(frozen=True)
class Part:
    """The assets and cells of the whole problem that make up one chunk."""

    assets: Ints
    cells: Ints
    unimodal: bool
    cache: list[Chunk] | None = field(repr=False)
    """Holds the chunk once it is made, unless that would take too much memory."""

    def chunk(self, whole: Problem) -> Chunk:
        if self.cache:
            return self.cache[0]
        whole = replace(whole, groups=()) if whole.groups else whole
        if len(self.assets) == whole.size:
            some = replace(whole)
        else:
            bare = replace(whole.scenarios.cases, extra={}, texts={}, origins=())
            some = replace(whole, scenarios=replace(whole.scenarios, cases=bare)).take(self.assets)
        if self.cache is None:
            return Chunk(some, self.unimodal)
        self.cache.append(Chunk(some, self.unimodal, secrets.token_hex(12)))
        return self.cache[0]


def _partition(problem: Problem) -> list[Part]:
    parts, memory = [], 0.0
    small = problem.size <= _UNIMODAL_CASES and problem.cells.fleet.size <= 2 * _CACHED_CASES
    for assets, is_unimodal in _chunk_assets(problem):
        cells = problem.cells_of(assets)
        memory += problem.cells.sizes[cells].sum() * (_UNIMODAL_MEMORY if is_unimodal else 1)
        # With no limit to price, a unimodal chunk is used twice, and is soon made again.
        again = bool(problem.limits) or not is_unimodal or small
        kept = again and memory <= _CACHED_CASES
        parts.append(Part(assets, cells, is_unimodal, [] if kept else None))
    if len(parts) > 1:
        # Tabulate once, for every chunk to share.
        for group in problem.cells.fleet.groups:
            if group.policy.uses_renewal_function:
                group.life.renewal_function(group.life.mean)
    return parts


def _chunk_assets(problem: Problem) -> Iterator[tuple[Ints, bool]]:
    """Each chunk's assets and whether they are unimodal. A chunk has few laws and policies."""
    is_unimodal, fleet = unimodal.is_unimodal(problem), problem.cells.fleet
    if problem.size < _FEW_ASSETS and not is_unimodal.all():
        is_unimodal[:] = False
    kind = fleet.group_numbers[problem.first_case]
    counts = np.diff(problem.first_case, append=fleet.size)
    newton = _UNIMODAL_CASES if fleet.size == problem.size else _MIXED_CASES
    for which, most in ((True, newton), (False, _SCANNED_CASES)):
        assets = np.flatnonzero(is_unimodal == which)
        if len(fleet.groups) > 1:
            assets = assets[np.argsort(kind[assets], kind="stable")]
        number = (np.cumsum(counts[assets]) - 1) // most
        for piece in np.split(assets, np.flatnonzero(np.diff(number)) + 1):
            if len(piece):
                yield np.sort(piece, kind="stable"), which
