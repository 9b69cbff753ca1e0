import json
import re
from pathlib import Path

import openpyxl
import pytest
from typer.testing import CliRunner

from maintopt import read_plan
from maintopt.cli import app

INSTANCES = Path(__file__).parents[2] / "instances"
BUNDLED = sorted(INSTANCES.glob("*.*"))


pytestmark = pytest.mark.usefixtures("scratch_folder")


def run(*arguments):
    return CliRunner().invoke(app, arguments, env={"COLUMNS": "80"})


def files():
    return sorted(path.as_posix() for path in Path().rglob("*"))


def test_the_list_has_a_line_for_each():
    names = [line.split(" ")[0] for line in run("example").stdout.split("\n\n")[0].splitlines()]
    assert names == [*sorted(path.stem for path in BUNDLED), "blank-plan", "blank-workbook"]
    assert not files()


@pytest.mark.parametrize("path", BUNDLED, ids=lambda path: path.stem)
def test_an_example_comes_with_all_that_it_needs(path):
    said = run("example", path.stem).stdout
    own = {"calendar": "calendar", "register": "calendar", "forecast": "forecast"}
    own |= {"crews": "calendar", "dairy": "calendar"}
    command = own.get(path.stem, "solve")
    assert f"maintopt {command} {path.name}" in said
    assert Path(path.name).read_bytes() == path.read_bytes()
    sources = {source.resolve() for source in read_plan(path.name).sources}
    assert sources == {file.resolve() for file in Path().rglob("*.*")}


@pytest.mark.parametrize("taken", ["fans.toml", "records", "records/fan-orders.csv"])
def test_nothing_is_written_if_a_name_is_taken(taken):
    Path(taken).parent.mkdir(exist_ok=True)
    Path(taken).write_text("mine")
    before, done = files(), run("example", "fans")
    assert (done.exit_code, files(), Path(taken).read_text()) == (2, before, "mine")
    assert "exists already" in done.stderr


def test_records_from_an_earlier_copy_serve_again():
    run("example", "fans")
    Path("fans.toml").rename("mine.toml")
    assert run("example", "fans.toml").exit_code == 0


@pytest.mark.parametrize(
    ("name", "hint"), [("two_unit", '"two-units"'), ("blank", '"blank-plan"'), ("../x", "lists")]
)
def test_a_wrong_name_gets_a_hint(name, hint):
    done = run("example", name)
    assert (done.exit_code, files()) == (2, [])
    assert hint in done.stderr


def test_the_blank_plan_works_once_filled_in():
    run("example", "blank-plan")
    assert "no life is given" in run("solve", "plan.toml").stderr
    plan = Path("plan.toml")
    keys = r"(?m)^# (?=(?!assets|law|mean|cv|records)\w+ = |\[\[noise)"
    plan.write_text(re.sub(keys, "", plan.read_text()))
    filled = read_plan(plan)
    assert (filled.limits.budget, filled.table["current_age"][0]) == (0.4, 250)
    assert not filled.warnings


def test_the_blank_workbook_works_once_filled_in():
    run("example", "blank-workbook")
    assert "Add a row" in run("solve", "assets.xlsx").stderr
    book = openpyxl.load_workbook("assets.xlsx")
    sheet = book.active
    lists = [rule.formula1 for rule in sheet.data_validations.dataValidation if rule.type == "list"]
    assert ("minimal_repair" in lists[0], "lognormal" in lists[1]) == (True, True)
    row = {"name": "007", "shape": 2, "scale": 1000, "policy": "minimal_repair"}
    row |= {"preventive_cost": 100, "failure_cost": 400}
    sheet.append([row.get(heading.value) for heading in sheet[3]])
    book.save("assets.xlsx")
    done = run("solve", "assets.xlsx", "--json", "--method", "direct")
    (asset,) = json.loads(done.stdout)["assets"]
    # scale·√(100/400)
    assert (asset["name"], asset["interval"], done.stderr) == ("007", pytest.approx(500), "")
