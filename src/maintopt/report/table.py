"""The main columns of a result, as text."""

import math
from dataclasses import dataclass

from maintopt.plan import allowed
from maintopt.report.figures import Units, number, percent, span
from maintopt.results.result import Result


@dataclass(frozen=True)
class Column:
    heading: str
    cells: list[str]
    unit: str = ""
    total: str = ""
    numeric: bool = True


def asset_columns(result: Result, most_rows: int) -> list[Column]:
    """The first assets, with totals over all of them. A column with nothing to say is left out."""
    rows, units = result.assets.head(most_rows), Units.of(result.plan)
    unit, per = units.time_unit, units.per_heading
    names = [
        f"{name} (x{count:,.0f})" if count > 1 else name
        for name, count in zip(rows["name"], result.plan.table["count"], strict=False)
    ]
    intervals = [
        "run to failure" if action == "run_to_failure" else number(interval)
        for action, interval in zip(rows["action"], rows["interval"], strict=True)
    ]
    columns = [
        Column("Asset", names, total="Total", numeric=False),
        Column("Policy", list(rows["policy"]), numeric=False),
        Column("Interval", intervals, unit),
    ]
    if (rows["action"] == "preventive").any():
        bands = [number(b[0]) if b and b[0] == b[1] else span(b) for b in rows["band"]]
        columns.append(Column("Band", bands, unit))
    if allowed.KEY in result.plan.table.texts:
        free = [number(at) if math.isfinite(at) else "to failure" for at in rows["free_interval"]]
        columns.append(Column("If free", free, unit))
    if result.robustness and result.robustness.nominal:
        plain = [
            number(interval) if math.isfinite(interval) else "to failure"
            for interval in rows["nominal_interval"]
        ]
        columns.append(Column("Nominal", plain, unit))
    if result.cost_rate is not None:
        costs = [number(rate) for rate in rows["cost_rate"]]
        columns.append(Column("Cost", costs, per, number(result.cost_rate)))
    if result.downtime:
        shares = [percent(share) for share in rows["downtime"]]
        columns.append(Column("Downtime", shares, "of time", percent(result.downtime)))
    failures = [number(rate, 3) for rate in rows["failure_rate"]]
    return [*columns, Column("Failures", failures, per, number(result.failure_rate, 3))]
