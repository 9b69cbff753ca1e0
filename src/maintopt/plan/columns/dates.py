"""Calendar days from the ways in which people and programs write them.

The day is taken as written: a time of day and a zone are set aside.
"""

import re
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maintopt.numerics import Floats
from maintopt.plan.columns.numerals import Numerals
from maintopt.plan.columns.sheet import DAY_ZERO

_MONTHS = (
    "january janvier januar enero",
    "february février februar febrero",
    "march mars märz mrz marzo",
    "april avril abril",
    "may mai mayo",
    "june juin juni junio",
    "july juillet juli julio",
    "august août agosto",
    "september septembre septiembre",
    "october octobre oktober octubre",
    "november novembre noviembre",
    "december décembre dezember diciembre",
)
_CLOCK = r"(?:t|,? +(?:at )?)\d{1,2}:\d\d.*$|(?<=^\d{8})t?\d{6}z?$|(?<=\d)z$|(?<=^\d{8})\.0$"
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ]+(\d\d?)[-/. ]+(\d\d?)\.?|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_SERIAL = re.compile(r"([1-9]\d{4})(?:[.,]\d*)?")
_MAX_LENGTH = 100
"""No date is so long, and the search for a clock slows with the square of the length."""
YEARS = range(1900, 2200)
"""Days outside these are placeholders, such as 9999-12-31, or typing mistakes."""
_NO_YEAR = "(?:[2-9]999|4712|2099|2[1-9]00|[3-9]000|1899|1900|1753|0001)"
_NO_DATE = re.compile(
    r"[-–—*/.0 ]*|n/?a|na[nt]|null|none|open|present|current|ongoing|active|"
    r"(?:still )?(?:running|working|in service)|(?:-1|9999|2958465)(?:\.0)?|"
    rf"{_NO_YEAR}[-/. ]*(?:12[-/. ]*3[01]|0?1[-/. ]*0?1|09[-/. ]*09)|"
    r"(?:3[01][-/. ]*(?:12|de[cz]\w*)|(?:12|dec\w*)[-/. ]*3[01],?|0?[01][-/. ]+0?[01])"
    rf"[-/. ]*{_NO_YEAR}"
)
"""What databases write for an end that has not come, such as 9999-12-31 or 00.00.0000."""


@dataclass(frozen=True)
class Dates:
    days: Floats
    """Day numbers, as of `date.toordinal`. NaN where there is none."""
    unreadable: NDArray[np.bool_]
    ambiguous: NDArray[np.bool_]
    """Cells such as 03/04/2025, where nothing says which number is the day."""
    order: str | None

    @property
    def unreadable_problem(self) -> str:
        """What a message says of a cell that is `unreadable`."""
        first = {"dmy": " with the day first", "mdy": " with the month first"}
        return f"is not a date{first.get(self.order or '', '')}."


def iso(day: float) -> str:
    return date.fromordinal(int(day)).isoformat()


def is_no_date(text: str) -> bool:
    """Whether a cell is a placeholder for a day that has not come."""
    return bool(_NO_DATE.fullmatch(re.sub(_CLOCK, "", text[:_MAX_LENGTH].lower())))


def as_years(texts: list[str]) -> Floats:
    """NaN for each text that is not a year of the calendar, under either decimal mark."""
    readings = [Numerals(texts).values(mark) for mark in ("point", "comma")]
    return np.fmin(*(np.where((y >= 1800) & (y < YEARS.stop), y, np.nan) for y in readings))


def month_named(word: str) -> int | None:
    """The number of the one month whose name begins so."""
    months = [n for n, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return months[0] if len(months) == 1 and len(word) >= 3 else None


def read_dates(cells: NDArray[Any], order: str | None = None, day_zero: date = DAY_ZERO) -> Dates:
    """Read cells that share one `order`, "dmy" or "mdy". Without it, the cells must settle it."""
    import pandas as pd

    positions, distinct = pd.factorize(cells)
    written = pd.Series([*distinct, ""], dtype=object).astype(str).str.strip().str.lower()
    written = written.str[:_MAX_LENGTH]
    spelling, texts = pd.factorize(written.str.replace(_CLOCK, "", regex=True))
    positions = spelling[positions]

    # Each distinct text is parsed once, since even a long table has few distinct days.
    both = np.array([_day_in_both_orders(text, day_zero) for text in texts])
    dmy, mdy = both.T
    if order is None:
        order = _evident_order(list(texts), dmy, mdy)
    days = np.fmax(dmy, mdy) if order is None else dmy if order == "dmy" else mdy
    ambiguous = np.zeros(len(texts), dtype=bool)
    if order is None:
        ambiguous = (np.abs(dmy - mdy) > 0) | _may_start_with_year(list(texts))
    unreadable = np.isnan(days) & (texts != "")
    days = np.where(ambiguous, np.nan, days)
    return Dates(days[positions], unreadable[positions], ambiguous[positions], order)


def read_day(value: object, order: str | None = None) -> date | None:
    """The day that one value names, or None if that is not clear."""
    if type(value) is date:
        return value
    day = read_dates(np.array([str(value)], dtype=object), order).days[0]
    return None if np.isnan(day) else date.fromordinal(int(day))


def _evident_order(texts: list[str], dmy: Floats, mdy: Floats) -> str | None:
    if _may_start_with_year(texts).any():
        return None
    day_first, month_first = (np.isnan(mdy) > np.isnan(dmy)), (np.isnan(dmy) > np.isnan(mdy))
    if day_first.any() != month_first.any():
        return "dmy" if day_first.any() else "mdy"
    # Those who write dots put the day first.
    separators = {match[2] for text in texts if (match := _YEAR_LAST.fullmatch(text))}
    return "dmy" if separators == {"."} and not month_first.any() else None


def _may_start_with_year(texts: list[str]) -> NDArray[np.bool_]:
    """Cells such as 19-02-06, which may be a shortened ISO date."""
    return np.array([bool(re.fullmatch(r"\d\d-(0\d|1[0-2])-\d\d", text)) for text in texts])


def _day_in_both_orders(text: str, day_zero: date) -> tuple[float, float]:
    """The day if days come before months, and the day if they come after."""
    text = _WEEKDAY.sub("", text)
    if match := _YEAR_LAST.fullmatch(text):
        first, _, second, year = match.groups()
        return _day(year, second, first), _day(year, first, second)
    if match := _YEAR_FIRST.fullmatch(text):
        day = _day(*filter(None, match.groups()))
    elif match := _SERIAL.fullmatch(text):
        day = day_zero.toordinal() + int(match[1])
    else:
        day = _with_named_month(text)
    return day, day


def _with_named_month(text: str) -> float:
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b", "", text)
    words, numbers = re.findall(r"[^\W\d]+", text), re.findall(r"[0-9]+", text)
    if len(words) != 1 or len(numbers) != 2 or not (month := month_named(words[0])):
        return np.nan
    year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
    return _day(year, str(month), day)


def _day(year: str, month: str, day: str) -> float:
    try:
        # Two digits stand for 1969 to 2068, as in POSIX.
        full_year = (int(year) - 69) % 100 + 1969 if len(year) == 2 else int(year)
        found = date(full_year, int(month), int(day))
    except (ValueError, OverflowError):
        return np.nan
    # In a table, the first of the years is what a spreadsheet makes of a 0.
    return found.toordinal() if found.year in YEARS[1:] else np.nan
