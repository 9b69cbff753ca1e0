"""The doubt in a fitted law as factors: one for each fit, whose levels are its refits."""

from collections.abc import Sequence

import numpy as np

from maintopt.plan.noise.moves import Move, Roster
from maintopt.plan.recorded import RecordedLife, about_some

_ENOUGH_FAILURES = 30


def refit_moves(
    lives: Sequence[RecordedLife], roster: Roster, samples: int, seed: int, place: str
) -> list[Move]:
    """Assets that share their records share one doubt, and a refit's parameters move together."""
    from maintopt.lifetime.fitting import refits

    moves = []
    for life, rng in zip(lives, np.random.default_rng(seed).spawn(len(lives)), strict=True):
        rows = [roster.rows[name] for name in life.assets if name in roster.rows]
        drawn = refits(life.lives, life.fit, samples, rng) if rows else {}
        for number, (key, values) in enumerate(drawn.items()):
            # About the stated value, so that a table changed since the fit keeps its changes.
            stated, fitted = roster.stated(key)[rows], life.fit.parameters[key]
            levels = (
                values[:, None] + (stated - fitted)
                if key == "mu"
                else (values[:, None] * (stated / fitted))
            )
            moves.append(Move(key, np.array(rows), levels, True, False, place, joins=number > 0))
    return moves


def thin_records(lives: Sequence[RecordedLife]) -> list[str]:
    return about_some(
        [life for life in lives if life.lives.failures < _ENOUGH_FAILURES],
        f"with fewer than {_ENOUGH_FAILURES} failures, refits understate the doubt. Compare with "
        "the confidence intervals of `maintopt fit`.",
    )
