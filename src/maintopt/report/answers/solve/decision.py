"""The decision in sentences: what changes, what that saves, and what is overdue."""

import math
from collections.abc import Iterator

import numpy as np

from maintopt.numerics import Flags, Ints
from maintopt.policies import POLICIES
from maintopt.report import actions
from maintopt.report.answers.solve.assets import FEW
from maintopt.report.decisions import Decisions
from maintopt.report.description import Column, Description, Table
from maintopt.report.formatting import percent
from maintopt.results.overdue_units import overdue_units
from maintopt.wording import counted, first_few, listed, some_names

_MOST_NAMED = 8
"""More overdue assets than this get a table."""


def summary(found: Decisions) -> Iterator[str]:
    """How many intervals change, and what that saves against today."""
    result, units = found.result, found.units
    known, kept = int((~np.isnan(found.today)).sum()), int(found.keep.sum())
    if not known:
        return
    if kept == known:
        which = {1: _name(found, found.keep.argmax()), 2: "both assets"}.get(known)
        given = " that have one" * (1 < known < len(found.keep))
        yield f"Keep today's interval for {which or f'all {known:,} assets'}{given}."
    elif len(found.keep) > 1:
        rest = f", and keep today's for {kept:,}" * bool(kept)
        yield f"Change the interval of {counted(known - kept, 'asset')}{rest}."
    if not (saving := result.saving) or (total := found.total_saving) is None:
        return
    today = "today's intervals"
    if saving.assets < len(result.assets):
        today += f" (known for {counted(saving.assets, 'asset')})"
    if math.isinf(saving.current):
        yield f"At {today}, the {units.minimised} is unbounded."
    elif abs(total) > 1e-6 * saving.current:
        change = units.change(abs(total), 4)
        effect = f"saves {change}" if total > 0 else f"costs an extra {change}"
        share = f", or {percent(abs(total) / saving.current)}" if saving.current else ""
        yield f"Against {today}, this result {effect}{share}."
    elif kept < known:
        yield f"These intervals have the same {units.minimised} as {today}."
    if broken := saving.broken_limits:
        limits = "limits" if broken[1:] else "limit"
        yield f"Today's intervals break the {listed(broken, 'and')} {limits}."


def on_keeping(found: Decisions) -> Iterator[str]:
    """What keeping costs, and where it makes a date differ from that of the best interval."""
    result, units = found.result, found.units
    if result.saving and found.forgone > 1e-6 * result.saving.planned:
        yield (
            f"Today's interval is kept where it is within {percent(result.plan.tolerance)} of the "
            f"best. The best intervals for {some_names(found.table.names[found.keep])} would save "
            f"a further {units.change(found.forgone)}. The {units.minimised} shown, the calendar "
            "and the forecast are for the best intervals."
        )
    if found.has_ages and (early := result.assets["overdue"].to_numpy() & ~(found.left < 0)).any():
        yield (
            f"At the best interval, but not at today's, work would be overdue on "
            f"{some_names(found.table.names[early])}."
        )


def advice(found: Decisions, beside_table: bool = False) -> Iterator[str]:
    """What to do: a sentence each for a few assets, and a summary for many."""
    result, units = found.result, found.units
    idle = (result.assets["action"] == "run_to_failure").to_numpy()
    rows = np.flatnonzero(~idle & ~found.keep)
    if len(rows) <= FEW:
        for row in rows.tolist():
            words = POLICIES[result.assets["policy"].iloc[row]].words
            time = found.exact(row, interval := found.interval[row])
            if (spoken := found.length(row, interval)) != units.time(interval):
                time += f" (about {spoken})"
            yield words.advice.format(name=_name(found, row), time=time)
    elif not (beside_table or found.has_today):
        ends = (units.time(end(found.interval[rows])) for end in (np.min, np.max))
        span = " to ".join(dict.fromkeys(ends))
        yield f"Maintain {counted(len(rows), 'asset')} preventively, at intervals of {span}."
    yield from _left_alone(found, idle)
    if len(options := result.alternatives) and not beside_table:
        chosen = options[options["chosen"]]
        pairs = [f'"{o}" for "{n}"' for n, o in zip(chosen["name"], chosen["option"], strict=True)]
        yield f"Choose {first_few(pairs, FEW)}."


