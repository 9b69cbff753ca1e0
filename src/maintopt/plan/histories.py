"""Let records shape a plan's rows: one for each unit and each cause, under the policy they imply.

This comes before the rows are checked. `fitted.py` then writes the lives and the ages into them.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from maintopt.errors import InputError, option, options_as_in
from maintopt.lifetime import law_keys
from maintopt.numerics import Flags
from maintopt.plan.columns.cells import UNKNOWN, UNREADABLE, UNSTATED, column_names
from maintopt.plan.fitted import Fitted, Requests, fit_records, given
from maintopt.plan.in_service import NO_UNIT, match_units
from maintopt.plan.keys import plain
from maintopt.plan.notes import columns_note
from maintopt.plan.own_columns import own_column
from maintopt.plan.raw_assets import RawAssets
from maintopt.plan.recorded import FittedLife, Library, Request
from maintopt.plan.records import RECORDS_KEYS, REPAIRS, Records
from maintopt.plan.siblings import Siblings, anywhere, numbered
from maintopt.policies import POLICIES
from maintopt.validation import ValidationErrors
from maintopt.wording import counted, first_few, shown, some_names

_ROLES = {"by": "the group", "component": "the part", "mode": "the failure mode"}


class Histories:
    """`year` is the stated `time_per_year`. A plan with shared limits needs all of its assets."""

    def __init__(self, library: Library, year: float | None, needs_all: bool) -> None:
        self._library, self._year, self._needs_all = library, year, needs_all
        self._units: dict[str, int] = {}

    def fit(self, raw: RawAssets, time_unit: str) -> Fitted:
        """The assets with their lives and ages. Their rows must be `shaped` and complete."""
        return fit_records(raw, self._library, self._units, time_unit, self._year)

    def shaped(self, raw: RawAssets, time_unit: str) -> RawAssets:
        """The rows that the records make of those that were written."""
        if self._library.source is None and "records" not in raw.table.texts:
            return raw
        again = raw.with_repair_times
        with options_as_in("plan_file", unless_flags=RECORDS_KEYS):
            raw = _with_own_repair(self._one_for_each_unit(raw))
            if self._library.asks_for_model or "repair" in raw.table.texts:
                raw = self._one_for_each_cause(self._with_policies(raw))
        raw = self._with_columns_noted(raw)
        if self._library.source is not None and not self._needs_all:
            raw = self._without_unfitted(raw, time_unit)
        return replace(raw, with_repair_times=again and (lambda: self.shaped(again(), time_unit)))

    def _with_columns_noted(self, raw: RawAssets) -> RawAssets:
        """The columns that only the records give a meaning to are no longer set aside."""
        uses = {"repair": "repair"} if "repair" in raw.table.texts else {}
        for records in self._library.files:
            uses |= {plain(heading): "a covariate" for heading in records.options.covariates}
        if self._library.source is not None and (own := self._library.read(self._library.source)):
            columns = own.options.columns
            uses |= {plain(columns[role]): use for role, use in _ROLES.items() if role in columns}
            uses |= {"failure_mode": "failure_mode"} if "mode" in columns else {}
        if raw.source is None or not uses:
            return raw
        rows, table = raw.source.rows, raw.table
        before, after = (columns_note(rows, table, more) for more in ({}, uses))
        notes = tuple(after if note == before else note for note in raw.notes)
        settled = (*rows.settled, *(heading for heading in table.extra if plain(heading) in uses))
        origins = (*table.origins[:-1], replace(rows, settled=settled))
        return replace(raw, table=replace(table, origins=origins), notes=notes)

    def _one_for_each_unit(self, raw: RawAssets) -> RawAssets:
        if (source := self._library.source) is None:
            return raw
        table, takers = raw.table, ~given(raw.table, "records")
        for key in (key for key in law_keys() if key != "shape"):
            takers &= np.isnan(table[key])
        sources = np.array(table.text("records"))
        for row in np.flatnonzero(takers):
            sources[row] = source
        raw = replace(raw, table=replace(table, texts=table.texts | {"records": sources}))
        if (records := self._library.read(source)) is None or not len(table):
            return raw
        found = match_units(raw := _with_modes(raw, takers, records), takers, records)
        homeless = np.zeros(len(table), bool)
        for kind in found.mistakes.kinds:
            homeless[kind.rows] = True
        rows, names, groups, _, shares, counts = zip(*found.members, strict=True)
        self._units |= {one.name: one.unit for one in found.members if one.unit != NO_UNIT}
        raw = replace(
            raw,
            table=raw.table.replace(law=np.where(homeless, UNKNOWN, table.law)),
            mistakes=raw.mistakes.followed_by(found.mistakes),
            warnings=(*raw.warnings, *found.warnings),
            notes=(*raw.notes, *found.notes),
        ).take(np.array(rows))
        table = replace(raw.table, names=np.array(names, object))
        stated = table.texts.get("records_group", "")
        groups_named = np.array([group or "" for group in groups], object)
        table = table.replace(records_group=np.where(takers[list(rows)], groups_named, stated))
        for key, values in (("count", counts), ("fixed_cost", table["fixed_cost"] * shares)):
            table = table.replace(**{key: values}) if key in table.numbers else table
        return replace(raw, table=table)

    def _requests(self, raw: RawAssets) -> Iterator[tuple[int, Records, Request]]:
        """For each row that has no mistake in this. Those are told when the lives are filled in."""
        table, requests = raw.table, Requests(raw.table, self._library)
        sound = (table.law != UNKNOWN) & ~(table["shape"] <= 0) & (table["shape"] != np.inf)
        for row in requests.read_ahead(np.flatnonzero(given(table, "records") & sound).tolist()):
            with suppress(InputError):
                if records := requests.records(row):
                    yield row, records, requests.request(row, records)

    def _with_policies(self, raw: RawAssets) -> RawAssets:
        from maintopt.lifetime.fitting import REPAIRS as POLICY_OF

        table, codes = raw.table, list(POLICIES)
        implied, restoration = np.full(len(table), UNSTATED), np.full(len(table), np.nan)
        readings: dict[int, str] = {}
        wanted = list(self._requests(raw))
        self._library.fit_ahead(one[1:] for one in wanted if one[2].repair in ("partial", "best"))
        for row, records, request in wanted:
            repair = request.repair
            if repair in ("partial", "best"):
                if not isinstance(life := self._library.life(records, request), FittedLife):
                    continue
                repair, restoration[row] = life.repair, life.restoration
            if repair:
                implied[row], readings[row] = codes.index(POLICY_OF[repair]), repair
        whole = numbered(table.names, table.texts.get("option"))

        def stated(where: Flags) -> Flags:
            return anywhere(whole, where)

        is_open = ~stated(table.policy != UNSTATED)
        table = table.replace(policy=np.where(is_open, implied, table.policy))
        complete = Siblings(table).completed()
        differs = (implied >= 0) & (complete.policy >= 0) & (complete.policy != implied)
        renews = complete.under(lambda policy: policy.renews_at_failure)
        is_perfect = implied == codes.index(POLICY_OF["perfect"])
        clashes = np.flatnonzero(differs & ((renews != is_perfect) | ~np.isnan(restoration)))
        warnings = [
            f"{table.place(row, 'policy')}: the records of {some_names(table.names[clashes])} are "
            f"read as {readings[row]} repair, which leads to the policy "
            f"{shown(codes[implied[row]])}. The stated {shown(codes[complete.policy[row]])} is "
            "kept, though it assumes that repairs do something else. Remove it, unless the way of "
            "repairing is to change."
            for row in clashes[:1].tolist()
        ]
        takes = ~np.isnan(restoration) & (complete.policy == implied)
        for key in ("restoration", "repair_age", "repair_interval"):
            takes &= ~stated(~np.isnan(table[key]))
        mistakes = ValidationErrors()
        if takes.any():
            unpriced = takes & is_open & ~stated(~np.isnan(table["repair_cost"]))
            mistakes.add(
                unpriced,
                "repair_cost",
                "the records are read as partial repair, in which a preventive order is an "
                "overhaul that takes back only some of the age, and its cost is missing.",
                "Give it as repair_cost, and the cost of a new unit as preventive_cost.",
            )
            table = table.replace(
                restoration=np.where(takes, restoration, table["restoration"]),
                repair_cost=np.where(unpriced, UNREADABLE, table["repair_cost"]),
            )
        return replace(
            raw,
            table=table,
            mistakes=raw.mistakes.followed_by(mistakes),
            warnings=(*raw.warnings, *warnings),
        )

    def _one_for_each_cause(self, raw: RawAssets) -> RawAssets:
        """A row that names no failure mode stands for every cause in its records."""
        table = raw.table
        stated = table.text("failure_mode")
        modes: list[list[str]] = [[mode] for mode in stated]
        takes_modes = Siblings(table).completed().under(lambda policy: policy.takes_modes)
        causes: dict[tuple[int, str | None], list[str]] = {}
        pooled = []
        for row, records, request in self._requests(raw):
            if (key := (id(records), request.group)) not in causes:
                causes[key] = records.groups[request.group].modes
            if len(causes[key]) > 1 and not stated[row]:
                if takes_modes[row]:
                    modes[row] = causes[key]
                else:
                    pooled.append(table.names[row])
        if pooled:
            warning = (
                f"The policy of {some_names(pooled)} takes no failure modes, so one life is fitted "
                f"to all the causes in {option('mode_column')} together."
            )
            raw = replace(raw, warnings=(*raw.warnings, warning))
        if all(len(own) == 1 for own in modes):
            return raw
        raw = raw.take(np.repeat(np.arange(len(table)), list(map(len, modes))))
        labels = np.array([mode for own in modes for mode in own], object)
        return replace(raw, table=raw.table.replace(failure_mode=labels))

    def _without_unfitted(self, raw: RawAssets, time_unit: str) -> RawAssets:
        """One group with too few failures need not hold up the plan of the others."""
        table, siblings = raw.table, Siblings(raw.table)
        unfitted = self.fit(replace(raw, table=siblings.completed()), time_unit).unfitted
        names: dict[str, dict[str, None]] = defaultdict(dict)
        left_out = np.zeros(len(table), bool)
        for row, reason in unfitted.items():
            if table.texts["records"][row] is self._library.source:
                names[reason][table.names[row]], left_out[row] = None, True
        if not names or (left_out := anywhere(siblings.asset, left_out)).all():
            return raw
        warnings = (
            f"{reason} The plan leaves out {some_names(list(own))}."
            for reason, own in names.items()
        )
        absent = list(dict.fromkeys(table.names[left_out]))
        note = (
            f"The totals leave out {counted(len(absent), 'asset')} that have no life: "
            f"{first_few(absent, 10, shown)}."
        )
        raw = raw.take(np.flatnonzero(~left_out))
        return replace(raw, warnings=(*raw.warnings, *warnings), notes=(*raw.notes, note))


def _with_modes(raw: RawAssets, takers: Flags, records: Records) -> RawAssets:
    """A table of costs may head its causes as the records do, and need not repeat any name."""
    if "mode" not in records.options.columns or "failure_mode" in raw.table.texts:
        return raw
    for heading in ("failure_mode", records.options.columns["mode"]):
        if (cells := own_column(raw, heading)) is not None:
            modes = np.where(takers, column_names(cells), "")
            return replace(raw, table=raw.table.replace(failure_mode=modes))
    return raw


def _with_own_repair(raw: RawAssets) -> RawAssets:
    """A table's column "repair" counts only where it names a reading of an asset's records."""
    if raw.source is None or (cells := own_column(raw, "repair")) is None:
        return raw
    words = np.array([word.lower() for word in column_names(cells)], object)
    counts = given(raw.table, "records") & np.isin(words, REPAIRS)
    if not counts.any():
        return raw
    repair = np.where(counts, words, raw.table.texts.get("repair", ""))
    return replace(raw, table=raw.table.replace(repair=repair))
