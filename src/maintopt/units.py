"""Units of time and money: how tables spell them, and how times convert between them."""

import re

_SPELLINGS = {
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours std stunden heures horas",
    "days": "d day days tag tage jours dias días",
    "weeks": "w wk wks week weeks wochen",
    "months": "mo mon mos mth mths month months monate mois",
    "years": "a y yr yrs year years jahre ans",
    "cycles": "cycle cycles",
    "km": "km kilometres kilometers",
    "miles": "mi mile miles",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}

HOURS = {
    "s": 1 / 3600,
    "min": 1 / 60,
    "h": 1,
    "days": 24,
    "weeks": 168,
    "months": 730,
    "years": 8760,
}
"""The length of each unit that can be converted. A year has 365 days, and a month is a twelfth."""

_ONE = {
    "s": "a second",
    "min": "a minute",
    "h": "an hour",
    **{unit: f"a {unit[:-1]}" for unit in ("days", "weeks", "months", "years", "cycles", "miles")},
}


def time_unit_named(text: str) -> str | None:
    """The usual name of a unit of time or use, as "h" for "Hours"; None if it is not one."""
    word = text.strip().lower().removesuffix(".").removeprefix("in ").removeprefix("operating ")
    return _UNITS.get(word)


def one_time_unit(text: str) -> str | None:
    """The words that follow a rate, such as "an hour" for "hrs"; None if the unit has none."""
    return _ONE.get(time_unit_named(text) or "")


def same_time_unit(one: str, other: str) -> bool:
    """Whether two spellings name one unit. Unknown units are the same if they are spelt alike."""
    return len({time_unit_named(text) or text.strip().lower() for text in (one, other)}) == 1


def convert_time(amount: float, source: str, target: str) -> float | None:
    """An amount of time in another unit, or None if the two units have no fixed ratio.

    Units may be spelt in any known way. An amount of 1.0 gives the factor between them.

    >>> convert_time(2.0, "Weeks", "d"), convert_time(5.0, "km", "KM"), convert_time(1.0, "km", "h")
    (14.0, 5.0, None)
    """
    if same_time_unit(source, target):
        return amount
    old, new = (HOURS.get(time_unit_named(unit) or "") for unit in (source, target))
    return amount * old / new if old and new else None


_CODES = (
    "USD EUR GBP CHF JPY CNY RMB INR CAD AUD NZD SGD HKD MXN BRL ZAR SEK NOK DKK ISK PLN CZK HUF "
    "RON BGN TRY RUB UAH KRW AED SAR QAR ILS THB IDR MYR PHP CLP COP ARS NGN"
)
_SIGNS = {"€": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP", "₹": "INR", "us$": "USD"}
# Signs that several currencies share.
_SHARED = {
    "$": "USD CAD AUD NZD SGD HKD MXN CLP COP ARS",
    "¥": "JPY CNY RMB",
    "kr": "SEK NOK DKK ISK",
}
CURRENCY = (
    rf"(?:[A-Z]{{0,2}}\$|[£¥\u20a0-\u20bf]|(?i:{_CODES.replace(' ', '|')}|euros?)"
    r"|(?:kr|Fr|Rs)\.?|zł|Kč|Ft)"
)
"""A pattern for the sign or code of a currency."""


def currency_named(text: str) -> str | None:
    """The usual name of a currency, as "EUR" for "€"; None if it is not one."""
    if not re.fullmatch(CURRENCY, text := text.strip()):
        return None
    return _SIGNS.get(text.lower()) or (
        text.upper() if text.upper() in _CODES.split() else text.rstrip(".")
    )


def distinct_currencies(names: set[str]) -> list[str]:
    """The different currencies among these. A sign such as $ does not count beside USD."""
    return sorted(name for name in names if names.isdisjoint(_SHARED.get(name, "").split()))
