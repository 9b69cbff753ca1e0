"""The failures of a unit whose jobs keep to their dates, whatever fails in between."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from maintopt.analysis.forecast.renewals import renewals
from maintopt.errors import InputError
from maintopt.lifetime import Life
from maintopt.numerics import Flags, Floats
from maintopt.policies import Process
from maintopt.policies.processes.renewals import restored_age
from maintopt.wording import shown


class Scheduled(NamedTuple):
    """What one unit is expected to have had by each time."""

    failures: Floats
    jobs: Floats
    replacements: Floats
    """The jobs that are not repairs."""


def renewed_between_jobs(
    life: Life, age: Floats, interval: Floats, year: Floats, years: int
) -> tuple[Scheduled, Flags]:
    """Each failure brings a new unit. Also says for which units the figures are rough."""
    times, wait = np.arange(1, years + 1)[:, None] * year, np.maximum(interval - age, 0.0)
    first, rough = np.zeros(times.shape), np.zeros(len(age), dtype=bool)
    if len(rows := np.flatnonzero(wait > 0)):
        until = np.minimum(wait, times[-1])[rows]
        units = life.take(rows), age[rows], 1.001 * until, 1.001 * until
        whole = renewals(*units, until, 1)
        first[:, rows], rough[rows] = whole.failures, whole.rough
    if len(rows := np.flatnonzero(wait > year)):
        early = renewals(life.take(rows), age[rows], wait[rows], wait[rows], year[rows], years)
        first[:, rows] = np.where(times[:, rows] < wait[rows], early.failures, first[:, rows])
        rough[rows] |= early.rough
    cycles, since = np.divmod(np.maximum(times - wait, 0.0), interval)
    failures = first + cycles * life.renewal_function(interval) + life.renewal_function(since)
    jobs = (times > wait) + cycles
    return Scheduled(failures, jobs, jobs), rough


def mended_between_jobs(
    life: Life, age: Floats, process: Process, done: Floats, times: Floats
) -> Scheduled:
    """A failure leaves the age as it was. Each field of the `process` is a column."""
    nothing = np.zeros(len(age))
    kept = np.minimum(age_kept(process, done), age)
    failures, jobs, first = _to_replacement(life, process, age, kept, done, times)
    if not (replaced := times > first).any():
        return Scheduled(failures, jobs, 0 * jobs)
    cycle = process.repair_age + (process.repairs + 1) * process.interval
    cycles, since = np.divmod(np.where(replaced, times - first, 0.0), cycle)
    ends = np.vstack([since, np.where(cycles[-1] > 0, cycle, 0.0)])
    failed, later, _ = _to_replacement(life, process, nothing, nothing, nothing, ends)
    jobs += later[:-1] + np.where(cycles > 0, cycles * (process.repairs + 1), 0.0)
    return Scheduled(failures + cycles * failed[-1] + failed[:-1], jobs, replaced + cycles)


def repairs_done(names: Floats, stated: Mapping[str, float] | None, repairs: Floats) -> Floats:
    """Each asset's preventive repairs since it was last replaced; NaN where that is not stated."""
    done = np.full(len(repairs), np.nan)
    if not stated:
        return done
    rows = {name: row for row, name in enumerate(names)}
    place, key = "calendar.repairs_done", "repairs_done"
    for name, count in stated.items():
        if name not in rows or (count and not repairs[rows[name]]):
            problem = f"{shown(name)} is not an asset that is repaired between replacements."
            raise InputError.at(place, problem, "Correct the name, or remove it.", key, name)
        if count > (cycle := repairs[rows[name]]):
            problem = f"{shown(name)} has had {count:g} repairs, and its cycle has {cycle:g}."
            remedy = f"Give {cycle:g} if its next job is a replacement."
            raise InputError.at(place, problem, remedy, key, count)
        done[rows[name]] = count
    return done


def age_kept(process: Process, done: Floats) -> Floats:
    """Under a restoration, the age that so many repairs leave if they are on time; else 0."""
    share, kind = map(np.asarray, (process.restoration, process.restoration_type))
    done, age = np.where(np.isnan(share), 0.0, done), np.zeros(len(share))
    for repair in range(int(done.max())):
        rows = np.flatnonzero(repair < done)
        last = age[rows]
        age[rows] = restored_age(share[rows], kind[rows], last, last + process.interval[rows])
    return age


def _to_replacement(
    life: Life, process: Process, age: Floats, kept: Floats, done: Floats, times: Floats
) -> tuple[Floats, Floats, Floats]:
    """The failures and jobs by these times, up to the next replacement; and when that comes.

    `kept` is the age that the last restoration left.
    """
    interval, depth, share, kind = map(
        np.asarray,
        (process.interval, process.repair_age, process.restoration, process.restoration_type),
    )
    worn, left = life.minimal_repairs, process.repairs - done
    wait = np.maximum(depth + interval + kept - age, 0.0)
    failures = worn(age + np.minimum(times, wait)) - worn(age)
    jobs = np.clip(np.ceil((times - wait) / interval), 0, left + 1)
    if left.any():
        rest, fixed = np.clip(times - wait, 0.0, left * interval), np.isnan(share)
        whole, since = np.divmod(rest * fixed, interval)
        failures += whole * (worn(depth + interval) - worn(depth))
        failures += worn(depth + since) - worn(depth)
        reached = age + wait
        for stretch in range(int(np.max(left, where=~fixed, initial=0))):
            kept = np.where(fixed, 0.0, restored_age(share, kind, kept, reached))
            lasted = np.clip(rest - stretch * interval, 0.0, interval) * (~fixed & (stretch < left))
            failures += worn(kept + lasted) - worn(kept)
            reached = kept + interval
    return failures, jobs, wait + left * interval
