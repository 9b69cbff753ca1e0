"""Units of time, as headings spell them."""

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


def time_unit_named(text: str) -> str | None:
    """The usual name of a unit of time or use, as "h" for "Hours"; None if it is not one."""
    word = text.strip().lower().removesuffix(".").removeprefix("in ").removeprefix("operating ")
    return _UNITS.get(word)
