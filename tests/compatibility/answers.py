"""Runs the command on every case, and collects its exit status, JSON and tables."""

import contextlib
import csv
import datetime
import json
import re
import shlex
import shutil
import tempfile
import tomllib
from pathlib import Path

import openpyxl
from typer.testing import CliRunner

from maintopt.cli import app

HERE = Path(__file__).parent
INSTANCES = HERE.parents[1] / "instances"

STATISTICS = ("mean", "sum", "max", "mse", "asset_mse", "regret", "cvar")
DESIGNS = ("L9", "L27", "L81", "factorial", "sample --samples 8 --seed 3")
OTHER_EXAMPLES = ("fleet", "blank-plan", "blank-workbook", "no-such-example")
SMALL_SIMULATION = "--seed 7 --runs 100 --cycles 200 --max-draws 20000"
FAN_ORDERS = (
    "instances/records/fan-orders.csv --as-of 2026-06-30 "
    "--failure-code ZBRK --preventive-code ZPLN --ignore-code ZINS"
)


def commands_for(plan):
    text = (HERE / plan if plan.startswith("plans") else INSTANCES.parent / plan).read_text("utf-8")
    mission = "" if "mission_time" in text else " --mission-time 1"
    published = "two-units" in plan or "published" in plan
    period, horizon = ("2 days", "12 days") if published else ("4 weeks", "24 weeks")
    dates = f" --start 2027-01-04 --period '{period}' --horizon '{horizon}'"
    points = "--points 3" if plan == "instances/two-units.toml" else "--targets 0.98"
    if not re.search(r'time_unit = "(h|days|weeks)"', text):
        dates += " --use-per-period " + ("10" if "bearings" in plan else "700")
    return [
        f"solve {plan}",
        f"stability {plan}",
        f"simulate {plan} {SMALL_SIMULATION}",
        f"frontier {plan} {points}{mission}",
        f"calendar {plan}{'' if '[calendar]' in text else dates}",
    ]


def command_lines():
    """What to record. The tests take their cases from the snapshots instead."""
    found = [*INSTANCES.rglob("*.toml"), INSTANCES / "fleet.csv"]
    plans = sorted(path.relative_to(INSTANCES.parent).as_posix() for path in found)
    plans += ["plans/limited.toml", "plans/infeasible.toml"]
    lines = [line for plan in plans for line in commands_for(plan)]
    for name in ("laws", "repairs", "no-costs", "scenario-table"):
        lines += [f"solve plans/{name}.toml", f"simulate plans/{name}.toml {SMALL_SIMULATION}"]
    lines += [
        f"solve {plan} --method {method}"
        for plan in ("instances/age.toml", "instances/two-units.toml", "plans/limited.toml")
        for method in ("ipopt", "direct", "grid")
    ]
    lines += [f"solve plans/noisy.toml --statistic {statistic}" for statistic in STATISTICS]
    lines += [f"solve plans/noisy.toml --design {design}" for design in DESIGNS]
    lines += [
        "solve plans/noisy.toml --method ipopt",
        "solve plans/noisy.toml --allowed-intervals 30,60,90",
        "solve plans/limited.toml --objective downtime",
        "stability plans/repairs.toml",
        "solve plans/limited.toml --allowed-intervals 60,120,240",
        "solve instances/age.toml --objective downtime --tolerance 0.1",
        "solve instances/two-units.toml --reliability 0.987",
        "solve instances/robust.toml --reliability 0.999",
        "solve instances/allowed-intervals.toml --reliability 0.99999",
        "stability instances/age.toml --objective downtime",
        "frontier instances/two-units.toml --targets 0.987,0.9999",
        "frontier instances/age.toml --points 2 --mission-time 24",
        "calendar instances/calendar.toml --crew-hours 1",
        "fit instances/records/bearings.csv",
        "fit instances/records/bearings.csv --law best",
        "fit instances/records/bearings.csv --shape 2 --confidence 0.9",
        f"fit {FAN_ORDERS}",
        f"fit {FAN_ORDERS} --law best",
    ]
    # A second run costs as much as the first, so CSV is asked of a few plans only.
    with_csv = re.compile(r"^fit |/age\.toml(?! --(method|objective))|^calendar .*calendar.toml$")
    cases = [f"{line} --json --out out.xlsx" for line in lines]
    cases += [f"{line} --out out.csv" for line in lines if with_csv.search(line)]
    examples = sorted(path.stem for path in INSTANCES.glob("*.toml"))
    return cases + [f"example {name}".strip() for name in ("", *examples, *OTHER_EXAMPLES)]


@contextlib.contextmanager
def folder_of_plans():
    """Works in a copy, so that answers hold only relative paths."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(INSTANCES, "instances")
        shutil.copytree(HERE / "plans", "plans")
        yield


def answer_to(line):
    """Call this inside `folder_of_plans`."""
    arguments = shlex.split(line)
    if arguments[0] == "example":
        return example_written(arguments)
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    answer = {"exit_status": done.exit_code}
    if "--json" in arguments:
        answer["json"] = json.loads(done.stdout) if done.stdout else None
    out = Path(arguments[-1])
    answer["sheets"] = sheets_in(out) if out.exists() else None
    out.unlink(missing_ok=True)
    return answer


def example_written(arguments):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        done = CliRunner().invoke(app, arguments, catch_exceptions=False)
        files = sorted(path for path in Path().rglob("*") if path.is_file())
        return {
            "exit_status": done.exit_code,
            "files": {path.as_posix(): contents_of(path) for path in files},
        }


def contents_of(path):
    if path.suffix == ".toml":
        return json.loads(json.dumps(tomllib.loads(path.read_text("utf-8")), default=str))
    if path.suffix == ".csv":
        return {"sheets": sheets_in(path)}
    # Around its headings, the blank workbook has guidance, which may be reworded.
    rows = openpyxl.load_workbook(path)["assets"].values
    return {"sheets": {"assets": dict.fromkeys(next(row for row in rows if "name" in row))}}


def sheets_in(path):
    if path.suffix == ".csv":
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = [[number_or_text(cell) for cell in row] for row in csv.reader(file)]
        return {"csv": columns_of(rows)}
    return {sheet.title: columns_of(list(sheet.values)) for sheet in openpyxl.load_workbook(path)}


def columns_of(rows):
    headings, *body = rows or [[]]
    return {str(name): [cell_value(row[i]) for row in body] for i, name in enumerate(headings)}


def number_or_text(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None


def cell_value(cell):
    if isinstance(cell, datetime.date):
        return f"date {cell.isoformat()}"
    # A workbook has one type of number, which openpyxl reads as int when it is whole.
    return float(cell) if type(cell) is int else cell
