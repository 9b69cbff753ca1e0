from math import inf

import pandas as pd
import pytest

from maintopt.errors import InputError
from maintopt.files.records import read_records

FAILED_THEN_SUSPENDED = [(7, 7, 1, 0), (12, inf, 1, 0)]


def rows(records, group=None):
    lives = records.groups[group]
    return sorted(zip(lives.low, lives.high, lives.count, lives.entry, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "time,status | 7,F | 12,S",
        "Age (h),State | 7, failed | 12,Still running",
        "TTF,whatever | 7,Failure | 12,censored",
        "time,event | 7,1.0 | 12,0.0",
        "time,Failed? | 7,yes | 12,no",
        "time,failed | 7,T | 12,F",
        "time,censored | 7,0 | 12,1",
        "time,IsSuspended | 7,FALSE | 12,TRUE",
        "Failure time,Censored | 7,0 | 12,1",
        "serial,type,operating hours,status | A1,pump,7,F | A2,fan,12,C",
        "Failures,Suspensions | 7,12",
        "failure times,right censored times | 7, | ,12",
        "time,failures,suspensions | 7,1,0 | 12,,1",
        "time,status | 7,F | 12,S | 0,S",
        "start,end,status | 2025-01-01,2025-01-08,F | 2025-01-01,2025-01-13,S",
    ],
)
def test_layouts_of_the_same_lives(read, text):
    assert rows(read(text)) == FAILED_THEN_SUSPENDED


@pytest.mark.parametrize("text", ["7 | 12", "Anything at all | 7 | 12"])
def test_a_list_of_times_needs_no_heading(read, text):
    assert rows(read(text)) == [(7, 7, 1, 0), (12, 12, 1, 0)]


@pytest.mark.parametrize("end", ["*", "", "inf"])
def test_inspections(read, end):
    records = read(f"Start,End,Frequency | *,6,2 | 6,12,5 | 12,{end},18")
    assert rows(records) == [(0, 6, 2, 0), (6, 12, 5, 0), (12, inf, 18, 0)]


def test_a_suspension_lasts_to_the_end_of_its_interval(read):
    records = read("Number in State,Last Inspected,State F or S,State End Time | 2,3,F,6 | 4,6,S,9")
    assert rows(records) == [(3, 6, 2, 0), (9, inf, 4, 0)]


@pytest.mark.parametrize("headings", ["entry,time,event", "start,stop,event"])
def test_delayed_entry(read, headings):
    assert rows(read(f"{headings} | 2,7,1 | ,12,0")) == [(7, 7, 1, 2), (12, inf, 1, 0)]


def test_a_life_without_an_end_date_runs_to_the_as_of_date(read):
    text = "Installed,Failure date | 2025-01-01,2025-01-08 | 2025-01-03,"
    assert rows(read(text, as_of="2025-01-15")) == FAILED_THEN_SUSPENDED


@pytest.mark.parametrize("code", [1, "1", "1.0", [1]])
def test_the_failure_code_settles_a_neutral_heading(read, code):
    assert rows(read("time,status | 7,1 | 12,0", failure_code=code)) == FAILED_THEN_SUSPENDED


def test_groups_keep_their_names(read):
    records = read("site,time,status | 007,7,F | 01,5,F | 007,12,S", by="Site")
    assert list(records.groups) == ["007", "01"]
    assert rows(records, "007") == FAILED_THEN_SUSPENDED


def test_units_are_read_and_converted(read):
    text = "Age (days),Entry (h),status | 7,12,F"
    records = read(text, convert_to="h")
    assert (rows(records), records.time_unit) == ([(168, 168, 1, 12)], "h")
    with pytest.raises(InputError, match="different units"):
        read(text)


def test_a_data_frame_passes_the_same_checks():
    frame = pd.DataFrame({"time": [7, 12], "failed": [True, False]})
    assert rows(read_records(frame)) == FAILED_THEN_SUSPENDED
    with pytest.raises(InputError, match=r"row 1.*negative"):
        read_records(frame.assign(time=[7, -1]))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,status | 7,1 | 12,0", {}, "opposite things.*failure_code"),
        ("time,status | 7,1 | 12,1", {}, "failure_code"),
        ("time,state | 7,yes | 12,no", {}, "failure_code"),
        ("time,censor | 7,1 | 12,0", {}, "failure_code"),
        ("time,event | 7,2 | 12,1", {}, "failure_code"),
        ("time,event (0 = failed) | 7,0 | 12,1", {}, "failure_code"),
        ("time,status | 7,F | 12,X", {}, 'line 3.*"X" is not a known status'),
        ("time,status | 7,F | 12,", {}, "line 3.*empty cell"),
        ("time,xyz | 7,1 | 12,0", {}, "status_column"),
        ("time,status | 7,1 | 12,0", {"failure_code": "2"}, "matches no row"),
        ("time,status | 7,F | 12,S", {"failure_code": "S"}, "says the opposite"),
        ("time | 7 | 12", {"failure_code": "1"}, "status_column"),
        ("time,status | 0,F | 12,S", {}, "line 2.*age zero"),
        ("time,status | soon,F | 12,S", {}, "line 2.*not a number"),
        ("time,event,entry | 7,1,9", {}, "line 2.*entry after its exit"),
        ("time,status,qty | 7,F,2.5", {}, "line 2.*whole number"),
        ("number,time | 1,7 | 2,9 | 3,12", {}, "number the rows"),
        ("start,end | 9,6", {}, "before the start"),
        ("start,end | 3,later", {}, "not a number"),
        ("start,end,status | 3,6,F", {}, "entry_column or start_column"),
        ("time,age | 7,8", {}, "time_column"),
        ("time | 7", {"by": "site"}, "no column has that heading"),
        ("time | 7", {"asof": "2025-01-01"}, 'Did you mean "as_of"'),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_all_mistakes_come_in_one_run(read):
    with pytest.raises(InputError) as caught:
        read("time,status,count,entry | -3,F,1,0 | 5,?,1,0 | 5,F,-1,0 | 5,F,1,8")
    places = sorted(problem.split(", ")[1] for problem in caught.value.problems)
    assert places == ["line 2", "line 3", "line 4", "line 5"]


def test_an_unused_column_is_reported_until_it_is_set_aside(read):
    text = "time,status,lot | 7,F,30 | 12,S,4"
    assert '"lot"' in read(text).warnings[0]
    assert read(text, ignore_column="lot").warnings == []
    assert rows(read(text, count_column="lot")) == [(7, 7, 30, 0), (12, inf, 4, 0)]
