"""The columns whose headings are no key, but may mean one.

Such a heading is too vague to accept as it stands, or tables have long carried it as a remark. So
it is only suggested, unless the rest of the table leaves no doubt.
"""

import re
from collections.abc import Container, Mapping

import numpy as np

from maintopt.errors import InputError, option
from maintopt.plan.columns.cells import Cells, column_codes, column_names, column_numbers, written
from maintopt.plan.columns.headings import key_of, split_heading, squeezed
from maintopt.plan.keys import KEYS, NUMERIC_KEYS, SYNONYMS, intended_key, without_unit
from maintopt.plan.origins import Rows
from maintopt.units import is_unit_of_time, length_in_words
from maintopt.wording import closest, shown

_GAMMA = r"(?:weibull)?(?:gamma|\u03b3)(?:parameter|location)?|location(?:gamma|\u03b3)"
_THRESHOLD = r"(?:weibull)?threshold(?:parameter|age|life|time)?|t0|minimumlife|guaranteedlife"
_REPAIR_TIME = r"mttr|meantimetorepair|mdt|meandowntime"
_JOB = r"(?:pm|maintenance|service|replacement|overhaul|preventive|current|existing|present)"
_HINTS = {
    "location": rf"{_GAMMA}|{_THRESHOLD}",
    "failure_time": rf"{_REPAIR_TIME}|repair(?:time|duration|hours)|(?:failure)?downtime",
    "preventive_time": rf"{_JOB}(?:time|duration)|mpmt",
    "current_age": r"(?:asset|unit|present|actual)?age(?:now|today)?|(?:running|run|operating)hours"
    r"|(?:hours|time|days)(?:since(?:last)?\w+|inservice|run)",
    "use_per_year": r"(?:annual|yearly)(?:(?:running|run|operating)(?:hours|time)|hours|usage|use"
    r"|mileage|km|cycles)|(?:(?:running|run|operating)?(?:hours|hrs|time)|usage|km|miles|cycles)"
    r"(?:per|a)?(?:year|yr|annum)",
    "last_replaced": r"(?:dateof)?last(?:pm|overhaul|overhauled|change|changed)(?:date|on)?",
    "current_interval": rf"{_JOB}{{0,2}}(?:interval|frequency|freq|periodicity)|{_JOB}period",
    "crew_hours": rf"{_JOB}?(?:labou?r|man|work|person|crew)(?:hours|hrs|h|time)|labou?r",
    "max_interval": r"(?:max|maximum|statutory|legal)\w*(?:interval|age|life)|lifelimit",
    "min_interval": r"(?:min|minimum)\w*interval",
    "preventive_cost": rf"{_JOB}costs?",
    "downtime_cost": r"(?:costof)?(?:lostproduction|productionloss)(?:cost)?|costofdowntime",
    "count": r"population|numberinstalled|installed(?:units|qty|quantity)|fleetsize",
}
_LONG_SYNONYMS = [word for word, key in SYNONYMS.items() if len(word) > 5 and key in NUMERIC_KEYS]
_LONGEST, _SAMPLE = 100, 50
_LEAST_THRESHOLD = 0.01
"""As a share of the scale. A smaller threshold is more likely that of an alarm."""


def suggested_key(heading: str, cells: Cells, taken: Container[str]) -> str | None:
    """The key that a column which is set aside may hold, unless that key is `taken`."""
    if len(heading) > _LONGEST:
        return None
    if not (key := _hinted(heading)) and (misspelt := intended_key(heading)):
        return None if misspelt in taken else misspelt
    key = key or _started(heading)
    if key is None and (synonym := closest(without_unit(heading), _LONG_SYNONYMS)):
        key = SYNONYMS[synonym]
    return key if key and key not in taken and may_hold_numbers(cells) else None


def _hinted(heading: str) -> str | None:
    start, _, last = without_unit(heading).rpartition("_")
    words = [squeezed(without_unit(heading))]
    if re.search(r"(?i)(?:/|\bper )\s*(?:year|yr|a)\W*$", heading):
        words.insert(0, f"{words[0]}peryear")
    words += [squeezed(start.removesuffix("_in"))] if is_unit_of_time(last) else []
    return next((k for w in words for k, hint in _HINTS.items() if re.fullmatch(hint, w)), None)


def _started(heading: str) -> str | None:
    """The key of several words with which a heading starts, as in "Max interval allowed"."""
    word = squeezed(heading)
    keys = (key for key in KEYS if "_" in key and key in NUMERIC_KEYS)
    return next((key for key in keys if word.startswith(squeezed(key))), None)


def may_hold_numbers(cells: Cells) -> bool:
    texts = column_names(cells[: 100 * _SAMPLE])
    texts = texts[texts != ""][:_SAMPLE]
    return any(re.match(r"\W*\d", text) or length_in_words(text) for text in texts)


def is_repair_time(heading: str) -> bool:
    """Whether a heading such as MTTR can mean nothing but `failure_time`."""
    return _hinted(heading) == "failure_time" and bool(re.match(_REPAIR_TIME, squeezed(heading)))


def third_parameter(
    cells: Mapping[str, Cells], headings: Mapping[str, str], stated: Container[str], rows: Rows
) -> str | None:
    """The heading of a column such as Gamma, if it is the location of a three-parameter law.

    Raises:
        InputError: if it may be that, or something else.
    """
    if "location" in headings or not {"shape", "scale"} <= headings.keys():
        return None
    found = [
        heading
        for heading, column in cells.items()
        if heading not in headings.values()
        and heading not in stated
        and key_of(heading) is None
        and _hinted(heading) == "location"
        and _is_an_age(heading, column, cells[headings["scale"]])
    ]
    if not found:
        return None
    doubt = f"so may {shown(found[1])}" if found[1:] else ""
    if not doubt and "law" in headings and "gamma" in squeezed(found[0]):
        has_gamma_law = column_codes(cells[headings["law"]], ["gamma"]) == 0
        if (has_gamma_law & written(cells[found[0]])).any():
            doubt = "it may belong to the gamma law"
    if doubt:
        raise InputError.at(
            rows.heading(found[0]),
            f"this may be the location (the age before which nothing wears out), but {doubt}.",
            f"Say which with {option('columns', f'{found[0]}=location')} or "
            f"{option('columns', f'{found[0]}=none')}.",
            "columns",
        )
    return found[0]


def _is_an_age(heading: str, cells: Cells, scales: Cells) -> bool:
    unit = split_heading(heading)[1]
    if (unit and not is_unit_of_time(unit)) or not may_hold_numbers(cells):
        return False
    if unit or squeezed(heading) != "threshold":
        return True
    ages, scale = (
        np.fmax(column_numbers(column), column_numbers(column, "comma"))
        for column in (cells, scales)
    )
    is_small = (np.abs(ages) < _LEAST_THRESHOLD * scale) | np.isnan(ages)
    return not is_small.all()
