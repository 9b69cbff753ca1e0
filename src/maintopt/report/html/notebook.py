"""What a notebook shows for each kind of answer."""

from typing import Any

from maintopt.report.html import calendar, fit, frontier_summary
from maintopt.report.html.plan import notebook


def notebook_html(answer: Any) -> str:
    pages: dict[str, Any] = {
        "Result": notebook,
        "Fits": fit,
        "Calendar": calendar,
        "Frontier": frontier_summary,
    }
    return str(pages[type(answer).__name__].summary(answer))
