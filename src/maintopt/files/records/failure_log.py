"""Join a separate log of failures to the work orders, by asset, part and day."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from maintopt.files.records.categories import Categories
from maintopt.files.records.column_use import column_use
from maintopt.files.records.conditions import causes
from maintopt.files.records.days import read_days
from maintopt.files.records.events import FAILURE, IGNORED, PREVENTIVE, REMOVAL, Events
from maintopt.files.records.order_states import leave_out_undone
from maintopt.files.records.skipping import read_without_bad_rows
from maintopt.files.records.table import USES, RecordTable, quoted
from maintopt.files.records.vocabulary import (
    PREVENTIVE_WORDS,
    normalised,
    speaks_of_failure,
    spelling,
)
from maintopt.numerics import Flags, Ints
from maintopt.plan.columns.dates import iso
from maintopt.plan.columns.sheet import Table
from maintopt.plan.records import Options
from maintopt.wording import counted, shown

_SOON = 3
"""An order within this many days after a failure is likely its repair."""
_WIDE_GAP, _UNLIKELY = 0.25, 0.001
"""A share of the orders among which the log has no failure, and the chance of that."""
_NOUNS = {"asset": "asset", "component": "part", "by": "group"}


@dataclass(frozen=True)
class _Log:
    table: RecordTable
    failures: Events
    """Their names begin with those of the orders, so the positions of both compare."""
    warnings: list[str]


def with_failures(
    table: RecordTable, orders: Events, source: Table, date: str, asset: str | None
) -> Events:
    """The orders and the failures of the log, with an order on the day of a failure as that one."""
    mode = table.options.columns.get("mode")
    columns = {"mode": mode} if mode and table.log_has(mode) else {}
    log = read_without_bad_rows(
        source,
        Options(table.options.reading, None, columns, [], {}),
        lambda log: _read(log, table, orders, date, asset),
    )
    table.log = log.table
    table.warnings += log.warnings
    table.notes += [f"{log.table.name}: {column_use(log.table)}", *log.table.notes]
    _check_coverage(table, orders, log.failures)
    return _joined(table, orders, log.failures)


def _check_coverage(table: RecordTable, orders: Events, failures: Events) -> None:
    """Where the log does not reach, the repair of a failure passes for preventive work."""
    order = orders.order()
    # A unit's first order ends no life, and no failure is to be expected before it.
    later = orders.only(order[1:][np.diff(orders.unit[order]) == 0])
    later = later.only(later.kind < REMOVAL)
    first, last = failures.day.min(), failures.day.max()
    unlogged = ~np.isin(later.asset.positions, failures.asset.positions)
    for outside, which in (
        (later.day < first, f"before the first failure in the log, on {iso(first)}"),
        (later.day > last, f"after the last failure in the log, on {iso(last)}"),
        (unlogged, "of assets that the log never names"),
    ):
        share = outside.sum() / max(len(outside), 1)
        if share > _WIDE_GAP and (1 - share) ** len(failures.day) < _UNLIKELY:
            table.warn(
                f"{share:.0%} of the orders are {which}. If the log does not cover them, their "
                "failures pass for preventive work and lives come out too long. Export both files "
                "for the same assets and dates."
            )


def _read(
    log: RecordTable, table: RecordTable, orders: Events, date: str, asset: str | None
) -> _Log:
    log.name = log.rows.file or "the log of failures"
    if not log.size:
        raise log.refusal("there are no failures below the headings.", "Add a row for each.")
    dated = _date_column(log, date)
    found: dict[str, str] = {}

    def names(role: str, heading: str | None, known: Categories) -> Categories:
        if heading is None:
            return Categories.blank(log.size)
        if heading not in found:
            found[heading] = _column_like(log, role, heading, known, table.name)
        return _matched(log, found[heading], _NOUNS[role], known, table.name)

    assets = names("asset", asset, orders.asset)
    parts = names("component", table.named.get("component"), orders.part)
    by = table.named.get("by")
    of_asset = np.full(len(assets.texts), -1)
    of_asset[orders.asset.positions] = orders.by.positions
    follows_asset = np.array_equal(of_asset[orders.asset.positions], orders.by.positions)
    if by and asset and follows_asset and by not in found and not _headed_alike(log, by):
        groups = Categories(orders.by.texts, of_asset[assets.positions])
        log.reject(
            groups.positions < 0,
            found[asset],
            f"has no order in {table.name}, so its {shown(by)} is unknown.",
            f"Add its installation there, or a column {shown(by)} here.",
        )
    else:
        groups = names("by", by, orders.by)
    days, kinds = read_days(log, dated), np.full(log.size, FAILURE)
    failures = Events(np.arange(log.size), days, kinds, assets, groups, parts, causes(log))
    if table.covariates and asset:
        log.reject(
            ~np.isin(assets.positions, orders.asset.positions[_begin_lives(orders)]),
            found[asset],
            f"has no order in {table.name} to give its {quoted(table.covariates)}.",
            "Add its installation there.",
        )
    log.raise_mistakes()
    for heading in log.unused():
        if log.meanings[heading] == "event" and log.sample_codes(heading) & PREVENTIVE_WORDS:
            log.warn(
                "every row is taken as a failure, though some are marked as preventive. Move "
                f"those to {table.name}.",
                heading,
            )
    return _Log(log, replace(failures, row=failures.row + table.size), log.warnings)


def _headed_alike(log: RecordTable, heading: str) -> list[str]:
    return [own for own in log.unused() if normalised(own) == normalised(heading)]


def _date_column(log: RecordTable, heading: str) -> str:
    """Claim the date of failure, and leave out the reports that were cancelled."""
    dated = [own for own in log.unused() if log.holds_dates(own)] or log.headed("date")
    of_failure = [own for own in dated if speaks_of_failure(own)]
    starts = [own for own in dated if log.meanings[own] == "start"]
    has_end = len(dated) == 2 and any(log.meanings[own] == "end" for own in dated)
    found = of_failure or _headed_alike(log, heading) or (starts if has_end else []) or dated
    if len(found) != 1:
        doubt = f"{quoted(found)} could each be" if found else "no column is known to hold"
        raise log.refusal(
            f"{doubt} the date of each failure. The columns are {quoted(list(log.cells))}.",
            'Head one column "failure date", and no other like it.',
            "failures",
        )
    log.take(found[0], USES["date"])
    leave_out_undone(log)
    return found[0]


def _column_like(log: RecordTable, role: str, heading: str, known: Categories, orders: str) -> str:
    """Claim the column that matches one of the orders', by its heading or else by its values."""
    noun, keys = _NOUNS[role], set(map(_loosely, known.texts)) - {""}
    shares = {
        own: float(np.mean([_loosely(text) in keys for text in texts]))
        for own in log.unused()
        if len(texts := log.sample(own))
    }
    # Machines 1 to 9 may look like the numbers of the reports, or of the parts.
    headed = [own for own in log.asset_columns() if shares.get(own, 0)] if role == "asset" else []
    likely = headed or [own for own, share in shares.items() if share >= 0.5]
    if role != "asset" and len(shares) == 1:
        likely = [own for own, share in shares.items() if share]
    best = [own for own in likely if shares[own] == max(map(shares.__getitem__, likely))]
    found = _headed_alike(log, heading) or best
    if len(found) == 1 and shares.get(found[0], 1.0) > 0:
        return log.take(found[0], f"the {noun}")
    doubt = f"{quoted(found)} could each hold" if len(found) > 1 else "no column holds"
    raise log.refusal(
        f"{doubt} the {noun}s of {orders}, which are {quoted(list(filter(None, known.texts)))}.",
        f"Head that column {shown(heading)}, and write each {noun} alike in both files.",
        "failures",
    )


