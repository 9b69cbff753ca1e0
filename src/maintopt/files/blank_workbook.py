"""An empty table of assets, to be filled in with a spreadsheet program."""

import io
from typing import Any

from maintopt.lifetime import LAWS
from maintopt.plan.keys import LABEL_KEYS, WORDS
from maintopt.policies import POLICIES

_GUIDE = (
    "Fill in a row for each asset, under the headings. The dark columns are enough. Give every "
    "time in one unit, and leave a cell empty if it does not apply."
)
_NEEDED = {
    "name": "A name or tag. Rows share one only if they differ in option or failure_mode",
    "shape": "Weibull beta. Above 1, the unit wears out",
    "scale": "Weibull eta: the age by which 63% have failed",
    "preventive_cost": "Cost of one planned replacement",
    "failure_cost": "Cost of one failure, with all that follows from it",
}
_OPTIONAL = {
    "count": "Identical units that share the interval. Empty means one",
    "policy": "Choose from the list. Empty means age: replace at a set age or at failure",
    "current_interval": "Today's interval, to report the saving",
    "current_age": "Today's age, to report when work is due",
    "law": "Choose from the list. Empty means weibull",
    "mean": "Mean life, instead of shape and scale",
    "cv": "With mean: standard deviation over mean. Not for exponential or cosine",
    "preventive_time": "Time out of service for a planned replacement",
    "failure_time": "Time out of service for a failure",
    "downtime_cost": "Cost of each unit of time out of service",
    "min_interval": "Shortest interval allowed",
    "max_interval": "Longest interval allowed",
    "max_failure_rate": "Cap on the failure rate at any age",
    "repair_cost": "For imperfect_repair: cost of one preventive repair",
    "repair_age": "For imperfect_repair: the age to which a repair sets the unit back",
    "repairs": "For imperfect_repair: repairs before each replacement, or inf",
    "restoration": "For imperfect_repair, instead of repair_age: share of the age taken back",
    "restoration_type": "2 or empty: a share of the whole age. 1: of the age since the last repair",
    "max_repairs": "With restoration and no repairs: the most to consider. Empty means 20",
    "pf_interval": "For inspection: mean time from a defect that can be found to the failure",
    "pf_cv": "For inspection: that time's standard deviation over its mean. Empty means 0.3",
    "detection": "For inspection: chance of finding a defect that is there. Empty means 100%",
    "inspection_cost": "For inspection or proof_test: cost of checking one unit once",
    "inspection_time": "For inspection or proof_test: time out of service for a check",
    "max_unavailability": "For proof_test: cap on the share of time failed, such as 0.001",
    "test_renews": "For proof_test: yes if every test leaves the unit as new",
    "units_needed": "How many of the count units must work. The rest are spare",
    "standby": "With units_needed: cold if spare units wait. Empty means active: they run",
    "common_cause": "With units_needed: share of failures that strike all units at once",
    "failure_mode": "A row for each cause, with the same name and its own life and failure cost",
    "option": "A whole row for each alternative, with the same name. The best is chosen",
    "fixed_cost": "For an option: its cost per unit of time, whatever the interval",
}
_HEADING_ROW, _LAST_ROW = 2, 1_048_575


def blank_workbook() -> bytes:
    """One sheet, with the explanations above the headings, where reading passes over them."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet("assets")
        note = book.add_format({"text_wrap": True, "valign": "top", "font_color": "#555555"})
        dark = book.add_format({"bold": True, "bg_color": "#1F3A5F", "font_color": "white"})
        light = book.add_format({"bold": True, "bg_color": "#E8EDF2", "bottom": 1})
        sheet.write_string(0, 0, _GUIDE, book.add_format({"bold": True}))
        sheet.set_row(1, 78)
        # As text, a tag such as 00417 keeps its zeros.
        sheet.set_column(0, 0, 24, book.add_format({"num_format": "@"}))
        sheet.set_column(1, len(_NEEDED) + len(_OPTIONAL) - 1, 19)
        for column, (key, meaning) in enumerate((_NEEDED | _OPTIONAL).items()):
            sheet.write_string(1, column, meaning, note)
            sheet.write_string(_HEADING_ROW, column, key, dark if key in _NEEDED else light)
            if rule := _rule(key):
                sheet.data_validation(_HEADING_ROW + 1, column, _LAST_ROW, column, rule)
        sheet.freeze_panes(_HEADING_ROW + 1, 1)
        sheet.set_selection(_HEADING_ROW + 1, 0, _HEADING_ROW + 1, 0)
    return content.getvalue()


def _rule(key: str) -> dict[str, Any] | None:
    if key in ("name", "repairs", *LABEL_KEYS):
        return None
    words = {"standby": WORDS["standby"], "test_renews": ("yes", "no")}
    if choices := {"law": tuple(LAWS), "policy": tuple(POLICIES), **words}.get(key):
        return {"validate": "list", "source": list(choices)}
    message = "Give a number, 0 or more, with no unit."
    return {"validate": "decimal", "criteria": ">=", "value": 0, "error_message": message}
