"""What all the commands owe a user: outputs, flags, help, and text that any terminal can show."""

import json
import re
import tomllib
from pathlib import Path

import openpyxl
import pytest
from typer.main import get_command
from typer.testing import CliRunner

from maintopt import InputError
from maintopt.cli import app

INSTANCES = Path(__file__).parents[2] / "instances"
NAME = "[/b]é中\x1b[2J"
QUICK = {
    "solve": "assets.csv --method direct",
    "stability": "assets.csv",
    "simulate": "assets.csv --method direct --cycles 200 --runs 100",
    "frontier": "assets.csv --points 2",
    "fit": "lives.csv --by site",
    "calendar": "assets.csv --start 2027-01-04 --horizon 1680",
}
FIRST_SHEETS = ("assets", "bands", "rates", "frontier", "fits", "jobs")


@pytest.fixture(autouse=True)
def inputs(scratch_folder):
    header = "name,shape,scale,preventive_cost,failure_cost,current_age"
    assets = f"{header}\n{NAME},3,2000,1,9,0\n{'long' * 20},3,3000,1,9,0\n"
    Path("assets.csv").write_text(assets, encoding="utf-8")
    lives = "".join(f"{NAME},{time},F\n" for time in (5, 7, 8, 11))
    Path("lives.csv").write_text(f"site,time,status\n{lives}", encoding="utf-8")


def run(line, *more, charset="utf-8", columns=80):
    runner = CliRunner(charset=charset, env={"COLUMNS": str(columns)})
    return runner.invoke(app, [*line.split(), *map(str, more)], prog_name="maintopt")


def quick(command, *more, **terminal):
    return run(f"{command} {QUICK[command]}", *more, **terminal)


def written():
    return sorted({path.name for path in Path().iterdir()} - {"assets.csv", "lives.csv"})


@pytest.mark.parametrize(("command", "first_sheet"), list(zip(QUICK, FIRST_SHEETS, strict=True)))
def test_a_narrow_ascii_terminal_and_a_workbook(command, first_sheet):
    done = quick(command, "--out", "out.xlsx", charset="ascii", columns=40)
    assert done.exit_code == 0, done.stderr
    text = done.stdout.partition("To paste")[0]
    assert max(map(len, text.splitlines())) <= 40
    assert "[/b]" in text
    assert not re.search(r"\x1b|\\u2[05]", text)
    assert openpyxl.load_workbook("out.xlsx").sheetnames[0] == first_sheet


@pytest.mark.parametrize("command", QUICK)
def test_json_survives_an_old_code_page(command):
    parsed = json.loads(quick(command, "--json", charset="cp437").stdout)
    assert json.dumps(NAME) in json.dumps(parsed)


def test_a_fitted_law_can_be_pasted_from_an_ascii_terminal():
    text = quick("fit", charset="ascii").stdout
    assert tomllib.loads(text[text.index("[[asset]]") :])["asset"][0]["name"] == NAME


@pytest.mark.parametrize("command", QUICK)
def test_an_output_that_is_an_input_or_has_no_folder(command):
    source = Path(QUICK[command].split()[0])
    before = source.read_bytes()
    for path, reason in ((source, "is an input"), ("no/out.csv", "no folder")):
        done = quick(command, "--out", path)
        assert (done.exit_code, done.stdout) == (2, "")
        assert reason in done.stderr
    assert source.read_bytes() == before


@pytest.mark.parametrize("command", QUICK)
def test_a_page_beside_a_table(command):
    assert ".html or .htm" in quick(command, "--report", "a.pdf", "--out", "a.csv").stderr
    assert not written()
    done = quick(command, "--report", "a.html", "--out", "a.csv")
    assert (done.exit_code, written()) == (0, ["a.csv", "a.html"]), done.stderr
    assert "</html>" in Path("a.html").read_text(encoding="utf-8")


