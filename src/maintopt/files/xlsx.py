"""Write tables as the sheets of a workbook that is ready to read and to print."""

import io
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from maintopt.errors import InputError
from maintopt.files.xlsx_rows import append_rows, has_time, is_day, style_of
from maintopt.numerics import Flags, Floats
from maintopt.units import with_currency
from maintopt.wording import shown

if TYPE_CHECKING:
    import pandas as pd

_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH = 1_048_576, 16_384, 32_767
_ROWS_AT_ONCE = 10_000
_WIDEST, _WIDEST_PROSE, _LEAST_PAGE, _WIDEST_PAGE = 38, 110, 70, 260
"""In characters. A table that is wider than the last would be unreadable on one page."""
_LINE_HEIGHT, _LINES_IN_A_ROW, _PLAIN_WIDTH, _TALLEST = 15, 20, 9, 409
_HEAD = {"bold": True, "bottom": 1, "bg_color": "#E8EDF2"}
_DARK_HEAD = {"bold": True, "bg_color": "#1F3A5F", "font_color": "white", "text_wrap": True}
_TOTAL = {"bold": True, "top": 1}
_ALERT = {"font_color": "#B42318"}
_LINES: dict[str, dict[str, Any]] = {
    "": {},
    "title": {"bold": True, "font_size": 15, "font_color": "#1F3A5F"},
    "strong": {"bold": True},
    "alert": _ALERT,
}


class Line(NamedTuple):
    """A sentence across the width of a sheet."""

    text: str
    style: Literal["", "title", "strong", "alert"] = ""


@dataclass(frozen=True, kw_only=True)
class Layout:
    """How a sheet is set out for people, and not for programs. Columns are counted from 0."""

    above: Sequence[Line] = ()
    below: Sequence[Line] = ()
    totals: Mapping[int, float | str] = field(default_factory=dict)
    money: Collection[int] = ()
    currency: str = ""
    as_given: Collection[int] = ()
    """The columns that hold the user's own figures, which are shown with all their digits."""
    alerts: Mapping[int, Flags] = field(default_factory=dict)
    """The cells of some columns that are to stand out."""
    printed_columns: int | None = None
    """If given, only so many are printed, and on the width of one page."""
    opens_first: bool = False


def write_workbook(
    sheets: "list[tuple[str, pd.DataFrame]]", layouts: Mapping[str, Layout], path: Path, name: str
) -> None:
    """`name` is the file as messages call it. Raises OSError if it cannot be written."""
    import xlsxwriter

    for _, frame in sheets:
        if len(frame) >= _SHEET_ROWS or frame.shape[1] > _SHEET_COLUMNS:
            raise _too_large(name, frame)
    options = {"constant_memory": True, "use_zip64": True, "remove_timezone": True}
    # After a failure XlsxWriter leaves its scratch files, and its archive open. So the first go in
    # a folder of ours, and the second, which is small beside the table, is packed in memory.
    archive = io.BytesIO()
    with TemporaryDirectory(prefix="maintopt-", ignore_cleanup_errors=True) as folder:
        book = xlsxwriter.Workbook(archive, options | {"tmpdir": folder})
        try:
            for title, frame in sheets:
                _SheetWriter(book, title, name, frame, layouts.get(title)).fill()
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
        finally:
            for sheet in book.worksheets():
                with suppress(OSError):
                    sheet.row_data_fh.close()
    path.write_bytes(archive.getbuffer())


def _too_large(name: str, frame: "pd.DataFrame") -> InputError:
    problem = f"{len(frame):,} rows of {frame.shape[1]:,} columns do not fit a sheet."
    return InputError.at(name, problem, "Write a .csv file instead.")