def _loosely(name: str) -> str:
    """A spreadsheet turns the code 007 into 7, and a DataFrame may turn that into 7.0."""
    return re.sub(r"^0+(?=\d+$)", "", spelling(name))


def _matched(
    log: RecordTable, heading: str, noun: str, known: Categories, orders: str
) -> Categories:
    """A column's names as positions among the `known` ones, after which come any new ones."""
    column, texts = log.names(heading, noun), list(known.texts)
    exactly = {text.casefold(): n for n, text in enumerate(texts)}
    loosely: dict[str, list[int]] = {}
    for n, text in enumerate(texts):
        loosely.setdefault(_loosely(text), []).append(n)
    found = []
    for text in column.texts:
        if _loosely(text) not in loosely:
            loosely[_loosely(text)] = [len(texts)]
            texts.append(text)
        same = exactly.get(text.casefold())
        found.append(loosely[_loosely(text)] if same is None else [same])
    log.reject(
        column.where([len(alike) > 1 for alike in found]),
        heading,
        f"could be more than one {noun} of {orders}.",
        "Write it as it is written there.",
    )
    if new := texts[len(known.texts) :]:
        log.warn(
            f"{orders} has no order for the {noun}{'s' * (len(new) > 1)} {quoted(new)}. Those "
            "failures still count, so check that the names are written alike in both files.",
            heading,
        )
    return Categories(texts, np.array([alike[0] for alike in found])[column.positions])


