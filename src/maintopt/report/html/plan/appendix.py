"""What a plan rests on: assumptions, inputs, cross-checks and versions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from maintopt.lifetime import LAWS
from maintopt.numerics import Ints
from maintopt.plan import Noise, Plan, allowed
from maintopt.plan.keys import NUMERIC_KEYS
from maintopt.policies import POLICIES
from maintopt.report.figures import number, percent, stated
from maintopt.report.findings import verdict
from maintopt.report.html.plan.assets import FEW, featured
from maintopt.report.html.versions import versions
from maintopt.report.policies import WORDS
from maintopt.report.robust_findings import aim
from maintopt.report.table import Column
from maintopt.results.result import Result
from maintopt.wording import counted, first_few

_LIBRARIES = ("numpy", "scipy", "pandas", "pyomo", "casadi", "highspy", "plotly")
_MOST_LISTED = 12


@dataclass(frozen=True)
class Appendix:
    assumptions: list[str]
    settings: list[tuple[str, str]]
    inputs: list[Column]
    inputs_title: str
    verdict: str
    checks: list[Column]
    versions: str

    @classmethod
    def of(cls, result: Result) -> Self:
        plan, size = result.plan, len(result.plan.table)
        rows = featured(result).rows if len(result.assets) else np.arange(min(size, FEW))
        return cls(
            list(_assumptions(plan)),
            list(_settings(plan)),
            _inputs(plan, rows),
            f"Inputs of {len(rows)} of the {size:,} assets" if len(rows) < size else "",
            verdict(result),
            _checks(result),
            versions(*_LIBRARIES),
        )


def _assumptions(plan: Plan) -> Iterator[str]:
    yield "Rates are averages over many cycles, so a single year can differ. Nothing is discounted."
    yield "Units fail independently of each other, and each follows its stated law of life."
    for code in np.unique(plan.table.policy):
        yield f"Under the policy {(name := list(POLICIES)[code])}, {WORDS[name].assumption}."
    if plan.limits.mission_time is not None:
        yield (
            "Reliability is the chance that no unit fails during a mission, reckoned from the "
            "long-run rate of failures."
        )
    if plan.factors is None:
        yield "The inputs are taken as exact."
    if plan.fits and plan.robust.design != "bootstrap":
        yield "A law that was fitted to records is taken as true, however few the records."


def _settings(plan: Plan) -> Iterator[tuple[str, str]]:
    if plan.sources:
        yield "Files", _some(list(dict.fromkeys(source.name for source in plan.sources)))
    yield "Assets", f"{len(plan.table):,}"
    yield "Minimised", aim(plan)
    yield "Unit of time", plan.time_unit or "not stated"
    if limits := [f"{k} = {stated(v)}" for k, v in vars(plan.limits).items() if v is not None]:
        yield "Limits", ", ".join(limits)
    if plan.factors is not None:
        yield "Uncertainty", f"{counted(len(plan.factors), 'input')}, design {plan.robust.design}"
    for noise in plan.noise[:_MOST_LISTED]:
        yield f"Noise in {noise.parameter}", _noise(noise)
    if len(plan.noise) > _MOST_LISTED:
        yield "More noise", f"{len(plan.noise) - _MOST_LISTED:,} more entries"


def _some(words: list[str]) -> str:
    return first_few(words, _MOST_LISTED)


def _noise(noise: Noise) -> str:
    if noise.levels is None:
        size = f"±{percent(noise.spread, 6)}"
    else:
        size = _some([x if isinstance(x, str) else stated(x) for x in noise.levels])
    whose = "" if noise.assets is None else f", for {_some(list(noise.assets))}"
    return f"{size}{whose}{', shared' if noise.shared else ''}"


def _inputs(plan: Plan, rows: Ints) -> list[Column]:
    """In words, since a column for each key would not fit on paper."""
    table, described = plan.table.take(rows), []
    keys = [key for key in NUMERIC_KEYS if key in table.numbers]
    lists = table.texts.get(allowed.KEY, np.full(len(table), "", dtype=object))
    for at in range(len(table)):
        values = {key: table[key][at] for key in keys if not math.isnan(table[key][at])}
        said = [f"{key} {'inf' if math.isinf(x) else number(x, 7)}" for key, x in values.items()]
        said += [f"{allowed.KEY} {_some(list(map(stated, lists[at])))}"] if lists[at] else []
        described.append("; ".join(said))
    return [
        Column("Asset", table.names.tolist(), numeric=False),
        Column("Policy", [list(POLICIES)[code] for code in table.policy], numeric=False),
        Column("Law", [list(LAWS)[code] for code in table.law], numeric=False),
        Column("Inputs", described, numeric=False),
    ]


def _checks(result: Result) -> list[Column]:
    checks = result.checks
    return [
        Column("What was compared", [check.detail for check in checks], numeric=False),
        Column("Difference", [number(check.difference, 1) for check in checks], "relative"),
        Column("Result", ["passed" if check.passed else "FAILED" for check in checks]),
    ]
