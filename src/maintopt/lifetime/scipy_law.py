"""A frozen `scipy.stats` distribution as a life law.

Each family, such as `weibull_min`, becomes one law whose keys are its shape parameters and scale,
so that many units of one family are evaluated together. A support that starts above zero becomes
the asset's `location`. One that starts below zero is truncated there, as our own normal law is.
"""

from dataclasses import dataclass, fields, make_dataclass
from typing import Any, ClassVar

import numpy as np

from maintopt.lifetime.distribution import Distribution
from maintopt.numerics import Floats, ignore_float_errors
from maintopt.validation import FINITE

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_LAWS: dict[Any, type["ScipyLaw"]] = {}


@dataclass(frozen=True)
class ScipyLaw(Distribution):
    """The life scale·(X − origin), given X > origin, for X of a standard scipy distribution."""

    scale: Floats
    scipy_origin: Floats

    family: ClassVar[Any]

    @classmethod
    def estimated_keys(cls) -> tuple[str, ...]:
        # scipy does not say in what range a shape parameter may move.
        return ("scale",)

    @property
    def _shapes(self) -> list[Floats]:
        return [getattr(self, field.name) for field in fields(self)[2:]]

    def _from_start(self, x: Floats) -> Floats:
        failed = self.family.cdf(x, *self._shapes)
        return -np.where(failed < 0.5, np.log1p(-failed), self.family.logsf(x, *self._shapes))

    @ignore_float_errors()
    def cumulative_hazard(self, age: Floats) -> Floats:
        origin, span = self.scipy_origin, age / self.scale
        total = self._from_start(origin + span) - self._from_start(origin)
        # Beside an origin that is not zero, a small age is lost in rounding.
        if (young := span < 1e-4 * np.abs(origin)).any():
            early = sum(
                weight * self.hazard(age * (1 + node) / 2)
                for node, weight in zip(_NODES, _WEIGHTS, strict=True)
            )
            total = np.where(young, age / 2 * early, total)
        return total

    @ignore_float_errors()
    def hazard(self, age: Floats) -> Floats:
        x = self.scipy_origin + age / self.scale
        beyond = self.family.logsf(x, *self._shapes)
        hazard = np.exp(self.family.logpdf(x, *self._shapes) - beyond) / self.scale
        return np.where(np.isfinite(beyond), hazard, np.inf)

    @property
    def oldest(self) -> Floats:
        return self.scale * (self.family.support(*self._shapes)[1] - self.scipy_origin)

    def __reduce__(self) -> tuple[Any, ...]:
        """The class is made at run time, so another process must make it again."""
        return _rebuilt, (self.family, *(getattr(self, field.name) for field in fields(self)))


def is_frozen_scipy(value: object) -> bool:
    return all(hasattr(value, name) for name in ("dist", "args", "kwds", "logpdf"))


def law_of(frozen: Any) -> tuple[type[ScipyLaw], dict[str, float]]:
    """The law of a frozen distribution, and its keys with the `location`.

    Raises:
        ValueError: If it does not describe one life.
    """
    shapes = _shape_names(frozen.dist)
    given = {"loc": 0.0, "scale": 1.0} | frozen.kwds
    given |= zip([*shapes, "loc", "scale"], frozen.args, strict=False)
    if any(map(np.ndim, given.values())):
        raise ValueError("has arrays for parameters.")
    start, end = map(float, frozen.support())
    if not end > 0:
        raise ValueError("has parameters that are not valid, or no ages above zero.")
    location, scale = max(start, 0.0), float(given["scale"])
    keys = {f"scipy_{name}": float(given[name]) for name in shapes}
    keys |= {"scale": scale, "scipy_origin": (location - given["loc"]) / scale}
    return _law_for(frozen.dist), keys | ({"location": location} if location else {})


def _shape_names(family: Any) -> list[str]:
    return (family.shapes or "").replace(",", " ").split()


def _law_for(family: Any) -> type[ScipyLaw]:
    from scipy import stats

    # Freezing copies the family, so a standard one is known by its name.
    standard = getattr(stats, family.name, None)
    family = standard if type(standard) is type(family) else family
    if family not in _LAWS:
        keys = [f"scipy_{name}" for name in _shape_names(family)]
        _LAWS[family] = make_dataclass(
            f"scipy.{family.name}" + ("" if family is standard else f".{len(_LAWS)}"),
            [(key, Floats) for key in keys],
            bases=(ScipyLaw,),
            namespace={"family": family, "ranges": dict.fromkeys([*keys, "scipy_origin"], FINITE)},
            frozen=True,
        )
    return _LAWS[family]


def _rebuilt(family: Any, *columns: Floats) -> ScipyLaw:
    return _law_for(family)(*columns)