class _SheetWriter:
    """Rows are written from the top down, since only one is held in memory."""

    def __init__(
        self, book: Any, title: str, name: str, frame: "pd.DataFrame", layout: Layout | None
    ) -> None:
        self.book, self.sheet, self.name, self.frame = book, book.add_worksheet(title), name, frame
        self.layout, self.for_people = layout or Layout(), layout is not None
        self.row, self.widths = 0, list[float]()
        self.styles: list[dict[str, Any]] = []
        self.formats: dict[tuple[Any, ...], Any] = {}

    def fill(self) -> None:
        frame, layout = self.frame, self.layout
        for column, (heading, cells) in enumerate(frame.items()):
            self._start_column(column, str(heading), cells)
        self._write_lines(layout.above)
        self.row += bool(layout.above)
        self._set_up_view(top=self.row)
        self._write_headings()
        for start in range(0, len(frame), _ROWS_AT_ONCE):
            self._write_rows(slice(start, start + _ROWS_AT_ONCE))
        if layout.totals:
            self._write_totals()
        self.row += bool(layout.below)
        self._write_lines(layout.below)
        if self.row > _SHEET_ROWS:
            raise _too_large(self.name, frame)
        if layout.printed_columns and layout.printed_columns < frame.shape[1]:
            last = max(layout.printed_columns - 1, self._last_under_lines())
            self.sheet.print_area(0, 0, self.row - 1, last)

    def _format(self, style: Mapping[str, Any]) -> Any:
        if (key := tuple(style.items())) not in self.formats:
            self.formats[key] = self.book.add_format(dict(style))
        return self.formats[key]

    def _start_column(self, column: int, heading: str, cells: "pd.Series") -> None:
        layout, style = self.layout, dict[str, Any]()
        given = cells.dropna()
        if self.for_people and given.dtype == object:
            # A column that was carried from a workbook has "" for an empty cell.
            given = given[given != ""].infer_objects()
        sample = given.iloc[:: max(1, len(given) // 500)].tolist()
        if given.dtype.kind in "fiu":
            numbers = np.append(given.to_numpy(dtype=float), layout.totals.get(column, np.nan))
            if column in layout.money:
                style["num_format"], width = _money_format(numbers, layout.currency)
            elif column in layout.as_given:
                style["num_format"], width = _exact_format(numbers)
            else:
                style["num_format"], width = _number_format(numbers, self.for_people)
            style["align"] = "right"
        elif sample and all(isinstance(cell, date) for cell in sample):
            style["num_format"] = _date_format(any(map(has_time, sample)))
            style["align"], width = "right", len(style["num_format"])
        else:
            width = max((len(str(cell)) for cell in sample), default=0)
            widest = _WIDEST_PROSE if self.frame.shape[1] <= 2 else _WIDEST
            if width > widest:
                style["text_wrap"], width = True, widest
            style |= {"align": "left", "indent": min(column, 1)}
        if self.for_people:
            # The heading wraps to about three lines.
            words = max(map(len, heading.split()), default=0)
            width = max(8, width + 1, min(max(words + 2, len(heading) // 2 + 3), _WIDEST))
        else:
            # The filter's button takes some room beside the heading.
            width = max(10, width, min(len(heading) + 2, 60))
        self.widths.append(width + 2)
        self.styles.append(style | {"valign": "top"})
        self.sheet.set_column(column, column, width + 2)

    def _set_up_view(self, top: int) -> None:
        sheet, (rows, columns) = self.sheet, self.frame.shape
        sheet.freeze_panes(top + 1, 1 if columns > 2 else 0)
        if columns:
            sheet.autofilter(top, 0, top + rows, columns - 1)
        if self.layout.opens_first:
            sheet.activate()
        if self.for_people:
            # Codes such as 00123 are text on purpose.
            sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        sheet.set_landscape()
        sheet.set_margins(left=0.4, right=0.4)
        sheet.set_footer("&L&A&R&P / &N")
        sheet.repeat_rows(top)
        pages = 1 if self.layout.printed_columns else math.ceil(sum(self.widths) / _WIDEST_PAGE)
        sheet.fit_to_pages(max(pages, 1), 0)
        if pages > 1:
            sheet.repeat_columns(0)

    def _write_headings(self) -> None:
        headings = list(map(str, self.frame.columns))
        if self.for_people:
            lines = map(_lines_needed, headings, self.widths)
            # The last line is left to the filter's buttons.
            self.sheet.set_row(self.row, _LINE_HEIGHT * (1 + min(max(lines, default=1), 2)))
        for column, (heading, style) in enumerate(zip(headings, self.styles, strict=True)):
            placed = {key: style[key] for key in ("align", "indent", "valign") if key in style}
            head = self._format(_DARK_HEAD | placed if self.for_people else _HEAD)
            self._write_text(self.row, column, heading, head)
        self.row += 1

    def _write_rows(self, rows: slice) -> None:
        part = self.frame.iloc[rows]
        columns = [self._cells(n, cells, rows) for n, (_, cells) in enumerate(part.items())]
        # Not every spreadsheet makes room for wrapped text when it opens a file.
        lines = np.ones(len(part))
        for (cells, _), style, width in zip(columns, self.styles, self.widths, strict=True):
            if "text_wrap" in style:
                lines = np.maximum(lines, [_lines_needed(cell, width) for cell in cells])
        heights = np.where(lines > 1, np.minimum(_LINE_HEIGHT * lines, _TALLEST), 0)
        append_rows(self.sheet, self.row, columns, heights.tolist())
        self.row += len(part)

    def _cells(self, column: int, cells: "pd.Series", rows: slice) -> tuple[list[Any], list[str]]:
        """Their values, with None for a missing one, and their styles."""
        values, style = cells.to_numpy(dtype=object, copy=True), self.styles[column]
        values[cells.isna().to_numpy()] = None
        styles = np.full(len(values), style_of(self._format(style)), dtype=object)
        for place, cell in enumerate(values) if cells.dtype.kind not in "fiu" else ():
            if isinstance(cell, str):
                self._check_length(self.row + place, column, cell)
            elif isinstance(cell, bool | np.bool_):
                # In a formatted cell, LibreOffice would show TRUE as 1.
                styles[place] = ""
            elif "num_format" not in style and is_day(cell):
                dated = style | {"num_format": _date_format(has_time(cell))}
                styles[place] = style_of(self._format(dated))
        if column in self.layout.alerts:
            alert = self._format(style | _ALERT | {"bold": True})
            styles[self.layout.alerts[column][rows]] = style_of(alert)
        return values.tolist(), styles.tolist()

    def _write_totals(self) -> None:
        for column, style in enumerate(self.styles):
            total, own = self.layout.totals.get(column), self._format(style | _TOTAL)
            if total is None:
                self.sheet.write_blank(self.row, column, None, own)
            elif isinstance(total, str) or not math.isfinite(total):
                self._write_text(self.row, column, str(total), own)
            else:
                self.sheet.write_number(self.row, column, total, own)
        self.row += 1

    def _last_under_lines(self) -> int:
        """The column up to which a sentence runs."""
        widths = self.widths[: self.layout.printed_columns]
        spans = np.cumsum([*self.widths, *[_PLAIN_WIDTH] * _LEAST_PAGE])
        return max(1, int(np.searchsorted(spans, np.clip(sum(widths), _LEAST_PAGE, 140))))

    def _write_lines(self, lines: Sequence[Line]) -> None:
        """Each in a cell that is merged across the table, since only there can it wrap."""
        last = self._last_under_lines()
        span = sum(self.widths[: last + 1]) + _PLAIN_WIDTH * max(last + 1 - len(self.widths), 0)
        for line in lines:
            style = self._format(_LINES[line.style] | {"text_wrap": True, "valign": "top"})
            size = _LINES[line.style].get("font_size", 11) / 11
            for text in in_pieces(line.text, int(span / size * (_LINES_IN_A_ROW - 4))):
                height = _LINE_HEIGHT * size * _lines_needed(text, span / size)
                self.sheet.set_row(self.row, height + 1)
                self.sheet.merge_range(self.row, 0, self.row, last, "", style)
                self._write_text(self.row, 0, text, style)
                self.row += 1

    def _check_length(self, row: int, column: int, text: str) -> None:
        # Excel counts UTF-16 units, of which an emoji takes two.
        if len(text) > _CELL_LENGTH // 2 and (length := _utf16_length(text)) > _CELL_LENGTH:
            raise InputError.at(
                f'{self.name}, sheet "{self.sheet.name}", row {row + 1}, column {column + 1}',
                f"{shown(text)} is too long for a cell. Excel counts {length:,} characters in it, "
                f"and keeps {_CELL_LENGTH:,}.",
                "Shorten it, or write a .csv file instead.",
            )

    def _write_text(self, row: int, column: int, text: str, style: Any) -> None:
        self._check_length(row, column, text)
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup and write it unescaped.
            self.sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
        else:
            self.sheet.write_string(row, column, text, style)


def in_pieces(text: str, most: int = _WIDEST_PROSE * _LINES_IN_A_ROW) -> Iterator[str]:
    """A sentence that is too long for one row, cut after a comma or else at a space."""
    start = 0
    while len(text) - start > most:
        ends = (
            text.rfind(mark, start + most // 2, start + most) + len(mark) for mark in (", ", " ")
        )
        end = next((end for end in ends if end > start + 1), start + most)
        yield text[start:end].rstrip()
        start = end
    yield text[start:]


def _lines_needed(cell: object, width: float) -> int:
    """An estimate, which allows for the room that is lost at the end of each line."""
    lengths = map(len, str(cell).split("\n"))
    return sum(1 if n <= width - 2 else math.ceil(n / max(width - 5, 4)) for n in lengths)


def _date_format(with_time: bool) -> str:
    return "yyyy-mm-dd hh:mm" if with_time else "yyyy-mm-dd"


def _utf16_length(text: str) -> int:
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


def _sizes(numbers: Floats) -> Floats:
    return np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])


def _fixed(decimals: int, sizes: Floats) -> tuple[str, int]:
    pattern = "#,##0" + ("." + "0" * decimals if decimals else "")
    return pattern, len(f"-{sizes.max(initial=0):,.{decimals}f}")


def _number_format(numbers: Floats, for_people: bool) -> tuple[str, int]:
    """A format that shows four digits of the smallest number, or two for people, and its width."""
    if not (sizes := _sizes(numbers)).size:
        return "General", 1
    if sizes.min() < 1e-5 or sizes.max() >= 1e12:
        return "0.000E+00", 10
    if (sizes % 1 == 0).all():
        # Years and IDs take no thousands separator.
        return _fixed(0, sizes) if for_people else ("0", len(f"{sizes.max():.0f}") + 1)
    least, usual = (math.floor(math.log10(size)) for size in (sizes.min(), np.median(sizes)))
    return _fixed(max(0, 1 - least, 3 - usual) if for_people else max(0, 3 - least), sizes)


def _exact_format(numbers: Floats) -> tuple[str, int]:
    """The fewest decimals that hide nothing. They may be years or codes, so take no separator."""
    sizes = _sizes(numbers)
    for decimals in range(7) if sizes.max(initial=0) < 1e12 else ():
        if np.allclose(sizes.round(decimals), sizes, rtol=1e-12, atol=0):
            pattern, width = _fixed(decimals, sizes)
            return pattern.removeprefix("#,##"), width
    return _number_format(numbers, for_people=False)


def _money_format(numbers: Floats, currency: str) -> tuple[str, int]:
    """Whole amounts if they are large, or else cents, or three digits if most are less than one."""
    sizes = _sizes(numbers)
    usual = math.floor(math.log10(np.median(sizes))) if sizes.size else 2
    if usual < -6 or sizes.max(initial=0) >= 1e15:
        return "0.000E+00", 10
    pattern, width = _fixed(0 if usual >= 2 else max(2, 2 - usual), sizes)
    # The heading names the currency too, so an odd label can be left out here.
    if (
        not currency
        or len(currency) > 12
        or not currency.isprintable()
        or set(currency) & {*'"\\0'}
    ):
        return pattern, width
    before, after = (part and f'"{part}"' for part in with_currency("0", currency).split("0"))
    return before + pattern + after, width + len(currency) + 1
