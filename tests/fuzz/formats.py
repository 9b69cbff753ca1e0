"""Plans and tables as the bytes of a file."""

import csv
import html
import io
import json
import zipfile
from datetime import date, time

import xlsxwriter
import xlwt
from fuzz.damage import spoil_bytes


def toml(document):
    top, sections = [], []
    for key, value in document.items():
        if isinstance(value, dict):
            sections += [f"[{key}]", *_pairs(value)]
        elif isinstance(value, list) and value and all(isinstance(v, dict) for v in value):
            sections += [line for entry in value for line in (f"[[{key}]]", *_pairs(entry))]
        else:
            top += _pairs({key: value})
    return "\n".join([*top, *sections, ""]).encode()


def _pairs(section):
    return [f"{key} = {_literal(value)}" for key, value in section.items()]


def _literal(value):
    if isinstance(value, dict):
        return f"{{{', '.join(_pairs(value))}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, date | time):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else repr(value)


def table(rng, rows):
    """Mostly text, since each workbook is read by a new process."""
    write = rng.choices([_text, _web_page, _xml, _xlsx, _xls], [40, 3, 3, 3, 1])[0]
    return write(rng, rows)


def _cell(value):
    return "; ".join(map(str, value)) if isinstance(value, list) else str(value)


def _is_number(value):
    return type(value) in (int, float) and abs(value) < 1e308


def _text(rng, rows):
    text = io.StringIO()
    ending = rng.choice(["\n", "\n", "\r\n", "\r"])
    writer = csv.writer(text, delimiter=rng.choice(",,,;\t|"), lineterminator=ending)
    writer.writerows([_cell(value).replace("\0", "") for value in row] for row in rows)
    return text.getvalue().encode(rng.choice(["utf-8"] * 6 + ["utf-16", "cp1252"]), "replace")


def _marked_up(rows, row, cell):
    return "".join(row % "".join(cell % html.escape(_cell(v)) for v in cells) for cells in rows)


def _web_page(_, rows):
    return f"<html><table>{_marked_up(rows, '<tr>%s</tr>', '<td>%s</td>')}</table></html>".encode()


def _xml(_, rows):
    body = _marked_up(rows, "<Row>%s</Row>", '<Cell><Data ss:Type="String">%s</Data></Cell>')
    space = '"urn:schemas-microsoft-com:office:spreadsheet"'
    return (
        f'<?xml version="1.0"?><Workbook xmlns={space} xmlns:ss={space}>'
        f'<Worksheet ss:Name="A"><Table>{body}</Table></Worksheet></Workbook>'
    ).encode()


def _xlsx(rng, rows):
    packed = io.BytesIO()
    with xlsxwriter.Workbook(packed, {"in_memory": True}) as book:
        book.set_properties({"created": date(2020, 1, 1)})
        sheet = book.add_worksheet()
        # A number may be shown as a date, a time or a duration.
        styles = [book.add_format({"num_format": f}) for f in ("d/m/yy", "h:mm", "[h]:mm")]
        for line, row in enumerate(rows):
            for column, value in enumerate(row):
                style = rng.choice(styles) if rng.random() < 0.02 else None
                sheet.write(line, column, value if _is_number(value) else _cell(value), style)
    if rng.random() < 0.7:
        return packed.getvalue()
    repacked = io.BytesIO()
    with zipfile.ZipFile(packed) as old, zipfile.ZipFile(repacked, "w") as new:
        spoilt = rng.choice([name for name in old.namelist() if name.startswith("xl/")])
        for name in old.namelist():
            new.writestr(
                name, spoil_bytes(rng, old.read(name)) if name == spoilt else old.read(name)
            )
    return repacked.getvalue()


def _xls(_, rows):
    packed, book = io.BytesIO(), xlwt.Workbook()
    sheet = book.add_sheet("A")
    for line, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(line, column, float(value) if _is_number(value) else _cell(value))
    book.save(packed)
    return packed.getvalue()
