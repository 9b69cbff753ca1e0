"""The sheets of a result that are for people. All data are synthetic."""

from datetime import datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

from maintopt import read_plan
from maintopt.cli import app
from maintopt.files.xlsx import in_pieces

PLANT = Path(__file__).parents[2] / "instances" / "plant.csv"
# Minimal repair with shape 2: T = scale·√(Cp/Cf), and the cost rate is Cp/T + Cf·T/scale².
REGISTER = """\
name,policy,shape,scale (days),preventive_cost (€),failure_cost (€),current_interval,last_replaced,SAP,Description,Age
=1+1,minimal_repair,2,1000,100,400,490,2025-12-22,00007,Fan,1
00123,minimal_repair,2,200,1000,4000,400,2025-01-01,00042,"=cmd, north",2
"""  # noqa: E501


def solved(plan, out, *flags):
    arguments = ["solve", str(plan), "--method", "direct", "--out", str(out), *flags]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return openpyxl.load_workbook(out)


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workbook")
    (folder / "in.csv").write_text(REGISTER + "Source: a register\n", encoding="utf-8")
    return solved(folder / "in.csv", folder / "out.xlsx", "--as-of", "2026-01-01")


def columns(sheet):
    return {
        column[0].value: column[1:] for column in zip(*sheet[sheet.auto_filter.ref], strict=True)
    }


def values(cells):
    return [cell.value for cell in cells]


def test_the_summary_opens_first_with_money_dates_and_totals(book):
    sheet, found = book.active, columns(book["summary"])
    assert (book.sheetnames[0], sheet.title) == ("assets", "summary")
    assert [one.title for one in book if one.sheet_view.tabSelected] == ["summary"]
    assert list(found)[:2] == ["Asset", "Description"]
    assert (values(found["Asset"]), values(found["SAP"])) == (["00123", "=1+1"], ["00042", "00007"])
    assert {cell.data_type for key in ("Asset", "Description") for cell in found[key]} == {"s"}
    costs, savings = found["Cost a year (€)"], found["Saving a year (€)"]
    assert values(costs) == pytest.approx([20 * 365, 0.4 * 365])
    assert values(savings) == pytest.approx([22.5 * 365, 0])
    total = sheet.cell(costs[-1].row + 1, costs[-1].column)
    assert total.value == pytest.approx(20.4 * 365)
    assert {cell.number_format for cell in (*costs, total)} == {'"€"#,##0'}
    # 100 days after the last job, and today's 490, which is kept.
    assert values(found["Next due"]) == [datetime(2025, 4, 11), datetime(2027, 4, 26)]
    assert (sheet.freeze_panes, sheet.sheet_properties.pageSetUpPr.fitToPage) == ("B6", True)


def test_the_summary_has_the_headline_the_overdue_and_the_warnings(book):
    said = "\n".join(filter(None, values(book["summary"]["A"])))
    for words in ("€7,446 a year", "00123 by 8.7 months", "Source: a register"):
        assert words in said


def test_the_inputs_have_the_users_columns_beside_the_name(book):
    found = columns(book["inputs"])
    assert list(found)[:4] == ["name", "SAP", "Description", "Age"]
    assert (values(found["SAP"]), values(found["scale (days)"])) == (
        ["00007", "00042"],
        [1000, 200],
    )
    assert values(found["last_replaced"]) == [datetime(2025, 12, 22), datetime(2025, 1, 1)]


def test_the_inputs_keep_every_option_and_can_be_read_again(tmp_path):
    solved(PLANT, tmp_path / "out.xlsx", "--time-unit", "weeks")
    before, after = read_plan(PLANT), read_plan(tmp_path / "out.xlsx", sheet="inputs")
    assert (after.time_unit, after.table.has_options) == ("weeks", True)
    pd.testing.assert_frame_equal(after.table.to_frame(), before.table.to_frame())


def test_a_list_that_is_too_long_for_a_cell_is_split_and_not_cut():
    text = ", ".join(f"pump {n}" for n in range(9000))
    pieces = list(in_pieces(text))
    assert " ".join(pieces) == text
    assert max(map(len, pieces)) < 32_767 < len(text)
    assert all(piece.startswith("pump") for piece in pieces)
