"""Layouts that any table may have. All the data are synthetic."""

from datetime import date
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from maintopt.errors import InputError
from maintopt.files import read_plan, size_limits
from maintopt.files.records import read_records
from maintopt.files.tables import read_table, workbooks
from tests.files.test_tables import ods, ods_row, refusal, saved, workbook

pytestmark = pytest.mark.usefixtures("scratch_folder")

KEYS = ["name", "shape", "scale", "preventive_cost", "failure_cost", "max_interval"]
FANS = [["A", 2, 900, 10, 80, 240], ["B", 2, 800, 10, 80], ["C", 2, 700, 10, 80]]
KNOWN = {"time", "event", "time (h)", "name", "pm cost", "failure time", "failure", "date"}


def table_of(path):
    return read_table(path, subject="row", is_heading=lambda heading: heading.lower() in KNOWN)


def columns_of(text):
    table = table_of(saved(text))
    assert not table.problems
    return {heading: list(cells) for heading, cells in table.columns}


def xml_workbook(rows, settings=""):
    return saved(
        f'<?xml version="1.0"?><Workbook xmlns:ss="s">{settings}<Worksheet ss:Name="A"><Table>'
        f"{''.join(f'<Row>{row}</Row>' for row in rows)}</Table></Worksheet></Workbook>"
    )


def xml_cells(cells):
    return "".join(f'<Cell><Data ss:Type="String">{cell}</Data></Cell>' for cell in cells)


def merged_in_xlsx():
    book = xlsxwriter.Workbook("f.xlsx")
    sheet = book.add_worksheet()
    sheet.merge_range("C2:H3", "Fans of the north hall")
    for line, row in enumerate([KEYS, *FANS], 4):
        sheet.write_row(line, 2, row)
    sheet.merge_range("H6:H7", 240)
    book.close()
    return "f.xlsx"


def merged_in_ods():
    cell = '<table:table-cell table:number-rows-spanned="2" office:value-type="float" '
    first = ods_row(FANS[0][:5], cell + 'office:value="240"/>')
    second = ods_row(FANS[1], "<table:covered-table-cell/>")
    return ods(ods_row(KEYS) + first + second + ods_row(FANS[2]))


def merged_in_xml():
    cell = '<Cell ss:MergeDown="1"><Data ss:Type="Number">240</Data></Cell>'
    return xml_workbook([xml_cells(KEYS), xml_cells(FANS[0][:5]) + cell, *map(xml_cells, FANS[1:])])


def merged_in_xls():
    book = xlwt.Workbook()
    book.dates_1904 = True
    sheet = book.add_sheet("A")
    for line, row in enumerate([KEYS, FANS[0][:5], *FANS[1:]]):
        for column, cell in enumerate(row):
            sheet.write(line, column, cell)
    sheet.write_merge(1, 2, 5, 5, 240)
    book.save("f.xls")
    return Path("f.xls")


def test_the_date_system_of_an_xls_file():
    assert table_of(merged_in_xls()).day_zero == date(1904, 1, 1)


@pytest.mark.parametrize("make", [merged_in_xls, merged_in_xlsx, merged_in_ods, merged_in_xml])
def test_a_merged_cell_applies_to_each_row_that_it_covers(make):
    bounds = read_plan(make()).table["max_interval"]
    assert bounds == pytest.approx([240, 240, float("nan")], nan_ok=True)


def test_merging_makes_no_new_rows_and_shares_a_number_between_columns():
    book = openpyxl.load_workbook(workbook(A=[[*KEYS, "min_interval"], FANS[0], [], FANS[1]]))
    for cells in ("A2:A3", "B2:B3", "C2:C3", "D2:D3", "E2:E3", "F2:G3"):
        book.active.merge_cells(cells)
    book.save("f.xlsx")
    table = read_plan("f.xlsx").table
    assert list(table.names) == ["A", "B"]
    assert table["min_interval"][0] == table["max_interval"][0] == 240


def test_bare_serials_follow_the_date_system_of_the_workbook():
    installed = (date(2024, 1, 1) - date(1904, 1, 1)).days
    rows = [["asset", "date", "event"], ["K", installed, "installed"]]
    rows += [["K", installed + 20, "failure"]]
    book = openpyxl.load_workbook(workbook(A=rows))
    book.epoch = CALENDAR_MAC_1904
    book.save("f.xlsx")
    xml = xml_workbook(map(xml_cells, rows), "<ExcelWorkbook><Date1904/></ExcelWorkbook>")
    for path in ("f.xlsx", xml):
        ages = read_records(path, as_of="2024-01-31").current_ages
        assert list(ages["current_age"]) == [10]


