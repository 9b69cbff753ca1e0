"""Numbers as people write them: 1.250,00 €, $1,250.00, 1 250, 5%.

A column is joined into one text, a line a cell, so that each pattern runs once and not once a row.
"""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from maintopt.numerics import Floats
from maintopt.units import CURRENCY


def _grammar(decimal: str, group: str) -> str:
    thousands = rf"[1-9]\d{{0,2}}(?:(?:{group}\d{{3}})+|(?:[ ']\d{{3}})+)"
    lakhs = rf"[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    digits = rf"(?:\d+|{thousands}|{lakhs})(?:{decimal}\d*)?|{decimal}\d+"
    return rf"[+-]?(?:(?:{digits})(?:[eE][+-]?\d+|%)?|(?i:inf|infinity))"


_FLAGS = re.MULTILINE | re.ASCII
_POINT, _COMMA = _grammar(r"\.", ","), _grammar(",", r"\.")
_ONLY = {
    "point": re.compile(rf"^(?=.*[.,])(?!{_COMMA}$){_POINT}$", _FLAGS),
    "comma": re.compile(rf"^(?=.*[.,])(?!{_POINT}$){_COMMA}$", _FLAGS),
}
_NOT = {
    "point": re.compile(rf"^(?!{_POINT}$).+", _FLAGS),
    "comma": re.compile(rf"^(?!{_COMMA}$).+", _FLAGS),
}
_EITHER = re.compile(rf"^(?:{_POINT}|{_COMMA})$", _FLAGS)
_TWO_WAYS = {m: re.compile(rf"^[+-]?[1-9]\d{{0,2}}[{m}]\d{{3}}%?$", _FLAGS) for m in ".,"}
_BARE = re.compile(r"[0-9.,eE+\-\n]*")
_LOOKALIKES = str.maketrans(
    dict.fromkeys("\xa0\u202f\u2009\u2007\t\r", " ")
    | dict.fromkeys("\u2212\u2013", "-")
    | dict.fromkeys("\u2019\u02bc", "'")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
    | {"∞": "inf"}
    # The full-width forms of East Asian keyboards.
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}
)
_BEFORE = re.compile(rf"^([+-]?)({CURRENCY}) *(?=[+-]?[.,]?\d)", re.MULTILINE)
_AFTER = re.compile(rf"(?<=[\d-]) *({CURRENCY})$", re.MULTILINE)


class Numerals:
    """The text cells of a column, less their padding and currency."""

    def __init__(self, cells: Sequence[str]) -> None:
        self.size, text = len(cells), "\n".join(cells)
        if text.count("\n") >= len(cells):
            text = "\n".join(cell.replace("\n", " ") for cell in cells)
        self.currencies: dict[str, int] = {}
        """Each sign or code, with the position of the first cell that has it."""
        if not _BARE.fullmatch(text):
            text = "\n".join(map(str.strip, text.translate(_LOOKALIKES).split("\n")))
            signs = {sign for _, sign in _BEFORE.findall(text)} | set(_AFTER.findall(text))
            for sign in signs:
                written = re.escape(sign)
                first = re.search(rf"(?m)^[+-]?{written}|[\d-] *{written}$", text)
                self.currencies[sign] = text.count("\n", 0, first.start() if first else 0)
            if signs:
                text = _AFTER.sub("", _BEFORE.sub(r"\1", text))
            # As in 1.250,- and 5 %.
            text = re.sub(r"(?m)(?<=\d)([.,]--?$| (?=%$))", "", text)
        self.text = text

    def two_ways(self, mark: str) -> tuple[int, str] | None:
        """The position and digits of the first cell such as 1,250, if `mark` is a comma."""
        found = _TWO_WAYS[mark].search(self.text) if mark in self.text else None
        return (self.text.count("\n", 0, found.start()), found[0]) if found else None

    def values(self, decimal: str) -> Floats:
        """NaN where empty, and −∞ where unreadable."""
        if not self.size:
            return np.empty(0)
        if decimal == "point" and _BARE.fullmatch(self.text):
            try:
                return _floats(self.text)
            except ValueError:
                pass
        text = _NOT[decimal].sub("-inf", self.text)
        for mark in " '" + ("," if decimal == "point" else "."):
            text = text.replace(mark, "")
        return _floats(text.replace(",", ".").replace("%", "e-2"))


def _floats(text: str) -> Floats:
    cells = np.array(text.split("\n"), dtype=object)
    cells[cells == ""] = np.nan
    return cells.astype(np.float64)


def decimal_shown(columns: Iterable[Numerals]) -> str | None:
    """The decimal mark of the cells that can be read in only one way; the commoner, if both."""
    texts = [column.text for column in columns if "." in column.text or "," in column.text]
    shown = [mark for mark, only in _ONLY.items() if any(map(only.search, texts))]
    if len(shown) == 2:
        return max(shown, key=lambda mark: sum(len(_ONLY[mark].findall(t)) for t in texts))
    return shown[0] if shown else None


def is_numeral(text: str) -> bool:
    """Whether this is a number under either decimal mark."""
    return bool(_EITHER.match(Numerals([text]).text))
