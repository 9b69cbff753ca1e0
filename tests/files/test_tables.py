import io
import zipfile
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter

from maintopt.errors import InputError
from maintopt.files import read_plan, size_limits, write_table
from maintopt.files.tables import read_table
from maintopt.plan import Plan
from maintopt.plan.columns.options import Reading

HEAD = "name,shape,scale,preventive_cost,failure_cost\n"
CLEAN = HEAD + "Kühler,2.4,18500,1250,9800.5\n00417,3.1,7200.5,310,2750\n"
EUROPEAN = (
    "Anlagen 2026;;;;;\r\n;;;;;\r\nAsset;Beta;Eta (h);PM Cost;CM Cost;\r\n"
    "Kühler;2,40;18.500;1.250,00 €;9.800,50 €;\r\n;;;;;\r\n00417;3,1;7.200,5;310,- €;2.750 EUR;\r\n"
)
ROWS = [
    ["Tag", "Beta", "Eta", "PM cost", "CM cost"],
    ["Kühler", 2.4, 18500, 1250, 9800.5],
    ["00417", 3.1, "7,200.5", 310, 2750],
]

pytestmark = pytest.mark.usefixtures("scratch_folder")


def saved(content, name="f.csv"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return Path(name)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("f.xlsx")
    return Path("f.xlsx")


def ods(rows):
    packed, urn = io.BytesIO(), "urn:oasis:names:tc:opendocument:xmlns"
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content xmlns:office="{urn}:office:1.0" '
            f'xmlns:table="{urn}:table:1.0"><office:body><office:spreadsheet>'
            f'<table:table table:name="A">{rows}</table:table></office:spreadsheet></office:body>'
            "</office:document-content>",
        )
    return saved(packed.getvalue(), "f.ods")


def ods_row(cells, more=""):
    cell = '<table:table-cell office:value-type="string" office:string-value="{}"/>'
    return f"<table:table-row>{''.join(map(cell.format, cells))}{more}</table:table-row>"


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        read_plan(path, **options)
    return str(caught.value)


def assert_is_the_clean_plan(plan):
    assert plan.table.names.tolist() == ["Kühler", "00417"]
    assert {key: column.tolist() for key, column in plan.table.numbers.items()} == {
        "shape": [2.4, 3.1],
        "scale": [18500, 7200.5],
        "preventive_cost": [1250, 310],
        "failure_cost": [9800.5, 2750],
    }


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (EUROPEAN, None),
        (EUROPEAN.encode("cp1252"), "Windows-1252"),
        (EUROPEAN.encode("utf-16"), None),
        (EUROPEAN.encode("utf-16-be"), None),
        ("sep=|\n" + CLEAN.replace(",", "|"), None),
        (CLEAN.replace("18500", "18\xa0500").replace("9800.5", "CHF 9'800.50"), None),
        (CLEAN.replace("1250", '"$1,250"').replace("00417", '="00417"'), None),
        (CLEAN.replace(HEAD, "Equipment,β,Characteristic Life [hrs],pmCost,FailureCost\n"), None),
        (CLEAN.replace("2.4", "\uff12\uff0e\uff14"), None),
        (CLEAN.replace(HEAD, HEAD + ",,h,EUR,EUR\n"), None),
        (CLEAN.replace("\n00417", f"\n{HEAD}00417"), None),
        ("\n".join(f",{line}," for line in CLEAN.split()), None),
        (CLEAN + "Total,,,1560,12550.5\n", 'line 4: "Total" is taken for a row of totals'),
        (CLEAN + "Sum,5.5,25700.5,1560,12550.5\n", "totals"),
        (CLEAN + "Fleet total,,,1560,\n", "totals"),
        (CLEAN + ",,,1560,12550.5\n", "totals"),
        (CLEAN + "\nSource: the register\n", "line 5"),
    ],
)
def test_an_untidy_file_is_the_clean_one(content, warning):
    plan = read_plan(saved(content, "f.xls"))
    assert_is_the_clean_plan(plan)
    assert [warning in found for found in plan.warnings] == [True] * bool(warning)


