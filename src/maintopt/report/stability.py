"""A stability analysis laid out for a terminal."""

from collections.abc import Iterator
from itertools import islice
from math import isnan
from typing import Any, TextIO

import pandas as pd
from rich.console import RenderableType

from maintopt.analysis.stability import Stability
from maintopt.report import stability_findings as words
from maintopt.report.asset_findings import FEW
from maintopt.report.figures import Units, number, percent
from maintopt.report.table import Column
from maintopt.report.terminal import MOST_ROWS, Page, laid_out
from maintopt.wording import counted

_ACTIONS = {"run_to_failure": "to failure", "infeasible": "infeasible"}


def render(result: Stability, stream: TextIO) -> str:
    return laid_out(lambda page: _parts(result, page), stream)


def _parts(result: Stability, page: Page) -> Iterator[RenderableType]:
    if result.plan.title:
        yield page.text(result.plan.title, "bold")
    if result.status == "infeasible":
        yield page.text("Infeasible: an asset's own bounds and cap leave no interval.", "bold red")
        yield page.points(shortfall.message for shortfall in result.diagnosis)
        return
    band = percent(result.plan.tolerance)
    yield page.text(f"Stability of {counted(len(result.bands), 'asset')}, for a band of {band}.")
    if result.notes:
        yield page.points(result.notes)
    if len(result.bands) <= FEW:
        for row in result.bands.itertuples():
            yield from _asset(result, row, page)
        return
    yield from ("", page.table(_fleet_columns(result), with_total=False))
    shown = f"These are the first {MOST_ROWS}. " if len(result.bands) > MOST_ROWS else ""
    yield page.text(f"{shown}For every input and law, use --out FILE.xlsx or --json.")
    yield from ("", page.points(words.fleet_sentences(result)))


def _asset(result: Stability, band: Any, page: Page) -> Iterator[RenderableType]:
    units = Units.of(result.plan)
    own = {name: frame[frame["name"] == band.name] for name, frame in result.tables.items()}
    verdict: Any = next(own["equivalence"].itertuples())
    sentences = [
        words.band_sentence(band, result.plan.tolerance, units),
        *map(words.break_even_sentence, own["break_even"].itertuples()),
        # The table has the other inputs.
        *islice(words.accuracy_sentences(own["accuracy"]), 1),
        words.law_sentence(verdict, units),
        *words.falling_hazard(own["laws"]),
    ]
    yield from ("", page.text(band.name, "bold underline"), page.points(sentences))
    yield from ("", page.text("Estimates that lead into the band, one input at a time", "bold"))
    yield page.table(_accuracy_columns(own["accuracy"]), with_total=False)
    moments = f"a mean of {units.time(verdict.mean)} and a cv of {number(verdict.cv, 3)}"
    yield from ("", page.text(f"Wear-out laws with {moments}", "bold"))
    laws = Column("Law", list(own["laws"]["law"]), numeric=False)
    yield page.table([laws, *_band_columns(own["laws"], units)], with_total=False)
    yield from ("", page.text("Loss from trusting one law when another is true", "bold"))
    yield page.table(_loss_columns(own["losses"]), with_total=False)
    yield page.text("The cosine law has its own cv, 0.376, and no say in the verdict.")


def _ends(low: float, high: float, digits: int = 4) -> str:
    if isnan(low):
        return "any" if isnan(high) else f"up to {number(high, digits)}"
    if isnan(high):
        return f"from {number(low, digits)}"
    return f"{number(low, digits)} to {number(high, digits)}"


def _band_columns(frame: pd.DataFrame, units: Units) -> list[Column]:
    rows: list[Any] = list(frame.itertuples())
    best = [_ACTIONS.get(row.action) or number(row.interval) for row in rows]
    bands = ["-" if isnan(row.band_low) else _ends(row.band_low, row.band_high) for row in rows]
    return [Column("Best", best, units.time_unit), Column("Band", bands, units.time_unit)]


def _error(row: Any) -> str:
    if row.additive:
        return f"add {_ends(row.low - row.stated, row.high - row.stated, 3)}"
    return _ends(row.low_factor, row.high_factor, 3)


def _accuracy_columns(frame: pd.DataFrame) -> list[Column]:
    rows: list[Any] = list(frame.itertuples())
    return [
        Column("Input", [row.input for row in rows], numeric=False),
        Column("Stated", [number(row.stated) for row in rows]),
        Column("Estimate", [_ends(row.low, row.high) for row in rows]),
        Column("As a factor", [_error(row) for row in rows]),
    ]


def _loss(row: Any) -> str:
    if not row.allowed:
        return "barred"
    return "unbounded" if isnan(row.loss) else f"{100 * row.loss:,.1f}%"


def _loss_columns(frame: pd.DataFrame) -> list[Column]:
    columns = [
        Column(str(law), [_loss(row) for row in rows.itertuples()], "is true")
        for law, rows in frame.groupby("true", sort=False)
    ]
    return [Column("Trusted", list(frame["trusted"].unique()), numeric=False), *columns]


def _margin(share: float) -> str:
    return "over 1,000%" if share > 10 else percent(round(share, 4), 2)


def _fleet_columns(result: Stability) -> list[Column]:
    bands = result.bands.head(MOST_ROWS)
    first: list[Any] = list(words.most_demanding(result).head(MOST_ROWS).itertuples())
    verdicts = [words.VERDICTS[v] for v in result.equivalence["verdict"].head(MOST_ROWS)]
    inputs = ["none" if isnan(row.margin) else row.input for row in first]
    best, band = _band_columns(bands, Units.of(result.plan))
    cells = [
        a if a in _ACTIONS.values() else b for a, b in zip(best.cells, band.cells, strict=True)
    ]
    return [
        Column("Asset", list(bands["name"]), numeric=False),
        Column("Band", cells, band.unit),
        Column("Most demanding", inputs, "input", numeric=False),
        Column("Margin", [_margin(row.margin) for row in first]),
        Column("Law", verdicts, "matters", numeric=False),
    ]
