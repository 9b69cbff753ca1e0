"""What a plan takes from a fit: the current ages, and the lines of TOML to paste."""

import json
from collections.abc import Iterator

import pandas as pd

from maintopt.analysis.fits import Fits, GroupFit
from maintopt.errors import option
from maintopt.lifetime.fitting import LawFit, WeibayesBound
from maintopt.lifetime.fitting.adjusted import AdjustedFit
from maintopt.report.answers.inputs import typical_unit
from maintopt.report.description import (
    TERMINAL_ROWS,
    Code,
    Column,
    Description,
    Heading,
    Paragraph,
    Table,
)
from maintopt.wording import printable


def for_a_plan(fits: Fits) -> Description:
    """The current ages, and the best law of each of the first groups as TOML."""
    unit, groups = fits.time_unit, list(fits.groups.values())
    if (ages := fits.current_ages) is not None and len(ages):
        yield Heading("Current ages")
        said = "These units are still running. A plan takes each age as current_age."
        if any(group.repair != "perfect" for group in groups):
            said += " Unless a repair renews a unit, it counts from the last preventive order."
        if "effective_age" in ages:
            said += " The effective age adds what earlier preventive orders did not take back."
        yield Paragraph(said)
        yield Table(list(_age_columns(ages, unit)), noun="unit")
    lines = [line for group in groups[:TERMINAL_ROWS] for line in _asset(group)]
    said = "Put these lines beside the asset's costs." + (f" Times are in {unit}." if unit else "")
    if any(group.failure_mode for group in groups):
        said += " The failure modes of one asset share its name, and each has its own failure_cost."
    if any(group.repair == "partial" for group in groups):
        said += " With a restoration, give the cost of an overhaul as repair_cost."
    if any(isinstance(group.best, AdjustedFit) for group in groups):
        said += " For each asset to get its own scale, name the records and covariates in the plan."
    if any(group.fits for group in groups[TERMINAL_ROWS:]):
        said += " These are the first groups only; the workbook has them all."
    yield from (Heading("To paste into a plan"), Paragraph(said), Code(lines[1:]))


def _asset(group: GroupFit) -> list[str]:
    """A blank line, and then the keys of one group, if it has any."""
    best, mode = group.best or group.lower_bound, group.failure_mode
    if best is None:
        lacking = f"# Add a life for {_toml_text(group.name or '')}, which has no fit."
        return ["", lacking] if mode else []
    lines = [""]
    if group.name is not None:
        lines += ["[[asset]]", f"name = {_toml_text(group.group or 'unit')}"]
    if mode is not None:
        lines.append(f"failure_mode = {_toml_text(mode)}")
    if group.lower_bound:
        lines.append("# A lower bound, not an estimate.")
    if better := group.better_repair:
        lines.append(f"# Do not plan on this life: {option('repair', better.repair)} fits better.")
    if isinstance(best, AdjustedFit):
        lines.append(f"# For {printable(typical_unit(best.regression))}.")
    if group.repair != "perfect" or any(fit.repair != "perfect" for fit in group.fits):
        lines.append(f'policy = "{group.policy}"')
    return lines + plan_keys(best)


def plan_keys(fit: LawFit | WeibayesBound) -> list[str]:
    law = fit.regression.typical if isinstance(fit, AdjustedFit) else fit
    return [f'law = "{fit.law}"', *(f"{key} = {x:.6g}" for key, x in law.parameters.items())]


def _age_columns(ages: pd.DataFrame, unit: str) -> Iterator[Column]:
    if "component" in ages and ages["component"].tolist() == ages["group"].tolist():
        ages = ages.drop(columns="group")
    for name, cells in ages.dropna(axis=1, how="all").items():
        numeric = cells.dtype.kind in "fiu"
        values = cells if numeric else cells.astype(str).where(cells.notna(), "-")
        heading = str(name).replace("_", " ").capitalize()
        own_unit = unit if str(name).endswith("age") else ""
        yield Column(heading, values.to_numpy(), own_unit, numeric=numeric)


def _toml_text(text: str) -> str:
    quoted = json.dumps(text, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in quoted)
