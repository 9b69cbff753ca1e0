"""An empty plan, to be filled in with a spreadsheet program."""

import io
from collections.abc import Collection, Iterable
from datetime import date
from typing import Any

from maintopt.files.tables.plan_sheets import MARKS
from maintopt.files.workbook_plan import SETTINGS_HEADINGS
from maintopt.lifetime import LAWS
from maintopt.plan.calendar import LIMIT_RULES
from maintopt.plan.keys import LABEL_KEYS, WORDS
from maintopt.plan.noise.keys import DESIGNS, DISTRIBUTIONS, STATISTICS
from maintopt.plan.settings import OBJECTIVES
from maintopt.policies import POLICIES

_GUIDE = (
    "Fill in a row for each asset: the dark columns are enough. Choose the unit of time and the "
    "currency on the sheet settings. Description, dates and crew are the last columns."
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
    "description": "What the asset is, in your own words",
    "last_replaced": "The date of the last replacement, instead of current_age",
    "use_per_year": "How much it runs in a year, such as 760 for a standby. Empty means always",
    "lead_time": "How long a spare takes to arrive, for the spares in a forecast",
    "crew_hours": "For a calendar: the crew's hours for one planned job on one unit",
    "setup_group": "For a calendar: jobs with the same word here share one set-up cost",
    "trade": "For a crew by trade: who does the job, such as fitter, or fitter 6; rigger 2",
}
_SETTINGS = {
    "Units and money": {
        "time_unit": "The unit of every life, interval, age and duration in this workbook",
        "currency": "The currency of every cost. Choose one, or type your own",
        "time_per_year": "Only for km, miles or cycles: how many of them make a year",
        "discount_rate": "The yearly rate at which later costs count for less. Empty means none",
        "title": "A heading for the results",
        "as_of": "The day to which ages are counted from last_replaced. Empty means today",
    },
    "What to aim for": {
        "objective": "What to make least. Empty means cost",
        "tolerance": "An interval this close to the least cost is good enough. Empty means 5%",
        "allowed_intervals": "The only intervals allowed, with semicolons between: 4; 13; 26",
    },
    "Limits on all the assets together": {
        "budget_per_year": "The most to spend on preventive work in a year",
        "downtime": "The most that the assets' shares of time out of service may add up to",
        "reliability": "The least chance that no asset fails during mission_time, such as 98%",
        "mission_time": "The length of that mission, in your unit of time",
    },
    "With rows on the sheet uncertainty": {
        "statistic": "What to make least: mean for the average case, max for the worst. Empty "
        "means mean",
        "design": "Which cases to try. Empty means box: everything between the low and high values",
    },
    "For maintopt calendar": {
        "start": "The first day. Empty means today",
        "horizon": "How far ahead to schedule, such as 52 weeks",
        "period": "The length of one period, such as 1 week",
        "crew_hours": "The hours in each period: 40, or fitter = 40; rigger = 8. Empty: no limit",
        "setup_cost": "What a setup_group pays once in each period in which it has jobs",
        "blackouts": "Days with no work, such as 2027-08-02..2027-08-15; 2027-12-24",
        "shutdowns": "Days on which set-ups and the downtime of jobs are free, written likewise",
        "shutdown_hours": "The crew's hours in each period of a shutdown. Empty means as usual",
        "pins": "Agreed dates, such as pump = 2027-03-01; fan = 2027-05-10, or a work list's file",
        "pins_until": "The last day up to which that work list's jobs are kept. Empty means all",
        "limits": "each_period keeps the limits in every period. Empty means long_run",
        "cash_per_year": "The most to spend on jobs and set-ups in each year from the start",
        "cash_per_period": "The most to spend on jobs and set-ups in each period",
    },
}
_NOISE = {
    "parameter": "The column of the sheet assets that you are unsure of, such as scale",
    "spread": "How far it may be off either way, such as 20%",
    "levels": "Instead of spread: its possible values, with semicolons between: 700; 1000; 1200",
    "assets": "Their names, with semicolons between. Empty means every asset",
    "shared": "yes if all these assets are off together. Empty means each on its own",
    "distribution": "Only for the design sample: how values are drawn. Empty means uniform",
}
_TEXTS = ("name", "description", "setup_group", "title", "levels", "assets", "allowed_intervals")
_DATES = ("last_replaced", "as_of", "start", "pins_until")
_SHARES = ("discount_rate", "tolerance", "downtime", "reliability", "spread")
_FREE = (
    *_TEXTS,
    *LABEL_KEYS,
    "repairs",
    "horizon",
    "period",
    "blackouts",
    "shutdowns",
    "pins",
    "trade",
    "shutdown_hours",
)
_SUGGESTED = {
    "time_unit": ("h", "days", "weeks", "months", "years", "km", "miles", "cycles"),
    "currency": ("EUR", "USD", "GBP", "CHF", "CAD", "AUD", "JPY", "CNY", "INR"),
    "parameter": (
        *("scale", "shape", "mean", "cv", "preventive_cost", "failure_cost"),
        *("preventive_time", "failure_time", "downtime_cost", "law"),
    ),
}
"""Lists beyond which the user may go."""
_HEADING_ROW, _LAST_ROW = 2, 1_048_575
_NOTE = {"text_wrap": True, "valign": "top", "font_color": "#555555"}
_DARK = {"bold": True, "bg_color": "#1F3A5F", "font_color": "white"}
_LIGHT = {"bold": True, "bg_color": "#E8EDF2", "bottom": 1}


