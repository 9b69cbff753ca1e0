"""Rows that share a name: the options of an asset, and the failure modes of each."""

import numpy as np
from numpy.typing import NDArray

from maintopt.numerics import Flags, Ints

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


def first_rows(numbers: Ints) -> Ints:
    """For each row, the first with its number."""
    return np.unique(numbers, return_index=True)[1][numbers]


def varies(numbers: Ints, labels: Texts) -> Flags:
    """For each row, whether the rows with its number differ in their labels."""
    return (np.bincount(numbers, labels != labels[first_rows(numbers)]) > 0)[numbers]
