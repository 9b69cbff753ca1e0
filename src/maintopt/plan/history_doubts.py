"""Warnings about the lives that a plan has taken from records."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING

import numpy as np

from maintopt import hooks
from maintopt.errors import InputError, option
from maintopt.plan.recorded import FittedLife, Request, where_options_go
from maintopt.plan.records import RecordedLife, Records, one_warning
from maintopt.wording import counted, first_few, shown

if TYPE_CHECKING:
    from maintopt.lifetime.fitting.lives import History

_HISTORIES_IN_A_BATCH = 100
_STALE_DAYS = 31
_MISSING_FAILURES = 10
"""Records in which so many failures were to be expected since the last order have ended early."""
Use = tuple[Records, Request, FittedLife]


def doubts_about(used: Sequence[Use]) -> list[str]:
    """The warnings, the gravest first."""
    unstated = [(records, life) for records, request, life in used if not request.repair]
    histories = {
        (id(records), life.group): (records.histories[life.group],)
        for records, life in unstated
        if life.group in records.histories
    }
    found = hooks.in_batches(_misread, [*histories.values()], _HISTORIES_IN_A_BATCH, "Checking")
    verdicts = dict(zip(histories, found, strict=True))
    misread = {}
    for records, life in unstated:
        if isinstance(doubt := verdicts.get((id(records), life.group)), InputError):
            raise doubt
        if doubt:
            misread[id(life)] = doubt
    doubts = []
    for doubt in dict.fromkeys(misread.values()):
        lives = [life for *_, life in used if misread.get(id(life)) == doubt]
        groups = {(life.file, life.group): replace(life, failure_mode=None) for life in lives}
        doubts += one_warning(list[RecordedLife](groups.values()), doubt + where_options_go(doubt))
    constant = one_warning(
        [life for *_, life in used if id(life) not in misread and life.could_be_constant],
        "a constant failure rate could explain these records, so preventive work may gain "
        "nothing. `maintopt fit` gives the evidence.",
    )
    files = {id(records): records for records, *_ in used}.values()
    return [*doubts, *_causes_left_out(used), *filter(None, map(_fallen_silent, files)), *constant]


def stale(lives: Iterable[RecordedLife], as_of: date, is_stated: bool) -> Iterator[str]:
    """A warning if ages come from records that end well before the day in question."""
    day = as_of if is_stated else max(as_of, date.today())
    ends = (life.records_end for life in lives if isinstance(life, FittedLife))
    if (day - (end := min(filter(None, ends), default=day))).days > _STALE_DAYS:
        yield (
            f"The records end on {end}, {(day - end).days:,} days before {day}, so the ages and "
            f"due dates allow for no work since. Export them again, or if they are complete give "
            f"the day of the export as {option('as_of')}."
        )


def _misread(history: "History") -> str | None:
    from maintopt.lifetime.fitting import better_reading

    if not (better := better_reading(history, "perfect")):
        return None
    return (
        "this plan takes every repair to leave a unit as new, but the records are clearly better "
        f"explained by {better.repair} repair, so its advice may be wrong. To plan for that, give "
        f"{option('repair', better.repair)}. To keep this reading, give "
        f"{option('repair', 'perfect')}."
    )


def _causes_left_out(used: Sequence[Use]) -> Iterator[str]:
    planned: dict[tuple[int, str | None], dict[tuple[str, ...], set[str]]] = defaultdict(dict)
    files = {id(records): records for records, *_ in used}
    for records, _, life in used:
        for label in life.labels if life.failure_mode else ():
            modes = planned[id(records), life.group].setdefault(label[:2], set())
            modes.add(str(life.failure_mode))
    for (file, group), assets in planned.items():
        lives, lacking = files[file].groups[group], defaultdict(list)
        causes = lives.modes
        for (name, _), modes in assets.items():
            lacking[tuple(mode for mode in causes if mode not in modes)].append(name)
        for absent in filter(None, lacking):
            failures = sum(lives.of_mode(mode).failures for mode in absent)
            yield (
                f"{files[file].file or 'The records'}: {failures:,} of the "
                f"{counted(lives.failures, 'failure')} came from {first_few(absent, 5, shown)}, "
                f"which the plan does not fit for {first_few(lacking[absent], 3, shown)}. Unless "
                "you have given a life for them, its costs are too low. Add a row for each."
            )


def _fallen_silent(records: Records) -> str | None:
    if records.as_of is None or (ages := records.current_ages) is None or not len(ages):
        return None
    quiet = len(ages) * float(ages["current_age"].min())
    run = sum(float(lives.count @ lives.low) for lives in records.groups.values()) - quiet
    failures = sum(lives.failures for lives in records.groups.values())
    # The chance of so long a silence if failures came at a constant rate, which is itself unsure.
    if run <= 0 or failures * np.log1p(quiet / run) < _MISSING_FAILURES:
        return None
    return (
        f"{records.file or 'The records'}: no unit in service has an order after "
        f"{ages['since'].max()}, though many were to be expected by {records.as_of}. If the export "
        f"ends earlier, lives and ages come out too long: give its day as {option('as_of')}."
    )
