"""Life laws fitted to groups of records, as tables and as JSON."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from maintopt import hooks
from maintopt.analysis.fits.group import GroupFit
from maintopt.lifetime.fitting import REPAIRS, LawFit
from maintopt.lifetime.fitting.adjusted import AdjustedFit
from maintopt.lifetime.fitting.posterior import PosteriorFit
from maintopt.plan.records import ColumnUse
from maintopt.results.serialization import Serializable, plain

_PARAMETERS = ("shape", "scale", "mu", "sigma")
_TERM = "coefficient: "


@dataclass(frozen=True, eq=False)
class Fits(Serializable):
    """The result of `maintopt.fit`. At least one group has a fit, or a lower bound.

    Attributes:
        groups: The fits of each group, by name. Without `by` there is one group, named None.
            With `mode_column` each cause is a group, named "mode" or "group / mode".
        confidence_level: The level of the confidence intervals and of the test for wear-out.
        file: The file of records as messages name it, or "the records" if there was no file.
        sources: The files that were read.
        time_unit: The unit of the ages, or "" if the records state none.
        current_ages: For work orders, the age of each unit that is still running, as the policy
            of its group takes it.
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
        """A row for each group, law and reading, best first. A law with no fit has a `reason`."""
        rows = []
        for group in self.groups.values():
            rows += [_row(group, fit) for fit in group.fits]
            rows += [entry | _bounds(group) for entry in _unfitted_entries(group)]
        figures = [key for key in _PARAMETERS if any(f"{key}_low" in row for row in rows)]
        figures += ["mean", "b10"]
        groups = self.groups.values()
        columns = [
            *(("group",) if any(group.group is not None for group in groups) else ()),
            "law",
            *(key + end for key in figures for end in ("", "_low", "_high")),
            *("log_likelihood", "aic", "failures", "suspensions", "wear_out", "wear_out_p_value"),
            *(("reason",) if any("reason" in row for row in rows) else ()),
        ]
        later = ["failure_mode", "restoration", "restoration_low", "restoration_high"]
        if any(row["repair"] != "perfect" for row in rows):
            later[1:1] = ["repair", "policy", "laplace_statistic", "laplace_p_value"]
        later += ["better_repair"]
        columns += [key for key in later if any(row.get(key) is not None for row in rows)]
        columns += dict.fromkeys(key for row in rows for key in row if key.startswith(_TERM))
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
                    | {"failure_mode": group.failure_mode, "repair": group.repair}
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
    missing: list[tuple[str | None, str, str]] = [
        *((law, group.repair, reason) for law, reason in group.unfitted.items()),
        *((group.fits[0].law, *refusal) for refusal in group.unfitted_readings.items()),
    ]
    return [
        {"group": group.group, "law": law, **_counts(group), "reason": reason}
        | {"failure_mode": group.failure_mode, "repair": repair}
        for law, repair, reason in missing
    ]


def _entry(group: GroupFit, fit: LawFit) -> dict[str, Any]:
    # The verdict is that of the best reading, and may be untrue of a fit under another.
    is_judged = fit.repair == group.repair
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
        "wear_out": group.wear_out.verdict if is_judged else "untested",
        "wear_out_p_value": group.wear_out.p_value if is_judged else None,
        "few_failures": group.few_failures,
        "failure_mode": group.failure_mode,
        "repair": fit.repair,
        "policy": REPAIRS[fit.repair],
        "better_repair": group.better_repair and group.better_repair.repair,
        "trend": group.trend and {"test": "laplace", **vars(group.trend)},
        **_method(fit),
    }


def _method(fit: LawFit) -> dict[str, Any]:
    if isinstance(fit, PosteriorFit):
        return {"intervals": "posterior", "shape_range": fit.shape_range}
    if not isinstance(fit, AdjustedFit):
        return {"intervals": "likelihood"}
    return {
        "intervals": "wald",
        "coefficients": fit.regression.coefficients,
        "coefficient_confidence": fit.regression.coefficient_intervals,
        "typical": {one.name: one.typical for one in fit.regression.covariates},
    }


def _row(group: GroupFit, fit: LawFit) -> dict[str, Any]:
    row: dict[str, Any] = _entry(group, fit) | fit.parameters
    for key, (low, high) in fit.intervals.items():
        row |= {f"{key}_low": low, f"{key}_high": high}
    if group.trend:
        row |= {"laplace_statistic": group.trend.statistic, "laplace_p_value": group.trend.p_value}
    for name, slope in row.get("coefficients", {}).items():
        interval = row["coefficient_confidence"][name]
        terms = [(name, slope, interval)]
        if isinstance(slope, dict):
            terms = [(f"{name} = {value}", slope[value], interval[value]) for value in slope]
        for term, best, (low, high) in terms:
            row |= {_TERM + term: best, f"{_TERM}{term}_low": low, f"{_TERM}{term}_high": high}
    return row