def test_a_real_asset_is_not_taken_for_a_total_or_a_footer():
    plan = read_plan(saved(CLEAN + "Total,2,900,10,70\nSump pump,2,900,10,70\n"))
    assert plan.table.names.tolist()[2:] == ["Total", "Sump pump"]
    assert "line 4" in refusal(saved(CLEAN + "Cooling pump,,,,\n"))


@pytest.mark.parametrize(
    ("text", "flag", "options", "scale"),
    [
        (HEAD + 'a,2,"1,250",1,5', "decimal=", {"decimal": "point"}, 1250),
        (HEAD + 'a,2,"1,250",1,5', "decimal=", {"decimal": ","}, 1.25),
        ((HEAD + "a,2,1.250,1,5").replace(",", ";"), "decimal=", {"decimal": "comma"}, 1250),
        ("alpha,beta,cp,cf\n9,2,1,5", "alpha=", {"alpha": "scale"}, 9),
        ("alpha,beta,cp,cf\n9,2,1,5", "alpha=", {"alpha": "shape"}, 2),
        (
            "beta,eta (days),cp,cf,max_interval_h\n2,9,1,5,99",
            "convert_to",
            {"convert_to": "h"},
            216,
        ),
    ],
)
def test_ambiguity_names_the_flag_that_settles_it(text, flag, options, scale):
    assert flag in refusal(saved(text))
    assert read_plan("f.csv", **options).table["scale"].tolist() == [scale]
    section = "".join(f'{key} = "{value}"' for key, value in options.items())
    toml = saved(f'assets = "f.csv"\r\n[tables]\r\n{section}'.encode("utf-16"), "p.toml")
    assert read_plan(toml).table["scale"].tolist() == [scale]
    frame = pd.read_csv("f.csv", dtype=str, sep=";" if ";" in text else ",")
    assert Plan.from_frame(frame, **options).table["scale"].tolist() == [scale]


def test_a_point_between_commas_is_a_decimal_point():
    assert read_plan(saved(HEAD + "a,2,1.250,1,5")).table["scale"].tolist() == [1.25]


def test_units_in_headings():
    assert read_plan(saved(EUROPEAN)).time_unit == "h"
    assert read_plan("f.csv", time_unit="hours").time_unit == "hours"
    assert "convert_to" in refusal("f.csv", time_unit="days")
    text = "beta,eta (h),cp,cf,chance_rate (1/day),chance_share (%)\n2,9,1,5,48,5\n2,9,1,5,24,7%"
    table = read_plan(saved(text), convert_to="h").table
    assert table["chance_rate"].tolist() == [2, 1]
    assert table["chance_share"].tolist() == [0.05, 0.07]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEAD + "a,2,9,$1,€5", "different currencies"),
        ("beta,eta,cp (k€),cf (€)\n2,9,1,5", "different units"),
        (HEAD + 'a,2.5,"9,5",1.5,5', "does not fit the decimal mark"),
        (HEAD + "a,2,\u22129,1,5", "-9 is out of range"),
        (HEAD + "a,2,12 34,1,5", "not a number"),
        ("<html><p>Session expired", "web page"),
    ],
)
def test_refusals(text, words):
    assert words in refusal(saved(text))


def test_a_key_beats_its_synonym_and_remarks_are_carried():
    text = "Tag,name,Location,shape,scale,MTBF,cp,cf\nT1,a,Hall 2,2,9,8,1,5"
    table = read_plan(saved(text)).table
    assert (table.names.tolist(), list(table.extra)) == (["a"], ["Tag", "Location", "MTBF"])


@pytest.mark.parametrize(
    "text",
    [
        "17.88\n28.92\n",
        "Bearings\nLife\n17.88\n28.92",
        "Life\n17,88\n28,92",
        "x;y\n17,88;F\n28,92;S",
    ],
)
def test_unknown_or_absent_headings(text):
    table = read_table(saved(text), Reading(), subject="unit", is_heading=lambda _: False)
    heading = table.columns[0][0]
    assert heading in ("column 1", "Life", "x")
    assert table.numbers([heading])[heading].tolist() == [17.88, 28.92]


def test_scenarios_are_read_like_assets():
    saved(
        "Cases\n\nScenario;Weight;00417.Eta (h);Notes\nusual;75%;;\nharsh;25%;5.000,5;dust\n",
        "s.csv",
    )
    plan = read_plan(saved(CLEAN), scenarios="s.csv")
    assert (plan.design.weight.tolist(), plan.time_unit) == ([0.75, 0.25], "h")
    assert "s.csv" in refusal("f.csv", scenarios="s.csv", time_unit="days")


