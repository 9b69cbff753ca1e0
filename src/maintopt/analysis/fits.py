"""Life laws fitted to groups of records, as tables and as JSON."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from maintopt import hooks
from maintopt.lifetime.fitting import (
    CANDIDATES,
    FITTED_LAWS,
    LawFit,
    Lives,
    Unfittable,
    WearOut,
    WeibayesBound,
    fit_law,
    nonparametric_cdf,
    rank_laws,
    wear_out_test,
    weibayes_bound,
)
from maintopt.plan.records import ColumnUse
from maintopt.results.serialization import Serializable, plain

FEW_FAILURES = 15
"""With fewer, the records can hardly tell one law from another."""
CLOSE_AIC = 2.0
"""Laws whose AIC differs by less fit about equally well."""
_PARAMETERS = ("shape", "scale", "mu", "sigma")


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
    """

    group: str | None
    lives: Lives = field(repr=False)
    fits: tuple[LawFit, ...]
    unfitted: Mapping[str, str]
    wear_out: WearOut
    lower_bound: WeibayesBound | None = None
    other_fits: tuple[LawFit, ...] = ()
    other_unfitted: Mapping[str, str] = field(default_factory=dict)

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
        return tuple(fit for fit in self.fits[1:] if fit.aic - self.fits[0].aic < CLOSE_AIC)

    @property
    def ranking(self) -> tuple[LawFit, ...]:
        """`fits` and `other_fits` together, from the lowest AIC up."""
        return tuple(sorted((*self.fits, *self.other_fits), key=lambda fit: fit.aic))

    def plot_points(self) -> pd.DataFrame:
        """The points of a probability plot, by the Kaplan-Meier or Turnbull estimator.

        Returns:
            A table of the share `failed` by each `age`, with no law assumed.
        """
        age, failed = nonparametric_cdf(self.lives)
        return pd.DataFrame({"age": age, "failed": failed})


def fit_group(
    group: str | None, lives: Lives, law: str, shape: float | None, confidence: float
) -> GroupFit:
    """Fit `law`, or every law if it is "best" or "all". A refusal is recorded, not raised."""
    # A shape from experience is a Weibull or gamma one, and means something else in other laws.
    if law == "all" and shape is not None:
        law = "best"
    if bound := weibayes_bound(lives, law, shape, confidence):
        reason = "no failure was recorded, so the records give only a lower bound on the life."
        return GroupFit(group, lives, (), {bound.law: reason}, WearOut("untested"), bound)
    others: list[LawFit] = []
    refused: dict[str, str] = {}
    if law == "all":
        fits, unfitted = rank_laws(lives, None, confidence, FITTED_LAWS)
    elif law == "best":
        fits, unfitted = rank_laws(lives, shape, confidence)
        if fits and shape is None:
            laws = (name for name in FITTED_LAWS if name not in CANDIDATES)
            others, refused = rank_laws(lives, None, confidence, laws)
    else:
        try:
            fits, unfitted = [fit_law(lives, law, shape, confidence)], {}
        except Unfittable as error:
            fits, unfitted = [], {law: str(error)}
    weibull = next((fit for fit in fits if fit.law == "weibull" and not fit.fixed_shape), None)
    wear_out = wear_out_test(lives, confidence, weibull) if fits else WearOut("untested")
    return GroupFit(group, lives, tuple(fits), unfitted, wear_out, None, tuple(others), refused)


