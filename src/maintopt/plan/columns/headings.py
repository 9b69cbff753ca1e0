"""What the headings of a table say: the key of each column, and its unit of time or money."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from maintopt.errors import InputError, Mistake, option
from maintopt.numerics import Floats
from maintopt.plan.columns.sheet import Table
from maintopt.plan.keys import KEYS, SYNONYMS, unit_of
from maintopt.plan.origins import Rows
from maintopt.units import (
    convert_time,
    currency_named,
    distinct_currencies,
    same_time_unit,
    time_unit_named,
)
from maintopt.wording import listed, shown


@lru_cache(maxsize=1024)
def squeezed(words: str) -> str:
    """Only the letters and digits, in lower case: PM cost, pm_cost and PmCost are all pmcost."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", words).casefold())


_SYNONYMS = {squeezed(word): key for word, key in SYNONYMS.items()}
_ALPHA = dict.fromkeys(("alpha", "\u03b1", "weibullalpha"), "alpha")
_BETA = ("beta", "β", "weibullbeta")
_LONGEST = 200
"""No key is so long, and the search for a unit slows with the cube of the length."""
_LIVES = ("scale", "location", "mean", "mu", "sigma")
_RATES = ("rate", "chance_rate", "max_failure_rate", "downtime_cost")
_SHARES = ("chance_share", "cv")
_PER = re.compile(r"(.*?)\s*(?:/|\bper\b)\s*(.+)|()(.+?)\s*(?:\^?-1|⁻¹)", re.IGNORECASE)


@cache
def _known_words(keys: tuple[str, ...]) -> dict[str, str]:
    """The key that each squeezed heading means. A newly registered policy may add to `keys`."""
    return _SYNONYMS | _ALPHA | {squeezed(key): key for key in keys}


def _meaning(word: str) -> str | None:
    return _known_words(tuple(KEYS)).get(word)


def split_heading(heading: str) -> tuple[str, str | None]:
    """The squeezed word and its unit, which stands in brackets or last, as in mtbf_hours."""
    if len(heading) > _LONGEST:
        return squeezed(heading), None
    if (unit := unit_of(heading)) is not None:
        word = squeezed(heading[: max(map(heading.rfind, "(["))])
        if word in (*_ALPHA, *_BETA) and squeezed(unit) in ("shape", "scale"):
            return squeezed(unit), None
        # Neither "Scale (eta)" nor "Shape (-)" has a unit.
        is_remark = _meaning(squeezed(unit)) or unit in ("-", "\u2013", "1")
        return word, None if is_remark else unit
    found = re.fullmatch(r"(.+?)(?:[\s_,/]+(?:in[ _])?|(?<=[a-z])(?=[A-Z]))([^\s_]+)", heading)
    if found and _meaning(squeezed(found[1])) and _is_unit(found[2]):
        return squeezed(found[1]), found[2]
    return squeezed(heading), None


def _is_unit(word: str) -> bool:
    return bool(word == "%" or time_unit_named(word) or currency_named(word))


def key_of(heading: str) -> str | None:
    """The key that a heading means by itself, or "alpha", whose meaning must be stated."""
    return _meaning(split_heading(heading)[0])


def keyed(headings: Sequence[str], rows: Rows, alpha: str | None) -> dict[str, str]:
    """The heading of each key that has a column. A key itself beats a synonym.

    Raises:
        InputError: if two columns mean the same, or nothing says what alpha is.
    """
    words = {heading: split_heading(heading)[0] for heading in headings}
    meanings = dict(_SYNONYMS)
    if alphas := [heading for heading, word in words.items() if word in _ALPHA]:
        others = {_meaning(word) for word in words.values() if word not in _BETA}
        has_beta = any(word in _BETA for word in words.values())
        if alpha:
            meanings |= dict.fromkeys(_ALPHA, alpha)
            meanings |= dict.fromkeys(_BETA, "scale" if alpha == "shape" else "shape")
        elif not ("scale" in others and ("shape" in others or has_beta)):
            raise InputError(ambiguous_alpha(rows.heading(alphas[0])))

    found, problems = {}, []
    for key in KEYS:
        exact = squeezed(key)
        rivals = [h for h, word in words.items() if word == exact]
        if not rivals:
            rivals = [h for h, word in words.items() if meanings.get(word) == key]
            if key == "name":
                # A register has a tag, an ID and more, and any of them will do.
                rivals = sorted(rivals, key=lambda h: list(_SYNONYMS).index(words[h]))[:1]
        if len(rivals) > 1:
            problems.append(
                Mistake(
                    rows.heading(rivals[1]),
                    f"there is more than one column for {key}.",
                    "Keep only one, or give the other a new heading.",
                    key,
                )
            )
        elif rivals:
            found[key] = rivals[0]
    if problems:
        raise InputError(*problems)
    return found


