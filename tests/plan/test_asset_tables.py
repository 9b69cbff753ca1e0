"""Tables of assets as people write them. All the data are synthetic."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize
from typer.testing import CliRunner

import maintopt
from maintopt import InputError, Plan, read_plan
from maintopt.cli import app

pytestmark = pytest.mark.usefixtures("scratch_folder")

HEAD = "Tag,Beta,Eta,PM cost,CM cost"


def table(*lines, **options):
    Path("f.csv").write_text("\n".join(lines), encoding="utf-8")
    return read_plan("f.csv", **options)


def refusal(*lines, **options):
    with pytest.raises(InputError) as caught:
        table(*lines, **options)
    return str(caught.value)


def run(command):
    return CliRunner().invoke(app, command.split())


def test_a_third_parameter_shifts_the_optimum():
    def survival(age):
        return np.exp(-((max(age - 1800, 0) / 6000) ** 2.4))

    def cost_rate(age):
        return (1300 - 1150 * survival(age)) / (1800 + integrate.quad(survival, 1800, age)[0])

    best = optimize.minimize_scalar(cost_rate, bounds=(1800, 9000)).x
    result = maintopt.solve(table(f"{HEAD},Gamma", "a,2.4,6000,150,1300,1800"), "direct")
    assert result.assets["interval"][0] == pytest.approx(best, rel=1e-4)
    assert "Gamma" in result.assets
    assert not result.warnings


@pytest.mark.parametrize(
    "heading", ["Threshold", "\u03b3", "Weibull gamma", "Gamma (h)", "Threshold (\u03b3)", "t0"]
)
def test_names_of_the_third_parameter(heading):
    plan = table(f"{HEAD},Location,{heading}", "a,2,6000,1,9,Hall 2,1800")
    assert plan.table["location"][0] == 1800
    assert f'"{heading}" as location' in plan.input_notes[0]


@pytest.mark.parametrize(
    ("heading", "cell"), [("Threshold (mm/s)", 700), ("Threshold", 7.1), ("Gamma", "yes")]
)
def test_a_column_that_is_no_age_is_no_location(heading, cell):
    assert "location" not in table(f"{HEAD},{heading}", f"a,2,6000,1,9,{cell}").table.numbers


def test_a_doubtful_third_parameter_needs_the_option():
    lines = f"{HEAD},Gamma,Threshold", "a,2,6000,1,9,500,700"
    assert 'columns="Gamma=location"' in refusal(*lines)
    assert table(*lines, columns="Gamma=none").table["location"][0] == 700
    assert table(*lines, columns={"gamma": "location"}).table["location"][0] == 500
    assert "gamma law" in refusal(f"{HEAD},law,Gamma", "a,2,6000,1,9,gamma,500")
    assert "no column has that heading" in refusal(*lines, columns="Delta=location")
    assert "cannot be used" in refusal(*lines, columns="Gamma=place")


@pytest.mark.parametrize(
    ("cell", "months"),
    {
        "Quarterly": 3,
        "Half-yearly": 6,
        "semi-annual": 6,
        "ANNUALLY": 12,
        "5 years": 60,
        "1.5 Yrs": 18,
        "6-monthly": 6,
        "Six monthly": 6,
        "every 2 years": 24,
        "Every month": 1,
        "1460h": 2,
        "14 600 hours": 20,
        "Weekly": 12 * 7 / 365,
        "7": 7,
    }.items(),
)
def test_a_cell_may_name_its_unit(cell, months):
    plan = table("Tag,Beta,Eta (months),Cp,Cf,Max interval", f"a,2,36,1,9,{cell}", "b,2,3 y,1,9,")
    assert plan.table["max_interval"][0] == pytest.approx(months)
    assert list(plan.table["scale"]) == [36, 36]


def test_cells_alone_may_give_the_unit():
    plan = table("Tag;Beta;Eta;Cp;Cf;Current interval", "a;2;18000 h;1;9;Yearly", "b;2;2,5 y;1;9;")
    assert plan.time_unit == "h"
    assert list(plan.table["scale"]) == [18000, 21900]
    assert plan.table["current_interval"][0] == 8760


def test_plain_numbers_beside_units_need_a_unit():
    lines = f"{HEAD},Max interval", "a,2,18000,1,9,Quarterly"
    assert 'time_unit="h"' in refusal(*lines)
    assert table(*lines, time_unit="h").table["max_interval"][0] == 2190
    assert '"Eta" must be in h already' in table(*lines, convert_to="h").warnings[0]
    assert "line 2" in refusal(*lines, time_unit="km")
    assert "time_unit" in refusal(HEAD, "a,2,18000,1,9", "b,2,5 years,1,9")
    assert "twice in a period" in refusal(lines[0], "a,2,18000,1,9,Bi-annual", time_unit="h")
    frame = pd.read_csv("f.csv").replace("Bi-annual", "2 days")
    assert Plan(frame, time_unit="h").table["max_interval"][0] == 48


@pytest.mark.parametrize(
    "unit",
    [
        "(thousands of hours)",
        "in thousands of hours",
        "(1000 h)",
        "(1,000 hours)",
        "(kh)",
        "\uff08kh\uff09",
        "['000 hrs]",
        "(x1000 h)",
        "(10^3 h)",
        "(h, thousands)",
        "(hours x 1000)",
        "(1000s of hours)",
    ],
)
def test_a_multiple_of_a_unit_keeps_its_factor(unit):
    lines = f"Tag;Beta;Eta {unit};Cp;Cf;Max interval (h)", "a;2;6;1;9;2000"
    assert 'convert_to="h"' in refusal(*lines)
    assert table(*lines, convert_to="h").table["scale"][0] == 6000


def test_a_multiple_in_only_some_headings_is_pointed_out():
    plan = table("Beta,Eta (1000 km),Cp (k€),Cf,Max interval", "2,60,1,9000,40000")
    assert '"Cf" must be in k€' in plan.warnings[0]
    assert '"Max interval" must be in 1000 km' in plan.warnings[1]
    assert table("Beta,Eta (1000 km),Cp,Cf", "2,60,1,9", convert_to="km").table["scale"][0] == 6e4


def test_allowed_intervals_in_words():
    plan = table(
        f"{HEAD},Allowed intervals", "a,2,36,1,9,Monthly; Quarterly; 2 years", time_unit="mo"
    )
    assert plan.table.texts["allowed_intervals"][0] == pytest.approx((1, 3, 24))


def test_mttr_is_read_only_where_the_plan_has_no_answer_without_it():
    lines = f"{HEAD},MTTR", "a,2,900,1,9,8"
    kept = table(*lines)
    assert "failure_time" not in kept.table.numbers
    assert 'Did you mean "failure_time"?' in kept.warnings[0]
    for plan in (table(*lines, downtime=0.02), table(*lines, columns="MTTR=failure_time")):
        assert plan.table["failure_time"][0] == 8
        assert '"MTTR" as failure_time' in plan.input_notes[0]
        assert not plan.warnings
    lines = "Tag,Beta,Eta (days),PM duration (h),MTTR (h)", "a,2,900,6,48"
    assert table(*lines, objective="downtime", convert_to="days").table["failure_time"][0] == 2


@pytest.mark.parametrize(
    ("heading", "key"),
    {
        "Age (h)": "current_age",
        "Running hours": "current_age",
        "Labour hours": "crew_hours",
        "Man-hours": "crew_hours",
        "PM frequency": "current_interval",
        "Interval in days": "current_interval",
        "Max interval allowed": "max_interval",
        "Repair time": "failure_time",
        "PM duraton": "preventive_time",
        "Voltage": None,
        "Stage": None,
        "Purchase cost": None,
    }.items(),
)
def test_a_heading_that_looks_like_a_key(heading, key):
    plan = table(f"{HEAD},{heading}", "a,2,900,1,9,80")
    assert [f'Did you mean "{key}"?' in warning for warning in plan.warnings] == [True] * bool(key)
    assert f'Set aside: "{heading}"' in plan.input_notes[0]


BAD_ROWS = HEAD, "a,2,900,1,9", "b,2,tbd,1,9", "c,2,900", "d,-2,900,1,9", "e,2,800,1,9"


def test_bad_rows_are_skipped_and_listed():
    plan = table(*BAD_ROWS, skip_bad_rows=True)
    assert list(plan.table.names) == ["a", "e"]
    assert list(plan.table["scale"]) == [900, 800]
    assert sorted(warning[:13] for warning in plan.warnings) == [f"f.csv, line {n}" for n in "345"]
    assert 'line 3 ("b") and line 5 ("d")' in plan.replace(title="again").input_notes[2]
    assert "wrong number of cells" in plan.input_notes[1]


def test_more_bad_rows_than_are_listed():
    rows = [f"p{n},2,{'x' if n % 10 == 0 else n},1,9" for n in range(500)]
    assert "skip_bad_rows=True" in refusal(HEAD, *rows)
    assert len(table(HEAD, *rows, skip_bad_rows=True).table) == 450


def test_only_mistakes_of_some_rows_of_a_table_are_skipped():
    assert "line 2" in refusal(HEAD, "a,2,x,1,9", "b,2,y,1,9", skip_bad_rows=True)
    assert "needs durations" in refusal(*BAD_ROWS, skip_bad_rows=True, downtime=0.1)
    Path("p.toml").write_text('assets = "f.csv"\n[tables]\nskip_bad_rows = true\n')
    assert len(read_plan("p.toml").table) == 2
    Path("p.toml").write_text('assets = "f.csv"\n[[asset]]\nname = "z"\n')
    with pytest.raises(InputError, match="no life is given"):
        read_plan("p.toml", skip_bad_rows=True)


@pytest.mark.parametrize(
    "command",
    [
        "solve --method direct",
        "stability",
        "simulate --method direct --cycles 500 --confidence 90%",
        "frontier --targets 99.5% --mission-time 8",
        "calendar --time-unit days --horizon 28",
    ],
)
def test_every_answer_says_how_the_table_was_read(command):
    table(*BAD_ROWS, skip_bad_rows=True)
    text = run(f"{command} f.csv --skip-bad-rows --report r.html")
    assert text.exit_code == 0, text.output
    for said in (" ".join(text.stdout.split()), Path("r.html").read_text("utf-8")):
        assert " as shape" in said
        assert "Skipped 2 bad rows" in said
        assert "--mission-time" not in command or "no mission time" not in said
    notes = json.loads(run(f"{command} f.csv --skip-bad-rows --json").stdout)["input_notes"]
    assert notes[0].startswith('Read from f.csv: "Tag" as name, "Beta" as shape')


def test_shares_may_be_percentages():
    shares = {"reliability": "99.9%", "downtime": "2 %", "tolerance": "7%", "mission_time": 1}
    plan = table(f"{HEAD},CM duration", "a,2,900,1,9,4", **shares)
    assert (plan.limits.reliability, plan.limits.downtime, plan.tolerance) == (0.999, 0.02, 0.07)
    answer = run(
        "solve f.csv --reliability 98% --mission-time 1 --downtime 2% --method direct --json"
    )
    assert [limit["target"] for limit in json.loads(answer.stdout)["limits"]] == [0.98, 0.02]


@pytest.mark.parametrize(
    "lines",
    [
        ("Order,Equipment,Date,Order type,Planned cost", "1,P,2024-01-01,PM02,90"),
        ("time,status", "461,F", "79,S"),
        ("Hours", "461", "79"),
    ],
)
def test_records_are_sent_to_fit(lines):
    message = refusal(*lines)
    assert "maintopt fit f.csv" in message
    assert "\n" not in message
