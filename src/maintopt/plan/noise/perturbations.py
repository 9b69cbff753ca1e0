"""What each entry of noise does to the assets, and the factors that the entries add up to."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from maintopt.errors import Mistake
from maintopt.lifetime import LAWS
from maintopt.numerics import Flags, Floats, Ints, ignore_float_errors
from maintopt.plan.columns.cells import InvalidValue
from maintopt.plan.keys import is_whole_number
from maintopt.plan.noise.factors import Factors
from maintopt.plan.noise.keys import Noise
from maintopt.plan.settings import Locate
from maintopt.plan.siblings import anywhere
from maintopt.plan.table import AssetTable
from maintopt.wording import closest, shown


@dataclass(frozen=True)
class Perturbation:
    """The levels that one entry of noise, or one column of scenarios, gives to a parameter."""

    parameter: str
    assets: Ints
    levels: Floats
    """By level and entry of `assets`."""
    shared: bool
    continuous: bool
    place: str
    joins_previous: bool = False
    """Whether it belongs to the one shared factor of the perturbation before it."""
    mode_levels: tuple[Floats, ...] = ()
    """As `levels`, for each further failure mode."""
    leads: Ints | None = None
    """For each of `assets`, which are rows, the first row of its asset, if there are options."""

    @cached_property
    def own_factors(self) -> Ints:
        """For each of `assets`, the number of its factor among those of this perturbation."""
        if self.shared:
            return np.zeros(len(self.assets), np.intp)
        if self.leads is None:
            return np.arange(len(self.assets))
        return np.unique(self.leads, return_inverse=True)[1]

    @property
    def factor_count(self) -> int:
        return 0 if self.joins_previous else int(self.own_factors.max(initial=-1)) + 1


@dataclass(frozen=True)
class AssetLookup:
    """Finds the rows that noise is meant for: those of every option that has the parameter."""

    table: AssetTable

    @cached_property
    def rows(self) -> dict[str, int]:
        """The first row of each asset."""
        return dict(zip(self.table.names, self.table.lead.tolist(), strict=True))

    @cached_property
    def modes(self) -> list["AssetLookup"]:
        """A lookup for each failure mode alone, from the first."""
        return list(map(AssetLookup, (replace(self.table, modes=()), *self.table.modes)))

    def having(self, parameter: str) -> Flags:
        if self.table.modes:
            return np.any([mode.having(parameter) for mode in self.modes], axis=0)
        if parameter == "law":
            return self.having("mean") & self.having("cv")
        return ~np.isnan(self.table[parameter])

    def in_any_option(self, parameter: str) -> Flags:
        """For each row, whether its asset has the parameter."""
        return anywhere(self.table.lead, self.having(parameter))

    def options_having(self, leads: Ints, parameter: str) -> Ints:
        """The rows that have the parameter, of the assets with these first rows."""
        return np.flatnonzero(np.isin(self.table.lead, leads) & self.having(parameter))

    def stated(self, parameter: str) -> Floats:
        """In the first failure mode."""
        return self.table.law.astype(float) if parameter == "law" else self.table[parameter]

    def perturbation(
        self,
        parameter: str,
        rows: Ints,
        levels_from: Callable[[Floats], Floats],
        place: str,
        *,
        shared: bool,
        continuous: bool = False,
    ) -> Perturbation:
        """Moves each failure mode that has the parameter to the `levels_from` its stated value."""

        def levels(mode: AssetLookup) -> Floats:
            stated, has_it = mode.stated(parameter)[rows], mode.having(parameter)[rows]
            moved = levels_from(stated)
            return moved if has_it.all() else np.where(has_it, moved, stated)

        first, *further = map(levels, self.modes)
        leads = self.table.lead[rows] if self.table.has_options else None
        return Perturbation(
            parameter, rows, first, shared, continuous, place, False, tuple(further), leads
        )

    def all_having(self, parameter: str) -> Ints:
        if not len(rows := np.flatnonzero(self.having(parameter))):
            raise InvalidValue(f"no asset has {_needed(parameter)}.", _remedy(parameter))
        return rows

    def named(self, names: Sequence[str], parameter: str) -> Ints:
        """The rows of these assets, in the plan's order."""
        if unknown := [name for name in names if name not in self.rows]:
            raise self.not_an_asset(unknown[0], len(unknown) - 1)
        rows = np.sort([self.rows[name] for name in names])
        if len(lacking := rows[~self.in_any_option(parameter)[rows]]):
            raise self.lacks(lacking, parameter)
        if len(repeated := rows[1:][rows[1:] == rows[:-1]]):
            raise InvalidValue(f"{self.describe(repeated[:1])} is named twice.", "Name it once.")
        return self.options_having(rows, parameter) if self.table.has_options else rows

    def not_an_asset(self, name: str, others: int = 0) -> InvalidValue:
        guess = closest(name, self.rows)
        advice = f"Did you mean {shown(guess)}?" if guess else "Use a name from the plan."
        return InvalidValue(f"{shown(name)}{_and_more(others)} is not an asset.", advice)

    def lacks(self, rows: Ints, parameter: str) -> InvalidValue:
        problem = f"{self.describe(rows)} does not have {_needed(parameter)}."
        return InvalidValue(problem, _remedy(parameter))

    def describe(self, rows: Ints) -> str:
        others = len(np.unique(self.table.lead[rows])) - 1
        return f"asset {shown(self.table.names[rows[0]])}{_and_more(others)}"


