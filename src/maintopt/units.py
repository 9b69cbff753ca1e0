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

MULTIPLES = {"hundreds": 1e2, "thousands": 1e3, "millions": 1e6}
_FACTORS = {
    1e6: r"millions?|1[,.' ]?000[,.' ]?000|10\^6|10⁶|1e6",
    1e3: r"thousands?|1[,.' ]?000|['\u2019]?000|10\^3|10³|1e3|k",
    1e2: r"hundreds?|100",
}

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


def split_multiple(unit: str) -> tuple[float, str]:
    """A unit such as "thousands of hours", as its factor and the plain unit.

    >>> split_multiple("1000 km"), split_multiple("kh"), split_multiple("h, millions")
    ((1000.0, 'km'), (1000.0, 'h'), (1000000.0, 'h'))
    """
    text = unit.strip().lower()
    for factor, written in _FACTORS.items() if text not in _UNITS and len(text) < 60 else ():
        if found := re.fullmatch(rf"(?:in |[x\u00d7*] ?)?(?:{written})(?:s? of | )(.+)", text):
            return factor, found[1]
        # Where no space shows what is meant, only a known unit counts.
        for form in (
            rf"[x\u00d7]?(?:{written})(\D+)",
            rf"([^\W\d]+),? ?(?:in |[x\u00d7*] ?|\b)(?:{written})",
        ):
            if (found := re.fullmatch(form, text)) and time_unit_named(found[1]):
                return factor, found[1]
    return 1.0, unit


def convert_time(amount: float, source: str, target: str) -> float | None:
    """An amount of time in another unit, or None if the two units have no fixed ratio.

    Units may be spelt in any known way. An amount of 1.0 gives the factor between them.

    >>> convert_time(2.0, "Weeks", "d"), convert_time(5.0, "km", "KM"), convert_time(1.0, "km", "h")
    (14.0, 5.0, None)
    """
    (times, source), (per, target) = split_multiple(source), split_multiple(target)
    amount *= times / per
    if same_time_unit(source, target):
        return amount
    old, new = (HOURS.get(time_unit_named(unit) or "") for unit in (source, target))
    return amount * old / new if old and new else None


def is_unit_of_time(text: str) -> bool:
    """Whether this is a unit of time or use, or a multiple such as "thousands of hours"."""
    return time_unit_named(split_multiple(text)[1]) is not None


_PERIODS = {
    "hourly": (1, "h"),
    "daily": (1, "days"),
    "weekly": (1, "weeks"),
    "fortnightly": (2, "weeks"),
    "fortnight": (2, "weeks"),
    "monthly": (1, "months"),
    **dict.fromkeys(("quarterly", "quarter"), (3, "months")),
    **dict.fromkeys(("halfyearly", "halfyear", "semiannual", "semiannually"), (6, "months")),
    **dict.fromkeys(("twiceayear", "twiceyearly"), (6, "months")),
    **dict.fromkeys(("yearly", "annual", "annually", "onceayear"), (1, "years")),
    **dict.fromkeys(("biennial", "biennially"), (2, "years")),
    **dict.fromkeys(("triennial", "triennially"), (3, "years")),
}
_NUMBER_WORDS = "one two three four five six seven eight nine ten eleven twelve"
_NUMBERS = {word: str(n) for n, word in enumerate(_NUMBER_WORDS.split(), 1)}
_LENGTH = re.compile(
    rf"(\d(?:[\d.,' ]*\d)?(?:e[+-]?\d+)?|[.,]\d+|(?:{'|'.join(_NUMBERS)})\b)[ -]?([^\W\d].*)"
)
_LONGEST_LENGTH = 60


def length_in_words(text: str) -> tuple[str, str] | None:
    """The amount, as it is written, and the unit of a length of time; None if it is not one.

    >>> length_in_words("2,5 years"), length_in_words("Quarterly"), length_in_words("six-weekly")
    (('2,5', 'years'), ('3', 'months'), ('6', 'weeks'))
    """
    words = " ".join(text[: _LONGEST_LENGTH + 1].lower().split()).removeprefix("every ")
    if len(text) > _LONGEST_LENGTH:
        return None
    if period := _PERIODS.get(re.sub("[ -]", "", words)):
        return str(period[0]), period[1]
    if text.lower().lstrip().startswith("every ") and (unit := time_unit_named(words)):
        return "1", unit
    if not (found := _LENGTH.fullmatch(words)):
        return None
    times, unit = _PERIODS.get(found[2], (1, time_unit_named(found[2])))
    return (_NUMBERS.get(found[1], found[1]), unit) if unit and times == 1 else None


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
_SIGN = r"[A-Z]{0,2}\$|[£¥\u20a0-\u20bf]"
CURRENCY = rf"(?:{_SIGN}|(?i:{_CODES.replace(' ', '|')}|euros?)|(?:kr|Fr|Rs)\.?|zł|Kč|Ft)"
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


def with_currency(amount: str, currency: str) -> str:
    """An amount that is already written, with a sign before it or any other label after it.

    >>> with_currency("1,200", "€"), with_currency("-35", "$"), with_currency("1,200", "CHF")
    ('€1,200', '-$35', '1,200 CHF')
    """
    if not re.fullmatch(_SIGN, currency):
        return f"{amount} {currency}".strip()
    digits = amount.lstrip("+-\u2212")
    return amount.removesuffix(digits) + currency + digits


def money(amount: float, currency: str = "") -> str:
    """An amount in whole units, or in cents below 100, or to three figures below 1.

    >>> money(1200.4, "€"), money(12.5, "CHF"), money(0.01234), money(40, "£")
    ('€1,200', '12.50 CHF', '0.0123', '£40')
    """
    if 0 < abs(amount) < 1:
        return with_currency(f"{amount:#.3g}", currency)
    digits = f"{amount + 0.0:,.{0 if abs(amount) >= 100 else 2}f}"
    return with_currency(digits.removesuffix(".00"), currency)


_SPOKEN = (
    ("year", 8760, 2),
    ("month", 730, 3),
    ("week", 168, 2),
    ("day", 24, 2),
    ("hour", 1, 1),
    ("minute", 1 / 60, 1),
    ("second", 1 / 3600, 0),
)
"""Each unit, its hours, and the least amount for which people use it."""


def spoken_length(years: float) -> str:
    """A finite length of calendar time in the unit that a person would say, to within 5%.

    >>> spoken_length(14 / 12), spoken_length(21 / 365), spoken_length(2.5), spoken_length(1)
    ('14 months', '3 weeks', '2.5 years', '12 months')
    """
    hours = years * HOURS["years"]
    unit, size = next((u, size) for u, size, least in _SPOKEN if abs(hours) >= 0.98 * least * size)
    amount = hours / size
    digits = f"{amount:,.0f}" if abs(amount) >= 10 else f"{amount:.2g}"
    return f"{digits} {unit}{'s' * (digits != '1')}"
