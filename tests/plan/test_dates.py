from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

from maintopt.plan.columns.dates import iso, read_dates


def read(*cells, order=None):
    return read_dates(np.array(cells, dtype=object), order)


@pytest.mark.parametrize(
    "cell",
    [
        *("2025-04-03", " 2025/4/3 ", "2025-04-03T23:30:00-05:00", "2025-04-03 08:15", "20250403"),
        *("2025-04-03T00:00:00.000Z", "03.04.2025", "3.4.25", "03.04.2025 14:05:00", "3 Apr 2025"),
        *("Apr 3, 2025", "April 3rd, 2025 at 2:05 PM", "03-Apr-25", "03APR2025", "3. April 2025"),
        *("Thu, 03 Apr 2025 10:00:00 GMT", "3 avril 2025", "45750", 45750, 45750.75, 20250403.0),
        *(date(2025, 4, 3), datetime(2025, 4, 3, 9), pd.Timestamp("2025-04-03 23:00+09:00")),
    ],
)
def test_spellings_of_one_day(cell):
    assert iso(read(cell).days[0]) == "2025-04-03"


@pytest.mark.parametrize(
    "cell", ["31.02.2025", "9999-12-31", "Apr 2025", "soon", "12", "3 ju 2025"]
)
def test_what_is_no_day(cell):
    assert read(cell).unreadable.all()


def test_empty_cells_are_neither_days_nor_mistakes():
    dates = read("", None, np.nan, pd.NaT)
    assert np.isnan(dates.days).all()
    assert not dates.unreadable.any()


@pytest.mark.parametrize(
    ("others", "order", "day"),
    [
        (["13/04/2025"], None, "2025-04-03"),
        (["04/13/2025"], None, "2025-03-04"),
        ([], "dmy", "2025-04-03"),
        ([], "mdy", "2025-03-04"),
    ],
)
def test_the_column_or_the_user_settles_the_order(others, order, day):
    assert iso(read("03/04/2025", *others, order=order).days[0]) == day


@pytest.mark.parametrize(
    "cells", [["03/04/2025"], ["03/04/2025", "13/04/2025", "04/13/2025"], ["19-02-06"]]
)
def test_an_unsettled_order_is_not_guessed(cells):
    dates = read(*cells)
    assert dates.ambiguous[0]
    assert np.isnan(dates.days[0])
