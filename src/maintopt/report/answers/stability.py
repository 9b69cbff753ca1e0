"""The description of a stability analysis: how well each input and the life law must be known."""

from collections.abc import Iterator
from math import isnan
from typing import Any

import pandas as pd

from maintopt.analysis.stability import Stability
from maintopt.report.answers.inputs import input_notes_and_warnings
from maintopt.report.description import (
    Column,
    Description,
    Findings,
    Heading,
    Paragraph,
    Sheet,
    Table,
    Title,
    Verdict,
    describe,
)
from maintopt.report.formatting import Units, band, between, number, percent
from maintopt.wording import counted, listed

_MOST_IN_FULL, _MOST_INPUTS = 3, 3
_NO_ROOM = 1e-4
_ACTIONS = {"run_to_failure": "to failure", "infeasible": "infeasible"}
_LAW_MATTERS = {
    "equivalent": "no",
    "common_range": "a little",
    "law_matters": "yes",
    "not_compared": "-",
}


@describe.register
def describe_stability(result: Stability) -> Description:
    yield Title(result.plan.title, "Stability")
    if result.status == "infeasible":
        said = "Infeasible: an asset's own bounds and max_failure_rate leave it no interval."
        yield Verdict(said, "infeasible")
        yield Findings(shortfall.message for shortfall in result.diagnosis)
        yield from input_notes_and_warnings(result.plan)
        return
    for name, frame in result.tables.items():
        yield Sheet(name, frame, main=name == "accuracy")
    yield Verdict(
        f"How well the inputs of {counted(len(result.bands), 'asset')} must be known, to stay "
        f"within {percent(result.plan.tolerance)} of the best."
    )
    yield Findings(result.notes)
    yield from input_notes_and_warnings(result.plan)
    if len(result.bands) <= _MOST_IN_FULL:
        for row in result.bands.itertuples():
            yield from _asset(result, row)
    else:
        yield Table(list(_fleet_columns(result)), noun="asset")
        yield Paragraph("The workbook and the JSON have every input and law.", "aside")
        yield Findings(_fleet_sentences(result))


def _asset(result: Stability, row: Any) -> Description:
    units = Units.of(result.plan)
    own = {name: frame[frame["name"] == row.name] for name, frame in result.tables.items()}
    laws, verdict = own["laws"], next(own["equivalence"].itertuples())
    yield Heading(row.name)
    yield Findings(
        [
            _band_sentence(row, result.plan.tolerance, units),
            *map(_break_even_sentence, own["break_even"].itertuples()),
            *([_accuracy_sentence(own["accuracy"])] if len(own["accuracy"]) else []),
            _law_sentence(verdict, units),
            *_falling_hazard(laws),
        ]
    )
    title = "Estimates that give an interval in the band, one input at a time"
    yield Table(list(_accuracy_columns(own["accuracy"])), title)
    if laws.empty:
        return
    best = list(map(_ACTIONS.get, laws["action"], laws["interval"]))
    columns = [
        Column("Law", list(laws["law"]), numeric=False),
        Column("Best", best, units.time_unit),
        Column("Band", _band_ends(laws), units.time_unit, write=lambda ends: band(ends, 4)),
    ]
    yield Table(columns, _moments(verdict, units))
    yield Table(
        list(_loss_columns(own["losses"])), "Loss from assuming one law when another is true"
    )
    yield Paragraph(
        "The cosine law always has a coefficient of variation of 0.376, so it is shown but does "
        "not count towards the finding.",
        "aside",
    )


def _moments(row: Any, units: Units) -> str:
    mean, variation = units.time(row.mean), number(row.cv, 3)
    return f"Wear-out laws with a mean of {mean} and a coefficient of variation of {variation}"


def _band_ends(frame: pd.DataFrame) -> Any:
    return frame[["band_low", "band_high"]].to_numpy(float)


