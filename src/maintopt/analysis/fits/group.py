"""The laws fitted to one group of records, or to one of its failure modes."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from maintopt.lifetime.fitting import (
    REPAIRS,
    Better,
    LawFit,
    Lives,
    WearOut,
    WeibayesBound,
    nonparametric_cdf,
)
from maintopt.lifetime.fitting.adjusted import AdjustedFit
from maintopt.lifetime.fitting.histories import ranked
from maintopt.lifetime.fitting.timeline import Timeline
from maintopt.lifetime.fitting.trend import Trend, mean_cumulative_failures

FEW_FAILURES = 15
"""With fewer, the records can hardly tell one law from another."""
CLOSE_AIC = 2.0
"""Laws whose AIC differs by less fit about equally well."""


@dataclass(frozen=True, eq=False)
class GroupFit:
    """The laws fitted to one group of records.

    Attributes:
        group: The name of the group, or None if the records are not in groups.
        lives: The failures and suspensions that were fitted.
        fits: The fit of each law, best first by AIC. Empty if the group could not be fitted.
        unfitted: The reason for each law that has no fit.
        wear_out: The test of whether the failure rate rises with age.
        lower_bound: With no failure and a known shape, the Weibayes bound. There is then no fit.
        other_fits: With "best", the Gompertz and log-logistic fits, which are compared with the
            others but never chosen.
        other_unfitted: The reason for each of those two that has no fit.
        failure_mode: With `mode_column`, the cause that was fitted. The others are suspensions.
        repair: The reading of the repairs in the best fit: "perfect", "minimal" or "partial".
        readings: The best fit under each reading that was asked for, and the Weibull fit under
            each that was tried beside them.
        unfitted_readings: With `repair="best"`, the reason for each reading that has no fit.
        better_repair: A reading that was not asked for and fits clearly better, with its `lead`
            in AIC.
        trend: For a history, the Laplace test.
        timeline: That history.
    """

    group: str | None
    lives: Lives = field(repr=False)
    fits: tuple[LawFit, ...]
    unfitted: Mapping[str, str]
    wear_out: WearOut
    lower_bound: WeibayesBound | None = None
    other_fits: tuple[LawFit, ...] = ()
    other_unfitted: Mapping[str, str] = field(default_factory=dict)
    failure_mode: str | None = None
    repair: str = "perfect"
    readings: Mapping[str, LawFit] = field(default_factory=dict, repr=False)
    unfitted_readings: Mapping[str, str] = field(default_factory=dict)
    better_repair: Better | None = None
    trend: Trend | None = None
    timeline: Timeline | None = field(default=None, repr=False)

    @property
    def name(self) -> str | None:
        """Its key in `Fits.groups`: the group, the failure mode, or "group / mode"."""
        parts = [part for part in (self.group, self.failure_mode) if part is not None]
        return " / ".join(parts) if parts else None

    @property
    def policy(self) -> str:
        """The policy that assumes the same of repairs as the best fit."""
        return REPAIRS[self.repair]

    @property
    def is_withheld(self) -> bool:
        """Whether there is no verdict on wear-out because of a `better_repair`."""
        return self.better_repair is not None and self.wear_out.verdict == "untested"

    @property
    def ranked_readings(self) -> list[LawFit]:
        """The fits of `readings`, from the lowest AIC up."""
        return ranked(self.readings.values())

    @property
    def plotted_lives(self) -> Lives:
        """The lives that the best law describes. With covariates, they are a typical unit's."""
        return self.best.regression.adjusted if isinstance(self.best, AdjustedFit) else self.lives

    @property
    def best(self) -> LawFit | None:
        """The fit with the lowest AIC, or None if there is none."""
        return self.fits[0] if self.fits else None

    @property
    def reason(self) -> str | None:
        """Why the group has no fit at all, if so."""
        return None if self.fits else next(iter(self.unfitted.values()))

    @property
    def few_failures(self) -> bool:
        """Whether there are too few failures to tell one law from another."""
        return self.lives.failures < FEW_FAILURES

    @property
    def rivals(self) -> tuple[LawFit, ...]:
        """The other laws that fit about as well as the best."""
        close = (fit for fit in self.fits[1:] if fit.aic - self.fits[0].aic < CLOSE_AIC)
        return tuple(fit for fit in close if fit.repair == self.repair)

    @property
    def ranking(self) -> tuple[LawFit, ...]:
        """`fits` and `other_fits` under the best reading, from the lowest AIC up."""
        fits = (fit for fit in (*self.fits, *self.other_fits) if fit.repair == self.repair)
        return tuple(ranked(fits))

    def plot_points(self) -> pd.DataFrame:
        """The points of a probability plot, by the Kaplan-Meier or Turnbull estimator.

        Returns:
            A table of the share `failed` by each `age`, with no law assumed.
        """
        age, failed = nonparametric_cdf(self.plotted_lives)
        return pd.DataFrame({"age": age, "failed": failed})

    def cumulative_failures(self) -> pd.DataFrame:
        """The mean cumulative function of a history, with no law assumed.

        Returns:
            A table of one unit's `failures` by each `age` since its installation or its last
            preventive order. It is empty if the records are not a history.
        """
        age, failures = mean_cumulative_failures(self.timeline) if self.timeline else ((), ())
        return pd.DataFrame({"age": age, "failures": failures}, dtype=float)
