import csv
from datetime import date, datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from maintopt.errors import InputError
from maintopt.files import check_output, write_table

NAMES = ["=1+1", "@x", "-A1", "+1", "00417", "Lüfter, ost", "<r><t>x</t></r>", "{=A1}"]
FRAME = pd.DataFrame({"name": NAMES, "=rate": [-1 / 3, np.nan, np.inf, 0, 0, 0, 0, 0]})


def test_csv_keeps_text_from_becoming_a_formula(tmp_path):
    write_table(FRAME, tmp_path / "out.csv", inputs=[])
    with open(tmp_path / "out.csv", encoding="utf-8", newline="") as file:
        head, *rows = csv.reader(file)
    assert head == ["name", "'=rate"]
    assert [row[0] for row in rows] == ["'=1+1", "'@x", "'-A1", "'+1", *NAMES[4:]]
    assert (float(rows[0][1]), rows[1][1]) == (-1 / 3, "")
    assert FRAME["name"].tolist() == NAMES


def test_a_workbook_holds_text_as_text_and_numbers_as_numbers(tmp_path):
    sheets = {"limits": pd.DataFrame({"binds": [True]})}
    write_table(FRAME, tmp_path / "out.xlsx", inputs=[], sheets=sheets)
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert book.sheetnames == ["assets", "limits"]
    sheet = book["assets"]
    assert [(c.value, c.data_type) for c in sheet["A"][1:]] == [(name, "s") for name in NAMES]
    assert [c.value for c in sheet["B"][:4]] == ["=rate", pytest.approx(-1 / 3), None, "inf"]
    assert sheet["B1"].data_type == "s"
    assert book["limits"]["A2"].value is True


@pytest.mark.parametrize("name", ["in.csv", "sub/../in.csv", "soft.csv", "hard.csv"])
def test_an_input_is_never_overwritten(tmp_path, name):
    source = tmp_path / "in.csv"
    source.write_text("mine")
    (tmp_path / "sub").mkdir()
    (tmp_path / "soft.csv").symlink_to(source)
    (tmp_path / "hard.csv").hardlink_to(source)
    with pytest.raises(InputError, match="is an input"):
        write_table(FRAME, tmp_path / name, inputs=[source])
    assert source.read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "words"),
    [("out.txt", r"\.csv or \.xlsx"), ("no/out.csv", "no folder"), (".", "is a folder")],
)
def test_bad_paths_are_refused_in_advance(tmp_path, name, words):
    with pytest.raises(InputError, match=words):
        check_output(tmp_path / name, [], (".csv", ".xlsx"))


@pytest.mark.parametrize(
    ("name", "cell"), [("out.xlsx", "x" * 40_000), ("out.csv", "\ud800")], ids=["xlsx", "csv"]
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, name, cell):
    path = tmp_path / name
    path.write_text("old")
    with pytest.raises(InputError):
        write_table(pd.DataFrame({"name": ["a", cell]}, dtype=object), path, inputs=[])
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("text", ["😀" * 16_384, "x" * 32_766 + "😀", "é" * 32_768], ids=len)
def test_a_cell_that_excel_would_cut_is_refused(tmp_path, text):
    with pytest.raises(InputError, match=r'"assets", row 3, column 1: .* 32,768 characters'):
        write_table(pd.DataFrame({"name": ["a", text]}), tmp_path / "out.xlsx", inputs=[])
    assert not list(tmp_path.iterdir())


def test_a_full_cell_and_a_long_id_are_kept_whole(tmp_path):
    full, ids = "😀" * 16_383 + "x", [999_999_999_999_999, 12_345_678_901_234_567]
    write_table(pd.DataFrame({"name": [full, "b"], "id": ids}), tmp_path / "out.xlsx", inputs=[])
    rows = list(openpyxl.load_workbook(tmp_path / "out.xlsx")["assets"].values)
    assert rows[1:] == [(full, ids[0]), ("b", "12345678901234567")]


def test_every_kind_of_cell_reaches_a_workbook_in_its_own_row(tmp_path, monkeypatch):
    from python_calamine import CalamineWorkbook

    monkeypatch.setattr("maintopt.files.xlsx._ROWS_AT_ONCE", 2)
    cells = [
        " a & <b> ",
        "bell\x07",
        "_x0041_",
        date(2026, 2, 28),
        datetime(1999, 1, 2, 18),
        7,
        True,
    ]
    frame = pd.DataFrame({"row": range(len(cells)), "cell": cells})
    write_table(frame, tmp_path / "out.xlsx", inputs=[])
    found = CalamineWorkbook.from_path(str(tmp_path / "out.xlsx")).get_sheet_by_index(0).to_python()
    assert found == [["row", "cell"], *map(list, enumerate(cells))]
    assert openpyxl.load_workbook(tmp_path / "out.xlsx", read_only=True).active.max_row == 8


def test_a_csv_file_has_each_number_as_python_writes_it(tmp_path):
    rng = np.random.default_rng(0)
    edges = np.array([0.0, -0.0, 1e-4, 1e15, 1e16, 100.0, 0.1, 2.0**53, 5e-324, np.inf, -np.inf])
    numbers = np.concatenate(
        [
            edges,
            np.nextafter(edges, 0),
            rng.normal(size=20_000) * 10 ** rng.uniform(-8, 20, 20_000),
            [np.nan],
        ]
    )
    write_table(pd.DataFrame({"x": numbers, "n": 1}), tmp_path / "out.csv", inputs=[])
    expected = ["x,n", *(f"{number!r},1" for number in numbers[:-1].tolist()), ",1"]
    assert (tmp_path / "out.csv").read_text().splitlines() == expected
