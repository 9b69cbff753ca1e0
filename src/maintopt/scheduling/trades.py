"""The trades that each asset's job needs, from the key `trade`."""

import re
from collections.abc import Sequence

import numpy as np

from maintopt.errors import InputError, Mistake
from maintopt.numerics import Flags, Floats
from maintopt.plan.columns.cells import InvalidValue, column_names
from maintopt.plan.origins import Rows
from maintopt.plan.table import AssetTable
from maintopt.validation import MOST_LISTED
from maintopt.wording import listed, remedy, shown

_WITH_HOURS = re.compile(r"(.*?[^\s:=])[\s:=]{1,9}(\d{1,9}(?:[.,]\d+)?) ?h?")


def hours_by_trade(table: AssetTable, trades: Sequence[str], planned: Flags) -> Floats:
    """By trade and asset, the hours for one unit. NaN stands for the asset's `crew_hours`."""
    headings = [o.headings.get("trade") for o in table.origins if isinstance(o, Rows)]
    texts = np.full(len(table), "", object)
    for heading in filter(table.extra.__contains__, ["trade", *headings]):
        texts = np.where(texts == "", column_names(table.extra[str(heading)]), texts)
    hours, mistakes = np.zeros((len(trades), len(table))), {}
    for row in np.flatnonzero(planned).tolist():
        try:
            if texts[row] or table["crew_hours"][row] != 0:
                hours[:, row] = _needs(texts[row], trades)
        except InvalidValue as fault:
            mistakes[row] = fault.at(table.place(row, "trade"), "trade", texts[row])
            if len(mistakes) > MOST_LISTED:
                mistakes[row] = Mistake("", "... and the trades of more assets.")
                break
    if mistakes:
        raise InputError(*mistakes.values())
    return hours


def _needs(text: str, trades: Sequence[str]) -> Floats:
    known = {trade.casefold(): number for number, trade in enumerate(trades)}
    if not text and len(trades) > 1:
        raise InvalidValue(
            "the crew's hours are given by trade, but this asset has none.",
            f"Give it a trade: {listed(trades)}.",
        )
    hours, text = np.zeros(len(trades)), text or trades[0]
    for part in [text] if text.casefold() in known else re.split(r"[;+\n]|,(?!\d)", text):
        name, amount = part.strip(), np.nan
        if name.casefold() not in known and (found := _WITH_HOURS.fullmatch(name[:200])):
            name, amount = found[1], float(found[2].replace(",", "."))
        if name.casefold() not in known:
            raise InvalidValue(
                f"{shown(name)} is not a trade that has crew_hours in the calendar.",
                remedy(name, trades),
            )
        hours[known[name.casefold()]] += amount
    return hours
