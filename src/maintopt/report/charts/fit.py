"""The charts of a fit: the probability plot, and the failure rate by age."""

import numpy as np
import plotly.graph_objects as go

from maintopt.analysis.fits import CLOSE_AIC, GroupFit
from maintopt.lifetime.fitting import LawFit, Lives, law_name, nonparametric_cdf
from maintopt.numerics import Floats, ignore_float_errors
from maintopt.report.charts.history import cumulative_failures_chart
from maintopt.report.charts.theme import BLUE, BLUE_WASH, GREY, INK, ORANGE, new_figure
from maintopt.report.description import Chart
from maintopt.report.formatting import Units, number, percent, with_unit

_MOST_POINTS = 400
_NODES = 120
# The roundest come first, and are the last to be dropped for want of room.
_TICKS = (0.5, 0.1, 0.9, 0.01, 0.99, *(10.0**-n for n in range(3, 13)), 0.999, 0.9999)
_FINER_TICKS = (0.2, 0.05, 0.02, 0.7, 0.3, 0.005, 0.002, 0.0005, 0.0002)


def group_charts(group: GroupFit, unit: str) -> dict[str, Chart]:
    paper = (
        "If the law suits the records, the points lie near the line. The band shows how far the "
        "line itself may be off at each age, so some points may lie outside it."
    )
    if (entry := group.plotted_lives.entry.min()) > 0:
        paper += f" No unit was watched before age {number(entry)}: up to there, the fit is used."
    if group.plotted_lives is not group.lives:
        paper += " Each life is rescaled to what it would have been in a typical unit."
    if group.repair != "perfect":
        paper += " The share is that of new units that would have had a first failure."
    rate = "Preventive replacement can pay only if the failure rate rises with age."
    if group.is_withheld:
        rate = "Do not act on this curve: it assumes a kind of repair that the records contradict."
    if _rivals(group):
        rate += " The broken lines are other laws that fit about as well, or better."
    probability = probability_figure(group.plotted_lives, group.fits[0], unit)
    charts = {
        "probability": Chart(probability, paper),
        "hazard": Chart(_hazard_figure(group, unit), rate),
    }
    if group.timeline:
        history = {"cumulative_failures": cumulative_failures_chart(group, group.timeline, unit)}
        leads = group.repair != "perfect" or group.better_repair
        charts = history | charts if leads else charts | history
    suffix = "" if group.name is None else f": {group.name}"
    return {name + suffix: chart for name, chart in charts.items()}


def _rivals(group: GroupFit) -> list[LawFit]:
    best = group.fits[0]
    return [fit for fit in group.ranking if fit is not best and fit.aic - best.aic < CLOSE_AIC]


def probability_figure(
    lives: Lives, fit: LawFit, time_unit: str, title: str = "Probability plot"
) -> go.Figure:
    """The records on the paper that makes the fitted law a straight line."""
    ages, shares = _plotting_positions(lives, fit)
    heights = _on_paper(fit, shares)
    kept = _thinned(heights)
    ages, shares, heights = ages[kept], shares[kept], heights[kept]
    seen = np.r_[ages, lives.low.max() or lives.high.min()]
    line = np.geomspace(seen.min() / 1.25, seen.max() * 1.1, _NODES)
    fitted = fit.failed_by(line)
    drawn = (fitted > shares.min(initial=0.05) / 5) & (
        1 - fitted > (1 - shares.max(initial=0)) / 20
    )
    line_heights = _on_paper(fit, fitted[drawn])

    figure = new_figure(title, with_unit("Age", time_unit), "Share failed")
    hover = "%{customdata:.3~%} failed by %{x:,.4~r}"
    figure.add_scatter(
        x=ages.tolist(),
        y=heights.tolist(),
        customdata=shares.tolist(),
        name="Records",
        mode="markers",
        marker={"color": INK, "size": 6 if len(ages) < 100 else 4},
        hovertemplate=hover,
    )
    figure.add_scatter(
        x=line[drawn].tolist(),
        y=line_heights.tolist(),
        customdata=fitted[drawn].tolist(),
        name=f"{law_name(fit.law)} fit",
        mode="lines",
        line={"color": BLUE},
        hovertemplate=hover,
    )
    shown = np.r_[heights, line_heights]
    if drawn.any():
        # The bounds may run far off the paper, which is kept to the records and the line.
        ends = np.array([shown.min(), shown.max()]) + np.array([-0.05, 0.05]) * np.ptp(shown)
        _add_bounds(figure, fit, line[drawn])
        figure.update_yaxes(range=ends.tolist())
    figure.update_yaxes(_share_ticks(fit, shown))
    if fit.law != "normal":
        figure.update_xaxes(_age_ticks(line[0], line[-1]), type="log")
    return figure


