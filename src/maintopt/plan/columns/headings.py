"""What the headings of a table say: the key of each column, and its unit of time or money."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from maintopt.errors import InputError, Mistake, option
from maintopt.numerics import Floats
from maintopt.plan.columns.cells import column_names
from maintopt.plan.columns.currency import Currency, one_currency
from maintopt.plan.columns.lengths import Lengths, lengths_in
from maintopt.plan.columns.sheet import Table
from maintopt.plan.keys import KEYS, STRATEGY_KEYS, SYNONYMS, unit_of
from maintopt.plan.origins import Rows
from maintopt.units import (
    CURRENCY,
    HOURS,
    convert_time,
    currency_named,
    distinct_currencies,
    is_unit_of_time,
    same_time_unit,
    split_multiple,
    time_unit_named,
)
from maintopt.wording import first_few, listed, printable, shown


@lru_cache(maxsize=1024)
def squeezed(words: str) -> str:
    """Only the letters and digits, in lower case: PM cost, pm_cost and PmCost are all pmcost."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", words).casefold())


_SYNONYMS = {squeezed(word): key for word, key in SYNONYMS.items()}
_ALPHA = dict.fromkeys(("alpha", "\u03b1", "weibullalpha"), "alpha")
_BETA = ("beta", "β", "weibullbeta")
_NO_UNITS = ("-", "\u2013", "1", "gamma", "\u03b3", "threshold")
_LONGEST = 200
"""No key is so long, and the search for a unit slows with the cube of the length."""
_LIVES = ("scale", "location", "mean", "mu", "sigma")
_RATES = ("rate", "chance_rate", "max_failure_rate", "downtime_cost", "fixed_cost")
_SHARES = (
    *("chance_share", "cv", "pf_cv", "detection"),
    *("max_unavailability", "common_cause", "restoration"),
)
_MANY_COINS = re.compile(rf"^[kKM] ?{CURRENCY}$|^{CURRENCY} ?[kKM]$|000|(?i:thousand|million)")
_PER = re.compile(r"(.*?)\s*(?:/|\bper\b)\s*(.+)|()(.+?)\s*(?:\^?-1|⁻¹)", re.IGNORECASE)


@cache
def _known_words(keys: tuple[str, ...]) -> dict[str, str]:
    """The key that each squeezed heading means. A newly registered policy may add to `keys`."""
    return _SYNONYMS | _ALPHA | {squeezed(key): key for key in keys}


def _meaning(word: str) -> str | None:
    return _known_words(tuple(KEYS)).get(word)


def split_heading(heading: str) -> tuple[str, str | None]:
    """The squeezed word and its unit, which stands in brackets or last, as in mtbf_hours."""
    if heading in KEYS or len(heading) > _LONGEST:
        return squeezed(heading), None
    if (unit := unit_of(heading)) is not None:
        word = squeezed(heading[: max(map(heading.rfind, "(["))])
        if word in (*_ALPHA, *_BETA) and squeezed(unit) in ("shape", "scale"):
            return squeezed(unit), None
        # Neither "Scale (eta)" nor "Shape (-)" has a unit.
        is_remark = (
            _meaning(squeezed(unit)) not in (None, *STRATEGY_KEYS) or unit.lower() in _NO_UNITS
        )
        return word, None if is_remark else unit
    found = re.fullmatch(r"(.+?)(?:[\s_,/]+(?:in[ _])?|(?<=[a-z])(?=[A-Z]))([^\s_]+)", heading)
    if found and _meaning(squeezed(found[1])) and _is_unit(found[2]):
        return squeezed(found[1]), found[2]
    for gap in re.finditer(r"[\s_,/\uff08]+(?:in[ _])?", heading):
        word = squeezed(heading[: gap.start()])
        unit = heading[gap.end() :].replace("_", " ").removesuffix("\uff09")
        key = _meaning(word) or ""
        if key in ("scale", "mean", "use_per_year", "lead_time") and is_unit_of_time(unit):
            return word, unit
        if key.endswith("_cost") and currency_named(unit) and not squeezed(unit):
            return word, unit
    return squeezed(heading), None


def _is_unit(word: str) -> bool:
    return bool(word == "%" or time_unit_named(word) or currency_named(word))


def key_of(heading: str) -> str | None:
    """The key that a heading means by itself, or "alpha", whose meaning must be stated."""
    return _meaning(split_heading(heading)[0])


