"""The .ics file of a calendar, read by the independent parser `icalendar`."""

import json
from datetime import date, datetime
from pathlib import Path

import icalendar
import pandas as pd
import pytest
from typer.testing import CliRunner

import maintopt
from maintopt.cli import app

HALL = Path(__file__).parents[2] / "instances" / "calendar.toml"
# Each is best replaced every 280·√(1/4) = 140 days, which is 20 weeks.
PUMP = {"policy": "minimal_repair", "shape": 2, "scale": 280, "current_age": 0, "crew_hours": 3}
PUMP |= {"preventive_cost": 100, "failure_cost": 400}
DATES = {"start": "2027-01-04", "period": "1 week", "horizon": "45 weeks"}
pytestmark = pytest.mark.usefixtures("scratch_folder")


def read(path="work.ics"):
    found = icalendar.Calendar.from_ical(Path(path).read_bytes())
    assert not any(part.errors for part in found.walk())
    return found.walk("VEVENT")


def events(names=("pump",), title="Hall", keys=(), **settings):
    frame = pd.DataFrame({"name": names, **PUMP, **dict(keys)})
    plan = maintopt.Plan.from_frame(frame, time_unit="days", title=title)
    maintopt.calendar(plan, **DATES | settings).to_ics("work.ics")
    return read()


def span(event):
    return event["DTSTART"].dt, event["DTEND"].dt


def uids(found):
    return [str(event["UID"]) for event in found]


def test_each_job_is_an_event_of_one_day_with_the_users_columns():
    first, second = events(keys={"Description": "Feed pump", "Area": "North", "Line": 7})
    assert span(first) == (date(2027, 5, 24), date(2027, 5, 25))
    assert span(second) == (date(2027, 10, 11), date(2027, 10, 12))
    assert first["SUMMARY"] == "Replace pump (Feed pump)"
    said = set(first["DESCRIPTION"].splitlines())
    assert {"Area: North", "Line: 7", "Crew hours: 3", "Finish by: 2027-05-30"} <= said


def test_a_long_job_takes_all_its_days():
    (event,) = events(keys={"current_age": 150}, crew_hours=1, horizon="10 weeks")
    assert span(event) == (date(2027, 1, 4), date(2027, 1, 25))


def test_periods_of_hours_keep_their_times():
    (event,) = events(keys={"current_age": 139.5}, period="6 hours", horizon="2 days")
    assert span(event) == (datetime(2027, 1, 4, 12), datetime(2027, 1, 4, 18))


def test_a_moved_job_keeps_its_identifier_and_no_other_job_has_it():
    before, moved = events(), events(["fan", "pump"], blackouts=["2027-05-20..2027-06-06"])
    pump = [event for event in moved if "pump" in event["SUMMARY"]]
    assert uids(pump) == uids(before)
    assert span(pump[0]) != span(before[0])
    assert pump[0]["SEQUENCE"] >= before[0]["SEQUENCE"]
    assert len({*uids(moved), *uids(events(title="Yard"))}) == 6


def test_names_stay_text():
    names = ["a;b,c\\n:d", "x\r\nEND:VEVENT\r\nATTENDEE:y", "é𝄞泵" * 40, "bell\x07"]
    keys = {"Description": names}
    found = events([f"p{n}" for n in range(4)], names[1], keys, horizon="25 weeks")
    expected = [names[0], names[1].replace("\r", ""), names[2], "bell\\x07"]
    assert [event["SUMMARY"] for event in found] == [
        f"Replace p{n} ({name})" for n, name in enumerate(expected)
    ]
    assert not any("ATTENDEE" in event for event in found)
    *lines, rest = Path("work.ics").read_bytes().split(b"\r\n")
    assert rest == b""
    assert max(map(len, lines)) == 75
    assert all(line.decode().isprintable() for line in lines)


def test_a_calendar_with_no_jobs_is_still_a_valid_file():
    assert events(horizon="2 weeks") == []
    assert icalendar.Calendar.from_ical(Path("work.ics").read_bytes()).subcomponents


def run(command, *flags):
    return CliRunner().invoke(app, [command, str(HALL), "--out", "work.ics", *flags])


def test_the_command_writes_the_jobs_that_it_prints():
    printed = run("calendar", "--json")
    days = [job["date"] for job in json.loads(printed.stdout)["jobs"]]
    assert [str(span(event)[0]) for event in read()] == days


def test_nothing_is_written_without_a_calendar():
    refused = run("solve")
    assert (refused.exit_code, "maintopt calendar" in refused.stderr) == (2, True)
    limits = {"reliability": 0.9999, "mission_time": 30}
    assert run("calendar", "--reliability", "0.9999", "--mission-time", "30").exit_code == 3
    with pytest.raises(maintopt.InputError, match="infeasible"):
        maintopt.calendar(maintopt.read_plan(HALL, **limits)).to_ics("work.ics")
    assert not list(Path().iterdir())
