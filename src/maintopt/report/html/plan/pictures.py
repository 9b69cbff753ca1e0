"""The page's pictures by topic, each with bounded work, and a word on whatever was left out."""

from collections.abc import Callable
from dataclasses import dataclass, field

from maintopt.errors import MaintoptError
from maintopt.report.figures import Units, percent
from maintopt.report.html import theme
from maintopt.report.html.fit_charts import probability_figure
from maintopt.report.html.frame import Chart
from maintopt.report.html.plan.accuracy import accuracy_charts
from maintopt.report.html.plan.asset_curves import as_solved
from maintopt.report.html.plan.assets import featured
from maintopt.report.html.plan.curves import cost_curves
from maintopt.report.html.plan.frontier import affordable, frontier_charts
from maintopt.report.html.plan.hazard import saw_teeth
from maintopt.report.html.plan.scenarios import scenario_charts
from maintopt.report.robust_findings import aim, robust_findings
from maintopt.results.result import Result
from maintopt.wording import counted

_MOST_FITS = 8


@dataclass
class Topic:
    heading: str
    introduction: str = ""
    charts: dict[str, Chart] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)


def topics(result: Result, strict: bool = False) -> dict[str, Topic]:
    """In the page's order. Unless `strict`, a picture that fails is only said to be missing."""
    found: dict[str, Topic] = {}

    def add(key: str, topic: Topic, draw: Callable[[], dict[str, Chart]]) -> None:
        try:
            topic.charts = draw()
        except Exception as error:
            # The answer has been checked, and must not be lost for want of a picture.
            if strict and not isinstance(error, MaintoptError):
                raise
            reason = str(error) if isinstance(error, MaintoptError) else repr(error)
            topic.left_out = [f"This could not be drawn. The rest of the page stands. {reason}"]
        if topic.charts or topic.left_out:
            found[key] = topic

    plan, answered = result.plan, result.status != "infeasible"
    if answered:
        rows = featured(result).rows
        add("curves", _curves(result, len(rows)), lambda: cost_curves(result, rows))
        add("hazard", _hazard(result), lambda: saw_teeth(result, rows))
        add("accuracy", _accuracy(result, len(rows)), lambda: accuracy_charts(result, rows))
        add("scenarios", _scenarios(result), lambda: scenario_charts(result))
    if result.objective is not None or any(x.limit == "reliability" for x in result.diagnosis):
        topic = Topic("What more reliability would cost")
        if not affordable(plan):
            topic.left_out = [
                "This is left out, because a plan of this size takes long to solve for many "
                "targets. The command maintopt frontier gives it."
            ]
        add("frontier", topic, lambda: {} if topic.left_out else frontier_charts(result))
    topic = Topic("How well the records fit")
    if len(plan.fits) > _MOST_FITS:
        topic.left_out = [f"These are the first {_MOST_FITS} of {len(plan.fits):,} fitted laws."]
    add("fits", topic, lambda: _fits(result))
    return found


def _only(result: Result, shown: int, rest: str) -> list[str]:
    if shown == (every := len(result.assets)):
        return []
    return [f"This covers only {shown} of the {every:,} assets, those named above. {rest}".strip()]


def _curves(result: Result, shown: int) -> Topic:
    plan = result.plan
    if result.objective is None:
        return Topic("How the interval sets the failures", left_out=_only(result, shown, ""))
    topic = Topic(
        f"How the interval sets the {plan.objective}",
        "Too short an interval wastes work, and too long a one lets failures in. Where a curve is "
        "flat, the exact interval matters little.",
        left_out=_only(result, shown, ""),
    )
    if not as_solved(plan):
        topic.left_out.append(
            "For so large a plan, the curves are at the stated inputs. The plan allows for the "
            "noise, so it need not be at their lowest points, and its bands are not drawn."
        )
    elif plan.factors is not None:
        topic.introduction += " Each curve allows for the uncertainty in that asset's inputs."
    return topic


def _hazard(result: Result) -> Topic:
    noise = " It is drawn at the stated inputs." if result.robustness else ""
    return Topic(
        "What each repair does",
        "The hazard is the rate at which a unit fails at its present age. A repair lowers it, but "
        f"not to that of a new unit.{noise}",
    )


def _accuracy(result: Result, shown: int) -> Topic:
    return Topic(
        "How well the inputs must be known",
        "An estimate anywhere along a bar still leads to an interval within "
        f"{percent(result.plan.tolerance)} of the best. A short bar marks an input that is worth "
        "measuring. Each asset is judged alone and one input at a time, with any shared limits, "
        "noise and allowed intervals left aside.",
        left_out=_only(result, shown, "The command maintopt stability covers them all."),
    )


def _scenarios(result: Result) -> Topic:
    if (robustness := result.robustness) is None:
        return Topic("")
    # The first finding names the method, which the opening here does in plain words.
    _, *said = robust_findings(result, Units.of(result.plan))
    inputs = counted(len(robustness.factors), "uncertain input")
    aimed = "" if result.objective is None else f", and is chosen for its {aim(result.plan)}"
    opening = f"This is a robust plan: it allows for {inputs}{aimed}."
    if robustness.statistic == "regret":
        opening += " Regret is the excess over the best plan had the inputs been known."
    return Topic("If the inputs are not as stated", " ".join([opening, *said]))


def _fits(result: Result) -> dict[str, Chart]:
    charts = {}
    for life in result.plan.fits[:_MOST_FITS]:
        figure = probability_figure(life.lives, life.fit, result.plan.time_unit)
        more = f" and {len(life.assets) - 1:,} more" if life.assets[1:] else ""
        title = f"{life.assets[0]}{more}: probability plot"
        figure.update_layout(
            title_text=theme.label(title), meta={**figure.layout.meta, "title": title}
        )
        reading = (
            f"The nearer the points lie to the line, the better the {life.fit.law} law describes "
            f"the {counted(int(life.lives.failures), 'failure')} on record."
        )
        charts[f"fit: {life.assets[0]}"] = Chart(figure, reading)
    return charts
