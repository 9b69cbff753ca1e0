"""What a fit says of the repairs: the trend of the failures, and how the readings compare."""

from collections.abc import Sequence

from maintopt.analysis.fits import CLOSE_AIC, GroupFit
from maintopt.errors import option
from maintopt.lifetime.fitting import REPAIRS, LawFit
from maintopt.report.description import Column, Description, Paragraph, Table
from maintopt.report.formatting import between, number, percent
from maintopt.wording import listed

MEANINGS = {
    "perfect": "a failure and a preventive order both leave a unit as good as new",
    "minimal": "a repair after a failure leaves a unit as old as it was, and a preventive order "
    "renews it",
    "partial": "a repair after a failure leaves a unit as old as it was, and a preventive order "
    "takes back a share of its age",
}
_TRENDS = {
    "rising": "Failures come faster as time passes",
    "falling": "Failures come more slowly as time passes",
    "not_shown": "Failures show no clear trend in the time",
}
_VAGUE_RESTORATION = 0.7
two_places = "{:,.2f}".format


def chance(p_value: float) -> str:
    return "p < 0.0001" if p_value < 1e-4 else f"p = {number(p_value, 2)}"


def withheld_verdict(group: GroupFit) -> str:
    assert group.better_repair is not None
    better = group.better_repair.repair
    return (
        f"No verdict on wear-out is given. This fit assumes that {MEANINGS[group.repair]}, but the "
        f"records are much better explained if {MEANINGS[better]}. Fit them again with "
        f"{option('repair', better)}."
    )


def describe_repairs(group: GroupFit) -> Description:
    """For a group that has a fit."""
    is_open = group.better_repair or len({fit.repair for fit in group.fits}) > 1
    if not group.is_withheld and (is_open or group.repair != "perfect"):
        how = "fit best as" if is_open and not group.better_repair else "are read as"
        yield Paragraph(
            f"The records {how} {group.repair} repair: {MEANINGS[group.repair]}. That calls for "
            f"the policy {group.policy}."
        )
    if trend := group.trend:
        assert group.timeline is not None
        start = "installation or a preventive order"
        start = start if group.timeline.overhauled.any() else "installation"
        yield Paragraph(
            f"{_TRENDS[trend.verdict]} since {start} (Laplace statistic "
            f"{number(trend.statistic, 3)}; {chance(trend.p_value)})."
        )
    if is_open:
        yield Table(_comparison(group), "What a repair does, best first")


def by_aic(fits: Sequence[LawFit]) -> tuple[list[str], list[Column]]:
    """How each of some fits stands beside the first, in a word and in columns."""
    behind = [max(fit.aic - fits[0].aic, 0.0) for fit in fits]
    return ["best", *("close" if gap < CLOSE_AIC else "worse" for gap in behind[1:])], [
        Column("AIC", [fit.aic for fit in fits], write=two_places),
        Column("AIC above", behind, "the best", write=two_places),
    ]


def _comparison(group: GroupFit) -> list[Column]:
    fits = group.ranked_readings
    standing, aics = by_aic(fits)
    columns = [
        Column("Repair", [fit.repair for fit in fits], numeric=False),
        Column("Fit", standing, numeric=False),
        Column("Policy", [REPAIRS[fit.repair] for fit in fits], numeric=False),
    ]
    if {fit.law for fit in fits} == {"weibull"}:
        columns.append(Column("Shape", [fit.parameters["shape"] for fit in fits], digits=3))
    else:
        columns.append(Column("Law", [fit.law for fit in fits], numeric=False))
    return columns + aics


def repair_doubts(group: GroupFit) -> list[str]:
    best, said = group.fits[0], []
    asked = {fit.repair for fit in group.fits}
    close = [
        f.repair
        for f in group.ranked_readings
        if f.repair in asked and f.aic - best.aic < CLOSE_AIC - 1e-4
    ]
    if close[1:]:
        said.append(
            f"The records cannot choose between {listed(close, 'and')} repair. Choose by what your "
            f"repairs really do, with {option('repair')}."
        )
    if "restoration" in best.parameters:
        low, high = best.confidence["restoration"]
        if (high or 0.0) - (low or 0.0) > _VAGUE_RESTORATION:
            said.append(
                "The records say little of how much age a preventive order takes back: the "
                f"restoration may be {between(low, high, 2)}, at "
                f"{percent(best.confidence_level, 4)} confidence."
            )
    unfitted = group.unfitted_readings.items()
    return said + [f"No fit of {repair} repair: {reason}" for repair, reason in unfitted]
