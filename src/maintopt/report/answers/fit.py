"""The description of fitted life laws: whether units wear out, and how sure the estimates are."""

import json
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from maintopt.analysis.fits import CLOSE_AIC, Fits, GroupFit
from maintopt.lifetime.fitting import LawFit, WeibayesBound, law_name
from maintopt.report.description import (
    BRIEF,
    NOTEBOOK,
    PAGE,
    TERMINAL,
    TERMINAL_ROWS,
    WORKBOOK,
    Charts,
    Code,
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
from maintopt.wording import counted, listed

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
    yield Only(TERMINAL | PAGE, _for_a_plan(fits))
    yield Only(PAGE, _how_read(fits))


def _sheets(fits: Fits) -> Description:
    yield from (Sheet("fits", fits.table, main=True), FindingsSheet())
    if fits.current_ages is not None:
        yield Sheet("current ages", fits.current_ages, keep_empty=True)
    for group in fits.groups.values():
        if group.fits:
            yield Findings([_wear_out_verdict(group), *_doubts(group)], group=group.group)
        elif group.lower_bound:
            yield Findings([_bound_verdict(group.lower_bound)], group=group.group)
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
    yield Paragraph(_wear_out_verdict(group))
    yield Only(PAGE, _tiles_and_charts(group, unit))
    yield Table(list(_estimates(best, unit)), "Estimates", media=BRIEF)
    if len(group.fits) > 1:
        yield Table(list(_ranking(group, unit)), "The laws, best first")
        key = "A lower AIC is a better fit. The records cannot choose between laws that are close."
        yield Paragraph(key, "aside")
    yield Findings(_doubts(group), media=BRIEF)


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
    is_first = group.ranking[0] is best
    chosen = "Law" if len(group.fits) == 1 else "Best law" if is_first else "Chosen law"
    level = percent(best.confidence_level, 4)
    evidence = f"from {counted(group.lives.failures, 'failure')}"
    if suspensions := group.lives.suspensions:
        evidence += f" and {counted(suspensions, 'suspension')}"
    figures = [
        Tile(name, number(value), sure if sure == _ASSUMED else f"{sure}, at {level} confidence")
        for name, value, sure in _figures(best, unit)
    ]
    yield Tiles([Tile(chosen, law_name(best.law), evidence), *figures])
    yield Paragraph(f"{_MEANINGS[best.law]} The B10 life is the age by which 10% fail.", "aside")
    yield Findings(_doubts(group), "How far to trust this")
    yield Charts(group_charts(group, unit))


def _figures(fit: LawFit, unit: str) -> list[tuple[str, float, str]]:
    """The name, estimate and confidence interval of each parameter, and of two typical lives."""
    figures = {**fit.parameters, "mean": fit.mean, "b10": fit.b10}
    names = [
        with_unit(_LIFE_NAMES.get(key, key.capitalize()), unit if _is_time(fit, key) else "")
        for key in figures
    ]
    ranges = [
        _ASSUMED if key == "shape" and fit.fixed_shape else between(*fit.intervals[key])
        for key in figures
    ]
    return list(zip(names, figures.values(), ranges, strict=True))


def _estimates(fit: LawFit, unit: str) -> Iterator[Column]:
    names, figures, ranges = map(list, zip(*_figures(fit, unit), strict=True))
    yield Column(f"{law_name(fit.law)} law", names, numeric=False)
    yield Column("Estimate", figures, write=number)
    yield Column(f"{percent(fit.confidence_level, 4)} confidence", ranges)


def _is_time(fit: LawFit, key: str) -> bool:
    return key in _TIMES or fit.law == "normal"


def _ranking(group: GroupFit, unit: str) -> Iterator[Column]:
    fits, fixed = group.ranking, "{:,.2f}".format
    behind = [fit.aic - fits[0].aic for fit in fits]
    standing = ["best", *("close" if gap < CLOSE_AIC else "worse" for gap in behind[1:])]
    if fits[0] is not group.best:
        standing[fits.index(group.fits[0])] += ", chosen"
    yield Column("Law", [fit.law for fit in fits], numeric=False)
    yield Column("Fit", standing, numeric=False)
    yield Column("Log-likelihood", [fit.log_likelihood for fit in fits], write=fixed)
    yield Column("AIC", [fit.aic for fit in fits], write=fixed)
    yield Column("AIC above", behind, "the best", write=fixed)
    yield Column("Mean life", [fit.mean for fit in fits], unit)
    yield Column("B10 life", [fit.b10 for fit in fits], unit)


def _lead(fits: Fits) -> str:
    tally = Counter(group.wear_out.verdict for group in fits.groups.values())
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
    return f"The records show wear-out in {worn} of the {len(fits.groups):,} groups.{others}"


def _overview(fits: Fits) -> Description:
    groups, unit = list(fits.groups.values()), fits.time_unit
    best = [group.best for group in groups]
    wear_out = [_WEAR_OUT[group.wear_out.verdict][0] for group in groups]
    columns = [
        Column("Group", [group.group for group in groups], numeric=False),
        Column("Wear-out", wear_out, numeric=False),
        Column("Law", [fit.law if fit else "not fitted" for fit in best], numeric=False),
        Column("Mean life", [fit.mean if fit else np.nan for fit in best], unit),
        Column("B10 life", [fit.b10 if fit else np.nan for fit in best], unit),
        Column("Failures", [group.lives.failures for group in groups]),
        Column("Suspensions", [group.lives.suspensions for group in groups]),
    ]
    yield Table(columns, noun="group")
    refused = [f"{group.group}: {group.reason}" for group in groups if not group.fits]
    if (more := len(refused) - _MOST_ON_A_PAGE) > 0:
        refused[_MOST_ON_A_PAGE:] = [f"And {counted(more, 'more group')}."]
    yield Findings(refused, "Not fitted")


def _wear_out_verdict(group: GroupFit) -> str:
    """Whether the records themselves show wear-out, whatever law was asked for."""
    test = group.wear_out
    if test.weibull is None or test.p_value is None:
        return "These records cannot show whether there is wear-out: they do not determine a shape."
    chance = "p < 0.0001" if test.p_value < 1e-4 else f"p = {number(test.p_value, 2)}"
    evidence = (
        f"(Weibull shape {between(*test.weibull.confidence['shape'])} at "
        f"{percent(test.weibull.confidence_level, 4)} confidence; {chance} against a constant rate)"
    )
    if test.verdict == "wear_out":
        return f"The data show wear-out: the failure rate rises with age {evidence}."
    if test.verdict == "early_failures":
        return (
            f"The data show no wear-out, but early-life failures: the failure rate falls with age "
            f"{evidence}. Replacing a working unit would add failures; look at installation and "
            "quality instead."
        )
    return (
        f"The data do not show wear-out: a constant failure rate could explain them {evidence}. "
        "If the rate is constant, preventive replacement gains nothing."
    )


def _doubts(group: GroupFit) -> list[str]:
    """The reasons to doubt the best fit of a group that has one."""
    best, said = group.fits[0], []
    if best.fixed_shape:
        said.append(_assumed_shape(group, best))
    if group.few_failures:
        said.append(
            f"With only {counted(group.lives.failures, 'failure')}, the law itself is uncertain: "
            "other laws would fit about as well and could give other intervals. With so few "
            "failures, the confidence intervals and the test for wear-out are also too optimistic."
        )
    if len(close := [f.law for f in group.ranking if 0 <= f.aic - best.aic < CLOSE_AIC]) > 1:
        names = listed(close, "and")
        said.append(
            f"The AICs are close: {names} are within {CLOSE_AIC:g} of each other, so the data "
            "cannot choose between them. Check whether the best interval changes with the law."
        )
    if (first := group.ranking[0]) is not best:
        gap = best.aic - first.aic
        said.append(
            f"The {first.law} law fits {'a little ' * (gap < CLOSE_AIC)}better than the {best.law} "
            f"law, by {number(gap, 2)} in AIC, but is not chosen unless you ask. To use it, give "
            f"{listed(_plan_keys(first), 'and')}."
        )
    if best.law == "exponential" and group.wear_out.verdict in ("wear_out", "early_failures"):
        said.append("An exponential law has a constant failure rate, which these data reject.")
    if best.mean > 2 * (oldest := float(group.lives.low.max())):
        said.append(
            f"No unit was seen to work past an age of {number(oldest)}, so the mean life is an "
            "extrapolation."
        )
    unfitted = {**group.unfitted, **group.other_unfitted}
    return said + [f"No {law} fit: {reason}" for law, reason in unfitted.items()]


def _assumed_shape(group: GroupFit, best: LawFit) -> str:
    shape, free = best.parameters["shape"], group.wear_out.weibull
    said = (
        f"The shape of {stated(shape)} is assumed, and the confidence intervals treat it as exact."
    )
    if best.law == "weibull" and free:
        low, high = ends = free.confidence["shape"]
        if (low is not None and shape < low) or (high is not None and shape > high):
            said += f" The data disagree with it: they put the shape at {between(*ends)}."
    return said


def _for_a_plan(fits: Fits) -> Description:
    """The current ages, and the best law of each of the first groups as TOML."""
    unit, groups = fits.time_unit, list(fits.groups.values())
    if (ages := fits.current_ages) is not None and len(ages):
        yield Heading("Current ages")
        yield Paragraph("These units are still running. A plan takes each age as current_age.")
        yield Table(list(_age_columns(ages, unit)), noun="unit")
    lines = []
    for group in groups[:TERMINAL_ROWS]:
        if best := group.best or group.lower_bound:
            lines.append("")
            if group.group is not None:
                lines += ["[[asset]]", f"name = {_toml_text(group.group)}"]
            if group.lower_bound:
                lines.append("# A lower bound, not an estimate.")
            lines += _plan_keys(best)
    said = "Put these lines beside the asset's costs." + (f" Times are in {unit}." if unit else "")
    if any(group.fits for group in groups[TERMINAL_ROWS:]):
        said += " These are the first groups only; the workbook has them all."
    yield from (Heading("To paste into a plan"), Paragraph(said), Code(lines[1:]))


def _plan_keys(fit: LawFit | WeibayesBound) -> list[str]:
    return [f'law = "{fit.law}"', *(f"{key} = {x:.6g}" for key, x in fit.parameters.items())]


def _age_columns(ages: pd.DataFrame, unit: str) -> Iterator[Column]:
    for name, cells in ages.dropna(axis=1, how="all").items():
        numeric = cells.dtype.kind in "fiu"
        values = cells if numeric else cells.astype(str).where(cells.notna(), "-")
        heading = str(name).replace("_", " ").capitalize()
        own_unit = unit if str(name).endswith("age") else ""
        yield Column(heading, values.to_numpy(), own_unit, numeric=numeric)


def _toml_text(text: str) -> str:
    quoted = json.dumps(text, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in quoted)


def _how_read(fits: Fits) -> Description:
    lives = [group.lives for group in fits.groups.values()]
    at_inspection = sum(
        one.count[np.isfinite(one.high) & (one.low < one.high)].sum() for one in lives
    )
    late = sum(one.count[one.entry > 0].sum() for one in lives)
    level = percent(fits.confidence_level, 4)
    facts = {
        "Records": fits.file,
        "Time unit": fits.time_unit or "That of the records",
        "Failures": f"{sum(one.failures for one in lives):,}",
        "Found at an inspection": f"{at_inspection:,.0f} of the failures" if at_inspection else "",
        "Suspensions": f"{sum(one.suspensions for one in lives):,} (still working when last seen)",
        "Not watched from new": counted(round(late), "unit") if late else "",
        "Method": f"Maximum likelihood, with {level} likelihood-ratio intervals",
        "Assumed": "The lives in a group are independent, and follow one law",
        "Versions": versions("numpy", "scipy", "pandas", "plotly"),
    }
    yield from (Heading("How the records were read"), Findings(fits.notes), Facts(facts.items()))
