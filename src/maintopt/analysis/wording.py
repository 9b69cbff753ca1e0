"""How notes and warnings name assets."""

import numpy as np

from maintopt.wording import first_few, shown

_NAMED = 3


def some(names: np.ndarray) -> str:
    """A few names, and how many more there are."""
    return first_few(names, _NAMED, shown)
