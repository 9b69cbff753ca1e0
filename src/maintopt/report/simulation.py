"""A simulation for people: sentences, terminal tables and the sheets of a workbook."""

from collections.abc import Iterator
from typing import Any, TextIO

import pandas as pd
from rich.console import RenderableType

from maintopt.analysis.simulation import Simulation
from maintopt.report.figures import Units, number, percent
from maintopt.report.findings import findings as plan_findings
from maintopt.report.findings import verdict
from maintopt.report.table import Column
from maintopt.report.terminal import MOST_ROWS, Page, laid_out
from maintopt.wording import counted

_LABELS = {"cost_rate": "cost", "downtime": "downtime", "failure_rate": "failure rate"}
_ROWS = {"cost_rate": "Cost", "downtime": "Downtime", "failure_rate": "Failures"}
_SPREAD = {"mean": "Mean", "sd": "SD", "p05": "5%", "p50": "Median", "p95": "95%"}


def render(simulation: Simulation, stream: TextIO) -> str:
    return laid_out(lambda page: _parts(simulation, page), stream)


def extra_sheets(simulation: Simulation) -> dict[str, pd.DataFrame]:
    return {
        "totals": simulation.totals,
        "spread": simulation.spread,
        "total spread": pd.DataFrame(
            [{"horizon": simulation.horizon, "runs": simulation.runs, **simulation.total_spread}]
        ),
        "findings": pd.DataFrame({"finding": findings(simulation)}),
    }


def findings(simulation: Simulation) -> list[str]:
    """How the predictions fared, then the simulation's own notes."""
    rates = simulation.rates.dropna(subset="simulated")
    rates = rates[(rates["predicted"] > 0) | (rates["simulated"] > 0)]
    exact, rough = rates[rates["exact"]], rates[~rates["exact"]]
    said = []
    if len(exact):
        inside = int(exact["within"].sum())
        chance = f" By chance, about {percent(1 - simulation.confidence)} fall outside."
        said.append(
            f"Exact predictions within their confidence intervals: {inside:,} of {len(exact):,}."
            + (chance if inside < len(exact) else "")
        )
    if len(missed := rough[~rough["within"].astype(bool)]):
        worst = missed.iloc[missed["difference"].abs().argmax()]
        said.append(
            f"Approximate predictions outside their intervals: {len(missed):,} of {len(rough):,}. "
            f'The furthest is the {_LABELS[worst["quantity"]]} of "{worst["name"]}" '
            f"({worst['policy']}), where the simulation differs by {_signed(worst['difference'])}."
        )
    elif len(rough):
        said.append("Every approximate prediction is within its confidence interval.")
    return [*said, *simulation.notes]


def _parts(simulation: Simulation, page: Page) -> Iterator[RenderableType]:
    plan, assets = simulation.result.plan, len(simulation.spread)
    units, level = Units.of(plan), percent(simulation.confidence, 8)
    if plan.title:
        yield page.text(plan.title, "bold")
    if simulation.status == "infeasible":
        yield page.text(verdict(simulation.result), "bold red")
        yield page.points(plan_findings(simulation.result))
        return
    yield page.text(f"Simulated with seed {simulation.seed}; {level} confidence intervals.")
    totals = simulation.totals[simulation.totals["high"] > 0]
    if len(totals):
        yield from ("", page.table(_rate_columns(totals, units, assets), with_total=False))
    if len(totals) and assets > 1:
        title = "Gap for each asset (* the prediction is outside the interval)"
        yield from ("", page.text(title, "bold"))
        yield page.table(_gap_columns(simulation.rates, totals["quantity"]), with_total=False)
    if simulation.total_spread["assets"]:
        span = units.time(simulation.horizon or 0.0, 12)
        title = f"Cost over {span} from new, in {counted(simulation.runs, 'run')}"
        yield from ("", page.text(title, "bold"))
        yield page.table(_spread_columns(simulation), assets > 1)
    if assets > MOST_ROWS:
        yield page.text(
            f"These are the first {MOST_ROWS} of {counted(assets, 'asset')}. For every row, use "
            "--out FILE.xlsx or --json."
        )
    yield from ("", page.points(findings(simulation)))


def _rate_columns(totals: pd.DataFrame, units: Units, assets: int) -> list[Column]:
    rows: list[Any] = list(totals.itertuples())

    def label(row: Any) -> str:
        some = "" if row.assets == assets else f" ({counted(int(row.assets), 'asset')})"
        per = "" if row.quantity == "downtime" else f" {units.per_heading}"
        return f"{_ROWS[row.quantity]}{per}{some}"

    def amounts(values: pd.Series, digits: int) -> list[str]:
        return [
            (percent if row.quantity == "downtime" else number)(value, digits)
            for row, value in zip(rows, values, strict=True)
        ]

    return [
        Column("Long run", list(map(label, rows)), numeric=False),
        Column("Predicted", amounts(totals["predicted"], 4)),
        Column("Simulated", amounts(totals["simulated"], 4)),
        Column("+/-", amounts(totals["high"] - totals["simulated"], 2)),
        Column("Gap", [_signed(row.difference) for row in rows]),
        Column("Formula", ["exact" if row.exact else "approx." for row in rows]),
        Column("Within", [_yes_or_no(row.within) for row in rows]),
    ]


def _gap_columns(rates: pd.DataFrame, quantities: pd.Series) -> list[Column]:
    shown = {key: rates[rates["quantity"] == key].head(MOST_ROWS) for key in quantities}
    first = next(iter(shown.values()))
    exact = zip(*(rows["exact"] for rows in shown.values()), strict=True)
    return [
        Column("Asset", list(first["name"]), numeric=False),
        *(Column(_ROWS[key], list(map(_gap, rows.itertuples()))) for key, rows in shown.items()),
        Column("Formula", ["exact" if all(flags) else "approx." for flags in exact]),
    ]


def _gap(row: Any) -> str:
    return ("* " if _yes_or_no(row.within) == "no" else "") + _signed(row.difference)


def _spread_columns(simulation: Simulation) -> list[Column]:
    rows, total = simulation.spread.head(MOST_ROWS), simulation.total_spread
    label = _total(total["assets"], len(simulation.spread))
    return [
        Column("Asset", list(rows["name"]), total=label, numeric=False),
        *(
            Column(heading, list(map(number, rows[key])), total=number(total[key]))
            for key, heading in _SPREAD.items()
        ),
    ]


def _total(included: float, assets: int) -> str:
    return "Total" if included == assets else f"Total of {included:,.0f}"


def _signed(share: float) -> str:
    return f"{share:+.1%}" if abs(share) < 1e3 else percent(share)


def _yes_or_no(answer: Any) -> str:
    return "-" if pd.isna(answer) else "yes" if answer else "no"