def test_workbooks():
    path = workbook(Notes=[["Read me"]], Fleet=[["Fleet"], [], *ROWS, ["Total", None, None, 1560]])
    assert_is_the_clean_plan(read_plan(path))
    assert_is_the_clean_plan(read_plan(ods("".join(map(ods_row, ROWS)))))
    path = workbook(Old=ROWS, New=[[*ROWS[0], "Bought"], [417, 2, 9, 1, 5, date(2020, 3, 4)]])
    assert "as in sheet=" in refusal(path)
    assert 'Give sheet "Old" or "New"' in refusal(path, sheet="x")
    table = read_plan(path, sheet="new").table
    assert (table.names.tolist(), table.extra["Bought"].tolist()) == (["417"], [date(2020, 3, 4)])


def test_errors_and_uncomputed_formulas_are_not_empty_cells():
    head = [*ROWS[0], "max_interval"]
    found = refusal(workbook(A=[head, [*ROWS[1], "#DIV/0!"], [*ROWS[2], "=1+1"]]))
    assert 'sheet "A", line 2, column "max_interval": "#DIV/0!" is an error' in found
    assert 'line 3, column "max_interval": "#NO_SAVED_VALUE"' in found
    with xlsxwriter.Workbook("g.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, [*ROWS[0], "min_interval"])
        sheet.write_row(1, 0, [*ROWS[1], "=1+1"])
    assert "#NO_SAVED_VALUE" in refusal("g.xlsx")
    formula = '<table:table-cell table:formula="of:=1+1"/>'
    assert "#NO_SAVED_VALUE" in refusal(ods(ods_row(head) + ods_row(ROWS[1], formula)))


def test_limits(monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save("far.xlsx")
    assert "too large" in refusal("far.xlsx")
    row = ods_row(
        [],
        '<table:table-cell table:number-columns-repeated="9000" office:value-type="float" '
        'office:value="1"/>',
    )
    assert "too large" in refusal(
        ods(row.replace("row>", 'row table:number-rows-repeated="9000">', 1))
    )
    for limit, path in [
        ("MAX_UNPACKED_BYTES", "far.xlsx"),
        ("MAX_ROWS", saved(CLEAN)),
        ("MAX_BYTES", "f.csv"),
    ]:
        monkeypatch.setattr(size_limits, limit, 2)
        assert "limit" in refusal(path)


@pytest.mark.parametrize("marks", [",.", ";,"])
def test_a_large_table_is_exact_and_checked(marks):
    scales = np.random.default_rng(1).uniform(1, 1e4, 2500).tolist()
    text = HEAD + "".join(f"{n:05},2,{scale!r},1,5\n" for n, scale in enumerate(scales))
    text = text.translate(str.maketrans(",.", marks))
    table = read_plan(saved(text)).table
    assert (table["scale"].tolist(), table.names[417]) == (scales, "00417")
    for row in ("x,2,9,1", "x,2,nan,1,5", "x,2,9,1,5,6", "x,2,-9,1,5"):
        assert "line 2502" in refusal(saved(text + row.replace(",", marks[0])))


def test_a_written_table_reads_back():
    names = ["=1+1", 'a "b", c', "00417", "-x"]
    frame = pd.DataFrame({"name": names, "shape": 2, "scale": 1 / 3, "cp": 1, "cf": 5})
    write_table(frame, "out.csv", inputs=[])
    table = read_plan("out.csv").table
    assert (table.names.tolist(), table["scale"][0]) == (names, 1 / 3)


def test_a_written_workbook_is_formatted():
    frame = pd.DataFrame({"interval": [7263.07, 292.02], "due": [date(2027, 3, 4), None]})
    write_table(frame, "out.xlsx", inputs=[], first_sheet="jobs")
    sheet = openpyxl.load_workbook("out.xlsx")["jobs"]
    assert (sheet.auto_filter.ref, sheet["A2"].number_format) == ("A1:B3", "#,##0.0")
    assert sheet["B2"].value.date() == date(2027, 3, 4)
