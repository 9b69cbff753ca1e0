"""The designs that turn a plan's noise into scenarios. Their points are by scenario and factor."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from maintopt.errors import InputError, Mistake
from maintopt.memory import Size, budget
from maintopt.numerics import Floats, Ints
from maintopt.plan.columns.cells import InvalidValue
from maintopt.plan.noise.draws import Draws, Marginal
from maintopt.plan.noise.factors import Design, Factors
from maintopt.plan.noise.keys import (
    CHUNKED_STATISTICS,
    FITTED_DESIGNS,
    SAMPLED_DESIGNS,
    Noise,
    Robust,
)
from maintopt.plan.noise.perturbations import AssetLookup, Perturbation
from maintopt.plan.settings import Locate
from maintopt.wording import shown

ARRAYS = {"L9": 2, "L27": 3, "L81": 4}
"""Each orthogonal array's number of base-3 digits."""

DEFAULT_SAMPLES = 128
MOST_SCENARIOS = 200_000
MOST_CASES = 20_000_000
"""Scenarios times assets."""

_MOST_HELD_FACTORS, _MOST_HELD_DRAWS = 1000, 1_000_000
"""A sample that passes both is not held, but drawn where it is needed."""
_BOX_SCENARIOS, _BOX_CASES = 2187, 5_000_000
_SAMPLE_SCENARIOS, _SAMPLE_CASES = 243, 2_000_000
_SHUFFLED_SCENARIOS = (729, 243, 81, 27)


