"""Rows that share a name: the options of an asset, and the failure modes of each.

Until they have been fitted and checked, the rows stay as written, each a whole asset with one mode.
Then the modes of an option become one row, and the options of an asset adjacent rows.
"""

import unicodedata
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maintopt.numerics import Flags, Ints
from maintopt.plan.columns.cells import UNKNOWN, UNREADABLE, UNSTATED, error_cells, written
from maintopt.plan.keys import LABEL_KEYS, mode_keys
from maintopt.plan.origins import Entries
from maintopt.plan.table import NO_MODE, AssetTable
from maintopt.policies import DEFAULT_POLICY, POLICIES
from maintopt.validation import ValidationErrors
from maintopt.wording import listed, shown

Texts = NDArray[np.object_]


def numbered(names: Texts, *labels: Texts | None) -> Ints:
    """A number from 0 for each name with its labels, in order of first use.

    A row without a name has a number of its own.
    """
    import pandas as pd

    numbers = pd.factorize(names)[0]
    for label in labels:
        if label is not None:
            numbers = pd.factorize(numbers * len(names) + pd.factorize(label)[0])[0]
    return np.asarray(pd.factorize(np.where(names == "", -1 - np.arange(len(names)), numbers))[0])


def varies(numbers: Ints, labels: Texts) -> Flags:
    """For each row, whether the rows with its number differ in their labels."""
    return anywhere(numbers, labels != labels[_first(numbers)])


def anywhere(numbers: Ints, where: Flags) -> Flags:
    """For each row, whether `where` holds in any row with its number."""
    return np.asarray(np.bincount(numbers, where) > 0)[numbers]


def _first(numbers: Ints, among: Flags | None = None) -> Ints:
    """For each row, the first with its number that is `among` these; itself if there is none."""
    rows = np.arange(len(numbers))
    first = np.full(len(numbers), len(numbers))
    chosen = rows if among is None else rows[among]
    np.minimum.at(first, numbers[chosen], chosen)
    return np.where(first[numbers] < len(numbers), first[numbers], rows)


