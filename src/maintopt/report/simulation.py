"""A simulation for people: sentences, terminal tables and the sheets of a workbook."""

from collections.abc import Callable, Iterator
from typing import Any, TextIO

import pandas as pd
from rich.console import RenderableType

from maintopt.analysis.simulation import Simulation
from maintopt.report.figures import Units, counted, number, percent
from maintopt.report.table import Column
from maintopt.report.terminal import MOST_ROWS, Page, laid_out

_LABELS = {"cost_rate": "cost", "downtime": "downtime", "failure_rate": "failure rate"}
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
    yield page.text(f"Simulated with seed {simulation.seed}; {level} confidence intervals.")
    for _, total in simulation.totals.iterrows():
        if total["high"] > 0:
            quantity = total["quantity"]
            rows = simulation.rates[simulation.rates["quantity"] == quantity].head(MOST_ROWS)
            write, unit = (percent, "of time") if quantity == "downtime" else (number, units.per)
            yield from ("", page.text(f"Long-run {_LABELS[quantity]}, {unit}", "bold"))
            yield page.table(_rate_columns(rows, total, write, assets), assets > 1)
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
    yield from ("", page.hanging([("-", sentence) for sentence in findings(simulation)]))


def _rate_columns(
    rows: pd.DataFrame, total: Any, write: Callable[[float, int], str], assets: int
) -> list[Column]:
    def column(heading: str, cell: Callable[[Any], str], unit: str = "") -> Column:
        return Column(heading, [cell(row) for _, row in rows.iterrows()], unit, cell(total))

    return [
        Column("Asset", list(rows["name"]), total=_total(total["assets"], assets), numeric=False),
        column("Predicted", lambda row: write(row["predicted"], 4)),
        column("Simulated", lambda row: write(row["simulated"], 4)),
        column("+/-", lambda row: write(row["high"] - row["simulated"], 2)),
        column("Gap", lambda row: _signed(row["difference"])),
        column("Formula", lambda row: "exact" if row["exact"] else "approx."),
        column("Within", lambda row: _yes_or_no(row["within"])),
    ]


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
