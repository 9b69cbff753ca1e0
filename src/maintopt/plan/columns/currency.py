"""The currency that a table states in its headings or cells, and whether all agree."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from maintopt.errors import Mistake
from maintopt.units import currency_named, distinct_currencies
from maintopt.wording import shown


class Currency(NamedTuple):
    """A label for money as it was written, such as "€" or "kEUR", and where."""

    label: str
    place: str


def currency_in(label: str) -> str | None:
    """The usual name of the currency in a label such as "€", "k€" or "USD '000"."""
    words = re.split(r"[\s\d,'\u2019/]+", label)
    forms = (form for word in words for form in (word, word.strip("kKM")))
    return next(filter(None, map(currency_named, forms)), None)


def one_currency(claims: Iterable[Currency]) -> tuple[Currency | None, list[Mistake]]:
    """The first of a table's labels, and a mistake if they name several currencies."""
    first: dict[str, Currency] = {}
    for claim in claims:
        if name := currency_in(claim.label):
            first.setdefault(name, claim)
    distinct = distinct_currencies(set(first))
    found = [claim for name, claim in first.items() if name in distinct]
    if len(found) < 2:
        return next(iter(found), None), []
    one, other = found[:2]
    problem = (
        f"the costs are in different currencies: {shown(other.label)} here, and "
        f"{shown(one.label)} at {one.place}."
    )
    advice = "Convert them, and give them all in one."
    return one, [Mistake(other.place, problem, advice, "currency", other.label)]


def agreed_currency(stated: str, claims: Iterable[Currency | None]) -> tuple[str, list[Mistake]]:
    """The plan's currency, which its tables give if it is not `stated`, and any clashes."""
    problems = []
    for label, place in filter(None, claims):
        stated = stated or label
        names = {currency_named(one) or one for one in (stated, label)}
        if currency_in(stated) and len(distinct_currencies(names)) > 1:
            problem = f"the costs are in {shown(label)}, but the plan's are in {shown(stated)}."
            advice = "Nothing is converted: give the table and the plan the same currency."
            problems.append(Mistake(place, problem, advice, "currency", label))
    return stated, problems