def blank_workbook() -> bytes:
    """The explanations stand above the headings, where reading passes over them."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        assets = _table(book, "assets", _NEEDED | _OPTIONAL, _NEEDED, 19)
        assets.write_string(0, 0, _GUIDE, bold)
        assets.repeat_columns(0)
        _settings(book)
        noise = _table(book, "uncertainty", _NOISE, ("parameter", "spread"), 26)
        noise.write_string(0, 0, MARKS["uncertainty"], bold)
        noise.write_string(0, 1, "Optional. Give a row for each input that you are unsure of.")
        noise.fit_to_pages(1, 0)
    return content.getvalue()


def _table(
    book: Any, name: str, meanings: dict[str, str], needed: Collection[str], width: int
) -> Any:
    sheet = book.add_worksheet(name)
    note, dark, light = map(book.add_format, (_NOTE, _DARK, _LIGHT))
    sheet.set_row(1, 16 * (2 + max(map(len, meanings.values())) // width))
    for column, (key, meaning) in enumerate(meanings.items()):
        wide = max(width, 28) if key in ("name", "description") else width
        sheet.set_column(column, column, wide, book.add_format(_number_format(key)))
        sheet.write_string(1, column, meaning, note)
        sheet.write_string(_HEADING_ROW, column, key, dark if key in needed else light)
        if rule := _rule(key):
            sheet.data_validation(_HEADING_ROW + 1, column, _LAST_ROW, column, rule)
    sheet.freeze_panes(_HEADING_ROW + 1, 1)
    sheet.set_selection(_HEADING_ROW + 1, 0, _HEADING_ROW + 1, 0)
    sheet.set_landscape()
    return sheet


def _settings(book: Any) -> None:
    sheet = book.add_worksheet("settings")
    note = book.add_format({"font_color": "#555555", "indent": 1})
    dark, light = map(book.add_format, (_DARK, _LIGHT))
    box = {"bg_color": "#FFFBE6", "border": 1, "border_color": "#C8CED6", "align": "left"}
    for column, width in enumerate((22, 28, 84)):
        sheet.set_column(column, column, width)
    sheet.write_string(0, 0, MARKS["settings"], book.add_format({"bold": True}))
    sheet.write_string(0, 1, "Choose the unit of time and the currency. The rest is optional.")
    sheet.write_row(row := _HEADING_ROW, 0, SETTINGS_HEADINGS, dark)
    for section, meanings in _SETTINGS.items():
        sheet.write_row(row := row + 1, 0, (section, "", ""), light)
        for key, meaning in meanings.items():
            sheet.write_string(row := row + 1, 0, key)
            sheet.write_blank(row, 1, None, book.add_format(box | _number_format(key)))
            sheet.write_string(row, 2, meaning, note)
            # Here, unlike an asset's, the crew's hours may name trades.
            if key != "crew_hours" and (rule := _rule(key)):
                sheet.data_validation(row, 1, row, 1, rule)
    sheet.set_selection(_HEADING_ROW + 2, 1, _HEADING_ROW + 2, 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 1)


def _number_format(key: str) -> dict[str, str]:
    # As text, a tag such as 00417 keeps its zeros. In a percentage, a 6 that is typed means 6%.
    for keys, pattern in ((_TEXTS, "@"), (_DATES, "yyyy-mm-dd"), (_SHARES, "0.0##%")):
        if key in keys:
            return {"num_format": pattern}
    return {}


def _rule(key: str) -> dict[str, Any] | None:
    if key in _FREE:
        return None
    if key in _SUGGESTED:
        return {"validate": "list", "source": list(_SUGGESTED[key]), "show_error": False}
    choices: dict[str, Iterable[object]] = {
        "law": LAWS,
        "policy": POLICIES,
        "standby": WORDS["standby"],
        **dict.fromkeys(("test_renews", "shared"), ("yes", "no")),
        "objective": OBJECTIVES,
        "limits": LIMIT_RULES,
        "statistic": STATISTICS,
        "design": (design for design in DESIGNS if design != "table"),
        "distribution": DISTRIBUTIONS,
    }
    if key in choices:
        return {"validate": "list", "source": list(choices[key])}
    if key in _DATES:
        message, first = "Give a date, such as 2026-03-31.", date(1901, 1, 1)
        return {"validate": "date", "criteria": ">=", "value": first, "error_message": message}
    message = "Give a number, 0 or more, with no unit."
    return {"validate": "decimal", "criteria": ">=", "value": 0, "error_message": message}
