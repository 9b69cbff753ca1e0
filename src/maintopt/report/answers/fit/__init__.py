"""The description of fitted life laws: whether units wear out, and how sure the estimates are."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from maintopt.analysis.fits import Fits, GroupFit
from maintopt.lifetime.fitting import LawFit, WeibayesBound, law_name
from maintopt.lifetime.fitting.adjusted import AdjustedFit
from maintopt.lifetime.fitting.posterior import PosteriorFit
from maintopt.report.answers.fit.covariates import describe_covariates
from maintopt.report.answers.fit.paste import for_a_plan
from maintopt.report.answers.fit.repairs import MEANINGS, by_aic, describe_repairs, two_places
from maintopt.report.answers.fit.verdicts import doubts, wear_out_verdict
from maintopt.report.description import (
    BRIEF,
    NOTEBOOK,
    PAGE,
    TERMINAL,
    TERMINAL_ROWS,
    WORKBOOK,
    Charts,
    Column,
    Description,
    Facts,
    Findings,
    FindingsSheet,
    Heading,
    Only,
    Paragraph,
    Sheet,
    Table,
    Tile,
    Tiles,
    Title,
    Verdict,
    describe,
)
from maintopt.report.formatting import between, number, percent, stated, versions, with_unit
from maintopt.wording import counted

_MOST_ON_A_PAGE = 8
_ASSUMED = "assumed"
_LIFE_NAMES = {"mean": "Mean life", "b10": "B10 life"}
_TIMES = ("scale", "mean", "b10")
_MEANINGS = {
    "weibull": "A shape above 1 means wear-out. The scale is the age by which 63% fail.",
    "gamma": "A shape above 1 means wear-out. The mean life is the shape times the scale.",
    "lognormal": "Mu and sigma are the mean and standard deviation of the logarithm of life.",
    "normal": "Mu and sigma are the centre and spread of a bell curve that is cut off at age 0.",
    "exponential": "This law has the same failure rate at every age.",
    "gompertz": (
        "The failure rate starts at the shape over the scale, and grows 2.72 times in each scale "
        "of age. So a smaller shape means sharper wear-out."
    ),
    "loglogistic": "The scale is the age by which half fail. The failure rate rises, then falls.",
}
# For each verdict: a cell of a table, what the records show, and what follows from that.
_WEAR_OUT = {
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
    "withheld": (
        "Withheld",
        "another kind of repair than was assumed",
        "These units are not repaired as this fit assumes, so it cannot say whether they wear out.",
    ),
}


@describe.register
def describe_fits(fits: Fits) -> Description:
    source = f" in {fits.sources[0].name}" if fits.sources else ""
    yield Title("", "Failure records", f"Life of the units{source}")
    yield Only(WORKBOOK, _sheets(fits))
    yield Verdict(_lead(fits), media=PAGE | NOTEBOOK)
    yield Findings(fits.warnings, "Check the records", media=PAGE | NOTEBOOK)
    if len(fits.groups) > 1:
        yield Only(PAGE | NOTEBOOK, _overview(fits))
    yield from _groups(fits)
    yield Findings(fits.notes, media=TERMINAL)
    yield Only(TERMINAL | PAGE, for_a_plan(fits))
    yield Only(PAGE, _how_read(fits))


def _sheets(fits: Fits) -> Description:
    yield from (Sheet("fits", fits.table, main=True), FindingsSheet())
    if fits.current_ages is not None:
        yield Sheet("current ages", fits.current_ages, keep_empty=True)
    for group in fits.groups.values():
        if group.fits:
            yield Findings([wear_out_verdict(group), *doubts(group)], group=group.name)
        elif group.lower_bound:
            yield Findings([_bound_verdict(group.lower_bound)], group=group.name)
    yield Findings(fits.notes)


def _groups(fits: Fits) -> Description:
    """A terminal has room for the first groups, and a page for those with the most failures."""
    groups = list(fits.groups.values())
    for group in groups[:TERMINAL_ROWS]:
        yield Only(TERMINAL if groups[1:] else BRIEF, _group(fits, group))
    if len(groups) > TERMINAL_ROWS:
        first = f"These are the first {TERMINAL_ROWS} of {counted(len(groups), 'group')}."
        yield Paragraph(f"{first} The workbook and the JSON have them all.", media=TERMINAL)
    fitted = [group for group in groups if group.fits or group.lower_bound]
    if len(fitted) > _MOST_ON_A_PAGE:
        fitted.sort(key=lambda group: -group.lives.failures)
        most = f"The {_MOST_ON_A_PAGE} groups with the most failures follow."
        yield Paragraph(f"{most} The workbook has the estimates of all.", "aside", media=PAGE)
    for group in fitted[:_MOST_ON_A_PAGE]:
        yield Only(PAGE, _group(fits, group))


def _group(fits: Fits, group: GroupFit) -> Description:
    lives, unit = group.lives, fits.time_unit
    name = fits.file if group.group is None else f"Group {group.group}"
    if group.failure_mode is not None:
        name = "Failure mode" if group.group is None else f"{name}, failure mode"
        name += f" {group.failure_mode}"
    tally = f"{counted(lives.failures, 'failure')}, {counted(lives.suspensions, 'suspension')}"
    yield Heading(f"{name}: {tally}", media=BRIEF)
    if len(fits.groups) > 1:
        yield Heading(name, media=PAGE)
    if group.lower_bound:
        yield from _lower_bound(group.lower_bound, unit)
        return
    if (best := group.best) is None:
        yield Paragraph(f"Not fitted: {group.reason}")
        return
    yield Paragraph(wear_out_verdict(group))
    yield from describe_repairs(group)
    yield Only(PAGE, _tiles_and_charts(group, unit))
    yield Table(list(_estimates(best, unit)), "Estimates", media=BRIEF)
    if isinstance(best, AdjustedFit):
        yield Only(BRIEF, describe_covariates(best))
    if len(group.ranking) > 1 and len({fit.law for fit in group.fits}) > 1:
        yield Table(list(_ranking(group, unit)), "The laws, best first")
        key = "A lower AIC is a better fit. The records cannot choose between laws that are close."
        yield Paragraph(key, "aside")
    yield Findings(doubts(group), media=BRIEF)


def _bound_verdict(bound: WeibayesBound) -> str:
    return (
        "No unit has failed, so the records give only a lower bound on the life (Weibayes). If the "
        f"Weibull shape is {stated(bound.shape)}, the scale is at least {number(bound.scale)}, at "
        f"{percent(bound.confidence_level, 4)} confidence. The true life may be much longer."
    )


def _lower_bound(bound: WeibayesBound, unit: str) -> Description:
    names = [with_unit(_LIFE_NAMES.get(key, key.capitalize()), unit) for key in _TIMES]
    level = f"{percent(bound.confidence_level, 4)} confidence"
    columns = [
        Column(f"{bound.law.capitalize()} law", names, numeric=False),
        Column("At least", [getattr(bound, key) for key in _TIMES], level, write=number),
    ]
    yield from (Paragraph(_bound_verdict(bound)), Table(columns, "Lower bounds"))
    yield Paragraph(
        f"If the first failure came now, the scale would be {number(bound.scale_if_one_failed)}, "
        "which is the bound at 63% confidence. The shape is assumed, and a wrong one makes every "
        "bound wrong.",
        "aside",
    )


def _tiles_and_charts(group: GroupFit, unit: str) -> Description:
    from maintopt.report.charts.fit import group_charts

    best = group.fits[0]
    chosen = "Law"
    if len({fit.law for fit in group.fits}) > 1:
        chosen = "Best law" if group.ranking[0] is best else "Chosen law"
    level = percent(best.confidence_level, 4)
    evidence = f"from {counted(group.lives.failures, 'failure')}"
    if suspensions := group.lives.suspensions:
        evidence += f" and {counted(suspensions, 'suspension')}"
    figures = [
        Tile(name, number(value), sure if sure == _ASSUMED else f"{sure}, at {level} confidence")
        for name, value, sure in _figures(best, unit)
    ]
    yield Tiles([Tile(chosen, law_name(best.law), evidence), *figures])
    key = f"{_MEANINGS[best.law]} The B10 life is the age by which 10% fail."
    if group.repair != "perfect":
        key += " These lives are a new unit's, up to its first failure."
    if group.repair == "partial":
        key += " The restoration is the share of its age that a preventive order takes back."
    yield Paragraph(key, "aside")
    if isinstance(best, AdjustedFit):
        yield from describe_covariates(best)
    yield Findings(doubts(group), "How far to trust this")
    yield Charts(group_charts(group, unit))


def _figures(fit: LawFit, unit: str) -> list[tuple[str, float, str]]:
    """The name, estimate and confidence interval of each parameter, and of two typical lives."""
    parameters, intervals = fit.parameters, fit.intervals
    if isinstance(fit, AdjustedFit):
        parameters, intervals = fit.regression.typical.parameters, fit.typical_intervals
    figures = {**parameters, "mean": fit.mean, "b10": fit.b10}
    names = [
        with_unit(_LIFE_NAMES.get(key, key.capitalize()), unit if _is_time(fit, key) else "")
        for key in figures
    ]
    ranges = [
        _ASSUMED if key == "shape" and fit.fixed_shape else between(*intervals[key])
        for key in figures
    ]
    return list(zip(names, figures.values(), ranges, strict=True))


def _estimates(fit: LawFit, unit: str) -> Iterator[Column]:
    names, figures, ranges = map(list, zip(*_figures(fit, unit), strict=True))
    yield Column(f"{law_name(fit.law)} law", names, numeric=False)
    yield Column("Estimate", figures, write=number)
    method = "posterior" if isinstance(fit, PosteriorFit) else ""
    yield Column(f"{percent(fit.confidence_level, 4)} confidence", ranges, method)


def _is_time(fit: LawFit, key: str) -> bool:
    return key in _TIMES or (fit.law == "normal" and key != "restoration")


def _ranking(group: GroupFit, unit: str) -> Iterator[Column]:
    fits = group.ranking
    standing, aics = by_aic(fits)
    if fits[0] is not group.best:
        standing[fits.index(group.fits[0])] += ", chosen"
    yield Column("Law", [fit.law for fit in fits], numeric=False)
    yield Column("Fit", standing, numeric=False)
    yield Column("Log-likelihood", [fit.log_likelihood for fit in fits], write=two_places)
    yield from aics
    yield Column("Mean life", [fit.mean for fit in fits], unit)
    yield Column("B10 life", [fit.b10 for fit in fits], unit)


def _standing(group: GroupFit) -> str:
    return "withheld" if group.is_withheld else group.wear_out.verdict


def _kind(fits: Fits) -> str:
    """What each of several groups is."""
    return "failure mode" if any(g.failure_mode for g in fits.groups.values()) else "group"


def _lead(fits: Fits) -> str:
    tally = Counter(map(_standing, fits.groups.values()))
    if all(group.lower_bound for group in fits.groups.values()):
        return "No unit has failed, so the records give only a lower bound on the life."
    if len(fits.groups) == 1:
        return _WEAR_OUT[next(iter(tally))][2]
    others = "".join(
        f" {'One shows' if tally[key] == 1 else f'{tally[key]:,} show'} {words[1]}."
        for key, words in _WEAR_OUT.items()
        if tally[key] and key != "wear_out"
    )
    worn = f"{tally['wear_out']:,}" if tally["wear_out"] else "none"
    groups = counted(len(fits.groups), _kind(fits))
    return f"The records show wear-out in {worn} of the {groups}.{others}"


def _overview(fits: Fits) -> Description:
    groups, unit = list(fits.groups.values()), fits.time_unit
    best = [group.best for group in groups]
    wear_out = [_WEAR_OUT[_standing(group)][0] for group in groups]
    columns = [
        Column(_kind(fits).capitalize(), [group.name for group in groups], numeric=False),
        Column("Wear-out", wear_out, numeric=False),
        Column("Law", [fit.law if fit else "not fitted" for fit in best], numeric=False),
        Column("Mean life", [fit.mean if fit else np.nan for fit in best], unit),
        Column("B10 life", [fit.b10 if fit else np.nan for fit in best], unit),
        Column("Failures", [group.lives.failures for group in groups]),
        Column("Suspensions", [group.lives.suspensions for group in groups]),
    ]
    if any(group.repair != "perfect" for group in groups):
        repairs = [group.repair if group.fits else "-" for group in groups]
        columns.insert(2, Column("Repair", repairs, numeric=False))
    yield Table(columns, noun=_kind(fits))
    refused = [f"{group.name}: {group.reason}" for group in groups if not group.fits]
    if (more := len(refused) - _MOST_ON_A_PAGE) > 0:
        refused[_MOST_ON_A_PAGE:] = [f"And {counted(more, 'more group')}."]
    yield Findings(refused, "Not fitted")


def _method(fit: LawFit | None, level: str) -> str:
    if isinstance(fit, PosteriorFit):
        estimate = "The posterior's median shape" if fit.shape_range else "Maximum likelihood"
        return f"{estimate}, with central {level} intervals of the posterior"
    kind = "Wald" if isinstance(fit, AdjustedFit) else "likelihood-ratio"
    return f"Maximum likelihood, with {level} {kind} intervals"


def _how_read(fits: Fits) -> Description:
    groups = fits.groups.values()
    lives = [group.lives for group in groups]
    # Each failure mode of a group counts all its records, the other modes' failures as suspensions.
    whole = {group.group: group for group in groups}.values()
    failures = sum(one.failures for one in lives)
    suspensions = sum(group.lives.failures + group.lives.suspensions for group in whole) - failures
    best = next((group.best for group in groups if group.best), None)
    repairs = [name for name in MEANINGS if any(g.timeline and g.repair == name for g in groups)]
    at_inspection = sum(
        one.count[np.isfinite(one.high) & (one.low < one.high)].sum() for one in lives
    )
    late = sum(g.lives.count[g.lives.entry > 0].sum() for g in whole if g.repair == "perfect")
    level = percent(fits.confidence_level, 4)
    facts = {
        "Records": fits.file,
        "Time unit": fits.time_unit or "That of the records",
        "Failures": f"{failures:,}",
        "Found at an inspection": f"{at_inspection:,.0f} of the failures" if at_inspection else "",
        "Suspensions": f"{suspensions:,} (still working when last seen)",
        "Not watched from new": counted(round(late), "unit") if late else "",
        "Method": _method(best, level),
        "Assumed": "The units in a group are independent, and follow one law"
        + (", at a scale that their covariates set" if isinstance(best, AdjustedFit) else ""),
        **{f"{name.capitalize()} repair": MEANINGS[name].capitalize() for name in repairs},
        "Versions": versions("numpy", "scipy", "pandas", "plotly"),
    }
    yield from (Heading("How the records were read"), Findings(fits.notes), Facts(facts.items()))
