"""A life law from outside the package, given by its cumulative hazard alone."""

from dataclasses import dataclass

import numpy as np

import maintopt


@dataclass(frozen=True)
class Hjorth(maintopt.Distribution):
    """A bathtub hazard: λ = wear·t + infant / (1 + t) (Hjorth, 1980)."""

    wear: np.ndarray
    infant: np.ndarray

    def cumulative_hazard(self, age):
        return self.wear * age**2 / 2 + self.infant * np.log1p(age)


maintopt.register_law("hjorth", Hjorth)