@dataclass(frozen=True, eq=False)
class Fits(Serializable):
    """The result of `maintopt.fit`. At least one group has a fit, or a lower bound.

    Attributes:
        groups: The fits of each group, by name. Without `by` there is one group, named None.
        confidence_level: The level of the confidence intervals and of the test for wear-out.
        file: The file of records as messages name it, or "the records" if there was no file.
        sources: The files that were read.
        time_unit: The unit of the ages, or "" if the records state none.
        current_ages: For work orders, the age of each unit that is still running.
        notes: Sentences that say how the records were read.
        warnings: What may be wrong with the records, and the groups that have no fit.
        columns: Which column of the records was used as what, and which were set aside.
    """

    groups: Mapping[str | None, GroupFit]
    confidence_level: float
    file: str = ""
    sources: tuple[Path, ...] = ()
    time_unit: str = ""
    current_ages: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    columns: ColumnUse = field(default_factory=ColumnUse)

    def __repr__(self) -> str:
        if len(self.groups) > 1:
            return f"<Fits: {len(self.groups):,} groups>"
        if bound := next(iter(self.groups.values())).lower_bound:
            return f"<Fits: no failure, scale at least {bound.scale:.6g}>"
        keys = ", ".join(f"{key} {value:.6g}" for key, value in self.best.parameters.items())
        return f"<Fits: {self.best.law}, {keys}>"

    def _repr_html_(self) -> str:
        return hooks.notebook_html(self)

    @property
    def best(self) -> LawFit:
        """The fit with the lowest AIC, if there is one group.

        Raises:
            ValueError: If there are several groups. Use `groups[name].best` for those. Also
                if no unit failed: see `groups[name].lower_bound`.
        """
        if len(self.groups) > 1:
            raise ValueError("Each group has its own best fit. Use fits.groups[name].best.")
        if (best := next(iter(self.groups.values())).best) is None:
            raise ValueError(
                "No unit failed, so there is no fit. Use fits.groups[name].lower_bound."
            )
        return best

    @property
    def table(self) -> pd.DataFrame:
        """A row for each group and law, best first. A law with no fit has a `reason`."""
        rows = []
        for group in self.groups.values():
            rows += [_row(group, fit) for fit in group.fits]
            rows += [entry | _bounds(group) for entry in _unfitted_entries(group)]
        figures = [key for key in _PARAMETERS if any(f"{key}_low" in row for row in rows)]
        figures += ["mean", "b10"]
        columns = [
            *(() if list(self.groups) == [None] else ("group",)),
            "law",
            *(key + end for key in figures for end in ("", "_low", "_high")),
            *("log_likelihood", "aic", "failures", "suspensions", "wear_out", "wear_out_p_value"),
            *(("reason",) if any(group.unfitted for group in self.groups.values()) else ()),
        ]
        return pd.DataFrame(rows, columns=columns)

    def to_dict(self) -> dict[str, Any]:
        """The fits as plain Python values.

        Returns:
            The dictionary that `to_json` writes.
        """
        groups = self.groups.values()
        return plain(
            {
                "fits": [_entry(group, fit) for group in groups for fit in group.fits],
                "unfitted": [entry for group in groups for entry in _unfitted_entries(group)],
                "confidence_level": self.confidence_level,
                "time_unit": self.time_unit,
                "current_ages": self.current_ages,
                "notes": self.notes,
                "warnings": self.warnings,
                "lower_bounds": [
                    {"group": group.group, "law": bound.law, **_counts(group), **_bounds(group)}
                    for group in groups
                    if (bound := group.lower_bound)
                ],
                "columns": asdict(self.columns),
                "other_fits": [_entry(group, fit) for group in groups for fit in group.other_fits],
            }
        )


def _counts(group: GroupFit) -> dict[str, int]:
    return {"failures": group.lives.failures, "suspensions": group.lives.suspensions}


def _bounds(group: GroupFit) -> dict[str, float]:
    if (bound := group.lower_bound) is None:
        return {}
    shape = dict.fromkeys(("shape", "shape_low", "shape_high"), bound.shape)
    return shape | {f"{key}_low": getattr(bound, key) for key in ("scale", "mean", "b10")}


def _unfitted_entries(group: GroupFit) -> list[dict[str, Any]]:
    return [
        {"group": group.group, "law": law, **_counts(group), "reason": reason}
        for law, reason in group.unfitted.items()
    ]


def _entry(group: GroupFit, fit: LawFit) -> dict[str, Any]:
    return {
        "group": group.group,
        "law": fit.law,
        "parameters": fit.parameters,
        "confidence": fit.confidence,
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
        **_counts(group),
        "mean": fit.mean,
        "mean_confidence": fit.intervals["mean"],
        "b10": fit.b10,
        "b10_confidence": fit.intervals["b10"],
        "fixed_shape": fit.fixed_shape,
        "wear_out": group.wear_out.verdict,
        "wear_out_p_value": group.wear_out.p_value,
        "few_failures": group.few_failures,
    }


def _row(group: GroupFit, fit: LawFit) -> dict[str, Any]:
    row = _entry(group, fit) | fit.parameters
    for key, (low, high) in fit.intervals.items():
        row |= {f"{key}_low": low, f"{key}_high": high}
    return row
