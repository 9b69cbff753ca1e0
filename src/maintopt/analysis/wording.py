"""How notes and warnings name assets."""

import numpy as np

from maintopt.plan.wording import listed, shown

_NAMED = 3


def some(names: np.ndarray) -> str:
    """A few names, and how many more there are."""
    more = [f"{len(names) - _NAMED:,} more"] * (len(names) > _NAMED)
    return listed([*map(shown, names[:_NAMED]), *more], "and")