def most_scenarios(assets: int) -> int:
    return min(MOST_SCENARIOS, MOST_CASES // assets)


def sample_size(robust: Robust, assets: int, locate: Locate) -> int:
    samples = robust.samples or DEFAULT_SAMPLES
    # Such draws may be solved in chunks. If not, the solve judges its own memory.
    streamed = robust.design == "sample" and robust.statistic in CHUNKED_STATISTICS
    if samples > (most := MOST_SCENARIOS if streamed else most_scenarios(assets)):
        or_box = "" if robust.design in FITTED_DESIGNS else ', or use design "box"'
        raise InputError.at(
            locate("robust.samples"),
            f"{samples:,} samples are too many, as this plan may have {most:,} scenarios.",
            f"Set fewer samples{or_box}.",
            "samples",
            samples,
        )
    return samples


@dataclass(frozen=True)
class DesignBuilder:
    """Lays out the design that `robust` names, or says why it cannot hold the noise."""

    robust: Robust
    entries: Mapping[int, Noise]
    perturbations: Mapping[int, Perturbation]
    """Like `entries`, by the entry's number."""
    factors: Factors
    lookup: AssetLookup
    locate: Locate

    def design(self) -> Design:
        """Raises InputError if the design cannot hold the noise."""
        points: Floats | Draws
        match self.robust.design:
            case "box":
                points = box_points(self.factors, self.robust.seed)
            case "factorial":
                points = self._factorial()
            case name if name in SAMPLED_DESIGNS:
                points = self._sample()
            case name:
                points = orthogonal_array(name)[:, self._columns(name) - 1].astype(float)
        count = points.samples if isinstance(points, Draws) else len(points)
        return Design(points, np.full(count, 1 / count))

    def _factorial(self) -> Floats:
        count = combinations(self.factors.sizes)
        if count > (most := most_scenarios(len(self.lookup.table))):
            needed = f"{count:,}" if count < np.inf else "over 10^18"
            raise InputError.at(
                self.locate("robust.design"),
                f"the factorial of {len(self.factors):,} factors has {needed} scenarios, and this "
                f"plan may have {most:,}.",
                f"Use {self._larger_design(len(self.factors))}.",
                "design",
                "factorial",
            )
        return factorial(self.factors.sizes).astype(float)

    def _sample(self) -> Floats | Draws:
        samples = sample_size(self.robust, len(self.lookup.table), self.locate)
        # The factors after those of the noise are fits.
        places, peak = np.full(len(self.factors), -1), np.ones(len(self.factors))
        drawn, marginals, problems = 0, list[Marginal](), []
        for number, perturbation in self.perturbations.items():
            own, noise = slice(drawn, drawn + perturbation.factor_count), self.entries[number]
            drawn, places[own] = own.stop, len(marginals)
            try:
                marginal, peak[own] = _marginal(noise, perturbation, self.lookup)
                marginals.append(marginal)
            except InvalidValue as fault:
                place = self.locate(f"noise.{number}.distribution")
                problems.append(fault.at(place, "distribution", noise.distribution))
        if problems:
            raise InputError(*problems)
        seed, numbers = self.robust.seed, np.arange(len(places))
        draws = Draws(samples, seed, tuple(marginals), numbers, places, peak, np.arange(samples))
        if drawn > _MOST_HELD_FACTORS and samples * drawn > _MOST_HELD_DRAWS:
            return draws
        self._require_room(samples)
        return draws.positions(unit_points(samples, drawn, seed) if drawn else None)

    def _require_room(self, samples: int) -> None:
        """Refuse a sample that cannot even be drawn. A solve judges the rest of the work."""
        assets = len(self.lookup.table)
        size = Size(assets, samples, True, len(self.factors) / assets, variety=samples)
        if size.bytes_to_draw > budget():
            size.require_room()

    def _columns(self, name: str) -> Ints:
        """Each factor's column of an orthogonal array, counted from 1."""
        width, problems = column_count(name), []
        wishes = [self.entries[number].column or 0 for number in self.perturbations]
        larger = self._larger_design(max(len(self.factors), *wishes))
        if len(self.factors) > width:
            problem = (
                f"{name} has {width} columns, and the noise has {len(self.factors):,} factors."
            )
            place = self.locate("robust.design")
            problems.append(Mistake(place, problem, f"Use {larger}.", "design", name))
        taken: dict[int, int] = {}
        for (number, perturbation), column in zip(self.perturbations.items(), wishes, strict=True):
            if len(perturbation.levels) != 3:
                problem = f"{name} needs three levels, not {len(perturbation.levels)}."
                advice = f"Give three. Or use {larger}."
                problems.append(Mistake(perturbation.place, problem, advice, "levels"))
            if not column or len(self.factors) > width:
                continue
            if perturbation.factor_count > 1:
                count = perturbation.factor_count
                problem = f"one column cannot hold {count:,} factors, one for each asset."
                advice = "Remove column, write an entry for each asset, or set shared = true."
            elif column > width:
                problem = f"{name} has no column {column}, only 1 to {width}."
                advice = f"Use {larger}."
            elif taken.setdefault(column, number) != number:
                earlier = self.locate(f"noise.{taken[column]}.column")
                problem = f"column {column} is already taken at {earlier}."
                advice = "Give each factor its own."
            else:
                continue
            place = self.locate(f"noise.{number}.column")
            problems.append(Mistake(place, problem, advice, "column", column))
        if problems:
            raise InputError(*problems)
        columns = np.repeat(
            wishes, [perturbation.factor_count for perturbation in self.perturbations.values()]
        )
        free = np.setdiff1d(np.arange(1, width + 1), columns)
        columns[columns == 0] = free[: np.count_nonzero(columns == 0)]
        return columns

    def _larger_design(self, columns: int) -> str:
        """The designs that have room for so many columns, as a remedy names them."""
        if (self.factors.sizes == 3).all():
            for name in ARRAYS:
                if columns <= column_count(name):
                    return f'design "{name}" or "box"'
        return 'design "box"'


def orthogonal_array(name: str) -> Ints:
    """One of Taguchi's three-level orthogonal arrays, with levels 0 to 2.

    Rows are the points of GF(3)ⁿ. Each digit makes a column alone, and one added to every
    combination of the digits before it.

    >>> orthogonal_array("L9")[5]
    array([1, 2, 0, 1])
    """
    digits = ARRAYS[name]
    numbers = np.concatenate([3**digit + np.arange(3**digit) for digit in range(digits)])
    coefficients = numbers // 3 ** np.arange(digits)[:, None] % 3
    return factorial(np.full(digits, 3)) @ coefficients % 3


def column_count(name: str) -> int:
    return int(3 ** ARRAYS[name]) // 2


def combinations(sizes: Ints) -> float:
    """How many points a full factorial has; infinite if there are over 2⁶⁰."""
    return math.prod(sizes.tolist()) if np.log2(sizes).sum() < 60 else math.inf


def factorial(sizes: Ints) -> Ints:
    """Every combination of levels, the last factor fastest."""
    total = math.prod(sizes.tolist())
    return np.arange(total)[:, None] // (total // np.cumprod(sizes)) % sizes


def box_points(factors: Factors, seed: int) -> Floats:
    """The points over which `box` averages: the full factorial, or a balanced sample of it."""
    assets, rng = factors.factor.shape[1], np.random.default_rng(seed)
    if combinations(factors.sizes) <= min(_BOX_SCENARIOS, _BOX_CASES / assets):
        return factorial(factors.sizes).astype(float)

    factor = factors.by_asset
    own_sizes = np.where((factor >= 0) & ~factors.shared[factor], factors.sizes[factor], 1)
    counts = np.unique(np.minimum(own_sizes.prod(axis=0, dtype=float), _BOX_SCENARIOS + 1))
    runs = math.lcm(*counts.astype(int).tolist())
    fewest = combinations(factors.sizes[factors.shared]) * runs
    if fewest > min(_BOX_SCENARIOS, MOST_CASES / assets):
        return _shuffled(factors.sizes, assets, rng)
    repeats = min(round(_SAMPLE_SCENARIOS / fewest), int(_SAMPLE_CASES / (fewest * assets)))
    return _factorial_for_each_asset(factors, own_sizes, runs * max(repeats, 1), rng)


def _factorial_for_each_asset(
    factors: Factors, own_sizes: Ints, runs: int, rng: np.random.Generator
) -> Floats:
    """Every combination of the shared factors, with each asset's own factorial in random order."""
    common = factorial(factors.sizes[factors.shared])
    points = np.empty((len(common), runs, len(factors)))
    points[..., factors.shared] = common[:, None]
    shape = (len(common), runs, own_sizes.shape[1])
    order = rng.permuted(np.broadcast_to(np.arange(runs)[:, None], shape), axis=1)
    for factor, sizes in zip(factors.by_asset, own_sizes, strict=True):
        order, digit = np.divmod(order, sizes)
        points[..., factor[sizes > 1]] = digit[..., sizes > 1]
    return points.reshape(-1, len(factors))


def _shuffled(sizes: Ints, assets: int, rng: np.random.Generator) -> Floats:
    """A Latin hypercube on levels: each factor takes its levels equally often, in random order."""
    fitting = (count for count in _SHUFFLED_SCENARIOS if count * assets <= MOST_CASES)
    count = next(fitting, _SHUFFLED_SCENARIOS[-1])
    return rng.permuted(np.floor((np.arange(count)[:, None] + 0.5) / count * sizes), axis=0)


def unit_points(samples: int, dimensions: int, seed: int) -> Floats:
    """Scrambled Sobol (1967) points, or a Latin hypercube if there are too many dimensions."""
    from scipy.stats import qmc

    rng = np.random.default_rng(seed)
    if dimensions <= qmc.Sobol.MAXDIM:
        sobol = qmc.Sobol(dimensions, rng=rng)
        points: Floats = sobol.random_base2((samples - 1).bit_length())[:samples]
        return points
    # scipy's own hypercube shuffles its dimensions one by one.
    points = rng.random((samples, dimensions)) + np.arange(samples)[:, None]
    return rng.permuted(points, axis=0, out=points) / samples


def _marginal(
    noise: Noise, perturbation: Perturbation, lookup: AssetLookup
) -> tuple[Marginal, Floats | float]:
    """The distribution of a perturbation's factors, and where each peaks if it is triangular."""
    if not perturbation.continuous:
        return Marginal(None, np.arange(float(len(perturbation.levels)))), 1.0
    if noise.distribution == "normal" and noise.spread is None:
        raise InvalidValue(
            '"normal" needs a spread.', 'Give one, or use "uniform" or "triangular".'
        )
    # Under a spread, values are linear in positions, which can stand in for them.
    levels = np.arange(3.0) if noise.levels is None else np.array(noise.levels, float)
    marginal = Marginal(noise.distribution or "uniform", levels)
    if noise.distribution == "triangular" and noise.levels is not None:
        return marginal, _mode(perturbation, lookup, levels[0], levels[-1])
    return marginal, 1.0


def _mode(perturbation: Perturbation, lookup: AssetLookup, low: float, high: float) -> Floats:
    """The peak of each factor, which all the rows and failure modes that it moves must share."""
    key, assets = perturbation.parameter, perturbation.assets
    stated = np.stack([mode.stated(key)[assets] for mode in lookup.modes])
    peaks = f'"triangular" peaks at the stated {key}'
    if (outside := (stated < low) | (stated > high)).any():
        raise InvalidValue(
            f"{peaks}, but for {lookup.describe(assets[outside.any(axis=0)])} that is "
            f"{shown(stated.T[outside.T][0])}, outside the levels.",
            'Widen them, or use "uniform".',
        )
    peak = np.empty(perturbation.factor_count)
    peak[perturbation.own_factors] = np.fmax.reduce(stated)
    if (np.abs(stated - peak[perturbation.own_factors]) > 0).any():
        these = "these assets" if perturbation.shared else "the options or modes of an asset"
        raise InvalidValue(
            f"{peaks}, which {these} do not share.", 'Give a spread, or use "uniform".'
        )
    return peak
