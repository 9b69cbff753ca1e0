"""Tell that an .xlsx workbook has too many cells, far sooner than reading it would."""

import html
import re
import zipfile
from collections.abc import Iterator

from maintopt.files import size_limits
from maintopt.files.tables.calamine_process import chosen_sheets

_CHUNK = 1 << 20
_FILLED = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)><(?:v|is|f)\b')


def has_too_many_cells(archive: zipfile.ZipFile, wanted: str | int | None) -> bool:
    """Whether the sheets to be read surely span more cells than the limit."""
    room = size_limits.MAX_WORKBOOK_CELLS
    # A small workbook is soon read, and its cells are counted then.
    if sum(member.file_size for member in archive.infolist()) < room // 10:
        return False
    for part in _chosen_parts(archive, wanted):
        room -= _least_span(archive, part, room)
        if room < 0:
            return True
    return False


def _chosen_parts(archive: zipfile.ZipFile, wanted: str | int | None) -> list[str]:
    sheets = {tag.get("name", ""): tag for tag in _tags(archive, "xl/workbook.xml", "sheet")}
    targets = {
        tag.get("Id"): "xl/" + tag.get("Target", "").removeprefix("/xl/")
        for tag in _tags(archive, "xl/_rels/workbook.xml.rels", "Relationship")
    }
    parts = {name: targets.get(tag.get("id"), "") for name, tag in sheets.items()}
    visible = {
        name: sheets[name].get("state", "visible") == "visible"
        for name, part in parts.items()
        if "/worksheets/" in part and part in archive.namelist()
    }
    return [parts[name] for name in chosen_sheets(visible, wanted)]


def _tags(archive: zipfile.ZipFile, part: str, name: str) -> Iterator[dict[str, str]]:
    """The attributes of each element with this name."""
    text = archive.read(part).decode(errors="replace") if part in archive.namelist() else ""
    for tag in re.findall(rf"<{name}\s[^<>]{{0,2000}}>", text):
        yield {key: html.unescape(value) for key, value in re.findall(r'(\w+)="([^"]*)"', tag)}


def _least_span(archive: zipfile.ZipFile, part: str, enough: int) -> int:
    """A lower bound on the cells that a sheet spans, from a few of them in each chunk.

    The size that a sheet declares will not do, since it counts cells that are only formatted.
    """
    rows: set[int] = set()
    columns: set[int] = set()
    span = values = 0
    with archive.open(part) as stream:
        while max(span, values) <= enough and (chunk := stream.read(_CHUNK)):
            if not (cells := _FILLED.findall(chunk[-_CHUNK // 64 :] if rows else chunk)):
                # Some programs do not write the cells' addresses.
                values += chunk.count(b"</v>") + chunk.count(b"</is>")
                continue
            rows |= {int(cells[0][1]), int(cells[-1][1])}
            columns |= set(map(_column_number, {letters for letters, _ in cells}))
            span = (max(rows) - min(rows) + 1) * (max(columns) - min(columns) + 1)
    return max(span, values)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