def keyed(
    headings: Sequence[str],
    rows: Rows,
    alpha: str | None,
    stated: Mapping[str, str],
    keys: Sequence[str],
) -> dict[str, str]:
    """The heading of each of `keys` that has a column. A key itself beats a synonym.

    What the user has `stated` a heading to mean beats both.

    Raises:
        InputError: if two columns mean the same, or nothing says what alpha is.
    """
    words = {heading: split_heading(heading)[0] for heading in headings if heading not in stated}
    chosen = {key: heading for heading, key in stated.items()}
    meanings = dict(_SYNONYMS)
    if "scale" in keys and (alphas := [h for h, word in words.items() if word in _ALPHA]):
        others = {_meaning(word) for word in words.values() if word not in _BETA} | set(chosen)
        has_beta = any(word in _BETA for word in words.values())
        if alpha:
            meanings |= dict.fromkeys(_ALPHA, alpha)
            meanings |= dict.fromkeys(_BETA, "scale" if alpha == "shape" else "shape")
        elif not ("scale" in others and ("shape" in others or has_beta)):
            raise InputError(ambiguous_alpha(rows.heading(alphas[0])))

    found, problems = {}, []
    meant = {*chosen, *map(meanings.get, words.values()), *map(_meaning, words.values())}
    for key in filter(meant.__contains__, keys):
        exact = squeezed(key)
        rivals = [chosen[key]] if key in chosen else [h for h in words if words[h] == exact]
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
                    f"Keep only one, or choose with {option('columns', f'{rivals[0]}={key}')}.",
                    key,
                )
            )
        elif rivals:
            found[key] = rivals[0]
    if problems:
        raise InputError(*problems)
    return found


def stated_keys(table: Table) -> dict[str, str]:
    """The key, or "none", that the option `columns` gives to each heading that it names."""
    headings, found = [heading for heading, _ in table.columns], dict[str, str]()
    assert not isinstance(table.reading.columns, str)
    for word, key in (table.reading.columns or {}).items():
        for spelling in (str.strip, squeezed, lambda text: split_heading(text)[0]):
            if len(matches := [h for h in headings if spelling(h) == spelling(word)]) == 1:
                break
        else:
            problem = f"{option('columns')} names {shown(word)}, but no column has that heading."
            advice = f"Use {first_few(headings, 12, shown, 'or')}."
            raise InputError.at(table.place(), problem, advice, "columns", word)
        if key != "none" and key in found.values():
            problem = f"{option('columns')} gives more than one column for {key}."
            raise InputError.at(table.place(), problem, "Keep only one.", "columns", word)
        found[matches[0]] = key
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
    currency: Currency | None = None


def measured(
    table: Table,
    keys: Mapping[str, str],
    words: Mapping[str, str] | None = None,
    plan_unit: str = "",
) -> Measures:
    """Read the columns whose headings `keys` maps to numeric asset keys, in common units.

    `words` has the part of each heading that names the key and unit, if that is not all of it.
    Cells that name their own unit are converted to that of the headings, or else to `plan_unit`.

    Raises:
        InputError: if the numbers are ambiguous, or the units differ and cannot be converted.
    """
    cells = dict(table.columns)
    lengths = {h: own for h in keys if is_length(keys[h]) and (own := lengths_in(cells[h]))}
    cells |= {heading: own.amounts for heading, own in lengths.items()}
    numbers, in_cells = replace(table, columns=list(cells.items())).amounts(keys)
    times, monies = {}, {}
    for heading, key in keys.items():
        unit = split_heading(words[heading] if words else heading)[1]
        if unit is None or np.isnan(numbers[heading]).all():
            continue
        if key == "use_per_year" and (per := _PER.fullmatch(unit)):
            unit = per[1] if time_unit_named(per[2] or "") == "years" and per[1] else unit
        if key in _RATES and (per := _PER.fullmatch(unit)):
            unit, times[heading] = per[1] or "", per[2] or per[4]
        elif time_unit_named(unit) if key in _RATES and key.endswith("_cost") else _is_timed(key):
            unit, times[heading] = "", unit
        if key.endswith("_cost") and unit:
            monies[heading] = unit
        elif key in _SHARES and unit.lower() in ("%", "percent", "per cent", "pct"):
            numbers[heading] = _from_percent(table, heading, numbers[heading])
    given = {h: key for h, key in keys.items() if not np.isnan(numbers[h]).all()}
    headed_in = [Currency(unit, table.rows.heading(h)) for h, unit in monies.items()]
    currency, clash = one_currency([*headed_in, *filter(None, [in_cells]), *_in_column(table)])
    if clash:
        raise InputError(*clash)
    warnings = _check_monies(table, given, monies)
    if not times and not lengths:
        return Measures(numbers, None, warnings, currency)

    first = next(iter(times or lengths))
    headed = times.get(first, "")
    bare = [h for h, key in given.items() if _is_timed(key) and h not in times | lengths]
    if not (unit := table.reading.convert_to or time_unit_named(headed) or headed or plan_unit):
        unit = _unit_of_cells(table, keys, lengths, bare)
        warnings += _unit_assumed(table, first, f"its cells are in {unit}", bare, unit)
    for heading, own in lengths.items():
        numbers[heading] = own.in_unit(numbers[heading], times.get(heading, unit))
    others = [heading for heading in times if not same_time_unit(times[heading], unit)]
    if others and not table.reading.convert_to:
        wanted = time_unit_named(split_multiple(unit)[1])
        raise InputError.at(
            table.place(),
            f"the columns are in different time units: {shown(first)} and {shown(others[0])}.",
            f"Add {option('convert_to', 'h' if wanted in (*HOURS, None) else wanted)}, or another "
            "unit, to convert them.",
            key="convert_to",
        )
    for heading in others:
        factor = _factor(table.rows.heading(heading), keys[heading], times[heading], unit)
        numbers[heading] = numbers[heading] * factor
    if converted := others or ([first] if table.reading.convert_to and not times else []):
        warnings += _unit_assumed(table, converted[0], f"it is converted to {unit}", bare, unit)
    elif split_multiple(unit)[0] != 1:
        warnings += _unit_assumed(table, first, f"it sets the unit to {shown(unit)}", bare, unit)
    return Measures(numbers, TimeUnit(unit, table.rows.heading(first)), warnings, currency)


