"""The kinds of file that are named .xls, and rows of units."""

import quopri
from datetime import date
from pathlib import Path

import pytest
import xlwt

from maintopt.errors import InputError
from maintopt.files import read_plan
from maintopt.files.records import read_records

PAGE = """<!DOCTYPE html><meta charset="iso-8859-1"><script>"<td>9"</script><table>
<tr><th colspan=5>Fleet<tr><th rowspan=2>Tag<th>Beta<th>Eta<th>PM<br>cost<th>CM cost
<tr><td>-<td>h<td>&euro;<td>&euro;
<tr><td>Kühler<td x:num="2.45">2.5<td>18&nbsp;500<td rowspan=2><b>310</b><td>980
<tr><td>00417<td>3.1<td>7200<td>275</table>"""
ARCHIVE = b"MIME-Version: 1.0\nContent-Transfer-Encoding: quoted-printable\n\n"
ROWS = [
    ["Tag", "Beta", "Eta (h)", "PM cost", "CM cost"],
    ["Kühler", 2.45, 18500, 310, 980],
    ["00417", 3.1, 7200, 310, 275],
]


def saved(content):
    Path("f.xls").write_bytes(content.encode() if isinstance(content, str) else content)
    return "f.xls"


def xml(rows, prologue=""):
    def cell(value):
        kind = "String" if isinstance(value, str) else "Number"
        note = "<Comment><ss:Data>7</ss:Data></Comment>"
        return f'<Cell><Data ss:Type="{kind}">{value}</Data>{note}</Cell>'

    body = "".join(f"<Row>{''.join(map(cell, row))}</Row>" for row in rows)
    sheet = f'<Worksheet ss:Name="A"><Table>{body}</Table></Worksheet>'
    return f'<?xml version="1.0"?>{prologue}<Workbook>{sheet}</Workbook>'


def binary(rows):
    book, day = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    sheet = book.add_sheet("A")
    for line, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(line, column, value, *[day] * isinstance(value, date))
    book.save("f.xls")
    return "f.xls"


pytestmark = pytest.mark.usefixtures("scratch_folder")


FILES = {
    "html": lambda: saved(PAGE.encode("latin-1")),
    "mhtml": lambda: saved(ARCHIVE + quopri.encodestring(PAGE.encode())),
    "xml": lambda: saved(xml(ROWS)),
    "binary": lambda: binary(ROWS),
}


@pytest.mark.parametrize("make", FILES.values(), ids=FILES)
def test_each_kind_gives_the_same_plan(make):
    plan = read_plan(make())
    rows = zip(plan.table.names, *plan.table.numbers.values(), strict=True)
    assert (list(map(list, rows)), plan.time_unit, plan.warnings) == (ROWS[1:], "h", ())


def test_dates_in_a_binary_workbook():
    rows = [["installed", "removed", "status"], [date(2020, 1, 1), date(2020, 3, 1), "F"]]
    assert read_records(binary(rows)).groups[None].low.tolist() == [60]


def test_a_skipped_xml_cell_keeps_its_place():
    text = xml([[*ROWS[0], "min_interval", "max_interval"], [*ROWS[1], 99]])
    head, _, tail = text.rpartition("<Cell>")
    table = read_plan(saved(f'{head}<Cell ss:Index="7">{tail}')).table
    assert (table["max_interval"].tolist(), "min_interval" in table.numbers) == ([99], False)


def test_no_entity_is_expanded():
    text = xml([ROWS[0], ["&a;", *ROWS[1][1:]]], '<!DOCTYPE x [<!ENTITY a "pump">]>')
    with pytest.raises(InputError, match="DOCTYPE"):
        read_plan(saved(text))


def test_a_row_of_units():
    text = "tag,beta,eta_h,cp,cf,chance_rate\ntext,[-],hours,k€,k€,per day\na,2,9,1,5,48"
    assert read_plan(saved(text), convert_to="h").table["chance_rate"].tolist() == [2]
    with pytest.raises(InputError, match='line 2: the unit "days" contradicts'):
        read_plan(saved(text.replace("hours", "days")))


def test_a_large_file_keeps_its_groups_as_written():
    records = read_records(saved("hours,years\n" + "12.5,01\n30,02\n" * 1100), by="years")
    assert {group: set(lives.low) for group, lives in records.groups.items()} == {
        "01": {12.5},
        "02": {30},
    }
