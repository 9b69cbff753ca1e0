"""What a stability analysis means, in plain sentences. They hold users' text as given."""

from collections.abc import Iterator
from math import isnan
from typing import Any

import pandas as pd

from maintopt.analysis.stability import Stability
from maintopt.report.figures import Units, number, percent
from maintopt.wording import counted, listed

VERDICTS = {
    "equivalent": "no",
    "common_range": "a little",
    "law_matters": "yes",
    "not_compared": "-",
}
"""Answers to "does the law matter?"."""
_NO_ROOM = 1e-4
_MOST_INPUTS = 3


def span(low: float, high: float, units: Units) -> str:
    """A range of intervals."""
    if isnan(low):
        return "running to failure"
    if isnan(high):
        return f"any interval from {units.time(low)} up, or running to failure"
    if number(low) == number(high):
        return f"an interval of {units.time(high)}"
    return f"any interval from {number(low)} to {units.time(high)}"


def band_sentence(row: Any, tolerance: float, units: Units) -> str:
    if row.action == "run_to_failure":
        if isnan(row.band_low):
            return "Run it to failure: no interval comes close."
        return (
            f"Run it to failure. Any interval from {units.time(row.band_low)} up adds at most "
            f"{percent(tolerance)} to the {units.minimised}."
        )
    decision = "interval" if row.decision == "interval" else "age at each stop"
    aim = "the longest allowed" if isnan(row.objective) else f"the least {units.minimised}"
    return (
        f"The best {decision} is {units.time(row.interval)}. Within {percent(tolerance)} of "
        f"{aim} is {span(row.band_low, row.band_high, units)}."
    )


def accuracy_sentences(accuracy: pd.DataFrame) -> Iterator[str]:
    """For the rows of one asset."""
    free = accuracy["low"].isna() & accuracy["high"].isna()
    for place, row in enumerate(accuracy[~free].head(_MOST_INPUTS).itertuples()):
        yield _room(row, first=place == 0)
    if free.any():
        yield f"No error in {listed(accuracy['input'][free], 'or')} alone leads out of the band."


def _room(row: Any, first: bool) -> str:
    if isnan(row.low):
        values = f"up to {number(row.high)}"
    elif isnan(row.high):
        values = f"from {number(row.low)} up"
    else:
        values = f"from {number(row.low)} to {number(row.high)}"
    subject = f"The most demanding input is {row.input}. It" if first else f"Its {row.input}"
    edge = " That leaves no room on one side." if row.margin < _NO_ROOM else ""
    return (
        f"{subject} is stated as {number(row.stated)}, and any estimate {values} leads into the "
        f"band.{edge}"
    )


def break_even_sentence(row: Any) -> str:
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


def law_sentence(row: Any, units: Units) -> str:
    if row.verdict == "not_compared":
        return f"A cv of {number(row.cv)} is outside the range in which laws can be compared."
    loss = (
        "can break the cap or lose without bound"
        if isnan(row.worst_loss)
        else f"adds at most {percent(row.worst_loss)}"
    )
    common = span(row.common_low, row.common_high, units)
    if row.verdict == "equivalent":
        return f"The law does not matter: trusting the wrong one {loss}. All accept {common}."
    if row.verdict == "common_range":
        return f"The law matters a little: trusting the wrong one {loss}, but all accept {common}."
    return (
        f"The law matters: the bands have no interval in common, and trusting the wrong one {loss}."
    )


def falling_hazard(laws: pd.DataFrame) -> Iterator[str]:
    """Why the lognormal law stands apart when failures are only repaired."""
    apart = laws.query("law == 'lognormal' and action == 'run_to_failure' and band_low.isna()")
    if len(apart):
        yield (
            "A lognormal hazard falls to zero with age, so under that law a unit that is only "
            f"repaired is best kept for ever ({counted(len(apart), 'asset')}). Give a max_interval "
            "to compare the laws over a realistic life."
        )


def fleet_sentences(result: Stability) -> Iterator[str]:
    """A summary over all assets."""
    first = most_demanding(result).dropna(subset="margin")
    if len(first):
        counts = first["input"].value_counts().head(_MOST_INPUTS)
        inputs = [f"{key} for {counted(count, 'asset')}" for key, count in counts.items()]
        yield f"The most demanding input is {listed(inputs, 'and')}."
        tightest = next(first.nsmallest(1, "margin").itertuples())
        yield f'"{tightest.name!s}" has the least room. {_room(tightest, first=False)}'
    if idle := int((result.bands["action"] == "run_to_failure").sum()):
        near = result.break_even.query("factor <= 2 and not by_standing_idle")
        some = f"{len(near):,}" if len(near) else "none"
        yield (
            f"Run {counted(idle, 'asset')} to failure. Preventive work would pay for "
            f"{some} of them if a failure were twice as bad."
        )
    verdicts = result.equivalence["verdict"].value_counts()
    for verdict, words in (
        ("equivalent", "The law does not matter for {}."),
        ("common_range", "The law matters a little for {}: one range suits every law."),
        ("law_matters", "The law matters for {}: the bands have no interval in common."),
        ("not_compared", "Laws cannot be compared for {}, because of an extreme cv."),
    ):
        if verdict in verdicts:
            yield words.format(counted(verdicts[verdict], "asset"))
    yield from falling_hazard(result.laws)


def most_demanding(result: Stability) -> pd.DataFrame:
    """One row of `accuracy` for each asset."""
    return result.accuracy.drop_duplicates("name")
