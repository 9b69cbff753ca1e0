"""Fitted laws laid out for a terminal."""

import json
from collections.abc import Iterator
from typing import TextIO

import pandas as pd
from rich.console import Console, RenderableType

from maintopt.analysis.fits import Fits, GroupFit
from maintopt.lifetime.fitting import LawFit
from maintopt.report.figures import number, percent
from maintopt.report.fit_findings import between, findings, wear_out_verdict
from maintopt.report.table import Column
from maintopt.report.terminal import MOST_ROWS, Page
from maintopt.wording import counted

LIFE_NAMES = {"mean": "Mean life", "b10": "B10 life"}
_TIMES = ("scale", "mean", "b10")
_FOR_ALL = "For all of them, use --json, or --out FILE.xlsx."


def render(fits: Fits, stream: TextIO) -> str:
    """The report, in the width, colours and characters that `stream` can show."""
    console = Console(file=stream)
    with console.capture() as captured:
        for part in _parts(fits, Page(console)):
            console.print(part, crop=False)
        # Never wrapped, or they could not be pasted.
        for line in plan_lines(fits):
            console.print(Page(console).text(_encodable(line, console.encoding)), soft_wrap=True)
    return "".join(f"{line.rstrip()}\n" for line in captured.get().splitlines())


def extra_sheets(fits: Fits) -> dict[str, pd.DataFrame]:
    said = [
        (group.group, sentence)
        for group in fits.groups.values()
        if group.fits
        for sentence in (wear_out_verdict(group), *findings(group))
    ]
    sheets = {"findings": pd.DataFrame(said, columns=["group", "finding"]).dropna(axis=1)}
    return sheets if fits.current_ages is None else sheets | {"current ages": fits.current_ages}


def plan_lines(fits: Fits) -> list[str]:
    """The best law of each group shown, as TOML."""
    lines = []
    for group in _shown(fits):
        if best := group.best:
            lines.append("")
            if group.group is not None:
                lines += ["[[asset]]", f"name = {_toml_text(group.group)}"]
            lines.append(f'law = "{best.law}"')
            lines += [f"{key} = {value:.6g}" for key, value in best.parameters.items()]
    return lines


def _toml_text(text: str) -> str:
    quoted = json.dumps(text, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in quoted)


def _encodable(line: str, encoding: str) -> str:
    """With TOML's own escape for a character that the terminal lacks."""
    return "".join(c if c.encode(encoding, "ignore") else f"\\U{ord(c):08x}" for c in line)


def _shown(fits: Fits) -> list[GroupFit]:
    return list(fits.groups.values())[:MOST_ROWS]


def _parts(fits: Fits, page: Page) -> Iterator[RenderableType]:
    for group in _shown(fits):
        yield from (*_group_parts(fits, group, page), "")
    if len(fits.groups) > MOST_ROWS:
        total = counted(len(fits.groups), "group")
        yield from (page.text(f"These are the first {MOST_ROWS} of {total}. {_FOR_ALL}"), "")
    if fits.notes:
        yield from (page.points(fits.notes), "")
    if (ages := fits.current_ages) is not None and len(ages):
        yield page.text("Current ages", "bold")
        yield page.table(_age_columns(ages.head(MOST_ROWS), fits.time_unit), with_total=False)
        if len(ages) > MOST_ROWS:
            yield page.text(f"These are the first {MOST_ROWS} of {len(ages):,}. {_FOR_ALL}")
        yield ""
    unit = f" (times in {fits.time_unit})" if fits.time_unit else ""
    yield page.text(f"To paste into a plan, beside the asset's costs{unit}:", "bold")


def _group_parts(fits: Fits, group: GroupFit, page: Page) -> Iterator[RenderableType]:
    lives = group.lives
    title = fits.file if group.group is None else f"Group {group.group}"
    tally = f"{counted(lives.failures, 'failure')}, {counted(lives.suspensions, 'suspension')}"
    yield page.text(f"{title}: {tally}", "bold")
    if group.best is None:
        yield page.text(f"Not fitted: {group.reason}", "yellow")
        return
    yield page.text(wear_out_verdict(group))
    if len(group.fits) > 1:
        yield from ("", page.table(_ranking_columns(group, fits.time_unit), with_total=False))
    yield from ("", page.table(estimate_columns(group.best, fits.time_unit), with_total=False))
    if said := findings(group):
        yield from ("", page.points(said))


def estimate_columns(fit: LawFit, unit: str) -> list[Column]:
    figures = {**fit.parameters, "mean": fit.mean, "b10": fit.b10}
    names = [
        LIFE_NAMES.get(key, key.capitalize())
        + (f" ({unit})" if unit and _is_time(fit, key) else "")
        for key in figures
    ]
    ranges = [
        "assumed" if key == "shape" and fit.fixed_shape else between(fit.intervals[key])
        for key in figures
    ]
    return [
        Column(f"{fit.law.capitalize()} law", names, numeric=False),
        Column("Estimate", [number(value) for value in figures.values()]),
        Column(f"{percent(fit.confidence_level, 4)} confidence", ranges),
    ]


def _is_time(fit: LawFit, key: str) -> bool:
    return key in _TIMES or fit.law == "normal"


def _ranking_columns(group: GroupFit, unit: str) -> list[Column]:
    fits = group.fits
    return [
        Column("Law", [fit.law for fit in fits], numeric=False),
        Column("Log-likelihood", [f"{fit.log_likelihood:,.2f}" for fit in fits]),
        Column("AIC", [f"{fit.aic:,.2f}" for fit in fits]),
        Column("Behind", [f"{fit.aic - fits[0].aic:,.2f}" for fit in fits]),
        Column("Mean life", [number(fit.mean) for fit in fits], unit),
        Column("B10 life", [number(fit.b10) for fit in fits], unit),
    ]


def _age_columns(ages: pd.DataFrame, unit: str) -> list[Column]:
    columns = []
    for name, cells in ages.dropna(axis=1, how="all").items():
        numeric = cells.dtype.kind in "fiu"
        texts = list(cells.map(number) if numeric else cells.astype(str).fillna("-"))
        heading = str(name).replace("_", " ").capitalize()
        timed = str(name).endswith("age")
        columns.append(Column(heading, texts, unit if timed else "", numeric=numeric))
    return columns
