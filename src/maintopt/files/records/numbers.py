"""What a column of records holds, and its ages and counts, checked."""

import numpy as np
import pandas as pd

from maintopt.files.records.dates import read_dates
from maintopt.files.records.headings import simple, time_unit
from maintopt.files.records.sheet import Sheet, as_code
from maintopt.files.records.words import ANSWERS, STATUSES
from maintopt.numerics import Floats
from maintopt.plan.columns.cells import UNREADABLE
from maintopt.units import HOURS, time_unit_named

_OPEN_ENDS = ("*", "-", "–", "—", "∞", "inf", "+inf", "-inf", "infinity", "na", "n/a", "nan")


def is_answer_column(sheet: Sheet, heading: str) -> bool:
    """Whether a column holds only yes and no, in some spelling, or the words of a status."""
    codes = {as_code(text) for text in set(sheet.sample(heading))}
    return bool(codes) and codes <= ANSWERS.keys() | STATUSES.keys()


def holds_dates(sheet: Sheet, heading: str) -> bool:
    texts = sheet.sample(heading)
    dates = read_dates(texts)
    is_date = np.isfinite(dates.days) | dates.ambiguous
    # A number such as 45000 may be a mileage, unless its heading speaks of dates.
    if not any(word in simple(heading) for word in ("date", "install", "commission", "remov")):
        is_date &= ~pd.Series(texts, dtype=object).str.fullmatch(r"\d{5}([.,]\d*)?").to_numpy(bool)
    return bool(len(texts) and is_date.mean() > 0.5)


def converted(sheet: Sheet, unit: str | None) -> tuple[float, str | None]:
    """The factor that takes times to the unit of --convert-to, and the unit they are then in."""
    wanted = sheet.options.reading.convert_to
    old, new = time_unit_named(unit or ""), time_unit_named(wanted or "")
    return (HOURS[old] / HOURS[new], wanted) if old in HOURS and new in HOURS else (1.0, unit)


def times(
    sheet: Sheet, headings: list[str], *, needed: str | None = None, open_ended: bool = False
) -> list[Floats]:
    """Columns of ages, with NaN where there is none or it was rejected."""
    columns = sheet.numbers(headings, _OPEN_ENDS if open_ended else ())
    found = []
    for heading in headings:
        values = columns[heading]
        if open_ended:
            values = np.where(values == np.inf, np.nan, values)
        bad = (values == UNREADABLE) | np.isinf(values)
        sheet.reject(bad, heading, "is not a number. Write the age alone, as in 1250.5.")
        negative = ~bad & (values < 0)
        sheet.reject(negative, heading, "is a negative time. Correct it, or delete the row.")
        if heading == needed:
            sheet.reject(pd.isna(values), heading, "gives no time. Fill it in, or delete the row.")
        found.append(
            np.where(bad | negative, np.nan, values) * converted(sheet, time_unit(heading))[0]
        )
    return found


def counts(sheet: Sheet, heading: str, *, empty_is_zero: bool = False) -> Floats:
    values: Floats = sheet.numbers([heading])[heading]
    if empty_is_zero:
        values = np.where(np.isnan(values), 0.0, values)
    whole = (values >= 0) & (values < 2**53) & (values == np.floor(values)) & (values != UNREADABLE)
    sheet.reject(~whole, heading, "is not a number of units. Write a whole number, 0 or more.")
    return np.where(whole, values, 1.0)