def _in_column(table: Table) -> Iterator[Currency]:
    """The different entries of a column headed Currency, unless the user has set it aside."""
    for heading, cells in table.columns:
        if squeezed(heading) == "currency" and heading not in table.rows.settled:
            labels = column_names(cells).tolist()
            for label in filter(currency_named, dict.fromkeys(labels)):
                yield Currency(label, table.rows.place(labels.index(label), "", heading))


def _check_monies(table: Table, keys: Mapping[str, str], monies: Mapping[str, str]) -> list[str]:
    """Refuse costs in different units, and warn if only some are said to be in thousands."""
    names = {currency_named(unit) or unit for unit in monies.values()}
    if len(currencies := distinct_currencies(names)) > 1:
        raise InputError.at(
            table.place(),
            f"the costs are in different units, {listed(map(shown, currencies), 'and')}.",
            "Give them all in one.",
        )
    bare = [h for h, key in keys.items() if key.endswith("_cost") and h not in monies]
    for heading, unit in monies.items():
        if _MANY_COINS.search(unit):
            return _unit_assumed(table, heading, f"it is in {shown(unit)}", bare, unit)
    return []


def _unit_assumed(table: Table, heading: str, fact: str, bare: list[str], unit: str) -> list[str]:
    """A warning that the `bare` columns are taken to be in the unit, if there are any."""
    return [
        f"{table.rows.heading(heading)}: {fact}. With no unit in the heading, "
        f"{listed(map(shown, bare), 'and')} must be in {printable(unit)} already."
        for _ in bare[:1]
    ]


def _unit_of_cells(
    table: Table, keys: Mapping[str, str], lengths: Mapping[str, Lengths], bare: list[str]
) -> str:
    """The table's unit of time where only cells state one: that of the first life."""
    partly = [heading for heading, own in lengths.items() if own.is_bare.any()]
    units = {unit for own in lengths.values() for unit in own.units}
    lives = [heading for heading in lengths if keys[heading] in _LIVES]
    is_life_bare = any(keys[heading] in (*_LIVES, "rate") for heading in bare)
    heading = (lives or list(lengths))[0]
    if partly or is_life_bare or (bare and len(units) > 1):
        row = int((lengths[heading].unit_of_row >= 0).argmax())
        cell = dict(table.columns)[heading][row]
        raise InputError.at(
            table.rows.place(row, "", heading),
            f"{shown(cell)} has a unit, but nothing says in which unit the plain numbers of "
            f"{shown((partly or bare)[0])} are.",
            f"Say which, as in {option('time_unit', 'h')}, or put it in their heading.",
            "time_unit",
            cell,
        )
    return lengths[heading].units[0]


def is_length(key: str) -> bool:
    """Whether a key is a length of time, which grows in proportion to its unit."""
    return _is_timed(key) and key not in (*_RATES, "mu", "sigma")


def _is_timed(key: str) -> bool:
    return key in (*_LIVES, *_RATES, "use_per_year") or key.endswith(("_time", "_interval", "_age"))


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