def test_an_infeasible_plan_gets_a_page_and_no_table():
    flags = ["--reliability", 0.999, "--report", "a.html", "--out", "a.csv"]
    assert run("solve", INSTANCES / "two-units.toml", *flags).exit_code == 3
    assert written() == ["a.html"]
    # Chance failures alone allow exp(-8 * 0.0009).
    assert "0.9928" in Path("a.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("writer", ["files.output._write_csv", "report.html.page.write_page"])
def test_if_one_output_fails_neither_is_written(monkeypatch, writer):
    def fail(*_):
        raise InputError("The disk is full.")

    Path("a.html").write_text("old")
    monkeypatch.setattr(f"maintopt.{writer}", fail)
    assert quick("solve", "--report", "a.html", "--out", "a.csv").exit_code == 2
    assert (written(), Path("a.html").read_text()) == (["a.html"], "old")


@pytest.mark.parametrize("command", ["", *QUICK, "example"])
def test_help_fits_and_is_not_cut(command):
    lines = run(f"{command} --help").stdout.splitlines()
    assert max(map(len, lines)) <= 80
    assert not [line for line in lines[1:] if re.search(r"\w\.\.\.$", line)]
    if command in QUICK:
        assert lines.index("Main flags:") < lines.index("Reading tables:")
        assert all(flag.help for flag in get_command(app).commands[command].params)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("slove assets.csv", "'solve'"),
        ("solve assets.csv --jsno", "--json"),
        ("solve assets.csv --reliability 0.9", "--mission-time"),
        ("solve assets.csv --mission-time 9", "--mission-time: it has no effect"),
        ("simulate assets.csv --max-draws 3", "--max-draws: 3"),
        ("simulate assets.csv --runs 1.5", "not a whole number"),
        ("frontier assets.csv --tolerance 0.1", "No such option"),
        ("frontier assets.csv --targets high", "not a number"),
        ("frontier assets.csv --targets 98", "--targets: 98"),
        ("frontier assets.csv --targets ,", "not a number"),
    ],
)
def test_a_wrong_line_is_answered_in_flags(line, said):
    done = run(line)
    assert done.exit_code == 2
    assert said in done.stderr


def test_the_flags_that_an_error_names_mend_a_bare_table():
    orders = INSTANCES / "records" / "fan-orders.csv"
    Path("fans.csv").write_text(f'name,records,preventive_cost,failure_cost\nfan,"{orders}",1,9\n')
    assert "--preventive-code" in run("solve fans.csv").stderr
    codes = "--as-of 2026-06-30 --failure-code ZBRK --preventive-code ZPLN --ignore-code ZINS"
    (fit,) = json.loads(run(f"solve fans.csv --json --method direct {codes}").stdout)["fits"]
    assert fit["failures"] == orders.read_text().count("ZBRK")


def test_a_flag_for_records_keeps_the_rest_of_the_section():
    Path("a.toml").write_text(
        '[records]\nby = "site"\n[[asset]]\nname = "a"\nrecords = "two.csv"\n'
        "preventive_cost = 1\nfailure_cost = 9\n"
    )
    Path("two.csv").write_text("site,x,y\na,5,1\na,7,2\na,8,3\nb,1,4\nb,2,5\n")
    done = run("solve a.toml --json --method direct --time-column x")
    assert json.loads(done.stdout)["fits"][0]["failures"] == 3


def test_a_plan_is_told_of_keys_where_fit_is_told_of_flags():
    Path("one.csv").write_text("time\n5\n")
    Path("a.csv").write_text("name,records,preventive_cost,failure_cost\na,one.csv,1,9\n")
    assert "--shape 2" in run("fit one.csv").stderr
    assert "shape = 2" in run("solve a.csv").stderr


def test_the_help_of_a_calendar_lists_allowed_intervals():
    assert "--allowed-intervals" in run("calendar --help").stdout


def test_a_calendar_merges_its_idle_periods():
    text = run("calendar", INSTANCES / "calendar.toml").stdout
    assert re.search(r"2027-03-22 blackout +2 +0 ", text)
    assert re.search(r"Total +26 ", text)
    assert "2027-03-29" not in text


def test_an_infeasible_simulation_gives_the_diagnosis():
    assert "0.9928" in run("simulate --reliability 0.999", INSTANCES / "two-units.toml").stdout
