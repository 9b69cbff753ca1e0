"""Which asset key a column's heading means."""

import re
import unicodedata
from collections.abc import Sequence

from maintopt.errors import InputError
from maintopt.plan.keys import KEYS, SYNONYMS, unit_of
from maintopt.plan.origins import Rows
from maintopt.units import currency_named, time_unit_named


def squeezed(words: str) -> str:
    """Only the letters and digits, in lower case: PM cost, pm_cost and PmCost are all pmcost."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", words).casefold())


_EXACT = {squeezed(key): key for key in KEYS}
_OTHER = {squeezed(word): key for word, key in SYNONYMS.items()}
_ALPHA = dict.fromkeys(("alpha", "\u03b1", "weibullalpha"), "alpha")
_BETA = ("beta", "β", "weibullbeta")
_KNOWN = _OTHER | _ALPHA | _EXACT
_LONGEST = 200
"""No key is so long, and the search for a unit slows with the cube of the length."""


def split_heading(heading: str) -> tuple[str, str | None]:
    """The squeezed word and its unit, which stands in brackets or last, as in mtbf_hours."""
    if len(heading) > _LONGEST:
        return squeezed(heading), None
    if (unit := unit_of(heading)) is not None:
        word = squeezed(heading[: max(map(heading.rfind, "(["))])
        if word in (*_ALPHA, *_BETA) and squeezed(unit) in ("shape", "scale"):
            return squeezed(unit), None
        # Neither "Scale (eta)" nor "Shape (-)" has a unit.
        is_remark = squeezed(unit) in _KNOWN or unit in ("-", "\u2013", "1")
        return word, None if is_remark else unit
    found = re.fullmatch(r"(.+?)(?:[\s_,/]+(?:in[ _])?|(?<=[a-z])(?=[A-Z]))([^\s_]+)", heading)
    if found and squeezed(found[1]) in _KNOWN and _is_unit(found[2]):
        return squeezed(found[1]), found[2]
    return squeezed(heading), None


def _is_unit(word: str) -> bool:
    return bool(word == "%" or time_unit_named(word) or currency_named(word))


def key_of(heading: str) -> str | None:
    """The key that a heading means by itself, or "alpha", whose meaning must be stated."""
    return _KNOWN.get(split_heading(heading)[0])


def keyed(headings: Sequence[str], rows: Rows, alpha: str | None) -> dict[str, str]:
    """The heading of each key that has a column. A key itself beats a synonym.

    Raises:
        InputError: if two columns mean the same, or nothing says what alpha is.
    """
    words = {heading: split_heading(heading)[0] for heading in headings}
    meanings = dict(_OTHER)
    if alphas := [heading for heading, word in words.items() if word in _ALPHA]:
        others = {_KNOWN.get(word) for word in words.values() if word not in _BETA}
        has_beta = any(word in _BETA for word in words.values())
        if alpha:
            meanings |= dict.fromkeys(_ALPHA, alpha)
            meanings |= dict.fromkeys(_BETA, "scale" if alpha == "shape" else "shape")
        elif not ("scale" in others and ("shape" in others or has_beta)):
            raise InputError(ambiguous_alpha(rows.heading(alphas[0])))

    found, problems = {}, []
    for key in KEYS:
        rivals = [h for h, word in words.items() if _EXACT.get(word) == key]
        if not rivals:
            rivals = [h for h, word in words.items() if meanings.get(word) == key]
            if key == "name":
                # A register has a tag, an ID and more, and any of them will do.
                rivals = sorted(rivals, key=lambda h: list(_OTHER).index(words[h]))[:1]
        if len(rivals) > 1:
            problems.append(
                f"{rows.heading(rivals[1])}: there is more than one column for {key}. Keep only "
                "one, or give the other a new heading."
            )
        elif rivals:
            found[key] = rivals[0]
    if problems:
        raise InputError(*problems)
    return found


def ambiguous_alpha(place: str) -> str:
    return (
        f"{place}: alpha is ambiguous: it is the scale in some tools, and the shape in others. "
        "Say which with --alpha scale or --alpha shape; a column beta is then the other."
    )