def _and_more(others: int) -> str:
    return f" (and {others:,} more)" if others else ""


def _needed(parameter: str) -> str:
    return "mean and cv, which noise on the law needs" if parameter == "law" else parameter


def _remedy(parameter: str) -> str:
    if parameter == "law":
        return "Give the life in that form."
    return "Give it a stated value, or move a key that is given."


def perturbations_of(
    entries: Mapping[int, Noise], lookup: AssetLookup, locate: Locate
) -> tuple[dict[int, Perturbation], list[Mistake]]:
    """The perturbation of each entry by its number, and the mistakes of entries that have none."""
    perturbations, problems = {}, []
    for number, noise in entries.items():
        try:
            if noise.assets is None:
                assets = lookup.all_having(noise.parameter)
            else:
                assets = lookup.named(noise.assets, noise.parameter)
        except InvalidValue as fault:
            key = "parameter" if noise.assets is None else "assets"
            problems.append(fault.at(locate(f"noise.{number}.{key}"), key, getattr(noise, key)))
            continue
        # Nothing lies between laws, or between a finite level and an infinite one.
        continuous = noise.parameter != "law" and np.inf not in (noise.levels or ())
        place = locate(f"noise.{number}.{'spread' if noise.levels is None else 'levels'}")
        perturbations[number] = lookup.perturbation(
            noise.parameter,
            assets,
            partial(_levels, noise),
            place,
            shared=noise.shared,
            continuous=continuous,
        )
    return perturbations, problems


@ignore_float_errors()
def _levels(noise: Noise, stated: Floats) -> Floats:
    if noise.levels is not None:
        values = [list(LAWS).index(x) if isinstance(x, str) else x for x in noise.levels]
        return np.broadcast_to(np.array(values, float)[:, None], (len(values), len(stated)))
    step = np.where(np.isinf(stated), 0, np.abs(stated) * (noise.spread or 0))
    levels = np.stack([stated - step, stated, stated + step])
    if is_whole_number(noise.parameter):
        return np.where(np.isclose(levels, levels.round(), 1e-12, 1e-12), levels.round(), levels)
    return levels


def factors_of(
    perturbations: Sequence[Perturbation], lookup: AssetLookup
) -> tuple[Factors, list[Mistake]]:
    """The factors, ordered by perturbation and then by asset, and a mistake for any overlap."""
    parameters = tuple(dict.fromkeys(perturbation.parameter for perturbation in perturbations))
    factor = np.full((len(parameters), len(lookup.table)), -1, dtype=np.intp)
    depths = [max(len(m.levels) for m in perturbations if m.parameter == key) for key in parameters]
    levels = [
        tuple(np.tile(mode.stated(key), (n, 1)) for key, n in zip(parameters, depths, strict=True))
        for mode in lookup.modes
    ]
    counts = [perturbation.factor_count for perturbation in perturbations]
    starts, problems = np.cumsum([0, *counts]), []
    for perturbation, start in zip(perturbations, starts, strict=False):
        parameter = parameters.index(perturbation.parameter)
        if len(twice := perturbation.assets[factor[parameter, perturbation.assets] >= 0]):
            earlier = perturbations[
                np.searchsorted(starts, factor[parameter, twice[0]], "right") - 1
            ]
            problems.append(
                Mistake(
                    perturbation.place,
                    f"{perturbation.parameter} of {lookup.describe(twice)} is already moved at "
                    f"{earlier.place}.",
                    "Move it only once.",
                    perturbation.parameter,
                )
            )
        if perturbation.parameter == "count":
            problems += _uncertain_groups(perturbation, lookup)
        first = start - perturbation.joins_previous
        factor[parameter, perturbation.assets] = first + perturbation.own_factors
        for of_mode, own in zip(
            levels, (perturbation.levels, *perturbation.mode_levels), strict=True
        ):
            of_mode[parameter][: len(own), perturbation.assets] = own
    sizes = np.repeat([len(perturbation.levels) for perturbation in perturbations], counts)
    continuous = np.repeat([perturbation.continuous for perturbation in perturbations], counts)
    lead = lookup.table.lead if lookup.table.has_options else None
    factors = Factors(parameters, factor, levels[0], sizes, continuous, lead, tuple(levels[1:]))
    return factors, problems


def _uncertain_groups(counts: Perturbation, lookup: AssetLookup) -> list[Mistake]:
    if not len(rows := counts.assets[lookup.having("units_needed")[counts.assets]]):
        return []
    problem = f"{lookup.describe(rows)} has units_needed, so its count cannot be uncertain."
    advice = "Move the count of other assets only, or give each count as an option of the asset."
    return [Mistake(counts.place, problem, advice, "count")]
