"""Roots and minima of many one-dimensional curves at once.

scipy's elementwise solvers stop at an infinite value or a minimum on a bracket's edge, and cost
curves have both. These also say which side of a root is safe.
"""

from collections.abc import Callable
from dataclasses import fields
from functools import cache, lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]
"""Numbers or, while an NLP is being built, the Pyomo expressions that stand for them."""
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]

Curve = Callable[[Floats], Floats]
"""Values at points whose last axis has one entry for each curve."""
Family = Callable[[Ints], Curve]
"""The curves with the given numbers, which may repeat."""

_Rows = TypeVar("_Rows")
_Index = TypeVar("_Index")
_GOLDEN = 0.3819660112501051
_MAX_ITERATIONS = 200
_ROUNDING, _SMOOTH = 1e-15, 1e-7
_LONG_RUN = 2048
_BLOCK = 2**18
"""Values evaluated at a time, which bounds the memory for intermediate arrays."""

# glibc keeps freed memory up to twice the largest block that it has freed (see mallopt). Without
# one large block, it hands the temporary arrays of each step back and has to fetch them again.
np.empty(30_000_000, np.uint8)


def ignore_float_errors() -> np.errstate:
    """Let overflow and division by zero give infinities, which are the right limits here."""
    return np.errstate(all="ignore")


SYMBOLIC: dict[str, Callable[[Floats], Floats]] = {}
"""The functions below for arrays of Pyomo expressions. The model fills it in when imported."""


def _for_both(function: np.ufunc) -> Curve:
    return lambda x: (SYMBOLIC[function.__name__] if x.dtype == object else function)(x)


exp, log, sin, cos = map(_for_both, (np.exp, np.log, np.sin, np.cos))


def one_minus_exp(x: Floats) -> Floats:
    """1 − exp(−x)."""
    return 1 - exp(-x) if x.dtype == object else -np.expm1(-x)


def annuity(rate: Floats, time: Floats) -> Floats:
    """(1 − e^(−rate·time))/rate: the present value of paying 1 in each unit of this time."""
    return one_minus_exp(rate * time) / rate


def log_of_complement(x: Floats) -> Floats:
    """ln(1 − x)."""
    return log(1 - x) if x.dtype == object else np.log1p(-x)


def not_negative(x: Floats) -> Floats:
    """Numbers without the rounding errors that fall below zero. Expressions stay as they are."""
    return x if x.dtype == object else np.maximum(x, 0.0)


def take_rows(record: _Rows, rows: Ints) -> _Rows:
    """A copy of a dataclass of columns with only these rows."""
    kind: Any = type(record)
    some = as_slice(rows)
    return kind(**{name: getattr(record, name)[some] for name in field_names(kind)})


def as_slice(rows: _Index) -> _Index | slice:
    """A long run of consecutive rows as a slice, which indexes without a copy; else the rows."""
    if not isinstance(rows, np.ndarray) or rows.size < _LONG_RUN:
        return rows
    if rows.ndim > 1 or rows.dtype == bool or not 0 <= rows[0] == rows[-1] + 1 - len(rows):
        return rows
    return slice(rows[0], rows[-1] + 1) if (rows[1:] > rows[:-1]).all() else rows


@cache
def field_names(kind: Any) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind))


@lru_cache(maxsize=64)
def constant(value: float, size: int) -> Floats:
    """A read-only column of one value, which takes no memory."""
    return np.broadcast_to(float(value), size)


def spread_rows(size: int, count: int) -> Ints:
    """Up to `count` rows, at even steps from the first to the last."""
    return np.unique(np.linspace(0, size - 1, count).astype(np.intp))


def concatenated_ranges(starts: Ints, lengths: Ints) -> Ints:
    """The ranges `start, ..., start + length - 1`, joined."""
    ends = np.cumsum(lengths)
    return np.repeat(starts - ends + lengths, lengths) + np.arange(lengths.sum())


