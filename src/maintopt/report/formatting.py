"""Numbers as people read them: a few significant digits, with their units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from platform import python_version
from typing import Self

from maintopt.plan import Plan
from maintopt.units import one_time_unit
from maintopt.version import __version__

_SQUARES = ("mse", "asset_mse")
_STATISTICS = {
    "mean": "mean {}",
    "max": "worst-case {}",
    "mse": "mean squared {}",
    "asset_mse": "sum of the assets' mean squared {}s",
    "regret": "worst regret in {}",
    "cvar": "mean {} of the worst {}",
}


def number(value: float | None, digits: int = 4) -> str:
    """`digits` significant digits, but every digit before the point; a dash for no value."""
    if value is None or math.isnan(value):
        return "-"
    if math.isinf(value):
        return "unbounded"
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if not -5 <= int(exponent) < 9:
        return f"{_trimmed(mantissa)}e{int(exponent)}"
    return _trimmed(f"{value:,.{max(digits - 1 - int(exponent), 0)}f}")


def _trimmed(text: str) -> str:
    return text.rstrip("0").rstrip(".") if "." in text else text


def stated(value: float) -> str:
    """A figure that the user gave, which is not to be rounded."""
    return number(value, 12)


def probability(value: float) -> str:
    """With enough digits to show how far it is from 1."""
    nines = math.floor(-math.log10(1 - value)) if value < 1 else 0
    return number(value, min(max(4, nines + 3), 15))


def percent(share: float | None, digits: int = 3) -> str:
    if share is None or not math.isfinite(share):
        return number(share)
    return f"{number(100 * share, digits)}%"


def between(low: float | None, high: float | None, digits: int = 4, unit: str = "") -> str:
    """A range, in which None or NaN is an open end."""
    first, last, unit = number(low, digits), number(high, digits), unit and f" {unit}"
    if high is None or math.isnan(high):
        return "any" if first == "-" else f"{first}{unit} or more"
    if low is None or math.isnan(low) or 0 <= low < 1e-6 * high:
        return f"up to {last}{unit}"
    return f"only {number(high)}{unit}" if first == last else f"{first} to {last}{unit}"


def band(ends: Sequence[float], digits: int = 3, unit: str = "") -> str:
    """A range of intervals, or a dash for an asset that has none."""
    return "-" if math.isnan(ends[0]) else between(ends[0], ends[1], digits, unit)


def with_unit(quantity: str, unit: str) -> str:
    """A heading or the title of an axis, as in "Age (h)"."""
    return f"{quantity} ({unit})" if unit else quantity


def versions(*libraries: str) -> str:
    """What an answer was computed with."""
    from importlib.metadata import version

    own = [f"maintopt {__version__}", f"Python {python_version()}"]
    return ", ".join(own + [f"{name} {version(name)}" for name in libraries])


def minimised_quantity(plan: Plan) -> str:
    """What is minimised, in words, as in "worst-case cost"."""
    if plan.factors is None:
        return plan.objective
    return _STATISTICS[plan.robust.statistic].format(plan.objective, percent(plan.robust.tail, 6))


def small_step(size: float) -> float:
    """A power of ten, between 1% and 10% of `size`: small enough for a marginal price to hold."""
    return 10.0 ** (math.floor(math.log10(size) + 1e-6) - 1)


@dataclass(frozen=True)
class Units:
    """Writes figures with the units of a plan."""

    time_unit: str
    minimised: str
    statistic: str = "mean"

    @classmethod
    def of(cls, plan: Plan) -> Self:
        statistic = "mean" if plan.factors is None else plan.robust.statistic
        return cls(plan.time_unit.strip(), plan.objective, statistic)

    @property
    def per(self) -> str:
        return one_time_unit(self.time_unit) or f"per {self._singular or 'unit of time'}"

    @property
    def per_heading(self) -> str:
        """The unit of a rate, short enough to head a column."""
        return f"per {self._singular or 'time'}"

    @property
    def scaled(self) -> tuple[str, float]:
        """The objective's unit on an axis or over a column, and the factor to convert into it."""
        return (self.per_heading, 1.0) if self.minimised == "cost" else ("% of time", 100.0)

    @property
    def _singular(self) -> str:
        plural = len(self.time_unit) > 1 and one_time_unit(self.time_unit)
        return self.time_unit.removesuffix("s") if plural else self.time_unit.replace("s of ", " ")

    def time(self, value: float, digits: int = 4) -> str:
        figure = number(value, digits)
        return f"{figure} {self._singular if figure == '1' else self.time_unit}".rstrip()

    def rate(self, value: float, digits: int = 4) -> str:
        return f"{number(value, digits)} {self.per}"

    def objective(self, value: float, digits: int = 4) -> str:
        """An amount of what is minimised."""
        if self.minimised == "downtime":
            return f"{percent(value, digits)} of the time"
        return self.rate(value, digits)

    def optimum(self, value: float, digits: int = 4) -> str:
        """A value of the statistic, which need not have the unit of a cost or a downtime."""
        if self.statistic == "regret":
            return percent(value, digits)
        if self.statistic in _SQUARES:
            unit = "share of the time" if self.minimised == "downtime" else self.per_heading
            return f"{number(value, digits)} ({unit}, squared)"
        return self.objective(value, digits)

    def price(self, value: float) -> str:
        """A difference in the statistic."""
        if self.statistic == "regret":
            return f"{number(100 * value, 3)} percentage points of regret"
        return self.optimum(value, 3) if self.statistic in _SQUARES else self.change(value)

    def change(self, value: float, digits: int = 3) -> str:
        """A difference in what is minimised."""
        if self.minimised == "downtime":
            return f"{number(100 * value, digits)} percentage points of downtime"
        return self.rate(value, digits)
