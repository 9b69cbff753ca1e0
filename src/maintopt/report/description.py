"""The parts from which an answer is described, whatever it will be shown in.

A description is a generator of parts. A part appears in every medium that can show it, unless its
`media` say otherwise. Parts hold users' text as given, and each renderer escapes it.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Flag, auto
from functools import cached_property, singledispatch
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from maintopt.errors import InputError
from maintopt.report.formatting import column_format, in_format

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Medium(Flag):
    """Where a description is shown. Combine these with `|`, and exclude one with `~`."""

    TERMINAL = auto()
    NOTEBOOK = auto()
    PAGE = auto()
    WORKBOOK = auto()


TERMINAL, NOTEBOOK, PAGE, WORKBOOK = Medium
BRIEF = TERMINAL | NOTEBOOK
EVERYWHERE = BRIEF | PAGE | WORKBOOK
TERMINAL_ROWS = 30


@dataclass(frozen=True)
class Part:
    """One piece of a description."""

    media: Medium = field(default=EVERYWHERE, kw_only=True)


Description = Iterator[Part]


@dataclass(frozen=True)
class Only(Part):
    """Parts for some media. A generator of them is not run for the others, which saves its work."""

    media: Medium = field(kw_only=False)
    parts: Iterable[Part]


@dataclass(frozen=True)
class Title(Part):
    """The user's title, if any. A page also names the `kind` of answer, and has a `default`."""

    text: str
    kind: str
    default: str = ""


@dataclass(frozen=True)
class Verdict(Part):
    """The answer in one sentence. A terminal colours it by its `status`."""

    text: str
    status: str = ""


@dataclass(frozen=True)
class Heading(Part):
    """The start of a section."""

    text: str


@dataclass(frozen=True)
class Paragraph(Part):
    """Prose. A `lead` opens a page, and an `aside` explains the part next to it."""

    text: str
    style: Literal["", "lead", "aside"] = ""


@dataclass(frozen=True)
class Findings(Part):
    """A list of sentences.

    With a `notice`, a page sets them in a box under that heading, coloured by their `tone`.
    `group` fills the column of that name in a workbook.
    """

    sentences: Iterable[str]
    notice: str = ""
    tone: Literal["warning", "bad"] = "warning"
    group: str | None = None


@dataclass(frozen=True)
class Column(Part):
    """A value for each row. Only the rows that are shown are turned into text.

    Text is shown as it is, numbers in one `column_format` for their `digits`, and a missing value
    as `blank`, unless `write` is given to do that instead. A terminal `wraps` long words, unless
    they hold a figure. Where room is short, a column may stand `under` the one before it.
    """

    heading: str
    values: Any
    unit: str = ""
    total: float | str | None = None
    numeric: bool = True
    digits: int = 4
    blank: str = "-"
    wraps: bool = True
    write: Callable[[Any], str] | None = None
    is_money: bool = False
    under: bool = False

    def cells(self, rows: int | None = None) -> list[str]:
        """The text of the first `rows`, or of all of them."""
        return list(map(self.write or self._text, self.values[:rows]))

    @property
    def footer(self) -> str:
        return "" if self.total is None else self._text(self.total)

    @cached_property
    def form(self) -> str:
        values = self.values
        if getattr(values, "dtype", np.dtype(object)).kind not in "fiu":
            values = [value for value in values if isinstance(value, Real)]
        total: list[Any] = [self.total] if isinstance(self.total, Real) and len(values) > 1 else []
        return column_format(np.append(values, total), self.digits, self.is_money)

    def _text(self, value: Any) -> str:
        if isinstance(value, str):
            return value
        return self.blank if pd.isna(value) else in_format(value, self.form)


@dataclass(frozen=True)
class Table(Part):
    """A table, each of whose rows is one `noun`.

    A terminal shows the first `terminal_rows`, or all if it is `whole_in_files` and the output is
    not a screen. A page shows up to `page_rows` whole, so that they can be printed, and gives a
    longer table a search box. If it is `stacked`, each row becomes a list on a phone.
    If a `sheet` is named, a workbook gets every row on it.
    """

    columns: Sequence[Column]
    title: str = ""
    noun: str = "row"
    terminal_rows: int = TERMINAL_ROWS
    page_rows: int = 60
    stacked: bool = False
    sheet: str = ""
    whole_in_files: bool = False

    @property
    def rows(self) -> int:
        return len(self.columns[0].values)

    @property
    def stacks(self) -> list[list[Column]]:
        """Each column with those that may stand `under` it."""
        found: list[list[Column]] = []
        for column in self.columns:
            if column.under:
                found[-1].append(column)
            else:
                found.append([column])
        return found

    @property
    def has_totals(self) -> bool:
        return self.rows > 1 and self.columns[0].total is not None


@dataclass(frozen=True)
class Code(Part):
    """Lines of TOML to be copied, which are therefore never wrapped."""

    lines: Sequence[str]


class Tile(NamedTuple):
    label: str
    value: str
    note: str = ""
    tone: Literal["", "good", "bad"] = ""


@dataclass(frozen=True)
class Tiles(Part):
    """Headline figures, for a page."""

    tiles: Sequence[Tile]


@dataclass(frozen=True)
class Facts(Part):
    """Names and their values, for a page. Those with an empty value are left out."""

    pairs: Iterable[tuple[str, str]]


class Chart(NamedTuple):
    """A figure from `charts.theme.new_figure`, and a sentence on how to read it."""

    figure: "Figure"
    caption: str


@dataclass(frozen=True)
class Charts(Part):
    """Charts for a page, under the names that `maintopt.figures` gives them.

    They stand two in a row unless they are `wide`. `failure` is what kept them from being drawn.
    """

    charts: Mapping[str, Chart]
    wide: bool = False
    failure: Exception | None = None


@dataclass(frozen=True)
class Sheet(Part):
    """A sheet of a workbook, with columns named as in the JSON. A CSV file holds the `main` one."""

    name: str
    frame: pd.DataFrame
    main: bool = False
    keep_empty: bool = False


@dataclass(frozen=True)
class FindingsSheet(Part):
    """The place, among a workbook's sheets, of the one that lists the verdict and the findings."""


@singledispatch
def describe(answer: object) -> Description:
    """The description of an answer. Each module of `answers/` registers its own here."""
    raise InputError.at(
        "result",
        f"a {type(answer).__name__} has no report.",
        "Give the result of solve, fit, stability, simulate, frontier, calendar or forecast.",
        key="result",
    )


def parts_in(medium: Medium, description: Iterable[Part]) -> Iterator[Part]:
    """The parts that belong in `medium` and are not empty. Adjacent findings become one list."""
    sentences: list[str] = []
    for part in _selected(medium, description):
        if isinstance(part, Findings) and not part.notice and part.group is None:
            sentences += part.sentences
            continue
        if sentences:
            yield Findings(sentences)
            sentences = []
        yield part
    if sentences:
        yield Findings(sentences)


def _selected(medium: Medium, parts: Iterable[Part]) -> Iterator[Part]:
    for part in parts:
        if medium not in part.media:
            continue
        match part:
            case Only():
                yield from _selected(medium, part.parts)
            case Findings():
                if sentences := list(part.sentences):
                    yield replace(part, sentences=sentences)
            case Table():
                if part.rows:
                    yield replace(part, columns=[c for c in part.columns if medium in c.media])
            case Paragraph(text=""):
                pass
            case _:
                yield part
