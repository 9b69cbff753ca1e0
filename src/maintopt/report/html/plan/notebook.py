"""A result as a notebook shows it: small, static, and in the notebook's own style."""

import numpy as np

from maintopt.report.findings import findings, verdict
from maintopt.report.html.frame import fragment
from maintopt.report.html.plan.assets import advice
from maintopt.results.result import Result

_MOST_ROWS = 10


def summary(result: Result) -> str:
    rows = np.arange(min(len(result.assets), _MOST_ROWS))
    return fragment(
        "plan_notebook.html",
        result=result,
        verdict=verdict(result),
        columns=advice(result, rows) if len(rows) else [],
        shown=len(rows),
        findings=findings(result),
    )