def _joined(table: RecordTable, orders: Events, failures: Events) -> Events:
    def names(role: str) -> Categories:
        first, second = getattr(orders, role), getattr(failures, role)
        return Categories(second.texts, np.append(first.positions, second.positions))

    size = len(orders.row)
    both = Events(
        np.append(orders.row, failures.row),
        np.append(orders.day, failures.day),
        np.append(orders.kind, failures.kind),
        names("asset"),
        names("by"),
        names("part"),
    )
    unit = pd.factorize(both.unit)[0]
    when = unit * int(both.day.max() + _SOON + 1) + both.day.astype(np.int64)
    ordered, failed = when[:size], when[size:]
    # Beside an order that says it is the failure, a preventive one is other work.
    is_typed = np.isin(ordered, ordered[orders.kind == FAILURE])
    may_be = orders.kind == np.where(is_typed, FAILURE, PREVENTIVE)
    is_failure = may_be & np.isin(ordered, failed)
    has_order = np.isin(failed, ordered[is_failure])
    both.kind[:size][is_failure] = FAILURE
    _tell(table, failures.row, failed, has_order, ordered[may_be & ~is_failure & ~is_typed])

    # A second report of one failure stays, to be named with the other duplicates.
    days, first = np.unique(failed, return_index=True)
    report = size + first[np.searchsorted(days, ordered[is_failure])]
    keep = np.ones(len(when), dtype=bool)
    keep[report] = False
    if orders.mode or failures.mode:
        written = orders.mode or Categories.blank(size)
        logged = failures.mode or Categories.blank(len(failed))
        texts = written.texts + logged.texts
        mode = np.append(written.positions, logged.positions + len(written.texts))
        is_given = np.array(list(map(bool, texts)))[mode[report]]
        mode[np.flatnonzero(is_failure)[is_given]] = mode[report[is_given]]
        both = replace(both, mode=Categories(texts, mode))
    if orders.covariates:
        nearest = _nearest_orders(both, _begin_lives(orders), unit)
        values: dict[str, NDArray[Any]] = {h: v[nearest] for h, v in orders.covariates.items()}
        both = replace(both, covariates=values)
    return both.only(keep)


def _begin_lives(orders: Events) -> Flags:
    return (orders.kind < IGNORED) & (orders.kind != REMOVAL)


def _nearest_orders(both: Events, usable: Flags, unit: Ints) -> Ints:
    """For each event, the last usable order of its unit, or the next, or one of its asset's."""
    own = pd.Series(np.flatnonzero(usable), np.flatnonzero(usable))
    nearest = own.reindex(np.argsort(both.day, kind="stable"))
    for key in (unit, both.asset.positions):
        by = key[nearest.index]
        nearest = nearest.groupby(by).ffill().groupby(by).bfill()
    return nearest.sort_index().fillna(0).to_numpy(np.intp)


def _tell(table: RecordTable, rows: Ints, failed: Ints, has_order: Flags, preventive: Ints) -> None:
    table.notes.append(
        f"Of the {counted(len(rows), 'failure')} in the log, "
        f"{int(has_order.sum()):,} had an order on the same day, which is taken as that failure. "
        "A failure with no order counts too, and any other order with no type is preventive."
    )
    soon = np.isin(failed[:, None] + np.arange(1, _SOON + 1), preventive).any(axis=1)
    if len(late := rows[soon & ~has_order]):
        table.warn(
            f"an order that is taken as preventive comes within {_SOON} days after "
            f"{counted(len(late), 'failure')} ({table.lines(late)}). If it is the repair, give it "
            "the date of the failure."
        )