def _accuracy_columns(frame: pd.DataFrame) -> Iterator[Column]:
    def as_factor(row: Any) -> str:
        if row.additive:
            return f"add {between(row.low - row.stated, row.high - row.stated, 3)}"
        return between(row.low_factor, row.high_factor, 3)

    yield Column("Input", list(frame["input"]), numeric=False)
    yield Column("Stated", list(frame["stated"]))
    yield Column("Estimate", list(map(between, frame["low"], frame["high"])))
    yield Column("As a factor", list(map(as_factor, frame.itertuples())))


def _loss_columns(frame: pd.DataFrame) -> Iterator[Column]:
    def loss(row: Any) -> str:
        if not row.allowed:
            return "not allowed"
        return "unbounded" if isnan(row.loss) else f"{100 * row.loss:,.1f}%"

    yield Column("Assumed", list(frame["trusted"].unique()), numeric=False)
    for law, rows in frame.groupby("true", sort=False):
        yield Column(str(law), list(map(loss, rows.itertuples())), "is true")


def _fleet_columns(result: Stability) -> Iterator[Column]:
    def margin(share: float) -> str:
        return "over 1,000%" if share > 10 else percent(round(share, 4), 2)

    def band_or_action(cell: Any) -> str:
        action, *ends = cell
        return _ACTIONS.get(action) or band(ends, 4)

    bands, first = result.bands, _most_demanding(result)
    cells = bands[["action", "band_low", "band_high"]].to_numpy()
    inputs = first["input"].where(first["margin"].notna(), "none")
    verdicts = result.equivalence["verdict"].map(_LAW_MATTERS)
    yield Column("Asset", bands["name"].to_numpy(), numeric=False)
    yield Column("Band", cells, Units.of(result.plan).time_unit, write=band_or_action)
    yield Column("Input to", inputs.to_numpy(), "know best", numeric=False)
    yield Column("Room for", first["margin"].to_numpy(), "error", write=margin)
    yield Column("Life law", verdicts.to_numpy(), "matters", numeric=False)


def _span(low: float, high: float, units: Units) -> str:
    """A range of intervals."""
    if isnan(low):
        return "running to failure"
    if isnan(high):
        return f"any interval from {units.time(low)} up, or running to failure"
    if number(low) == number(high):
        return f"an interval of {units.time(high)}"
    return f"any interval from {number(low)} to {units.time(high)}"


def _band_sentence(row: Any, tolerance: float, units: Units) -> str:
    if row.action == "run_to_failure":
        if isnan(row.band_low):
            return "Run it to failure: no interval comes close."
        return (
            f"Run it to failure. Any interval from {units.time(row.band_low)} up adds at most "
            f"{percent(tolerance)} to the {units.minimised}."
        )
    decision = "interval" if row.decision == "interval" else "age at each stop"
    best = "the longest allowed" if isnan(row.objective) else f"the least {units.minimised}"
    return (
        f"The best {decision} is {units.time(row.interval)}. The band within "
        f"{percent(tolerance)} of {best} takes in {_span(row.band_low, row.band_high, units)}."
    )


def _accuracy_sentence(accuracy: pd.DataFrame) -> str:
    """For the rows of one asset, of which the most demanding comes first."""
    for row in accuracy.dropna(subset=["low", "high"], how="all").head(1).itertuples():
        return f"The input that must be known best is {row.input!s}. It {_room(row)}"
    return (
        f"No error in {listed(accuracy['input'], 'or')} alone takes the interval out of the band."
    )


def _room(row: Any) -> str:
    if isnan(row.low):
        values = f"up to {number(row.high)}"
    elif isnan(row.high):
        values = f"from {number(row.low)} up"
    else:
        values = f"from {number(row.low)} to {number(row.high)}"
    edge = " That leaves no room for error on one side." if row.margin < _NO_ROOM else ""
    return (
        f"is stated as {number(row.stated)}, and any estimate {values} gives an interval in the "
        f"band.{edge}"
    )