def distinct_rows(*columns: NDArray[Any]) -> tuple[Ints, Ints]:
    """One row of each distinct combination, in sorted order, and each row's place among them."""
    order = np.lexsort(columns[::-1])
    new = np.zeros(len(order), dtype=bool)
    new[:1] = True
    for column in columns:
        ordered = column[order]
        # NaN means "absent", and absent equals absent.
        absent = ordered != ordered
        new[1:] |= (ordered[1:] != ordered[:-1]) & ~(absent[1:] & absent[:-1])
    place = np.empty(len(order), dtype=np.intp)
    place[order] = np.cumsum(new) - 1
    return order[new], place


def in_blocks(curve: Curve, points: Floats, width: int) -> Floats:
    """The curve at each row of `points`, a few rows at a time, if a row takes `width` values."""
    blocks = min(len(points), 1 + len(points) * width // _BLOCK)
    if blocks == 1:
        return curve(points)
    return np.concatenate([curve(part) for part in np.array_split(points, blocks)], axis=-2)


def argmin_by_group(values: Floats, groups: Ints) -> Ints:
    """For each distinct group in rising order, the position of its least value."""
    order = np.lexsort((values, groups))
    return order[np.flatnonzero(np.diff(groups[order], prepend=-1))]


@ignore_float_errors()
def bracketed_root(
    family: Family, safe: Floats, unsafe: Floats, tolerance: float = 1e-13
) -> Floats:
    """Where each curve crosses zero, from its `safe` side, on which it is at most zero.

    Points are positive. This is Chandrupatla's method, stepping in their logarithm.
    """
    answer, rows = safe.astype(float), np.arange(len(safe))
    curve = family(rows)
    new, old = answer.copy(), unsafe.astype(float)
    f_new, f_old = curve(new), curve(old)
    share = np.full(len(rows), 0.5)
    for _ in range(_MAX_ITERATIONS):
        width = np.log(old / new)
        answer[rows] = np.where(f_new <= 0, new, old)
        busy = np.abs(width) > 2 * tolerance
        if not busy.any():
            break
        if 2 * busy.sum() <= len(rows):
            rows, new, old, f_new, f_old, share, width, busy = (
                part[busy] for part in (rows, new, old, f_new, f_old, share, width, busy)
            )
            curve = family(rows)
        least = tolerance / np.abs(width)
        trial = np.where(busy, new * np.exp(np.clip(share, least, 1 - least) * width), new)
        f_trial = curve(trial)
        same = (f_trial <= 0) == (f_new <= 0)
        gone, f_gone = np.where(same, new, old), np.where(same, f_new, f_old)
        old, f_old = np.where(same, old, new), np.where(same, f_old, f_new)
        new, f_new = trial, f_trial
        along = np.log(new / old) / np.log(gone / old)
        rise = (f_new - f_old) / (f_gone - f_old)
        quadratic = f_new / (f_old - f_new) * f_gone / (f_old - f_gone) + (1 - 1 / along) * (
            f_new / (f_gone - f_new) * f_old / (f_gone - f_old)
        )
        share = np.where((rise**2 < along) & ((1 - rise) ** 2 < 1 - along), quadratic, 0.5)
    return answer


@ignore_float_errors()
def brent_minimum(
    family: Family, points: Floats, values: Floats, tolerance: float = 1e-7
) -> tuple[Floats, Floats]:
    """The least point and value in each bracket, to a relative `tolerance`, by Brent's method.

    `points` and `values` have three rows: left end, best point so far, right end.
    """
    left, best, right = points
    second, third = left, right
    f_left, f_best, f_right = f_second, _, f_third = values
    answer, least, rows = best.copy(), f_best.copy(), np.arange(len(best))
    curve = None
    step = earlier = right - left
    for _ in range(_MAX_ITERATIONS):
        answer[rows], least[rows] = best, f_best
        width, rise = np.maximum(best - left, right - best), np.maximum(f_left, f_right) - f_best
        # Only a kink can be placed more finely than `_SMOOTH`, and nothing can on a plateau.
        narrow = width <= 2 * _SMOOTH * best
        near = np.where(narrow, tolerance, max(tolerance, _SMOOTH)) * best
        level = rise <= np.where(narrow, 1e3, 10) * _ROUNDING * np.abs(f_best)
        busy = (width > 2 * near) & ~level
        if not busy.any():
            break
        if curve is None or 2 * busy.sum() <= len(rows):
            rows, left, best, right, second, third, step, earlier, near = (
                part[busy] for part in (rows, left, best, right, second, third, step, earlier, near)
            )
            f_left, f_best, f_right, f_second, f_third = (
                part[busy] for part in (f_left, f_best, f_right, f_second, f_third)
            )
            curve, busy = family(rows), busy[busy]
        r, q = (best - second) * (f_best - f_third), (best - third) * (f_best - f_second)
        vertex = ((best - second) * r - (best - third) * q) / (2 * (q - r))
        wider = np.where(right - best > best - left, right - best, left - best)
        trusted = (np.abs(vertex) < np.abs(earlier) / 2) & (left < best + vertex)
        trusted &= best + vertex < right
        earlier = np.where(trusted, step, wider)
        step = np.where(trusted, vertex, _GOLDEN * wider)
        cramped = np.minimum(best + step - left, right - best - step) < near
        step = np.where(cramped | (np.abs(step) < near), np.copysign(near, wider), step)
        trial = np.where(busy, best + step, best)
        f_trial = curve(trial)
        # Rounding noise on a flat stretch must not pull the bracket away from a real minimum.
        better = f_trial < f_best - _ROUNDING * np.abs(f_best)
        loser, f_loser = np.where(better, best, trial), np.where(better, f_best, f_trial)
        best, f_best = np.where(better, trial, best), np.where(better, f_trial, f_best)
        left, f_left = np.where(loser < best, (loser, f_loser), (left, f_left))
        right, f_right = np.where(loser > best, (loser, f_loser), (right, f_right))
        up = f_loser <= f_second
        kept = ~up & (f_loser > f_third)
        third = np.where(up, second, np.where(kept, third, loser))
        f_third = np.where(up, f_second, np.where(kept, f_third, f_loser))
        second, f_second = np.where(up, loser, second), np.where(up, f_loser, f_second)
    return answer, least


@ignore_float_errors()
def local_minima(
    family: Family, nodes: Floats, values: Floats, tolerance: float = 1e-7
) -> tuple[Ints, Floats, Floats]:
    """Every local minimum that rising `nodes` reveal: its curve, point and value.

    Each curve has at least one. A minimum at the first or last node is not refined.
    """
    before = np.concatenate([values[:1], values[:-1]])
    after = np.concatenate([values[1:], values[-1:]])
    noise = 1e-11 * np.abs(values)
    found = (values <= np.minimum(before, after)) & (values + noise < np.maximum(before, after))
    found[values.argmin(axis=0), np.arange(values.shape[1])] = True
    node, rows = np.nonzero(found)
    around = np.clip(node + np.array([[-1], [0], [1]]), 0, len(nodes) - 1)
    points, heights = nodes[around, rows], values[around, rows]
    # Bracketing helps only where the curve is seen to rise again, at a finite distance.
    settled = (points[0] == points[1]) | (points[1] == points[2]) | np.isinf(points[2])
    points[:, settled] = points[1, settled]
    point, value = brent_minimum(lambda some: family(rows[some]), points, heights, tolerance)
    return rows, point, value


def sorted_nodes(nodes: Floats, low: Floats, high: Floats) -> Floats:
    """Each column of `nodes` from `low` to `high` without repeats, padded with `high`."""
    # A neighbour just inside each end shows whether there is a minimum next to it.
    ends = np.stack([low, low * (1 + 1e-6), high * (1 - 1e-6), high])
    nodes = np.sort(np.clip(np.concatenate([ends, nodes]), low, high), axis=0)
    repeat = nodes[1:] <= nodes[:-1] * (1 + 1e-12)
    nodes[1:] = np.where(repeat, high, nodes[1:])
    nodes.sort(axis=0)
    return nodes[: int((nodes < high).sum(axis=0).max(initial=0)) + 1]