def ambiguous_alpha(place: str) -> Mistake:
    return Mistake(
        place,
        "alpha is ambiguous: it is the scale in some tools, and the shape in others.",
        f"Say which with {option('alpha', 'scale')} or {option('alpha', 'shape')}; a column beta "
        "is then the other.",
        key="alpha",
    )


class TimeUnit(NamedTuple):
    """A unit of time, and the column whose heading states it."""

    name: str
    place: str


@dataclass(frozen=True)
class Measures:
    """Numeric columns by heading, all in one unit of time and one currency."""

    numbers: dict[str, Floats]
    time_unit: TimeUnit | None = None
    warnings: list[str] = field(default_factory=list)


def measured(
    table: Table, keys: Mapping[str, str], words: Mapping[str, str] | None = None
) -> Measures:
    """Read the columns whose headings `keys` maps to numeric asset keys, in common units.

    `words` has the part of each heading that names the key and unit, if that is not all of it.

    Raises:
        InputError: if the numbers are ambiguous, or the units differ and cannot be converted.
    """
    numbers, times, monies = table.numbers(keys), {}, set()
    for heading, key in keys.items():
        unit = split_heading(words[heading] if words else heading)[1]
        if unit is None or np.isnan(numbers[heading]).all():
            continue
        if key in _RATES and (per := _PER.fullmatch(unit)):
            unit, times[heading] = per[1] or "", per[2] or per[4]
        elif time_unit_named(unit) if key == "downtime_cost" else _is_timed(key):
            unit, times[heading] = "", unit
        if key.endswith("_cost") and unit:
            monies.add(currency_named(unit) or unit)
        elif key in _SHARES and unit.lower() in ("%", "percent", "per cent", "pct"):
            numbers[heading] = _from_percent(table, heading, numbers[heading])
    if len(currencies := distinct_currencies(monies)) > 1:
        raise InputError.at(
            table.place(),
            f"the costs are in different units, {listed(map(shown, currencies), 'and')}.",
            "Give them all in one.",
        )
    if not times:
        return Measures(numbers)
    first = next(iter(times))
    unit = table.reading.convert_to or time_unit_named(times[first]) or times[first]
    others = [heading for heading in times if not same_time_unit(times[heading], unit)]
    if others and not table.reading.convert_to:
        raise InputError.at(
            table.place(),
            f"the columns are in different time units: {shown(first)} and {shown(others[0])}.",
            f"Add {option('convert_to', 'h')}, or another unit, to convert them.",
            key="convert_to",
        )
    for heading in others:
        factor = _factor(table.rows.heading(heading), keys[heading], times[heading], unit)
        numbers[heading] = numbers[heading] * factor
    bare = [shown(h) for h, key in keys.items() if others and _is_timed(key) and h not in times]
    warnings = [
        f"{table.rows.heading(others[0])}: it is converted to {unit}. With no unit in the "
        f"heading, {listed(bare, 'and')} must be in {unit} already."
        for _ in bare[:1]
    ]
    return Measures(numbers, TimeUnit(unit, table.rows.heading(first)), warnings)


def _is_timed(key: str) -> bool:
    return key in (*_LIVES, *_RATES) or key.endswith(("_time", "_interval", "_age"))


def _factor(place: str, key: str, source: str, target: str) -> float:
    factor = convert_time(1.0, *((target, source) if key in _RATES else (source, target)))
    # A lognormal law's mu and sigma do not grow in proportion to the unit.
    if factor is None or key in ("mu", "sigma"):
        raise InputError.at(
            place,
            f"{key} in {shown(source)} cannot be converted to {target}.",
            "Convert the column in the table.",
            key,
        )
    return factor


def _from_percent(table: Table, heading: str, numbers: Floats) -> Floats:
    cells = dict(table.columns)[heading]
    signed = np.char.find(cells.astype(str), "%") >= 0
    bare = numbers[~signed & np.isfinite(numbers)]
    if table.rows.sheet and bare.any() and bare.max() < 1:
        raise InputError.at(
            table.rows.heading(heading),
            f"{shown(bare.max())} is ambiguous, since a workbook holds 5% as 0.05.",
            'Take "%" out of the heading, and write 5% or 0.05 in the cells.',
            value=float(bare.max()),
        )
    return np.where(signed, numbers, numbers / 100)


def agreed_time_unit(stated: str, claims: Iterable[TimeUnit | None]) -> tuple[str, list[Mistake]]:
    """The plan's unit of time, which its tables give if it is not `stated`, and any clashes."""
    problems = []
    for name, place in filter(None, claims):
        stated = stated or name
        if not same_time_unit(stated, name):
            problem = (
                f"the table is read in {shown(name)}, but the plan's time unit is {shown(stated)}."
            )
            advice = "Give the table and the plan the same unit."
            if convert_time(1.0, name, stated):
                advice = f"To convert the table, add {option('convert_to', stated)}."
            problems.append(Mistake(place, problem, advice, "time_unit", stated))
    return stated, problems
