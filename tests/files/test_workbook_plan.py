"""A workbook that carries a whole plan. All data are synthetic."""

import io
from datetime import date

import openpyxl
import pytest

from maintopt import InputError, Noise, read_plan
from maintopt.files.blank_workbook import blank_workbook

PUMP = {"name": "007", "shape": 2, "scale": 1000, "preventive_cost": 100, "failure_cost": 400}
BLANK = blank_workbook()


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def fill(noise=(), assets=(PUMP,), **settings):
    """Writes plan.xlsx, and gives the workbook with the cell of each setting."""
    book = openpyxl.load_workbook(io.BytesIO(BLANK))
    for name, rows in (("assets", assets), ("uncertainty", noise)):
        for row in rows:
            book[name].append([row.get(heading.value) for heading in book[name][3]])
    sheet = book["settings"]
    for key in settings.keys() - {cell.value for cell in sheet["A"]}:
        sheet.append([key])
    cells = {row[0].value: row[1] for row in sheet.rows}
    for key, value in settings.items():
        cells[key].value = value
    book.save("plan.xlsx")
    return book, {key: cell.coordinate for key, cell in cells.items()}


def mistakes(path="plan.xlsx", **flags):
    with pytest.raises(InputError) as raised:
        read_plan(path, **flags)
    return raised.value.problems


def toml(text):
    with open("plan.toml", "w", encoding="utf-8") as file:
        file.write(f'assets = "plan.xlsx"\n{text}')
    return "plan.toml"


def test_the_sheets_give_a_whole_plan():
    noise = [
        {"parameter": "scale", "spread": "20%", "assets": "007; Fan, east", "shared": "Yes"},
        {"parameter": "failure_cost", "levels": "300; 450,5", "assets": "007"},
    ]
    fan = PUMP | {"name": "Fan, east", "last_replaced": date(2025, 12, 22), "crew_hours": 3}
    fill(
        noise,
        [PUMP, fan],
        **{"time_unit": "days", "currency": "EUR", "discount_rate": 0.06, "title": 2027},
        **{"budget_per_year": 730, "statistic": "Max", "as_of": date(2026, 1, 1)},
        **{"allowed_intervals": "100; 200", "start": date(2026, 1, 1), "horizon": "26 weeks"},
        blackouts="2026-02-02..2026-02-08; 2026-04-03",
    )
    plan = read_plan("plan.xlsx")
    assert (plan.time_unit, plan.discount_rate, plan.title) == ("days", 0.06, "2027")
    assert plan.currency in ("EUR", "€")
    assert (plan.limits.budget, plan.robust.statistic) == (pytest.approx(2), "max")
    assert plan.noise == (
        Noise(parameter="scale", spread=0.2, assets=("007", "Fan, east"), shared=True),
        Noise(parameter="failure_cost", levels=(300, 450.5), assets=("007",)),
    )
    assert (plan.table["current_age"][1], plan.allowed_intervals) == (10, (100, 200))
    assert plan.calendar.blackouts[1] == (date(2026, 4, 3), date(2026, 4, 3))
    assert (list(plan.table.extra), plan.warnings) == (["last_replaced"], ())
    flagged = read_plan("plan.xlsx", time_unit="h", budget=5, statistic="mean", sheet="assets")
    assert (flagged.time_unit, flagged.limits.budget, flagged.robust.statistic) == ("h", 5, "mean")
    assert flagged.discount_rate == 0.06


def test_every_mistake_names_its_cell():
    noise = [
        {"parameter": "scale", "levels": "700,1000"},
        {"parameter": "scael", "spread": 0.2},
        {"parameter": "shape", "spread": 0.1, "assets": "pomp"},
    ]
    wrong = {"discount_rate": 6, "budget_per_year": "1,250", "tolerance": "#N/A"}
    _, cells = fill(noise, time_unit="h", objectiv="cost", **wrong)
    places = [f'"settings", cell {cells[key]}' for key in wrong]
    places += [f'"settings", cell A{cells["objectiv"][1:]}']
    places += [f'"uncertainty", cell {cell}' for cell in ("C4", "A5", "D6")]
    found = mistakes()
    assert [sum(f"plan.xlsx, sheet {place}" in m for m in found) for place in places] == [1] * 7
    assert len(found) == 7


def test_a_plan_file_adds_to_its_workbook_but_may_not_contradict_it():
    _, cells = fill([{"parameter": "scale", "spread": 0.2}], time_unit="h", discount_rate=0.06)
    plan = read_plan(toml('time_unit = "hours"\n[[noise]]\nparameter = "shape"\nspread = 0.1'))
    assert (plan.discount_rate, [one.parameter for one in plan.noise]) == (0.06, ["shape", "scale"])
    (found,) = mistakes(toml("discount_rate = 0.04"))
    assert "plan.toml, line 2" in found
    assert f"cell {cells['discount_rate']}" in found
    assert read_plan("plan.toml", discount_rate=0.05).discount_rate == 0.05
    (found,) = mistakes(toml('[[noise]]\nparameter = "scale"\nspread = 0.1'))
    assert '"uncertainty"' in found


def test_only_a_sheet_with_the_name_and_the_mark_counts():
    book, _ = fill(time_unit="weeks")
    book["settings"].sheet_state = "hidden"
    book.save("plan.xlsx")
    assert read_plan("plan.xlsx").time_unit == "weeks"
    book["settings"].sheet_state = "visible"
    for name, mark, advice in (
        ("old", "maintopt settings", 'name it "settings"'),
        ("settings", "Our own", 'write "maintopt settings"'),
    ):
        book.worksheets[1].title, book.worksheets[1]["A1"] = name, mark
        book.save("plan.xlsx")
        plan = read_plan("plan.xlsx")
        assert plan.time_unit == ""
        assert advice in plan.warnings[-1]


def test_assets_may_be_on_a_sheet_called_settings():
    book = openpyxl.Workbook()
    book.active.title = "Settings"
    for row in (PUMP, PUMP.values()):
        book.active.append(list(row))
    book.save("plan.xlsx")
    plan = read_plan("plan.xlsx")
    assert (list(plan.table.names), plan.warnings) == (["007"], ())