def _left_alone(found: Decisions, idle: Flags) -> Iterator[str]:
    if not idle.any():
        return
    table = found.table
    proviso = " within the limits" if any(limit.binding for limit in found.result.limits) else ""
    never = actions.each(table, lambda words: words.never)
    for action in dict.fromkeys(never[idle]):
        names = _names(found, np.flatnonzero(idle & (never == action)))
        if action == actions.TO_FAILURE:
            yield f"Run {names} to failure: preventive work does not pay{proviso}."
        else:
            yield f"{action} {names}: no interval pays{proviso}."
    if (untested := idle & actions.proof_tested(table)).any():
        yield (
            f"Without tests, {_names(found, np.flatnonzero(untested))} will in time be dead when "
            "needed. If that cannot be accepted, give a max_unavailability."
        )


def overdue(found: Decisions, whole: bool = False) -> Iterator[str]:
    """The overdue assets, longest first. Unless the list is `whole`, many are left to a table."""
    yield from _overdue_units(found, whole)
    if not len(rows := found.overdue):
        return

    def late(row: int) -> str:
        return f"{_name(found, row)} {found.how_soon(row)}"

    opening = f"Work is overdue on {counted(len(rows), 'asset')}"
    if len(rows) == 1:
        yield f"Work is overdue on {late(rows[0])}."
    elif whole or len(rows) <= _MOST_NAMED:
        yield f"{opening}: {listed(map(late, rows), 'and')}."
    else:
        longest = listed(map(late, rows[:FEW]), "and")
        yield f"{opening}, which are listed below. The longest are {longest}."


def _overdue_units(found: Decisions, whole: bool) -> Iterator[str]:
    """For each asset that stands for the units in its records, those of them that are overdue."""
    if not (units := overdue_units(found.result.plan, found.result.assets)):
        return
    rows = {name: row for row, name in enumerate(found.table.names)}
    late: dict[int, list[str]] = {}
    for unit in units:
        row = rows[unit["name"]]
        # The interval to work to is today's, if that is kept.
        slack = found.interval[row] - found.result.assets["interval"].iloc[row]
        if (by := unit["overdue_by"] - slack * found.keep[row]) > 0:
            late.setdefault(row, []).append(f'"{unit["unit"]}" by {found.length(row, by)}')
    for row, named in late.items():
        yield (
            f"By the records, work is overdue on {counted(len(named), 'unit')} of "
            f"{_name(found, row)}: {first_few(named, len(named) if whole else _MOST_NAMED)}."
        )


def overdue_table(found: Decisions) -> Description:
    if len(rows := found.overdue) <= _MOST_NAMED:
        return
    columns = [Column("Asset", found.table.names[rows], numeric=False)]
    if found.table.description_heading:
        columns.append(Column("Description", found.table.descriptions[rows], numeric=False))
    columns.append(Column("Overdue", rows, numeric=False, wraps=False, write=found.how_soon))
    if found.units.year:
        dates = np.where(np.isnat(found.dates[rows]), "-", found.dates[rows].astype(str))
        columns.append(Column("Was due", dates, numeric=False, wraps=False))
    title = f"All {len(rows):,} overdue assets"
    yield Table(columns, title, "asset", page_rows=len(rows), whole_in_files=True)


def coming(found: Decisions) -> Iterator[str]:
    if not found.has_ages:
        return
    rows = np.flatnonzero(found.left >= 0)
    rows = rows[np.argsort((found.left / found.table.use_share)[rows], kind="stable")[:FEW]]
    if dates := [f"{_name(found, row)} {found.how_soon(row)}" for row in rows.tolist()]:
        yield f"Work is next due on {listed(dates, 'and')}."


def _name(found: Decisions, row: int | np.integer) -> str:
    return f'"{found.table.names[row]}"'


def _names(found: Decisions, rows: Ints) -> str:
    return first_few(rows, FEW, lambda row: _name(found, row))
