import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
from typer.testing import CliRunner

import maintopt
from maintopt.cli import app

INSTANCES = Path(__file__).parents[2] / "instances"
TWO_UNITS = INSTANCES / "two-units.toml"
HEADINGS = "name,shape,scale,preventive_cost,failure_cost"


def solve(*arguments):
    return CliRunner().invoke(app, ["solve", *map(str, arguments)])


def python(*arguments, stdout=subprocess.PIPE, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, stdout=stdout, stderr=subprocess.PIPE, env=os.environ | environment
    )


@pytest.mark.parametrize("path", sorted(INSTANCES.glob("*.*")), ids=lambda path: path.name)
def test_every_instance_is_solved(path):
    run = solve(path)
    assert run.exit_code == 0
    # The fans have few failures, which is rightly warned of.
    assert ("fewer than 30 failures" in run.stderr) if path.stem == "fans" else not run.stderr
    assert f"Optimal, by {'HiGHS' if 'allowed' in path.stem else 'IPOPT'}" in run.stdout


@pytest.mark.parametrize(
    ("name", "intervals"),
    [("two-units", [117, 267]), ("two-units-mixed", [132, 285]), ("minimal-repair", [1200])],
)
def test_published_and_closed_form_intervals(name, intervals):
    result = json.loads(solve(INSTANCES / f"{name}.toml", "--json").stdout)
    assert [round(asset["interval"]) for asset in result["assets"]] == intervals


def test_flags_override_the_plan():
    flags = "--reliability 0.975 --mission-time 16 --budget 9 --time-unit d --method direct --json"
    result = json.loads(solve(TWO_UNITS, *flags.split()).stdout)
    assert result["failure_rate"] == pytest.approx(0.025317808 / 16)  # -ln 0.975
    assert {limit["name"] for limit in result["limits"]} == {"reliability", "budget"}
    assert (result["time_unit"], result["method"]) == ("d", "direct")


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--colour", "--colour"),
        ("--budget much", "much"),
        ("--method ipop", '"ipopt"'),
        ("--objective speed", "speed"),
        ("--reliability 98", "0.98 for 98%"),
        ("--tolerance nan", "tolerance"),
        ("--downtime -1", "downtime"),
    ],
)
def test_bad_flags_exit_2(flags, named):
    run = solve(TWO_UNITS, *flags.split())
    assert (run.exit_code, run.stdout) == (2, "")
    assert named in run.stderr


def test_infeasible_prints_the_diagnosis_and_writes_nothing(tmp_path):
    run = solve(TWO_UNITS, "--reliability", 0.999, "--json", "--out", tmp_path / "out.csv")
    assert run.exit_code == 3
    # Chance failures alone allow exp(-8 * 0.0009).
    assert json.loads(run.stdout)["diagnosis"][0]["best"] == pytest.approx(0.992826, abs=1e-5)
    assert not list(tmp_path.iterdir())
    assert "0.9928" in solve(TWO_UNITS, "--reliability", 0.999).stdout


def test_out_writes_tables(tmp_path):
    for name in ("out.csv", "out.xlsx"):
        assert solve(TWO_UNITS, "--method", "direct", "--out", tmp_path / name).exit_code == 0
    rows = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert [round(float(row["interval"])) for row in rows] == [117, 267]
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert book.sheetnames == ["assets", "findings", "limits", "checks", "summary", "inputs"]


@pytest.mark.parametrize(
    ("error", "out", "status", "message"),
    [
        (maintopt.SolverError("It disagrees."), "out.csv", 1, "error: It disagrees."),
        (ZeroDivisionError("oops"), "out.csv", 1, "ZeroDivisionError: oops"),
        (KeyboardInterrupt(), "out.csv", 130, "Interrupted"),
        (AssertionError("solved before --out was checked"), "out.pdf", 2, ".csv or .xlsx"),
    ],
)
def test_a_failure_is_a_message_and_a_status(monkeypatch, tmp_path, error, out, status, message):
    def fail(*_):
        raise error

    monkeypatch.setattr("maintopt.optimise.solve", fail)
    run = solve(TWO_UNITS, "--out", tmp_path / out)
    assert (run.exit_code, run.stdout) == (status, "")
    assert message in run.stderr
    assert not list(tmp_path.iterdir())


def test_a_warning_goes_once_to_standard_error(tmp_path):
    (plan := tmp_path / "a.csv").write_text(f"{HEADINGS},max_intervall\na,2,100,1,9,50\n")
    run = solve(plan, "--json", "--method", "direct")
    assert run.stderr.count("warning:") == len(json.loads(run.stdout)["warnings"]) == 1


def test_names_stay_text_in_an_ascii_terminal(tmp_path):
    rows = "[/b]é\x1b[2J:fire:,2,100,1,9\n" + "long" * 40 + ",2,100,1,9\n"
    (plan := tmp_path / "a.csv").write_text(f"{HEADINGS}\n{rows}", encoding="utf-8")
    arguments = ("-m", "maintopt", "solve", plan, "--method", "direct")
    run = python(*arguments, PYTHONIOENCODING="ascii", COLUMNS="80")
    report = run.stdout.decode("ascii")
    assert r"[/b]\xe9\x1b[2J:fire:" in report
    assert r"\u" not in report
    assert max(map(len, report.splitlines())) <= 80


@pytest.mark.parametrize("method", ["auto", "direct", "ipopt"])
def test_lack_of_memory_advises_the_direct_method_only_in_place_of_ipopt(monkeypatch, method):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr("maintopt.optimise.solve", fail)
    run = solve(TWO_UNITS, "--method", method)
    assert run.exit_code == 1
    assert ("--method direct" in run.stderr) == (method == "ipopt")


def test_help_and_version_import_nothing_heavy():
    for flags, shown in (("solve --help", "--mission-time"), ("--version", maintopt.__version__)):
        run = python("-X", "importtime", "-m", "maintopt", *flags.split())
        assert shown in run.stdout.decode()
        assert not any(name in run.stderr for name in (b"numpy", b"pandas", b"pyomo"))
