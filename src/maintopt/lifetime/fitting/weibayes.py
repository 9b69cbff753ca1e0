"""The Weibayes bound: what units that have not failed say of a Weibull law of known shape."""

import math
from dataclasses import dataclass

from maintopt.lifetime.fitting.lives import Lives


@dataclass(frozen=True)
class WeibayesBound:
    """The shortest life that could well have given no failure.

    Attributes:
        law: "weibull", or "exponential", whose shape is 1.
        shape: The shape that was assumed.
        scale: The lower bound on the scale.
        confidence_level: The one-sided level of the bound, such as 0.95.
    """

    law: str
    shape: float
    scale: float
    confidence_level: float

    @property
    def mean(self) -> float:
        """The lower bound on the mean life."""
        return self.scale * math.gamma(1 + 1 / self.shape)

    @property
    def b10(self) -> float:
        """The lower bound on the age by which 10% have failed."""
        return self.scale * math.pow(-math.log(0.9), 1 / self.shape)

    @property
    def parameters(self) -> dict[str, float]:
        """The law at the bound, by its keys in a plan."""
        if self.law == "exponential":
            return {"mean": self.scale}
        return {"shape": self.shape, "scale": self.scale}

    @property
    def scale_if_one_failed(self) -> float:
        """The scale if the first failure came now, which is the bound at 63% confidence."""
        return self.scale * math.pow(-math.log1p(-self.confidence_level), 1 / self.shape)


def weibayes_bound(
    lives: Lives, law: str, shape: float | None, confidence: float
) -> WeibayesBound | None:
    """The bound, if no unit failed and the law is Weibull with a known shape."""
    if law == "exponential":
        shape = 1.0
    if lives.failures or shape is None or law not in ("weibull", "exponential", "best"):
        return None
    if not (oldest := float(lives.low.max(initial=0.0))):
        return None
    # No failure has the chance exp(-exposure / scale^shape), which is set to 1 - confidence.
    exposure = float(
        lives.count @ ((lives.low / oldest) ** shape - (lives.entry / oldest) ** shape)
    )
    if exposure <= 0:
        return None
    log_scale = math.log(oldest) + math.log(exposure / -math.log1p(-confidence)) / shape
    if abs(log_scale) > 500:
        return None
    name = "weibull" if law == "best" else law
    return WeibayesBound(name, float(shape), math.exp(log_scale), confidence)
