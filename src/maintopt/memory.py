"""How much memory some work would take, judged from its sizes, and its refusal if that is too much.

The bytes for each item were measured on the plainest plans, so an estimate errs on the low side
and nothing is refused that would fit.
"""

import math
import os
from bisect import bisect_right
from dataclasses import dataclass, replace
from typing import Any

from maintopt.errors import InputError, option

VARIABLE = "MAINTOPT_MEMORY_GB"
_DEFAULT_GB = 4.0
_LIBRARIES = 300_000_000
_COLUMNS = 700
"""The bytes for each case that column generation adds, if a limit or the statistic calls for it.
That is not known beforehand, so they count only in the values that a refusal advises."""


def budget() -> float:
    """The bytes that one piece of work may take."""
    text = os.environ.get(VARIABLE, "").strip()
    try:
        if (gigabytes := float(text or _DEFAULT_GB)) > 0:
            return gigabytes * 1e9
    except ValueError:
        pass
    problem = f'"{text}" is not a number of gigabytes.'
    raise InputError.at(VARIABLE, problem, "Set it to a number such as 16, or unset it.")


@dataclass(frozen=True)
class Size:
    """The sizes of a plan, and the memory that it takes to solve it."""

    assets: int
    scenarios: int = 1
    sampled: bool = False
    """Whether the setting `samples` gives the number of scenarios."""
    factors: float = 0.0
    """For each asset, on average."""
    variety: float = 1.0
    """How many different sets of values the scenarios give an asset, on average."""
    worst_only: bool = False
    """Whether the search sees only the worst points of a box, and not the scenarios."""
    intervals: int = 0
    """The length of the longest list of allowed intervals."""
    limits: int = 0
    additive: bool = True
    """Whether the statistic is a sum over the assets, as the mean is."""

    @property
    def cases(self) -> float:
        return self.assets * min(self.variety, self.scenarios)

    @property
    def searched_cases(self) -> float:
        return self.assets if self.worst_only else self.cases

    @property
    def bytes_to_draw(self) -> float:
        """What it takes just to draw the samples."""
        return 24 * self.scenarios * self.assets * self.factors

    @property
    def bytes(self) -> float:
        scenarios = self.scenarios * self.assets * (60 + 8 * self.factors)
        # The cases are laid out once to search, and once more to compare with the nominal answer.
        cases = 240 * (self.searched_cases + self.cases)
        lists = self.intervals * (24 * self.assets + 8 * (1 + self.limits) * self.searched_cases)
        return _LIBRARIES + max(self.bytes_to_draw, scenarios + cases + lists)

    def require_room(self, why: str = "") -> None:
        """Raises InputError, with the values that would fit, if the work is beyond the budget."""
        if self.bytes <= (most := budget()):
            return
        sizes, remedies = [f"{self.assets:,} asset{'s' * (self.assets > 1)}"], []
        if self.scenarios > 1:
            sizes.append(f"{self.scenarios:,} {'samples' if self.sampled else 'scenarios'}")
            if (count := self._most("scenarios", most)) > 1:
                samples = f"set {option('samples', count)}"
                remedies.append(samples if self.sampled else f"use at most {count:,} scenarios")
        if self.intervals:
            sizes.append(f"{self.intervals:,} intervals")
            if count := self._most("intervals", most):
                remedies.append(self._fewer_intervals(count))
        if count := self._most("assets", most):
            remedies.append(f"take at most {count:,} asset{'s' * (count > 1)} at a time")
        advice = ", or ".join(remedies or ["make the plan smaller in more than one of these"])
        raise InputError.at(
            "plan",
            f"{why}{' × '.join(sizes)} would take at least "
            f"{_rounded(self.bytes / 1e9, math.ceil):,g} GB of memory, and the limit is "
            f"{most / 1e9:g} GB.",
            f"{advice[0].upper()}{advice[1:]}. If this machine has the memory, raise the limit "
            f"with the environment variable {VARIABLE}.",
        )

    def _fewer_intervals(self, count: int) -> str:
        return f"list at most {count:,} allowed_intervals"

    def _most(self, size: str, room: float) -> int:
        """A round value of one size with which the work fits, or 0 if none does."""

        def needed(value: int) -> float:
            changed: dict[str, Any] = {size: value}
            smaller, coupled = replace(self, **changed), self.limits > 0 or not self.additive
            return smaller.bytes + coupled * _COLUMNS * smaller.searched_cases

        # A tenth is kept spare, for what the estimate leaves out.
        most = bisect_right(range(1, getattr(self, size)), 0.9 * room, key=needed)
        return most and round(_rounded(most, math.floor))


@dataclass(frozen=True)
class LinearSize(Size):
    """The same for a linear block, in which `intervals` counts the points of an average asset."""

    rows: int = 0
    """The limits and statistics that have a row for each scenario."""

    @property
    def bytes(self) -> float:
        pairs = self.assets * (1 if self.worst_only else self.scenarios)
        point = 600 * self.assets + 16 * pairs + (8 + 60 * self.rows) * self.searched_cases
        return _LIBRARIES + 250 * self.searched_cases + self.intervals * point

    def _fewer_intervals(self, count: int) -> str:
        return f"give each asset at most {count:,} intervals, by a shorter list or wider tolerance"


def _rounded(number: float, towards: Any) -> float:
    """To two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(number)) - 1)
    return float(towards(round(number / unit, 9)) * unit)
