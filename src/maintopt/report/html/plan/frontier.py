"""The least cost of each level of reliability, with the plan's own place on it."""

from maintopt.analysis.frontier import frontier
from maintopt.plan import Plan, allowed
from maintopt.report.figures import Units, percent, probability, stated
from maintopt.report.html import theme
from maintopt.report.html.frame import Chart
from maintopt.report.robust_findings import aim
from maintopt.results.result import Result

_POINTS = 7
_MOST_ASSETS, _MOST_HARD_ASSETS = 300, 6


def affordable(plan: Plan) -> bool:
    """Each point is a solve, and noise or allowed intervals make that a long one."""
    hard = plan.factors is not None or allowed.KEY in plan.table.texts
    return len(plan.table) <= (_MOST_HARD_ASSETS if hard else _MOST_ASSETS)


def frontier_charts(result: Result) -> dict[str, Chart]:
    """Nothing if there is no trade to make."""
    plan, units = result.plan, Units.of(result.plan)
    found = frontier(plan, points=_POINTS)
    points = found.points.dropna(subset="objective")
    if len(points) < 2:
        return {}
    unit, scale = _unit(units)
    mission = units.time(found.mission_time, 12)
    figure = theme.new_figure(
        f"Least {aim(plan)} for each level of reliability",
        f"Chance of no failure in a mission of {mission}",
        f"{'Regret' if units.statistic == 'regret' else plan.objective.capitalize()} ({unit})",
    )
    x, y = points["reliability"].to_numpy(), points["objective"].to_numpy() * scale
    figure.add_scatter(x=x, y=y, name="Best plans", mode="lines+markers", line_color=theme.BLUE)
    target = plan.limits.reliability
    if result.objective is not None:
        figure.add_scatter(
            x=[result.limits[0].value if target else x[0]],
            y=[result.objective * scale],
            name="This plan",
            mode="markers",
            marker={"color": theme.GREEN, "size": 13, "line": {"color": "white", "width": 1.5}},
        )
    if target is not None:
        figure.add_scatter(
            x=[target, target],
            y=[y.min(), y.max()],
            name=f"Target {stated(target)}",
            mode="lines",
            line={"color": theme.RED, "dash": "dash", "width": 1.5},
        )
        low, high = min(target, x.min()), max(target, x.max())
        figure.update_xaxes(range=[low - 0.05 * (high - low), high + 0.05 * (high - low)])
    rise = points["increase"].iloc[-1]
    price = f"adds {percent(rise)}" if rise >= 0 else f"needs {units.optimum(y[-1] / scale)}"
    reading = f"Raising the reliability from {probability(x[0])} to {probability(x[-1])} {price}."
    if plan.factors is not None:
        reading += " Each reliability is that of the worst scenario."
    if (best := found.best_attainable) is not None and best < 1 - 1e-9:
        reading += f" No intervals give more than {probability(best)}."
    if plan.limits.mission_time is None:
        reading += f" The plan names no mission time, so {mission} serves as an example."
    return {"frontier": Chart(figure, reading)}


def _unit(units: Units) -> tuple[str, float]:
    if units.statistic == "regret":
        return "%", 100
    unit, scale = units.plotted
    return (f"{unit}, squared", scale**2) if units.statistic.endswith("mse") else (unit, scale)
