"""The fast way through a large table that is clean: pandas' C parser."""

import io
from collections.abc import Collection

import numpy as np

from maintopt.files import limits
from maintopt.plan.columns.cells import Cells

_BOOLEANS = ("true", "True", "TRUE", "false", "False", "FALSE")


def quick_columns(
    body: str, delimiter: str, width: int, numeric: Collection[int], decimal: str | None
) -> list[Cells] | None:
    """The columns, as floats where `numeric`; None unless each line is a row of `width` cells.

    With no `decimal` mark known, all of them stay text.
    """
    import pandas as pd

    body = body.rstrip("\r\n")
    size, separators = body.count("\n") + 1, body.count(delimiter)
    if separators < size * (width - 1) or separators > limits.MOST_CELLS:
        return None
    floats = set(numeric) if decimal else set()
    # From 3.1 on, pandas always reads floats exactly, and objects to being asked.
    old = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    exactly = {"float_precision": "round_trip"} if old else {}
    try:
        frame = pd.read_csv(
            io.BytesIO(body.encode()),
            sep=delimiter,
            header=None,
            dtype={n: np.float64 if n in floats else object for n in range(width)},
            keep_default_na=False,
            na_values={n: [""] for n in floats},
            decimal="," if decimal == "comma" else ".",
            skipinitialspace=True,
            skip_blank_lines=False,
            **exactly,
        )
    except ValueError:
        return None
    if frame.shape != (size, width):
        return None
    columns = [frame[n].to_numpy() for n in range(width)]
    # pandas fills a short row up without a word, so every separator must be accounted for.
    texts = [column for n, column in enumerate(columns) if n not in floats and '"' in body]
    if separators != size * (width - 1) + sum("".join(c).count(delimiter) for c in texts):
        return None
    # It also takes "true" for 1, and "1.250" for one and a quarter whatever the decimal mark.
    if any(np.isin(columns[n], (0, 1)).any() for n in floats) and any(w in body for w in _BOOLEANS):
        return None
    if floats and decimal == "comma":
        words = (column for n, column in enumerate(columns) if n not in floats)
        if body.count(".") != sum("".join(column).count(".") for column in words):
            return None
    return columns