def _add_bounds(figure: go.Figure, fit: LawFit, ages: Floats) -> None:
    for side, shares in zip(("least", "most"), fit.failed_by_bounds(ages), strict=True):
        figure.add_scatter(
            x=ages.tolist(),
            y=_on_paper(fit, np.clip(shares, 1e-15, 1 - 1e-15)).tolist(),
            customdata=shares.tolist(),
            name=f"{percent(fit.confidence_level, 4)} confidence bounds",
            legendgroup="bounds",
            showlegend=side == "most",
            mode="lines",
            line={"color": BLUE, "width": 1, "dash": "dot"},
            fill="tonexty" if side == "most" else None,
            fillcolor=BLUE_WASH,
            hovertemplate=f"At {side} %{{customdata:.3~%}} failed by %{{x:,.4~r}}",
        )
    figure.update_layout(legend_traceorder="normal")


@ignore_float_errors()
def _hazard_figure(group: GroupFit, time_unit: str) -> go.Figure:
    """The best law's failure rate, and those of laws that fit about as well, at the ages seen."""
    lives = group.plotted_lives
    oldest = np.where(np.isfinite(lives.high), lives.high, lives.low).max()
    ages = np.linspace(oldest / _NODES, oldest, _NODES)
    rate = with_unit("Failure rate", Units(time_unit, "").per_heading if time_unit else "")
    figure = new_figure("Failure rate by age", with_unit("Age", time_unit), rate)
    lines = [{"color": BLUE, "width": 2.5}] + [
        {"color": colour, "dash": dash, "width": 1.5}
        for dash in ("dash", "dot")
        for colour in (ORANGE, GREY)
    ]
    for fit, line in zip((group.fits[0], *_rivals(group)), lines, strict=False):
        figure.add_scatter(
            x=ages.tolist(),
            y=fit.hazard(ages).tolist(),
            name=f"{law_name(fit.law)} fit",
            mode="lines",
            line=line,
            hovertemplate="%{y:.3~g} at %{x:,.4~r}",
        )
    figure.update_layout(showlegend=True, xaxis_range=[0, oldest], yaxis_rangemode="tozero")
    return figure.update_yaxes(tickformat="~g")


def _plotting_positions(lives: Lives, fit: LawFit) -> tuple[Floats, Floats]:
    ages, shares = nonparametric_cdf(lives)
    if not (np.isfinite(lives.high) & (lives.low < lives.high)).any():
        # The middle of each step, since the top of the last may be 100%, which is off the paper.
        shares = (shares + np.r_[0, shares[:-1]]) / 2
    if (entry := lives.entry.min()) > 0:
        # The records cannot show the failures before anyone watched, so the fit supplies them.
        unseen = fit.failed_by(np.array([entry]))
        shares = unseen + (1 - unseen) * shares
    shown = (ages > 0) & (shares > 0) & (shares < 1 - 1e-9)
    return ages[shown], shares[shown]


@ignore_float_errors()
def _on_paper(fit: LawFit, shares: Floats) -> Floats:
    """The law's quantile at scale 1, on the same kind of axis as the ages."""
    quantile = fit.standard_quantile(shares)
    return quantile if fit.law == "normal" else np.log(np.maximum(quantile, 1e-300))


def _thinned(heights: Floats) -> np.ndarray:
    """Points evenly up the paper, so that thinning keeps the sparse tails."""
    if len(heights) <= _MOST_POINTS:
        return np.arange(len(heights))
    found = np.searchsorted(heights, np.linspace(heights[0], heights[-1], _MOST_POINTS))
    return np.unique(np.minimum(found, len(heights) - 1))


def _share_ticks(fit: LawFit, heights: Floats) -> dict[str, list]:
    shares = np.array([*_TICKS, *_FINER_TICKS])
    low, high = (heights.min(), heights.max()) if len(heights) else (0, 0)
    ticks: dict[float, str] = {}
    for share, height in zip(shares, _on_paper(fit, shares), strict=True):
        if low <= height <= high and all(abs(height - at) > (high - low) / 16 for at in ticks):
            ticks[float(height)] = percent(share, 6)
    return {"tickvals": list(ticks), "ticktext": list(ticks.values())}


def _age_ticks(low: float, high: float) -> dict[str, list]:
    """Whole labels: Plotly would write 200 and 500 as 2 and 5."""
    decades = np.log10(high / low)
    if decades < 1:
        return {}
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1, 1 + decades // 6)
    steps = (1, 2, 5) if decades < 2 else (1, 3) if decades < 3 else (1,)
    ticks = np.outer(powers, steps).ravel().tolist()
    return {"tickvals": ticks, "ticktext": [number(tick) for tick in ticks]}
