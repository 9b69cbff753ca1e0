"""The sheet that shows a plan's assets as they were read."""

import pandas as pd

from maintopt.files.xlsx import Layout
from maintopt.plan import Plan, allowed
from maintopt.plan.columns.headings import is_length
from maintopt.plan.keys import KEYS
from maintopt.report.formatting import with_unit
from maintopt.report.workbook import LaidOutSheet
from maintopt.units import currency_named, is_unit_of_time

_AMOUNTS = ("preventive_cost", "failure_cost", "repair_cost", "inspection_cost")


def inputs_sheet(plan: Plan) -> LaidOutSheet:
    """With the user's own columns beside the name, and headings that can be read again."""
    frame = plan.table.to_frame()
    own = [heading for heading in frame if heading in plan.table.extra and heading not in KEYS]
    frame = frame[list(dict.fromkeys(["name", *own, *frame]))]
    if allowed.KEY in plan.table.texts:
        frame[allowed.KEY] = ["; ".join(f"{x:.15g}" for x in one) for one in frame[allowed.KEY]]
    if "last_replaced" in plan.table.texts:
        days = frame["last_replaced"].to_numpy(object).astype("datetime64[D]")
        frame["last_replaced"] = pd.Series(days.astype(object), dtype=object)
    keys = {key for key in plan.table.numbers if key in frame}
    frame = frame.drop(columns=[key for key in keys if frame[key].isna().all()])
    frame = frame.rename(columns={key: with_unit(key, _unit(key, plan)) for key in keys})
    return LaidOutSheet("inputs", frame, layout=Layout(as_given=range(frame.shape[1])))


def _unit(key: str, plan: Plan) -> str:
    if key in _AMOUNTS:
        return plan.currency if currency_named(plan.currency) else ""
    return plan.time_unit if is_length(key) and is_unit_of_time(plan.time_unit) else ""