class Siblings:
    """The rows of a table as they were written, and which of them belong together."""

    def __init__(self, table: AssetTable) -> None:
        self.table, self._rows = table, np.arange(len(table))
        self._option, self._mode = (table.texts.get(key) for key in LABEL_KEYS)

    @cached_property
    def asset(self) -> Ints:
        """The number of each row's asset."""
        if self._option is None and self._mode is None:
            return self._rows
        return numbered(self.table.names)

    @cached_property
    def _whole(self) -> Ints:
        """A number that the modes of one option share."""
        return self._rows if self._mode is None else numbered(self.table.names, self._option)

    @cached_property
    def _further(self) -> Flags:
        """Which rows are a mode after the first."""
        return _first(self._whole) != self._rows

    @cached_property
    def _has_modes(self) -> Flags:
        if self._mode is None:
            return np.zeros(len(self.table), bool)
        return varies(self._whole, self._mode)

    @cached_property
    def _shared(self) -> dict[str, tuple[NDArray[Any], Flags]]:
        """Each key that the modes of an option share, with its column and where it is written."""
        table, own = self.table, mode_keys()
        found = {
            "policy": (table.policy, table.policy != UNSTATED),
            **{key: (column, ~np.isnan(column)) for key, column in table.numbers.items()},
            **{
                key: (column, column != "") for key, column in table.texts.items() if key not in own
            },
        }
        return {key: found[key] for key in found if key not in own}

    def _source(self, given: Flags) -> Ints:
        """The row from which each row takes a shared key that is written in the rows `given`."""
        return np.where(given | ~self._has_modes, self._rows, _first(self._whole, given))

    def completed(self) -> AssetTable:
        """The table with a policy in each row, and the keys that modes share in all their rows."""
        table = self.table
        if self._has_modes.any():
            filled = {k: column[self._source(given)] for k, (column, given) in self._shared.items()}
            texts = {key: filled.pop(key, column) for key, column in table.texts.items()}
            table = replace(table.replace(**filled), texts=texts)
        default = list(POLICIES).index(DEFAULT_POLICY)
        return table.replace(policy=np.where(table.policy == UNSTATED, default, table.policy))

    def without_echoes(self, errors: ValidationErrors) -> ValidationErrors:
        """The mistakes of the completed table, with each in a shared key told once."""
        if not self._has_modes.any():
            return errors
        kinds = []
        for kind in errors.kinds:
            if kind.key not in mode_keys():
                given = self._shared.get(kind.key or "", (None, np.zeros_like(self._further)))[1]
                at_fault = np.isin(self._rows, kind.rows)
                teller = _first(self._whole, at_fault & (given | ~anywhere(self._whole, given)))
                echo = self._has_modes & (teller != self._rows)
                if told := {row: fault for row, fault in kind.listed.items() if not echo[row]}:
                    kinds.append(kind._replace(listed=told, rows=kind.rows[~echo[kind.rows]]))
                    continue
            kinds.append(kind)
        return ValidationErrors(kinds)

    def mistakes(self) -> ValidationErrors:
        """What is wrong with the labels, and with the keys that modes share."""
        errors = ValidationErrors()
        self._check_labels(errors)
        if self._option is not None or self._mode is not None:
            self._check_spelling(errors)
        if self._has_modes.any():
            for key, (column, given) in self._shared.items():
                self._check_alike(errors, key, column, given)
        return errors

    def _check_labels(self, errors: ValidationErrors) -> None:
        table, several_options = self.table, np.zeros(len(self.table), bool)
        if self._option is not None:
            several_options = varies(self.asset, self._option)
            errors.add(
                several_options & (self._option == ""),
                "option",
                lambda row: f"option is missing, and {shown(table.names[row])} has others.",
                "Name the option in each of its rows.",
            )
        if self._mode is not None:
            errors.add(
                self._has_modes & (self._mode == ""),
                "failure_mode",
                lambda row: f"failure_mode is missing, and {shown(table.names[row])} has others.",
                "Name the failure mode in each of its rows.",
            )
        if "fixed_cost" in table.numbers:
            owned = table.under(lambda policy: "fixed_cost" in policy.own_keys())
            errors.add(
                (table["fixed_cost"] > UNREADABLE) & ~several_options & ~owned,
                "fixed_cost",
                "fixed_cost would be ignored, since the asset has no options to choose from.",
                "Remove it, or give another entry the same name and each an option.",
            )
        for key in (key for key in LABEL_KEYS if key in table.texts):
            kinds = [isinstance(origin, Entries) for origin in table.origins]
            is_entry = np.repeat(kinds, list(map(len, table.origins)))[table.origin_rows]
            alone = np.bincount(self.asset)[self.asset] == 1
            errors.add(
                is_entry & alone & (table.texts[key] != "") & (table.names != ""),
                key,
                f"{key} would be ignored, since no other entry has this name.",
                f"Give each {key.replace('_', ' ')} of the asset the same name, or remove it.",
            )

    def _check_spelling(self, errors: ValidationErrors) -> None:
        """A slip in a name would quietly make one of an asset's rows an asset of its own."""
        table, names = self.table, self.table.names
        labels = [column != "" for column in (self._option, self._mode) if column is not None]
        labelled = np.logical_or.reduce(labels)
        first = _first(numbered(np.array(list(map(_as_spoken, names)), object)), labelled)
        errors.add(
            labelled & (names != names[first]),
            "name",
            lambda row: (
                f"{shown(names[row])} is nearly {shown(names[first[row]])}, the name at "
                f"{table.place(first[row])}."
            ),
            "Write them alike if they are options or failure modes of one asset, and otherwise "
            "make them differ more.",
            names,
        )

    def _check_alike(
        self, errors: ValidationErrors, key: str, column: NDArray[Any], given: Flags
    ) -> None:
        if column.dtype != object:
            given = given & (column != (UNKNOWN if key == "policy" else UNREADABLE))
        table, first = self.table, _first(self._whole, given)
        errors.add(
            self._has_modes & given & (column != column[first]),
            key,
            lambda row: (
                f"{shown(table.written(key, row))} contradicts "
                f"{shown(table.written(key, first[row]))} at {table.place(first[row], key)}, which "
                f"is another failure_mode of {shown(table.names[row])}."
            ),
            f"The failure modes of an asset share its {key}: give it in one row only.",
        )

    def unsound_modes(self) -> ValidationErrors:
        """The failure modes for which there is no model. The table must be complete."""
        errors, table = ValidationErrors(), self.table
        if not self._has_modes.any():
            return errors
        takers = [name for name, policy in POLICIES.items() if policy.takes_modes]
        errors.add(
            self._has_modes & ~self._further & table.under(lambda policy: not policy.takes_modes),
            "failure_mode",
            lambda row: (
                f"several rows of failure_mode cannot go with policy = "
                f"{shown(table.written('policy', row))}."
            ),
            f"Set policy to {listed(takers)}, or plan each mode as an asset with its own name.",
        )
        errors.add(
            self._has_modes & (table["chance_share"] > 0),
            "chance_share",
            "chance_share cannot go with several rows of failure_mode, which compete.",
            "Remove it, and give the chance failures as a failure_mode with a rate.",
        )
        return errors

    def repeated_names(self) -> ValidationErrors:
        """The rows that nothing tells apart from an earlier one."""
        table, names, errors = self.table, self.table.names, ValidationErrors()
        if len(set(names.tolist())) < len(names):
            first = _first(numbered(names, self._option, self._mode))

            def problem(row: int) -> str:
                same = [key for key in LABEL_KEYS if key in table.texts and table.texts[key][row]]
                also = f", with the same {listed(same, 'and')}" if same else ""
                return (
                    f"{shown(names[row])} is already the name at {table.place(first[row])}{also}."
                )

            errors.add(
                (first != self._rows) & ~error_cells(names),
                "name",
                problem,
                "Give each asset its own name, or use count for identical units. Rows of one asset "
                "must differ in option or failure_mode.",
                names,
            )
        return errors

    def joined(self) -> AssetTable:
        """One row for each option, with those of an asset adjacent."""
        table = self.table
        if self._option is None and self._mode is None:
            return table
        rows = np.flatnonzero(~self._further)
        rows = rows[np.argsort(self.asset[rows], kind="stable")]
        modes, left = [], self._further.copy()
        while left.any():
            following = _first(self._whole, left)[rows]
            modes.append(_as_mode(table.take(following), has_it=left[following]))
            left[following] = False
        if not modes:
            return table.take(rows)
        # A note may stand in the row of any mode, and so may an age that records have given.
        extra = {h: cells[self._source(written(cells))] for h, cells in table.extra.items()}
        table = replace(self.completed(), extra=extra)
        return replace(table.take(rows), modes=tuple(modes))


def _as_spoken(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def _as_mode(table: AssetTable, has_it: Flags) -> AssetTable:
    own = [key for key in table.numbers if key in mode_keys()]
    return replace(
        table,
        law=np.where(has_it, table.law, NO_MODE).astype(np.int8),
        numbers={key: np.where(has_it, table[key], np.nan) for key in own},
        texts={"failure_mode": np.where(has_it, table.texts["failure_mode"], "")},
        extra={},
    )
