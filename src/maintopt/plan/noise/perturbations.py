"""What each entry of noise does to the assets, and the factors that the entries add up to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maintopt.errors import Mistake
from maintopt.lifetime import LAWS
from maintopt.numerics import Flags, Floats, Ints, ignore_float_errors
from maintopt.plan.columns.cells import InvalidValue
from maintopt.plan.keys import is_whole_number
from maintopt.plan.noise.factors import Factors
from maintopt.plan.noise.keys import Noise
from maintopt.plan.records import RecordedLife, one_warning
from maintopt.plan.settings import Locate
from maintopt.plan.table import AssetTable
from maintopt.wording import closest, shown

_ENOUGH_FAILURES = 30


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

    @property
    def factor_count(self) -> int:
        return 0 if self.joins_previous else 1 if self.shared else len(self.assets)


@dataclass(frozen=True)
class AssetLookup:
    """Finds the assets that noise is meant for."""

    table: AssetTable

    @cached_property
    def rows(self) -> dict[str, int]:
        return dict(zip(self.table.names, range(len(self.table)), strict=True))

    def having(self, parameter: str) -> Flags:
        if parameter == "law":
            return self.having("mean") & self.having("cv")
        return ~np.isnan(self.table[parameter])

    def stated(self, parameter: str) -> Floats:
        return self.table.law.astype(float) if parameter == "law" else self.table[parameter]

    def all_having(self, parameter: str) -> Ints:
        if not len(rows := np.flatnonzero(self.having(parameter))):
            raise InvalidValue(f"no asset has {_needed(parameter)}.", _remedy(parameter))
        return rows

    def named(self, names: Sequence[str], parameter: str) -> Ints:
        """The rows of these assets, in the plan's order."""
        if unknown := [name for name in names if name not in self.rows]:
            raise self.not_an_asset(unknown[0], len(unknown) - 1)
        rows = np.sort([self.rows[name] for name in names])
        if len(lacking := rows[~self.having(parameter)[rows]]):
            raise self.lacks(lacking, parameter)
        if len(repeated := rows[1:][rows[1:] == rows[:-1]]):
            raise InvalidValue(f"{self.describe(repeated[:1])} is named twice.", "Name it once.")
        return rows

    def not_an_asset(self, name: str, others: int = 0) -> InvalidValue:
        guess = closest(name, self.rows)
        advice = f"Did you mean {shown(guess)}?" if guess else "Use a name from the plan."
        return InvalidValue(f"{shown(name)}{_and_more(others)} is not an asset.", advice)

    def lacks(self, rows: Ints, parameter: str) -> InvalidValue:
        problem = f"{self.describe(rows)} does not have {_needed(parameter)}."
        return InvalidValue(problem, _remedy(parameter))

    def describe(self, rows: Ints) -> str:
        return f"asset {shown(self.table.names[rows[0]])}{_and_more(len(rows) - 1)}"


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
        levels = _levels(noise, lookup.stated(noise.parameter)[assets])
        # Nothing lies between laws, or between a finite level and an infinite one.
        continuous = noise.parameter != "law" and np.inf not in (noise.levels or ())
        place = locate(f"noise.{number}.{'spread' if noise.levels is None else 'levels'}")
        perturbations[number] = Perturbation(
            noise.parameter, assets, levels, noise.shared, continuous, place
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
    levels = tuple(
        np.tile(
            lookup.stated(key), (max(len(m.levels) for m in perturbations if m.parameter == key), 1)
        )
        for key in parameters
    )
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
        factor[parameter, perturbation.assets] = (
            start - 1
            if perturbation.joins_previous
            else start + np.arange(perturbation.factor_count)
        )
        levels[parameter][: len(perturbation.levels), perturbation.assets] = perturbation.levels
    sizes = np.repeat([len(perturbation.levels) for perturbation in perturbations], counts)
    continuous = np.repeat([perturbation.continuous for perturbation in perturbations], counts)
    return Factors(parameters, factor, levels, sizes, continuous), problems


def _uncertain_groups(counts: Perturbation, lookup: AssetLookup) -> list[Mistake]:
    if not len(rows := counts.assets[lookup.having("units_needed")[counts.assets]]):
        return []
    problem = f"{lookup.describe(rows)} has units_needed, so its count cannot be uncertain."
    advice = "Move the count of other assets only, or give each count as an option of the asset."
    return [Mistake(counts.place, problem, advice, "count")]


def bootstrap_perturbations(
    lives: Sequence[RecordedLife], lookup: AssetLookup, samples: int, seed: int, place: str
) -> list[Perturbation]:
    """The bootstrap (Efron, 1979) of each fitted law, as one factor whose levels are its refits.

    Assets that share their records share the factor, and the parameters of a refit move together.
    """
    from maintopt.lifetime.fitting import bootstrap_parameters

    perturbations = []
    for life, rng in zip(lives, np.random.default_rng(seed).spawn(len(lives)), strict=True):
        rows = [lookup.rows[name] for name in life.assets if name in lookup.rows]
        drawn = bootstrap_parameters(life.lives, life.fit, samples, rng) if rows else {}
        for number, (key, values) in enumerate(drawn.items()):
            # Centred on the stated value, so that a table changed since the fit keeps its changes.
            stated, fitted = lookup.stated(key)[rows], life.fit.parameters[key]
            levels = (
                values[:, None] + (stated - fitted)
                if key == "mu"
                else (values[:, None] * (stated / fitted))
            )
            perturbations.append(
                Perturbation(
                    key, np.array(rows), levels, True, False, place, joins_previous=number > 0
                )
            )
    return perturbations


def few_failures_warning(lives: Sequence[RecordedLife]) -> list[str]:
    return one_warning(
        [life for life in lives if life.lives.failures < _ENOUGH_FAILURES],
        f"with fewer than {_ENOUGH_FAILURES} failures, refits understate the doubt. Compare "
        "with the confidence intervals of `maintopt fit`.",
    )
