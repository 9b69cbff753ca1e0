"""The log-logistic law, R = 1 / (1 + (t/scale)^shape). Its hazard rises, then falls to zero."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from maintopt.lifetime.distribution import ShapeAxis, ShapeScaleLaw
from maintopt.numerics import Flags, Floats, bracketed_root
from maintopt.validation import Validator


@dataclass(frozen=True)
class LogLogistic(ShapeScaleLaw):
    computable = {"shape": (1.001, 1000.0)}
    repairs_need_max_interval = True
    shape_axis = ShapeAxis(
        lambda law: np.log(law.shape),
        lambda at: LogLogistic(np.exp(at), np.ones_like(at)),
        low=0.75,
        high=4.375,
        band=1 / 8,
    )

    @staticmethod
    def shape_for(cv: Floats) -> Floats:
        return bracketed_root(
            lambda rows: lambda shape: np.log(_cv(shape) / cv[rows]),
            safe=2 + 2 / cv,
            unsafe=np.maximum(1.8 / cv, 2 + 1e-6),
        )

    @classmethod
    def validate(cls, validator: Validator, rows: Flags, name: str) -> None:
        validator.refuse(
            rows & (validator["shape"] <= 1),
            "shape",
            f"is out of range for the {name} law, which then has no finite mean life.",
            'It must be above 1. For units that fail most when new, set law to "weibull".',
        )
        super().validate(validator, rows, name)

    @property
    def mean(self) -> Floats:
        return np.where(self.shape > 1, self.scale / np.sinc(1 / self.shape), np.inf)

    @property
    def cv(self) -> Floats:
        return _cv(self.shape)

    @property
    def final_hazard(self) -> Floats:
        return np.zeros_like(self.scale)

    def _log_odds(self, age: Floats) -> Floats:
        return self.shape * np.log(age / self.scale)

    def cumulative_hazard(self, age: Floats) -> Floats:
        return np.logaddexp(0.0, self._log_odds(age))

    def hazard(self, age: Floats) -> Floats:
        x = age / self.scale
        return self.shape / self.scale / (x + x ** (1 - self.shape))

    def restricted_mean(self, age: Floats) -> Floats:
        # The incomplete beta function of F, taken from whichever tail keeps its digits.
        odds, power = self._log_odds(age), 1 / self.shape
        first = np.where(odds < 0, power, 1 - power)
        tail = special.betainc(first, 1 - first, special.expit(-np.abs(odds)))
        return np.where(odds < -40, age, self.mean * np.where(odds < 0, tail, 1 - tail))

    def age_at(self, cumulative_hazard: Floats) -> Floats:
        log_odds = cumulative_hazard + np.log(-np.expm1(-cumulative_hazard))
        return self.scale * np.exp(log_odds / self.shape)


def _cv(shape: Floats) -> Floats:
    """The variance is infinite up to a shape of 2."""
    angle = np.pi / np.maximum(shape, 2)
    return np.where(shape > 2, np.sqrt(np.tan(angle) / angle - 1), np.inf)
