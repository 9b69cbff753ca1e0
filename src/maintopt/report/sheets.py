"""What a workbook holds besides the assets."""

import pandas as pd

from maintopt.report.findings import findings, verdict
from maintopt.results.result import Result


def extra_sheets(result: Result) -> dict[str, pd.DataFrame]:
    sheets = {
        "findings": pd.DataFrame({"finding": [verdict(result), *findings(result)]}),
        "limits": pd.DataFrame(map(vars, result.limits)),
        "checks": pd.DataFrame(map(vars, result.checks)),
    }
    if robustness := result.robustness:
        sheets |= {"scenarios": robustness.scenarios, "factors": robustness.factors}
    return {title: frame for title, frame in sheets.items() if len(frame)}
