"""The page for fitted records."""

from collections import Counter
from typing import Any

import numpy as np
import plotly.graph_objects as go

from maintopt.analysis.fits import Fits, GroupFit
from maintopt.report.figures import percent
from maintopt.report.fit_findings import findings, wear_out_verdict
from maintopt.report.fits import estimate_columns, plan_lines
from maintopt.report.html.fit_charts import probability_figure
from maintopt.report.html.fit_group import charts, details
from maintopt.report.html.frame import fragment, render
from maintopt.report.html.listing import listing
from maintopt.report.html.versions import versions
from maintopt.wording import counted

__all__ = ["document", "figures", "probability_figure", "summary"]

_MOST_DETAILED = 8
# A short name, what the records do, and what follows from it.
_VERDICTS = {
    "wear_out": (
        "Yes",
        "wear-out",
        "These units wear out, so replacing them in time can prevent failures.",
    ),
    "early_failures": (
        "No: early failures",
        "early-life failures",
        "These units fail most when new, so preventive replacement would do harm.",
    ),
    "not_shown": (
        "Not shown",
        "no clear wear-out",
        "There is no clear sign of wear-out, so preventive replacement may gain nothing.",
    ),
    "untested": (
        "Cannot tell",
        "too little to tell",
        "There is too little here to tell whether these units wear out.",
    ),
}


def document(fits: Fits) -> str:
    several, unit = len(fits.groups) > 1, fits.time_unit
    ages = fits.current_ages
    if ages is not None:
        ages = ages.dropna(axis=1, how="all")
    return render(
        "fit.html",
        title=f"Life of the units in {fits.sources[0].name}"
        if fits.sources
        else "Life of the units",
        lead=_lead(fits),
        warnings=fits.warnings,
        overview=_overview(fits) if several else None,
        groups=[details(group, unit) for group in _detailed(fits)],
        ages=None
        if ages is None or ages.empty
        else listing(
            {
                (name.replace("_", " ").capitalize(), unit * name.endswith("age")): ages[name]
                for name in ages
            }
        ),
        pasted="\n".join(lines := plan_lines(fits)).strip().split("\n"),
        all_pasted=lines.count("") == sum(bool(group.fits) for group in fits.groups.values()),
        unit=unit,
        notes=fits.notes,
        read=_reading(fits),
        versions=versions("numpy", "scipy", "pandas", "plotly"),
    )


def figures(fits: Fits) -> dict[str, go.Figure]:
    """`probability` and `hazard`. With groups, each name ends in a colon and the group's."""
    return {
        name if group.group is None else f"{name}: {group.group}": chart.figure
        for group in _detailed(fits)
        for name, chart in charts(group, fits.time_unit).items()
    }


def summary(fits: Fits) -> str:
    """A few lines of HTML, for a notebook."""
    first = next(iter(fits.groups.values()))
    if len(fits.groups) > 1:
        said, table = [], _overview(fits)
    else:
        said = [wear_out_verdict(first), *findings(first)]
        table = {"columns": estimate_columns(first.fits[0], fits.time_unit)}
    return fragment("brief.html", lead=_lead(fits), said=[*said, *fits.warnings], **table)


def _detailed(fits: Fits) -> list[GroupFit]:
    """Of many groups, those with the most failures."""
    fitted = [group for group in fits.groups.values() if group.fits]
    if len(fitted) > _MOST_DETAILED:
        fitted.sort(key=lambda group: -group.lives.failures)
    return fitted[:_MOST_DETAILED]


def _lead(fits: Fits) -> str:
    tally = Counter(group.wear_out.verdict for group in fits.groups.values())
    if len(fits.groups) == 1:
        return _VERDICTS[next(iter(tally))][2]
    others = "".join(
        f" {'One shows' if tally[key] == 1 else f'{tally[key]:,} show'} {words[1]}."
        for key, words in _VERDICTS.items()
        if tally[key] and key != "wear_out"
    )
    worn = f"{tally['wear_out']:,}" if tally["wear_out"] else "none"
    return f"The records show wear-out in {worn} of the {len(fits.groups):,} groups.{others}"


def _overview(fits: Fits) -> dict[str, Any]:
    groups, unit = list(fits.groups.values()), fits.time_unit
    best = [group.best for group in groups]
    table = listing(
        {
            ("Group", ""): [group.group for group in groups],
            ("Wear-out", ""): [_VERDICTS[group.wear_out.verdict][0] for group in groups],
            ("Law", ""): [fit.law.capitalize() if fit else "Not fitted" for fit in best],
            ("Mean life", unit): [fit.mean if fit else np.nan for fit in best],
            ("B10 life", unit): [fit.b10 if fit else np.nan for fit in best],
            ("Failures", ""): [group.lives.failures for group in groups],
            ("Suspensions", ""): [group.lives.suspensions for group in groups],
        }
    )
    refused = [f"{group.group}: {group.reason}" for group in groups if not group.fits]
    if (more := len(refused) - _MOST_DETAILED) > 0:
        refused[_MOST_DETAILED:] = [f"And {counted(more, 'more group')}."]
    return table | {"refused": refused, "fitted": sum(map(bool, best))}


def _reading(fits: Fits) -> list[tuple[str, str]]:
    lives = [group.lives for group in fits.groups.values()]
    between_looks = sum(
        one.count[np.isfinite(one.high) & (one.low < one.high)].sum() for one in lives
    )
    late = sum(one.count[one.entry > 0].sum() for one in lives)
    level = percent(fits.confidence_level, 4)
    facts = {
        "Records": fits.file,
        "Time unit": fits.time_unit or "That of the records",
        "Failures": f"{sum(one.failures for one in lives):,}",
        "Found at an inspection": between_looks and f"{between_looks:,.0f} of those failures",
        "Suspensions": f"{sum(one.suspensions for one in lives):,} (still working when last seen)",
        "Not watched from new": late and counted(round(late), "unit"),
        "Method": f"Maximum likelihood, with {level} likelihood-ratio intervals",
        "Assumed": "The lives in a group are independent, and follow one law",
    }
    return [(name, value) for name, value in facts.items() if value]
