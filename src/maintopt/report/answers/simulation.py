"""The description of a simulation: how the predictions fared, and the spread of cost."""

from typing import Any

import numpy as np
import pandas as pd

from maintopt.analysis.simulation import Simulation
from maintopt.report.answers.inputs import input_notes_and_warnings
from maintopt.report.answers.solve.findings import nothing_to_follow
from maintopt.report.description import (
    WORKBOOK,
    Column,
    Description,
    Findings,
    FindingsSheet,
    Only,
    Sheet,
    Table,
    Title,
    Verdict,
    describe,
)
from maintopt.report.formatting import Units, number, percent
from maintopt.wording import counted

_LABELS = {"cost_rate": "cost", "downtime": "downtime", "failure_rate": "failure rate"}
_ROWS = {"cost_rate": "Cost", "downtime": "Downtime", "failure_rate": "Failures"}
_SPREAD = {"mean": "Mean", "sd": "SD", "p05": "5%", "p50": "Median", "p95": "95%"}


@describe.register
def describe_simulation(simulation: Simulation) -> Description:
    plan, assets = simulation.result.plan, len(simulation.spread)
    units, level = Units.of(plan), percent(simulation.confidence, 8)
    yield Title(plan.title, "Simulation")
    if simulation.status == "infeasible":
        yield from nothing_to_follow(simulation.result)
        return
    yield Only(WORKBOOK, _sheets(simulation))
    said = f"Simulated with seed {simulation.seed}. The confidence intervals (+/-) are at {level}."
    yield Verdict(said, media=~WORKBOOK)
    totals = simulation.totals[simulation.totals["high"] > 0]
    yield Table(_rate_columns(totals, units, assets))
    if len(totals) and assets > 1:
        title = "Difference from each asset's prediction (* is outside the confidence interval)"
        yield Table(_difference_columns(simulation.rates, totals["quantity"]), title, "asset")
    if simulation.total_spread["assets"]:
        span = units.time(simulation.horizon or 0.0, 12)
        title = f"Cost over {span} from new, in {counted(simulation.runs, 'run')}"
        yield Table(_spread_columns(simulation, units.currency), title, "asset")
    yield Findings(_findings(simulation))
    yield from input_notes_and_warnings(plan)


def _sheets(simulation: Simulation) -> Description:
    total = {"horizon": simulation.horizon, "runs": simulation.runs, **simulation.total_spread}
    yield Sheet("rates", simulation.rates, main=True)
    yield Sheet("totals", simulation.totals, keep_empty=True)
    yield Sheet("spread", simulation.spread, keep_empty=True)
    yield Sheet("total spread", pd.DataFrame([total]))
    yield FindingsSheet()


def _findings(simulation: Simulation) -> list[str]:
    """How the predictions fared, then the simulation's own notes."""
    rates = simulation.rates.dropna(subset="simulated")
    rates = rates[(rates["predicted"] > 0) | (rates["simulated"] > 0)]
    exact, rough = rates[rates["exact"]], rates[~rates["exact"]]
    said = []
    if len(exact):
        inside = int(exact["within"].sum())
        chance = f" By chance, about {percent(1 - simulation.confidence)} fall outside."
        said.append(
            f"The simulation agrees with {inside:,} of {counted(len(exact), 'exact prediction')}, "
            "to within the confidence intervals." + (chance if inside < len(exact) else "")
        )
    if len(missed := rough[~rough["within"].astype(bool)]):
        worst = missed.iloc[missed["difference"].abs().argmax()]
        said.append(
            f"The simulation disagrees with {len(missed):,} of "
            f"{counted(len(rough), 'approximate prediction')}. "
            f'The furthest is the {_LABELS[worst["quantity"]]} of "{worst["name"]}" '
            f"({worst['policy']}), where the simulation differs by {_signed(worst['difference'])}."
        )
    elif len(rough):
        said.append("Every approximate prediction is within its confidence interval.")
    return [*said, *simulation.notes]


def _rate_columns(totals: pd.DataFrame, units: Units, assets: int) -> list[Column]:
    rows: list[Any] = list(totals.itertuples())
    unit, scale = units.yearly

    def label(row: Any) -> str:
        some = "" if row.assets == assets else f" ({counted(int(row.assets), 'asset')})"
        per = {"cost_rate": f", {units.costs[0]}", "failure_rate": f" {unit}"}.get(row.quantity, "")
        return f"{_ROWS[row.quantity]}{per}{some}"

    def amounts(values: pd.Series, digits: int) -> list[str]:
        return [
            percent(value, digits) if row.quantity == "downtime" else number(scale * value, digits)
            for row, value in zip(rows, values, strict=True)
        ]

    return [
        Column("Long run", list(map(label, rows)), numeric=False),
        Column("Predicted", amounts(totals["predicted"], 4)),
        Column("Simulated", amounts(totals["simulated"], 4)),
        Column("+/-", amounts(totals["high"] - totals["simulated"], 2)),
        Column("Difference", [_signed(row.difference) for row in rows]),
        Column("Formula", ["exact" if row.exact else "approx." for row in rows]),
        Column("Agrees", [_yes_or_no(row.within) for row in rows]),
    ]


def _difference_columns(rates: pd.DataFrame, quantities: pd.Series) -> list[Column]:
    shown = {key: rates[rates["quantity"] == key] for key in quantities}
    first = next(iter(shown.values()))
    exact = np.all([rows["exact"] for rows in shown.values()], axis=0)
    return [
        Column("Asset", first["name"].to_numpy(), numeric=False),
        *(
            Column(_ROWS[key], rows[["difference", "within"]].to_numpy(), write=_starred)
            for key, rows in shown.items()
        ),
        Column("Formula", np.where(exact, "exact", "approx.")),
    ]


def _starred(cell: tuple[float, Any]) -> str:
    difference, within = cell
    return ("* " if _yes_or_no(within) == "no" else "") + _signed(difference)


def _spread_columns(simulation: Simulation, currency: str) -> list[Column]:
    rows, total = simulation.spread, simulation.total_spread
    label = "Total" if total["assets"] == len(rows) else f"Total of {total['assets']:,.0f}"
    return [
        Column("Asset", rows["name"], total=label, numeric=False),
        *(
            Column(heading, rows[key], currency, total[key], is_money=True)
            for key, heading in _SPREAD.items()
        ),
    ]


def _signed(share: float) -> str:
    return f"{share:+.1%}" if abs(share) < 1e3 else percent(share)


def _yes_or_no(answer: Any) -> str:
    return "-" if pd.isna(answer) else "yes" if answer else "no"
