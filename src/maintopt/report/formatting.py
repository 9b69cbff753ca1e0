"""Numbers as people read them: a few significant digits, with their units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from platform import python_version
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from maintopt.plan import Plan
from maintopt.units import money, one_time_unit, spoken_length, with_currency
from maintopt.version import __version__

_SQUARES = ("mse", "asset_mse")
_STATISTICS = {
    "mean": "mean {}",
    "max": "worst-case {}",
    "mse": "mean squared {}",
    "asset_mse": "sum of the assets' mean squared {}",
    "regret": "worst regret in {}",
    "cvar": "mean {} of the worst {}",
}
STATISTIC_HEADINGS = {
    "mean": "Mean {}",
    "max": "Worst {}",
    "cvar": "Mean of worst {}s",
    "mse": "Mean squared {}",
    "asset_mse": "Mean squared {}",
    "regret": "Worst regret",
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


def column_format(values: ArrayLike, digits: int = 4, is_money: bool = False) -> str:
    """One format for a whole column, as `format` takes it.

    The largest value gets `digits` significant digits, and the smallest at least one fewer. Money
    is in whole units once it runs into hundreds.
    """
    sizes = np.abs(np.asarray(values, dtype=float))
    if not len(sizes := sizes[np.isfinite(sizes) & (sizes > 0)]):
        return "z,.0f"
    most, least = np.floor(np.log10([sizes.max(), sizes.min()]) + 1e-9).astype(int)
    places = max(digits - 1 - most, digits - 2 - least, -least, 0)
    if is_money:
        places = 0 if most >= 2 else max(2, 2 - most)
    while places and not is_money and places < 16:
        shown = np.round(sizes * 10.0**places)
        if (shown % 10).any():
            break
        places -= 1
    return f"z,.{places}f" if places <= 7 and most < 12 else f".{min(digits, 4) - 1}e"


def in_format(value: float, form: str) -> str:
    """A number in a `column_format`."""
    if not math.isfinite(value) or (value == 0 and form.endswith("e")):
        return number(value)
    mantissa, _, exponent = format(value, form).partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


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


def between(low: float | None, high: float | None, digits: int | str = 4, unit: str = "") -> str:
    """A range, in which None or NaN is an open end. `digits` may be a `column_format`."""

    def write(end: float | None) -> str:
        if isinstance(digits, int):
            return number(end, digits)
        return "-" if end is None else in_format(end, digits)

    first, last, unit = write(low), write(high), unit and f" {unit}"
    if high is None or math.isnan(high):
        return "any" if first == "-" else f"{first}{unit} or more"
    if low is None or math.isnan(low) or 0 <= low < 1e-6 * high:
        return f"up to {last}{unit}"
    return f"only {number(high)}{unit}" if first == last else f"{first} to {last}{unit}"


def band(ends: Sequence[float], digits: int | str = 3, unit: str = "") -> str:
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
    quantity = Units.of(plan).quantity
    if plan.factors is None:
        return quantity
    if plan.robust.statistic == "asset_mse":
        quantity = quantity.replace(plan.objective, f"{plan.objective}s")
    return _STATISTICS[plan.robust.statistic].format(quantity, percent(plan.robust.tail, 6))


def small_step(size: float) -> float:
    """A power of ten, between 1% and 10% of `size`: small enough for a marginal price to hold."""
    return 10.0 ** (math.floor(math.log10(size) + 1e-6) - 1)


@dataclass(frozen=True)
class Units:
    """Writes figures with the units of a plan. Where a year is known, money is by the year."""

    time_unit: str
    minimised: str
    statistic: str = "mean"
    currency: str = ""
    year: float | None = None
    """How much of the plan's time makes a year."""
    discount_rate: float | None = None

    @classmethod
    def of(cls, plan: Plan) -> Self:
        return cls(
            plan.time_unit.strip(),
            plan.objective,
            "mean" if plan.factors is None else plan.robust.statistic,
            plan.currency,
            plan.time_per_year,
            plan.discount_rate,
        )

    @property
    def quantity(self) -> str:
        """The cost or downtime, by its full name."""
        if self.minimised == "cost" and self.discount_rate:
            return f"equivalent yearly cost at {percent(self.discount_rate, 6)}"
        return self.minimised

    @property
    def per(self) -> str:
        return one_time_unit(self.time_unit) or f"per {self._singular or 'unit of time'}"

    @property
    def per_heading(self) -> str:
        """The unit of a rate, short enough to head a column."""
        return f"per {self._singular or 'time'}"

    @property
    def yearly(self) -> tuple[str, float]:
        """The unit in which people read a rate, and the factor to convert into it."""
        return ("a year", self.year) if self.year else (self.per_heading, 1.0)

    @property
    def costs(self) -> tuple[str, float]:
        """The same for a rate of money, as in "€ a year"."""
        unit, scale = self.yearly
        return f"{self.currency} {unit}".lstrip(), scale

    @property
    def scaled(self) -> tuple[str, float]:
        """The objective's unit on an axis or over a column, and the factor to convert into it."""
        return self.costs if self.minimised == "cost" else ("% of time", 100.0)

    @property
    def of_statistic(self) -> tuple[str, float]:
        """The same for the statistic that is minimised."""
        if self.statistic == "regret":
            return "%", 100.0
        unit, scale = self.scaled
        return (f"{unit}, squared", scale**2) if self.statistic in _SQUARES else (unit, scale)

    @property
    def in_money(self) -> bool:
        """Whether the objective is read as money a year."""
        return self.minimised == "cost" and bool(self.year)

    @property
    def _singular(self) -> str:
        plural = len(self.time_unit) > 1 and one_time_unit(self.time_unit)
        return self.time_unit.removesuffix("s") if plural else self.time_unit.replace("s of ", " ")

    def time(self, value: float, digits: int = 4) -> str:
        figure = number(value, digits)
        return f"{figure} {self._singular if figure == '1' else self.time_unit}".rstrip()

    def rate(self, value: float, digits: int = 4) -> str:
        return f"{number(value, digits)} {self.per}"

    def spoken(self, time: float, use_share: float = 1.0) -> str:
        """An asset's running time as calendar time, such as "14 months"; "" without a year."""
        if not (self.year and math.isfinite(time)):
            return ""
        return spoken_length(time / use_share / self.year)

    def money(self, amount: float) -> str:
        return money(amount, self.currency) if 1 <= abs(amount) < 1e15 else self._figure(amount)

    def _figure(self, amount: float, digits: int = 4) -> str:
        return with_currency(number(amount, digits), self.currency * math.isfinite(amount))

    def plan_cost(self, rate: float, digits: int = 4) -> str:
        """A rate of money in the plan's own unit of time."""
        return f"{self._figure(rate, digits)} {self.per}"

    def cost(self, rate: float, digits: int = 4) -> str:
        """A rate of money, as in "€51,480 a year"."""
        if self.year:
            return f"{self.money(rate * self.year)} a year"
        return self.plan_cost(rate, digits)

    def limited(self, limit: str, value: float, digits: int = 4) -> str:
        """A value of what a shared limit caps."""
        if limit == "reliability":
            return probability(value)
        return percent(value, digits) if limit == "downtime" else self.cost(value, digits)

    def objective(self, value: float, digits: int = 4) -> str:
        """An amount of what is minimised."""
        if self.minimised == "downtime":
            return f"{percent(value, digits)} of the time"
        return self.cost(value, digits)

    def optimum(self, value: float, digits: int = 4) -> str:
        """A value of the statistic, which need not have the unit of a cost or a downtime."""
        if self.statistic == "regret":
            return percent(value, digits)
        if self.statistic in _SQUARES:
            unit, scale = ("share of the time", 1) if self.minimised == "downtime" else self.costs
            return f"{number(value * scale**2, digits)} ({unit}, squared)"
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
        return self.cost(value, digits)
