"""The chart of a history: a unit's cumulative failures by age, as seen and as fitted."""

import numpy as np

from maintopt.analysis.fits import GroupFit
from maintopt.lifetime.fitting import REPAIRS, Reading
from maintopt.lifetime.fitting.timeline import Timeline
from maintopt.lifetime.fitting.trend import expected_cumulative_failures, mean_cumulative_failures
from maintopt.numerics import ignore_float_errors
from maintopt.report.charts.theme import BLUE, GREY, INK, ORANGE, new_figure
from maintopt.report.description import Chart
from maintopt.report.formatting import with_unit

_MOST_POINTS, _NODES = 400, 121


@ignore_float_errors()
def cumulative_failures_chart(group: GroupFit, timeline: Timeline, unit: str) -> Chart:
    """The mean cumulative function of a group that has a fit."""
    start = "installation or preventive order" if timeline.overhauled.any() else "installation"
    figure = new_figure(
        "Cumulative failures", with_unit(f"Time since {start}", unit), "Failures of one unit"
    )
    times, failures = mean_cumulative_failures(timeline)
    kept = np.unique(np.linspace(0, len(times) - 1, _MOST_POINTS).round().astype(int))
    hover = "%{y:,.3~r} failures by %{x:,.4~r}"
    figure.add_scatter(
        x=[0.0, *times[kept].tolist(), float(timeline.span.max())],
        y=[0.0, *failures[kept].tolist(), float(failures[-1])],
        name="Records",
        mode="lines",
        line={"color": INK, "width": 1.5, "shape": "hv"},
        hovertemplate=hover,
    )
    caption = "A line that bends upwards means that failures come faster as the units age."
    # With covariates each unit has its own curve.
    if not timeline.history.covariates:
        nodes = np.linspace(0, timeline.span.max(), _NODES)
        others = iter([{"color": ORANGE, "dash": "dash"}, {"color": GREY, "dash": "dot"}])
        for repair in filter(group.readings.__contains__, REPAIRS):
            fit = group.readings[repair]
            share = Reading(repair, fit, timeline).restoration
            expected = expected_cumulative_failures(timeline, share, fit.cumulative_hazard, nodes)
            figure.add_scatter(
                x=nodes.tolist(),
                y=expected.tolist(),
                name=f"{repair.capitalize()} repair",
                mode="lines",
                line={"color": BLUE, "width": 2.5} if repair == group.repair else next(others),
                hovertemplate=hover,
            )
        caption += " A reading of the repairs that suits the records follows their steps."
    figure.update_layout(showlegend=True, xaxis_rangemode="tozero", yaxis_rangemode="tozero")
    return Chart(figure, caption)
