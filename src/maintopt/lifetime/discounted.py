"""The curves of a life when what happens at age t counts for e^(−δt).

Each is an integral, which is tabulated once over panels that follow the life and the discount.
A count G is integrated by parts, so that it needs no density:

    ∫₀ᵀ e^(−δt) dG = e^(−δT)·G(T) + δ·∫₀ᵀ e^(−δt)·G(t) dt
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from maintopt.lifetime.distribution import PANEL_EDGES, integral_over
from maintopt.lifetime.life import Life
from maintopt.lifetime.modes import ModesLife
from maintopt.numerics import Curve, Floats, Ints, ignore_float_errors

_HORIZON = 600.0
"""The δ·t at which the panels end, just before e^(−δt) underflows."""
_DECAYS = np.append(
    np.exp([-25, -21, -17, -13.5, -10, -7, -4.5, -2.5, -1, 0.3, 1.5]),
    np.geomspace(10, _HORIZON, 9),
)[:, None]
"""Panel edges, as a constant rate times the age."""
_WORN = np.append(np.exp([-30, -22, -16, -11, -7, -4, -2, -0.5]), [1.5, 3, 5, 7, 10, 14, 20, 40])
"""Panel edges, as values of the cumulative hazard of wear."""
_WORN_OUT = np.append(_WORN, np.exp([6, 10, *range(15, 100, 8)]))
"""The same for a unit that is repaired and goes on ageing."""
_MOST_WAVE_EDGES = 600
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_FEW_AGES = 2000


def time_in_service(life: Life, rate: Floats, age: Floats) -> Floats:
    """∫ R·e^(−δt) dt up to `age`, which may be infinite. `rate` is δ."""
    return _integral(life, "in service", life.survival, rate, age, lambda: _edges(life, _WORN))


def first_failures(life: Life, rate: Floats, age: Floats, mode: int = 0) -> Floats:
    """∫ e^(−δt) dF, for the failures from one mode."""
    if not isinstance(life, ModesLife):
        return _count(life, "failures", life.cdf, rate, age, lambda: _edges(life, _WORN))

    def density(age: Floats) -> Floats:
        return np.nan_to_num(life.modes[mode].hazard(age) * life.survival(age), posinf=0)

    return _integral(life, f"mode {mode}", density, rate, age, lambda: _edges(life, PANEL_EDGES))


def minimal_repairs(life: Life, rate: Floats, age: Floats, mode: int = 0) -> Floats:
    """∫ e^(−δt) dΛ for one mode. It has no limit if the hazard grows as fast as e^(δt)."""
    own = life.modes[mode] if isinstance(life, ModesLife) else life
    return _count(own, "repairs", own.cumulative_hazard, rate, age, lambda: _edges(own, _WORN_OUT))


def renewals(life: Life, rate: Floats, age: Floats, mode: int = 0) -> Floats:
    """∫ e^(−δt) dH, for a life with one mode."""

    def edges() -> Floats:
        return np.concatenate([_edges(life, _WORN), _wave_edges(life, rate)])

    return _count(life, "renewals", life.renewal_function, rate, age, edges)


def _edges(life: Life, levels: Floats) -> Floats:
    """Ages that follow the wear and the chance failures of each mode. Columns are units."""
    modes = life.modes if isinstance(life, ModesLife) else (life,)
    parts = [mode.location + mode.wear.age_at(levels[:, None]) for mode in modes]
    parts += [mode.location[None] for mode in modes if mode.location.any()]
    parts += [_DECAYS[5:14] / mode.chance_rate for mode in modes if hasattr(mode, "chance_rate")]
    return np.concatenate(parts)


def _wave_edges(life: Life, rate: Floats) -> Floats:
    """H rises in waves, which widen as the root of their number until they have merged."""
    period = life.location + life.wear.mean
    cv = np.minimum(life.wear.cv * life.wear.mean / period, 0.3)
    last = np.sqrt(np.clip(20 / (rate * period), 1, 1.5 / cv**2))
    steps = np.arange(min(int(((last - 1) / cv).max()) + 2, _MOST_WAVE_EDGES))[:, None]
    waves = period * np.minimum(1 + cv * steps, last) ** 2
    return np.concatenate([waves, life.location * np.array([[2.0], [3.0]])])


def _gauss(integrand: Curve, start: Floats, end: Floats) -> Floats:
    """`integral_over`, but with all its nodes in one call where calls cost more than arithmetic."""
    if end.size > _FEW_AGES:
        return integral_over(integrand, start, end)
    half = np.log(end / start) / 2
    ages = start * np.exp(np.multiply.outer(1 + _NODES, half))
    return half * np.tensordot(_WEIGHTS, ages * integrand(ages), 1)


@dataclass(frozen=True)
class _Panels:
    """The integral of e^(−δt) times a curve, up to each of some edges. Columns are units."""

    rate: Floats
    edges: Floats
    totals: Floats

    @classmethod
    def of(cls, integrand: Curve, rate: Floats, features: Floats) -> Self:
        features = np.where(features > 0, np.fmin(features, _HORIZON / rate), _HORIZON / rate)
        edges = np.sort(np.concatenate([_DECAYS / rate, np.maximum(features, 1e-150)]), axis=0)
        parts = [edges[:1] * integrand(edges[:1]), _gauss(integrand, edges[:-1], edges[1:])]
        return cls(rate, edges, np.concatenate(parts).cumsum(axis=0))

    def take(self, rows: Ints) -> Self:
        return type(self)(self.rate[rows], self.edges[:, rows], self.totals[:, rows])

    def up_to(self, integrand: Curve, age: Floats) -> Floats:
        inside = np.minimum(age, self.edges[-1])
        panel = (self.edges[1:] <= inside[..., None, :]).sum(axis=-2, dtype=np.int16)
        place = panel, np.arange(len(self.rate))
        total = self.totals[place] + _gauss(integrand, self.edges[place], inside)
        if (young := inside < self.edges[0]).any():
            return np.where(young, inside * integrand(inside), total)
        return total


@ignore_float_errors()
def _integral(
    life: Life, name: str, curve: Curve, rate: Floats, age: Floats, edges: Callable[[], Floats]
) -> Floats:
    """∫ e^(−δt)·curve(t) dt, from a table that the life keeps under this name."""

    def integrand(age: Floats) -> Floats:
        return np.exp(-rate * age) * curve(age)

    panels = life._tables.get(name)
    if panels is None or not np.array_equal(panels.rate, rate):
        panels = life._tables[name] = _Panels.of(integrand, rate, edges())
    return panels.up_to(integrand, age)


@ignore_float_errors()
def _count(
    life: Life, name: str, count: Curve, rate: Floats, age: Floats, edges: Callable[[], Floats]
) -> Floats:
    """∫ e^(−δt) d count(t)."""
    inside = np.minimum(age, end := _HORIZON / rate)
    last = np.exp(-rate * inside) * count(inside)
    total = last + rate * _integral(life, name, count, rate, inside, edges)
    if (beyond := (age > end) & (last > 1e-17 * total)).any():
        # Only a count that grows exponentially still matters here, and it goes on doing so.
        growth = np.log(count(end) / count(0.99 * end)) / (0.01 * end)
        net = np.where(np.abs(growth / rate - 1) < 1e-12, 1e-300, growth - rate)
        total = np.where(beyond, total + last * growth * np.expm1(net * (age - end)) / net, total)
    return np.where(np.isnan(total), np.inf, total)
