"""The page of a solved plan: the decision, then the pictures, then what it rests on."""

from typing import TYPE_CHECKING, Any

from maintopt.report.findings import findings, verdict
from maintopt.report.html.frame import render
from maintopt.report.html.plan import appendix, assets, decision
from maintopt.report.robust_tables import robust_sections
from maintopt.results.result import Result

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


def document(result: Result) -> str:
    from maintopt.report.html.plan.pictures import topics  # Notebooks need no Plotly.

    found = topics(result)
    shared: dict[str, Any] = {
        "title": decision.title(result),
        "with_charts": any(topic.charts for topic in found.values()),
        "result": result,
        "topics": found,
        "appendix": appendix.Appendix.of(result),
    }
    if result.status == "infeasible":
        return render(
            "plan_infeasible.html",
            verdict=verdict(result),
            reasons=findings(result),
            **shared,
        )
    many, featured = len(result.assets) > assets.FEW, assets.featured(result)
    return render(
        "plan.html",
        decision=decision.Decision.of(result),
        columns=assets.advice(result, featured.rows),
        featured=featured,
        everything=assets.searchable(result) if many else None,
        noise_tables=list(robust_sections(result)),
        **shared,
    )


def figures(result: Result) -> "dict[str, Figure]":
    from maintopt.report.html.plan.pictures import topics

    found = topics(result, strict=True).values()
    return {name: chart.figure for topic in found for name, chart in topic.charts.items()}