def _break_even_sentence(row: Any) -> str:
    if isnan(row.break_even):
        return f"Preventive work would not pay at any {row.input}, up to a million times as much."
    times = "" if isnan(row.factor) else f", {number(row.factor, 3)} times the stated one"
    level = f"a {row.input} of {number(row.break_even)}{times}"
    if row.by_standing_idle:
        return (
            f"From {level}, it would be cheaper to keep the unit stopped than to run it. That is "
            "no case for preventive work: give a downtime_cost or a min_interval."
        )
    return f"Preventive work would start to pay at {level}."


def _law_sentence(row: Any, units: Units) -> str:
    if isnan(row.cv):
        return "Laws are not compared for inspections, proof tests or several failure modes."
    if row.verdict == "not_compared":
        return f"Laws cannot be compared at a coefficient of variation of {number(row.cv)}."
    loss = (
        "can break the max_failure_rate, or add to the cost without limit"
        if isnan(row.worst_loss)
        else f"adds at most {percent(row.worst_loss)}"
    )
    shared = f"Every law's band takes in {_span(row.common_low, row.common_high, units)}."
    if row.verdict == "equivalent":
        return f"The life law does not matter: assuming the wrong one {loss}. {shared}"
    if row.verdict == "common_range":
        return f"The life law matters a little: assuming the wrong one {loss}. {shared}"
    return (
        "The life law matters: the laws' bands have no interval in common, and assuming the "
        f"wrong one {loss}."
    )


def _falling_hazard(laws: pd.DataFrame) -> Iterator[str]:
    """Why the lognormal law stands apart when failures are only repaired."""
    apart = laws.query("law == 'lognormal' and action == 'run_to_failure' and band_low.isna()")
    if len(apart):
        yield (
            "A lognormal hazard falls to zero with age, so under that law a unit that is only "
            f"repaired is best kept for ever ({counted(len(apart), 'asset')}). Give a max_interval "
            "to compare the laws over a realistic life."
        )


def _fleet_sentences(result: Stability) -> Iterator[str]:
    """A summary over all assets."""
    first = _most_demanding(result).dropna(subset="margin")
    if len(first):
        counts = first["input"].value_counts().head(_MOST_INPUTS)
        inputs = [f"{key} for {counted(count, 'asset')}" for key, count in counts.items()]
        yield f"The input that must be known best is {listed(inputs, 'and')}."
        tightest = next(first.nsmallest(1, "margin").itertuples())
        least = f'"{tightest.name!s}" has the least room for error.'
        yield f"{least} Its {tightest.input!s} {_room(tightest)}"
    if idle := int((result.bands["action"] == "run_to_failure").sum()):
        near = result.break_even.query("factor <= 2 and not by_standing_idle")
        yield (
            f"Run {counted(idle, 'asset')} to failure. If a failure were twice as bad, preventive "
            f"work would start to pay for {counted(len(near), 'asset') if len(near) else 'none'}."
        )
    has_law = result.equivalence["cv"].notna()
    verdicts = result.equivalence["verdict"][has_law].value_counts()
    for verdict, words in (
        ("equivalent", "The life law does not matter for {}."),
        ("common_range", "The life law matters a little for {}: one range suits every law."),
        ("law_matters", "The life law matters for {}: the laws' bands have no interval in common."),
        (
            "not_compared",
            "Laws cannot be compared for {}, whose lives vary too much or too little.",
        ),
    ):
        if verdict in verdicts:
            yield words.format(counted(verdicts[verdict], "asset"))
    if others := int((~has_law).sum()):
        yield (
            f"Laws are not compared for {counted(others, 'asset')} with inspections, proof tests "
            "or several failure modes."
        )
    yield from _falling_hazard(result.laws)


def _most_demanding(result: Stability) -> pd.DataFrame:
    """One row of `accuracy` for each asset."""
    return result.accuracy.drop_duplicates("name")
