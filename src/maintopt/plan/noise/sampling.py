"""Quasi-random draws of the factors."""

import numpy as np

from maintopt.numerics import Floats, ignore_float_errors
from maintopt.plan.noise.keys import Noise, Refused
from maintopt.plan.noise.moves import Move, Roster
from maintopt.wording import shown

DEFAULT_SAMPLES = 128


def unit_points(samples: int, dimensions: int, seed: int) -> Floats:
    """Scrambled Sobol points or, past Sobol's dimensions, a Latin hypercube."""
    from scipy.stats import qmc

    rng = np.random.default_rng(seed)
    if dimensions <= qmc.Sobol.MAXDIM:
        sobol = qmc.Sobol(dimensions, rng=rng)
        points: Floats = sobol.random_base2((samples - 1).bit_length())[:samples]
        return points
    # scipy's own hypercube shuffles its dimensions one by one.
    points = rng.random((samples, dimensions)) + np.arange(samples)[:, None]
    return rng.permuted(points, axis=0, out=points) / samples


def drawn(noise: Noise, move: Move, roster: Roster, unit: Floats) -> Floats:
    """The positions of a move's factors, from numbers that are uniform between 0 and 1."""
    if not move.continuous:
        return np.floor(unit * len(move.levels))
    if noise.distribution == "normal":
        if noise.spread is None:
            raise Refused('"normal" needs a spread. Give one, or use "uniform" or "triangular".')
        from scipy.special import ndtri

        return np.asarray(1 + ndtri(np.clip(unit, 1e-12, 1 - 1e-12)) / 2)

    # Under a spread, values are linear in positions, which can stand in for them.
    levels = np.arange(3.0) if noise.levels is None else move.levels[:, 0]
    low, high = levels[0], levels[-1]
    if noise.distribution == "triangular":
        mode = 1.0 if noise.levels is None else _mode(move, roster)
        values = _triangular(unit, low, mode, high)
    else:
        values = low + unit * (high - low)
    return np.interp(values, levels, np.arange(len(levels)))


def _mode(move: Move, roster: Roster) -> Floats:
    stated = roster.stated(move.parameter)[move.assets]
    peaks = f'"triangular" peaks at the stated {move.parameter}'
    if (outside := (stated < move.levels[0]) | (stated > move.levels[-1])).any():
        raise Refused(
            f"{peaks}, but for {roster.called(move.assets[outside])} that is "
            f'{shown(stated[outside][0])}, outside the levels. Widen them, or use "uniform".'
        )
    if move.shared and (stated != stated[0]).any():
        raise Refused(f'{peaks}, which these assets do not share. Give a spread, or use "uniform".')
    return stated[: move.factor_count]


@ignore_float_errors()
def _triangular(unit: Floats, low: float, mode: Floats | float, high: float) -> Floats:
    rising = low + np.sqrt(unit * (high - low) * (mode - low))
    falling = high - np.sqrt((1 - unit) * (high - low) * (high - mode))
    return np.where(unit * (high - low) < mode - low, rising, falling)
