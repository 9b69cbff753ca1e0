"""What every wear-out law provides."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from maintopt.numerics import Floats


@dataclass(frozen=True)
class Distribution(ABC):
    """A law of wear-out for many units: each field is an array with one entry a unit.

    Ages are finite and not negative, and their last axis runs over the units.
    """

    forms: ClassVar[tuple[tuple[str, ...], ...]]
    """The sets of plan keys that can define the law."""
    cv_range: ClassVar[tuple[float, float]] = (0.002, 20.0)
    """The open range of coefficients of variation that it can be given."""

    @classmethod
    @abstractmethod
    def from_keys(cls, keys: Mapping[str, Floats]) -> Self:
        """Build it from plan keys. Each unit uses one of `forms`, and NaN for the other keys."""

    @property
    @abstractmethod
    def mean(self) -> Floats:
        """The mean life."""

    @property
    @abstractmethod
    def cv(self) -> Floats:
        """The standard deviation of life over its mean."""

    @property
    @abstractmethod
    def final_hazard(self) -> Floats:
        """The limit of the hazard at great age."""

    @property
    def hazard_trend(self) -> Floats:
        """1 where the hazard is known to rise at all ages, −1 where it never does, and else 0."""
        return np.zeros_like(self.mean)

    @property
    def oldest(self) -> Floats:
        """The age that no unit passes."""
        return np.full_like(self.mean, np.inf)

    @abstractmethod
    def cumulative_hazard(self, age: Floats) -> Floats:
        """Λ = −ln R, with full relative accuracy in both tails."""

    @abstractmethod
    def hazard(self, age: Floats) -> Floats:
        """λ, the slope of Λ."""

    @abstractmethod
    def restricted_mean(self, age: Floats) -> Floats:
        """U, the integral of R from zero."""

    @abstractmethod
    def age_at(self, cumulative_hazard: Floats) -> Floats:
        """The inverse of Λ."""

    def exact_age_at_hazard(self, hazard: Floats) -> Floats:
        """The age at which a rising λ has this value, where there is a closed form; else NaN."""
        return np.full_like(hazard, np.nan)

    def exact_renewal_function(self, age: Floats, location: Floats) -> Floats | None:
        """H in closed form, where there is one, to check the tables against."""
        return None


def given_or(given: Floats, derived: Floats | float) -> Floats:
    """`given`, with `derived` where it is absent."""
    return np.where(np.isnan(given), derived, given)
