"""Which assets can keep today's interval, because a change would gain too little."""

import numpy as np

from maintopt.numerics import Flags, Floats, ignore_float_errors
from maintopt.plan import allowed
from maintopt.problem.problem import LIMIT_TOLERANCE, Mixes, Problem
from maintopt.results.columns import policy_columns
from maintopt.results.near_optimal import safe_in_box
from maintopt.results.result import Result

_CLOSE = 1 + 1e-9
_MOST_PASSES = 12


@ignore_float_errors()
def kept(result: Result, nominal: Problem, best: Floats) -> Flags:
    """The assets whose interval today is inside its band, as far as the limits let them stay.

    The shared limits hold with all of these kept, whether the others take their `best` intervals
    or their round ones.
    """
    plan, assets = result.plan, result.assets
    today = np.where(np.isnan(plan.table.given_interval), plan.table["current_interval"], np.nan)
    problem = result._problem or nominal
    low = np.maximum(assets["band_low"].to_numpy(), problem.low)
    high = np.fmin(assets["band_high"].to_numpy(), problem.high)
    same = np.isclose(today, best, _CLOSE - 1, 0)
    keep = (today * _CLOSE >= low) & (today <= high * _CLOSE)
    for row in np.flatnonzero(keep & allowed.restricted(plan.table)):
        keep[row] = np.isclose(today[row], plan.table.texts[allowed.KEY][row], _CLOSE - 1, 0).any()
    if "sil" in assets and keep.any():
        then = policy_columns(plan, nominal, np.where(keep, today, best))["sil"]
        keep &= ~(np.nan_to_num(then) < assets["sil"].to_numpy())
    if nominal.limits and (keep := keep & ~same).any():
        free = np.isfinite(best) & np.isnan(plan.table.given_interval)
        others = (best, np.where(free, assets["round_interval"], best))
        pairs = [np.where([keep | same, same], today, x) for x in others]
        keep &= _within_limits(nominal, [problem.mixes(pair) for pair in pairs])
        if not all(safe_in_box(plan, nominal, np.where(keep, today, x)) for x in others):
            return same
        # The others may have been tightened to make room that a kept asset would not use.
        known, saving = ~np.isnan(today), result.saving
        now, then = (nominal.values(np.where(x, today, best))[0].sum() for x in (known, keep))
        if saving and saving.saving > 0 and then > now * _CLOSE:
            return same
    return keep | same


def _within_limits(nominal: Problem, mixes: list[Mixes]) -> Flags:
    """The assets that may stay at their first interval, which is today's, in each of the `mixes`.

    Greedy repair: those that take most of a broken limit give it up first.
    """
    moved = np.zeros(nominal.size, dtype=bool)
    # The solver's own answer may be a hair beyond a limit.
    allowances = [np.maximum(nominal.excess(x.totals(~moved)), LIMIT_TOLERANCE) for x in mixes]
    for _ in range(_MOST_PASSES):
        for mix, allowance in zip(mixes, allowances, strict=True):
            totals = mix.totals(moved)
            if (excess := nominal.excess(totals) - allowance).max() > 0:
                break
        else:
            return ~moved
        quantity = 1 + excess.argmax()
        relief = -mix.rise(totals[quantity].argmax())[quantity] * ~moved
        taken = np.bincount(nominal.tied_to, relief, nominal.size)
        takers = np.argsort(-taken, kind="stable")[: np.count_nonzero(taken > 0)]
        needed = excess.max() * nominal.ceilings[quantity - 1]
        enough = takers[: np.searchsorted(taken[takers].cumsum(), needed) + 1]
        moved |= np.isin(nominal.tied_to, enough)
    return np.zeros_like(moved)