@pytest.mark.parametrize("cell", ["#N/A", "#REF!", "#NAME?", "#BEZUG!", "=B1"])
def test_an_error_is_no_name(cell):
    message = refusal(workbook(A=[KEYS, FANS[0], [cell, *FANS[1][1:]], [cell, *FANS[2][1:]]]))
    assert 'line 3, column "name"' in message
    assert message.count("Mend the cell") == 2
    assert "already the name" not in message


def test_an_error_names_no_asset_of_a_work_order():
    with pytest.raises(InputError, match=r"line 3.*#N/A"):
        read_records(saved("asset,date,event\nK,2024-01-01,installed\n#N/A,2024-02-01,failure\n"))


def test_a_tag_may_start_with_a_hash_and_a_remark_may_be_an_error():
    plan = read_plan(saved(f"{','.join(KEYS)},note\n#12,2,9,1,8,,#N/A\n#PUMP,2,9,1,8,,\n"))
    assert list(plan.table.names) == ["#12", "#PUMP"]


@pytest.mark.parametrize(
    "text",
    [
        "time event\n461 1\n79 0\n",
        "time   event  \r\n  461  1 \r\n   79  0\r\n",
        "Bearings, rig 2\n\ntime event\n461 1\n79 0\n",
        '"time" "event"\n"1" 461 1\n"2" 79 0\n',
        '"time"\t"event"\n"1"\t461\t1\n"2"\t79\t0\n',
        "   time  event\n0   461      1\n1    79      0\n",
        "time event\n461 1\n79 0\nSource: the test rig\n",
    ],
)
def test_columns_between_spaces(text):
    columns = columns_of(text)
    assert (columns["time"], columns["event"]) == (["461", "79"], ["1", "0"])
    assert columns.get("column 1") in (None, ["1", "2"], ["0", "1"])


def test_spaces_within_cells_and_gaps_between_them():
    text = "Name    Time (h)  PM cost  Note\n"
    text += "fan A      1 250       90  old\nfan B                  75  new\n"
    assert columns_of(text) == {
        "Name": ["fan A", "fan B"],
        "Time (h)": ["1 250", ""],
        "PM cost": ["90", "75"],
        "Note": ["old", "new"],
    }
    assert columns_of("Time (h) event\n46,5 F\n7,25 S\n")["Time (h)"] == ["46,5", "7,25"]
    assert columns_of("461 F\n79 S\n")["column 2"] == ["F", "S"]


@pytest.mark.parametrize(
    "text", ["Failure time\n1 250\n2 300\n", "Run length\n1 250\n2 300\n", "1 250\n2 300\n"]
)
def test_a_space_between_thousands_separates_no_columns(text):
    assert list(columns_of(text).values()) == [["1 250", "2 300"]]


def test_a_short_row_between_spaces_is_not_shifted():
    table = table_of(saved("time event note\n461 1 7\n79 0 7\n1 7\n"))
    assert "line 4" in str(table.problems[0])
    assert len(table.rows) == 2


def test_the_index_of_pandas_and_r_is_set_aside():
    frame = pd.DataFrame({"time": [5, 9, 7, 3], "event": [1, 0, 1, 1]})
    frame.sort_values("time").to_csv("sorted.csv")
    frame.to_csv("once.csv")
    pd.read_csv("once.csv").to_csv("twice.csv")
    saved('"","time","event"\n"1",5,1\n"2",9,0\n"3",7,1\n"4",3,1\n', "r.csv")
    for source in ("sorted.csv", "once.csv", "twice.csv", "r.csv", pd.read_csv("once.csv")):
        (lives,) = read_records(source).groups.values()
        assert sorted(lives.low) == [3, 5, 7, 9]
        assert lives.failures == 3
    assert not table_of(saved(",event\n461,1\n79,0\n")).index_columns()


def test_a_workbook_with_too_many_cells_is_refused_unread(monkeypatch):
    path = workbook(Small=[KEYS, FANS[0]], Large=[KEYS, *FANS * 20])
    monkeypatch.setattr(size_limits, "MAX_WORKBOOK_CELLS", 300)
    assert len(read_plan(path, sheet="Small").table) == 1
    monkeypatch.delattr(workbooks, "_read_in_subprocess")
    assert "too large" in refusal(path, sheet=2)
