"""One group's part of the page for fitted records."""

from typing import Any

from maintopt.analysis.fits import CLOSE_AIC, GroupFit
from maintopt.report.figures import number, percent
from maintopt.report.fit_findings import between, findings, wear_out_verdict
from maintopt.report.fits import LIFE_NAMES, estimate_columns
from maintopt.report.html.fit_charts import hazard_figure, probability_figure
from maintopt.report.html.frame import Chart
from maintopt.report.html.theme import with_unit
from maintopt.report.table import Column
from maintopt.wording import counted

_MEANINGS = {
    "weibull": "A shape above 1 means wear-out. The scale is the age by which 63% fail.",
    "gamma": "A shape above 1 means wear-out. The mean life is the shape times the scale.",
    "lognormal": "Mu and sigma are the mean and standard deviation of the logarithm of life.",
    "normal": "Mu and sigma are the centre and spread of a bell curve that is cut off at age 0.",
    "exponential": "This law has the same failure rate at every age.",
}


def details(group: GroupFit, unit: str) -> dict[str, Any]:
    best, lives = group.fits[0], group.lives
    level = percent(best.confidence_level, 4)

    def tile(key: str, value: float) -> tuple[str, str, str]:
        sure = f"{between(best.intervals[key])}, at {level} confidence"
        return with_unit(LIFE_NAMES[key], unit), number(value), sure

    return {
        "name": group.group,
        "verdict": wear_out_verdict(group),
        "tiles": [
            ("Best law" if len(group.fits) > 1 else "Law", best.law.capitalize(), ""),
            tile("mean", best.mean),
            tile("b10", best.b10),
            ("Failures", f"{lives.failures:,}", f"and {counted(lives.suspensions, 'suspension')}"),
        ],
        "doubts": findings(group),
        "estimates": estimate_columns(best, unit),
        "meaning": f"{_MEANINGS[best.law]} The B10 life is the age by which 10% fail.",
        "ranking": _ranking(group, unit) if len(group.fits) > 1 else None,
        "charts": charts(group, unit).values(),
    }


def _ranking(group: GroupFit, unit: str) -> list[Column]:
    fits = group.fits
    behind = [fit.aic - fits[0].aic for fit in fits]
    standing = ["best", *("close" if gap < CLOSE_AIC else "worse" for gap in behind[1:])]
    return [
        Column("Law", [fit.law.capitalize() for fit in fits], numeric=False),
        Column("Fit", standing, numeric=False),
        Column("AIC", [f"{fit.aic:,.2f}" for fit in fits], ""),
        Column("Behind", [f"{gap:,.2f}" for gap in behind]),
        Column("Mean life", [number(fit.mean) for fit in fits], unit),
        Column("B10 life", [number(fit.b10) for fit in fits], unit),
    ]


def charts(group: GroupFit, unit: str) -> dict[str, Chart]:
    paper = "If the law suits the records, the points lie near the line."
    if (entry := group.lives.entry.min()) > 0:
        paper += f" No unit was watched before age {number(entry)}: up to there, the fit is used."
    rate = "Preventive replacement can pay only if this rises."
    if group.rivals:
        rate += " The broken lines fit about as well."
    return {
        "probability": Chart(probability_figure(group.lives, group.fits[0], unit), paper),
        "hazard": Chart(hazard_figure(group, unit), rate),
    }
