"""Records as exports and published data sets have them. All numbers are synthetic.

A table is written on one line, with " | " between its rows.
"""

from math import inf

import pytest

from maintopt.errors import InputError


def lives(records, group=None):
    """The number of units with each pair of bounds."""
    found, table = {}, records.groups[group]
    for low, high, count in zip(table.low, table.high, table.count, strict=True):
        found[low, high] = found.get((low, high), 0) + count
    return found


def said(records):
    return " ".join([*records.warnings, *records.notes])


# Work orders

AS_OF = "2025-12-31"
ORDERS = [("A", "01-01", "01-02"), ("A", "04-11", "04-14"), ("A", "10-28", "10-28")]
FROM_ORDERS = {(100, 100): 1, (200, 200): 1, (64, inf): 1}


@pytest.mark.parametrize(
    ("headings", "row"),
    [
        ("Equipment,Start date,End date,Type", "{0},2025-{1},2025-{2},CM"),
        ("Type,End,Start,Asset", "Breakdown,2025-{2} 16:00,2025-{1} 08:00,{0}"),
        ("ASSET,ACTUAL START,ACTUAL FINISH,WORK TYPE", "{0},2025-{1},2025-{2},corrective"),
        ("Machine,From,To,Status", "{0},2025-{1},2025-{2},Failed"),
        ("Truck,Started,Completed,Category", "{0},2025-{1},2025-{2},CM"),
        ("Tag,Start date,Finish date,Type,Status", "{0},2025-{1},2025-{2},CM,Closed"),
        ("Equipment,Malfunction start,Malfunction end", "{0},2025-{1},2025-{2}"),
        ("Equipment,Failure date,Repair date", "{0},2025-{1},2025-{2}"),
        ("Equipment,Start date,End date", "{0},2025-{1},2025-{2}"),
        ("ASSETNUM,WORKTYPE,REPORTDATE,ACTSTART,ACTFINISH", "{0},CM,2024-12-01,2025-{1},2025-{2}"),
        ("Asset,Date,Type,Year built", "{0},2025-{1},CM,1990"),
        ("Asset,Date,Type,Cumulative hours,Result", "{0},2025-{1},CM,900,Rejected"),
        ("ID,System,Date,Type", "{0},S{1},2025-{1},CM"),
        ("Equipment,Failure time", "{0},2025-{1} 10:00"),
        ("Equipment,Failure date", "{0},2025-{1}"),
        ("Date of failure,Pump,Remarks,Status", "2025-{1},{0},leak,Closed"),
        ("Anlage,Ausfalldatum", "{0},2025-{1}"),
        ("Asset,Date,Failure mode", "{0},2025-{1},Seal"),
        ("Asset,Date", "{0},2025-{1}"),
        ("Breakdown date", "2025-{1}"),
    ],
)
def test_a_life_runs_from_one_order_to_the_next(read, headings, row):
    text = " | ".join([headings, *(row.format(*order) for order in ORDERS)])
    assert lives(read(text, as_of=AS_OF)) == FROM_ORDERS


@pytest.mark.parametrize("status", ["Type", "Event type"])
def test_rows_that_fill_the_time_are_lives(read, status):
    text = (
        f"Asset,Start date,End date,{status} | A,2025-01-01,2025-04-11,CM | "
        "A,2025-04-12,2025-04-22,PM | A,2025-04-22,2025-05-02,CM"
    )
    assert lives(read(text)) == {(100, 100): 1, (10, inf): 1, (10, 10): 1}


@pytest.mark.parametrize(
    ("heading", "done", "undone"),
    [
        ("Status", "Closed", "CM,Cancelled"),
        ("WO status", "COMP", "PM,CAN"),
        ("System status", "TECO CNF", "PM,CLSD NCMP"),
        ("Estado", "Cerrada", "CM,Anulada"),
        ("Outcome", "Done", "CM,void"),
        ("Order state", "OK", "CM,Canceled - duplicate"),
        ("Completed", "yes", "PM,no"),
        ("Cancelled?", "No", "CM,Yes"),
        ("Deletion flag", "", "CM,X"),
        ("Status", "Completed", "PM,Scheduled"),
    ],
)
@pytest.mark.parametrize("day", ["2025-06-01", ""])
def test_an_order_that_was_not_done_renews_nothing(read, heading, done, undone, day):
    rows = [f"A,2025-{start},CM,{done}" for _, start, _ in ORDERS]
    text = " | ".join([f"Asset,Date,Type,{heading}", *rows, f"A,{day},{undone}"])
    records = read(text, as_of=AS_OF)
    assert lives(records) == FROM_ORDERS
    assert "left out 1 order" in records.warnings[0]
    assert "line 5" in records.warnings[0]


def test_a_failure_counts_while_its_order_is_open(read):
    text = (
        "Asset,Date,Type,Status,Country | A,2025-01-01,CM,Closed,CAN | A,2025-04-11,CM,Closed,CAN "
        "| A,2025-10-28,CM,Open,CAN"
    )
    assert lives(read(text, as_of=AS_OF)) == FROM_ORDERS


# Lives between two dates or years


@pytest.mark.parametrize(
    "headings",
    [
        "installed,removed",
        "Year installed,Year of failure",
        "Install year,Failure year",
        "Baujahr,Ausfalljahr",
        "Commissioned,Retired year",
        "In service,Out of service",
        "Start,End",
    ],
)
@pytest.mark.parametrize("running", ["", "9999", "-1", "0"])
def test_calendar_years(read, headings, running):
    text = f"{headings} | 1970,1990 | 1985,1985 | 2000,{running} | 2010,{running}"
    records = read(text, as_of=2025)
    assert lives(records) == {(20, 20): 1, (0, 1): 1, (25, inf): 1, (15, inf): 1}
    assert records.time_unit == "years"


def test_years_beside_dates_and_with_fractions(read):
    assert lives(read("Pipe,Installed,Failure date | a,1950,1990-03-01")) == {(40, 40): 1}
    assert lives(read("Installed;Removed | 1 950;1 990")) == {(40, 40): 1}
    assert lives(read("Installed,Removed | 1990.5,2001.25")) == {(10.75, 10.75): 1}


def test_ages_that_resemble_years_stay_ages(read):
    for headings in ("lower,upper", "Start (h),End (h)"):
        assert lives(read(f"{headings} | 1900,2000 | 2000,")) == {(1900, 2000): 1, (2000, inf): 1}
    assert lives(read("Year installed,Age,Status | 1990,7,F")) == {(7, 7): 1}


@pytest.mark.parametrize(
    "mark",
    [
        *("9999-12-31", "31.12.9999", "12/31/9999", "99991231", "9999-12-31 23:59:59", "2958465"),
        *("2099-12-31", "31-DEC-4712", "1900-01-01", "00.00.0000", "-1", "NULL", "still running"),
    ],
)
def test_a_placeholder_for_the_end_date_means_still_running(read, mark):
    text = f"Start date,End date | 2025-01-01,2025-01-08 | 2025-01-03,{mark} | 2025-01-03,{mark}"
    records = read(text, as_of="2025-01-15")
    assert lives(records) == {(7, 7): 1, (12, inf): 2}
    assert "still runs" in said(records)


# Censoring

INSPECTED = {(0, 5): 2, (5, 9): 3, (9, inf): 6}


@pytest.mark.parametrize(
    "text",
    [
        "lower,upper,event,count | 5,5,Left,2 | 5,9,Interval,3 | 9,9,Right,6",
        "Start,End,Censoring,n | 5,,L,2 | 5,9,I,3 | 9,,R,6",
        "left,right,Kind,qty | ,5,left-censored,2 | 5,9,interval-censored,3 | ,9,right-censored,6",
        "lower,upper,failed,count | 0,5,1,2 | 5,9,1,3 | 9,9,0,6",
        "lower,upper,whatever,count | 0,5,F,2 | 5,9,F,3 | 9,9,S,6",
        "lower,upper,Failure mode,count | 0,5,Seal,2 | 5,9,Shaft,3 | 9,9,Censored,6",
        "Hours Lower,Hours Upper,Count | 0,5,2 | 5,9,3 | 9,,6",
        "Upper limit (km),Lower limit (km),Count | 5,0,2 | 9,5,3 | ,9,6",
        "time_left,time_right,n | -1,5,2 | 5,9,3 | 9,-1,6",
        "Cycles from,Cycles to,Number of units | 0,5,2 | 5,9,3 | 9,99999,6",
        "Hours (lower),Hours (upper),n | 0,5,2 | 5,9,3 | 9,,6",
        "L,R,freq | 0,5,2 | 5,9,3 | 9,Inf,6",
        "From,To,Failures,Survivors | 0,5,2,9 | 5,9,3,6",
    ],
)
def test_inspection_intervals(read, text):
    assert lives(read(text)) == INSPECTED


def test_failures_that_are_counted_in_ones_are_no_status(read):
    assert lives(read("lower,upper,failed | 0,5,1 | 5,9,0 | 9,12,1")) == {(0, 5): 1, (9, 12): 1}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Hours,Censoring Indicator | 5,Left | 7,Exact | 9,Right", {}),
        ("Hours,Status | 5,left censored | 7,Failed | 9,Censored", {}),
        ("Hours,Status | 5,Left | 7,Failed | 9,Right", {"failure_code": "Failed"}),
        ("Hours,Censoring | 5,L | 7,E | 9,R", {}),
        ("Hours,Status,Censoring type | 5,F,Left | 7,F,None | 9,S,Right", {}),
        ("Hours,Failed,Left censored | 5,1,1 | 7,1,0 | 9,0,0", {}),
        ("Hours | <5 | 7 | >9", {}),
    ],
)
def test_left_censored_rows(read, text, options):
    assert lives(read(text, **options)) == {(0, 5): 1, (7, 7): 1, (9, inf): 1}


@pytest.mark.parametrize(
    "text",
    [
        "Hours | 7 | 8 | 12+",
        "12 + | 7 | 8",
        "Life | 7 h | 480 min | 12 h+",
        "X,Hours,Status | 1,7,F | 2,8,F | 3,0.5 days,S",
        "Cumulative time,Time between failures,Status | 7,7,F | 15,8,F | 27,12,S",
        "Hours,Status,Number remaining,L,R | 7,F,2,1,2 | 8,F,1,1,2 | 12,S,0,1,2",
        "Hours,Status,Qty,P1,P2 | 7,F,1,3,4 | 8,F,1,3,4 | 12,S,1,3,4",
        "Hours,Failure mode | 7,Seal | 8,Shaft | 12,None",
        "Hours,Status,Deaths | 7,F,0 | 8,F,2 | 12,S,0",
        "Start date,End date,Status,Year built,Cumulative hours | 2025-01-01,2025-01-08,F,1990,5 | "
        "2025-01-01,2025-01-09,F,1991,6 | 2025-01-01,2025-01-13,S,1992,9",
        "Hours,Failure | 7,Seal | 8,Shaft | 12,Censored",
        "Hours,Status | 7,F | 8,F | 12+,S",
        "Serial;Age (h) | a;7,0 | b;8 | c;12,0+",
        "Hours,Side,Status | 7,Left,F | 8,Right,F | 12,Left,S",
        "Failure Mode,Weeks | Seal,7 | Shaft,8 | Censored,12",
        "Hours,Cause of failure | 7,Seal | 8,Suspension | 12,Censored",
        "Hours,Type,Mode | 7,pump,A | 8,fan,C | 12,pump,Censored",
        "Stunden,Ausfallursache | 7,Lager | 8,Dichtung | 12,kein Ausfall",
        "Hours,Status,Failure mode | 7,F,Seal | 8,F, | 12,S,",
        "Age,Hours left,Status | 7,0,F | 8,0,F | 12,3,S",
        "event time,censor code,number of events | 7,F,1 | 8,F,1 | 12,C,1",
        "failures,right censored | 7,12 | 8,",
        "failures,number of failures,right censored,number of right censored | 7,1,12,1 | 8,1,,",
        "Failure times,Qty,Suspension times,Count | 7,1,12,1 | 8,1,,",
    ],
)
def test_two_failures_and_a_suspension(read, text):
    assert lives(read(text)) == {(7, 7): 1, (8, 8): 1, (12, inf): 1}


# Life tables


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Year,Failures,Survivors | 1,2,8 | 2,3,5 | 3,1,4", {}),
        ("Still running,Age,Failed | 4,3,1 | 5,2,3 | 8,1,2", {}),
        ("Month,Number failed,Number surviving | 1,2,8 | 2,3,5 | 3,1,4", {}),
        ("Jahre,Ausfälle,Überlebende | 1,2,8 | 2,3,5 | 3,1,4", {}),
        ("Year,Failures,Population | 1,2,10 | 2,3,8 | 3,1,5", {}),
        ("Year,Failed,Operating | 1,2,8 | 2,3,5 | 3,1,4", {}),
        ("Time,At risk,Failures | 1,10,2 | 2,8,3 | 3,5,1", {}),
        ("Time,At risk,Failures,Censored | 1,10,2,0 | 2,8,3,0 | 3,5,1,2", {}),
        ("Year,Failures,Survivors | 1,2,0 | 2,3,0 | 3,1,4", {}),
        (
            "Year,Lost,Rest | 1,2,8 | 2,3,5 | 3,1,4",
            {"count_column": "Lost", "survivors_column": "Rest"},
        ),
    ],
)
def test_each_survivor_is_counted_once(read, text, options):
    assert lives(read(text, **options)) == {(1, 1): 2, (2, 2): 3, (3, 3): 1, (3, inf): 4}


def test_flags_settle_what_survivors_are(read):
    text, failed = "Year,Failures,Survivors | 1,2,8 | 2,3,4", {(1, 1): 2, (2, 2): 3, (2, inf): 4}
    assert lives(read(text, survivors_column="Survivors")) == failed | {(1, inf): 1}
    assert lives(read(text, suspensions_column="Survivors")) == failed | {(1, inf): 8}


def test_survivors_run_within_each_group(read):
    text = "Site,Year,Failures,Survivors | N,1,2,8 | S,1,1,20 | N,2,3,5 | S,2,0,20"
    assert lives(read(text, by="Site"), "S") == {(1, 1): 1, (2, inf): 20}


def test_units_that_were_inspected_once(read):
    records = read("Hours,Inspected,Failed | 5,10,2 | 9,7,3")
    assert lives(records) == {(0, 5): 2, (5, inf): 8, (0, 9): 3, (9, inf): 4}


@pytest.mark.parametrize(
    "text",
    [
        "Ship month,Shipped,Feb 2024,Mar 2024,Apr 2024 | Jan 2024,100,1,2,3 | Feb 2024,50,,4,5",
        ",Quantity,2024-12,2025-01,2025-02,Total | 2024-11,100,1,2,3,6 | 2024-12,50,0,4,5,9",
        "Month,Units sold,Dec,Jan,Feb | Nov,100,1,2,3 | Dec,50,-,4,5",
        "Period,Sales,2024-02-01,2024-03-01,2024-04-01 | 2024-01-01,100,1,2,3 | 2024-02-01,50,,4,5",
        "Lot,Shipped,Month 1,Month 2,Month 3 | A,100,1,2,3 | B,50,4,5,",
        "Date,Shipped,29.02.2024,31.03.2024,30.04.2024 | 31.01.2024,100,1,2,3 | 29.02.2024,50,,4,5",
        "Period,Shipped,45323,45352,45383 | 45292,100,1,2,3 | 45323,50,,4,5",
        "Returns | Ship month,Sales,2024-02,2024-03,2024-04 | 2024-01,100,1,2,3 | 2024-02,50,,4,5",
        "Lot,Qty,1,2,3 | B,50,4,5, | A,100,1,2,3",
        "Period,Shipped,2,3,4 | 1,100,1,2,3 | 2,50,,4,5",
        "Year,Shipped,2021,2022,2023 | 2020,100,1,2,3 | 2021,50,0,4,5",
    ],
)
def test_warranty_charts(read, text):
    assert lives(read(text)) == {(1, 1): 5, (2, 2): 7, (3, 3): 3, (3, inf): 94, (2, inf): 41}


# Cumulative ages

EVENTS = "A,10,{0} | A,25,{0} | A,45,{0} | A,50,{1} | B,30,{0} | B,42,{0} | B,50,{1}"


@pytest.mark.parametrize(
    ("headings", "codes", "options"),
    [
        ("Engine,Days,Event", ("Replacement", "End"), {"failure_code": "Replacement"}),
        ("Loco,Miles,Status", ("Failure", "End of observation"), {}),
        ("System ID,Cumulative hours,Status", ("F", "S"), {}),
        ("Unit,Odometer,Failed", (1, 0), {"meter_column": "Odometer"}),
    ],
)
def test_cumulative_ages(read, headings, codes, options):
    records = read(f"{headings} | {EVENTS.format(*codes)}", **options)
    failed = {(age, age): 1 for age in (10, 15, 20, 30, 12)}
    assert lives(records) == failed | {(5, inf): 1, (8, inf): 1}


def test_separate_lives_of_one_asset_stay_lives(read):
    rising = EVENTS.format("F", "S")
    for text, options in [
        (f"Unit,Time to failure,Status | {rising}", {}),
        (f"Component,Hours,Status | {rising}", {}),
        (f"Unit,Hours,Status | {rising}", {"time_column": "Hours"}),
        (f"Unit,Hours,Status | {rising} | A,3,S | B,4,F", {}),
    ]:
        assert lives(read(text, **options))[45, 45] == 1


# Units


@pytest.mark.parametrize(
    ("heading", "hours"),
    [
        *[
            (heading, 2000)
            for heading in (
                *("Thousands of Hours", "Hours (thousands)", "Hours x 1000", "Time (1000 h)"),
                *("Age (10^3 h)", "Life (kh)", "khours", "Hours ('000)", "Hours in thousands"),
                *("Tausend Stunden", "Milliers d'heures", "Miles de horas", "thousand_hours"),
                *("Hours (×10³)", "Hours/1000", "Time (thousands of hours)", "Kilohours"),
            )
        ],
        ("Hundreds of days", 4800),
        ("Hours", 2),
        ("Hours at 100 C", 2),
        ("Life at 1000 rpm (h)", 2),
    ],
)
def test_a_factor_in_the_heading_is_kept(read, heading, hours):
    assert lives(read(f"{heading},Status | 2,F", convert_to="h")) == {(hours, hours): 1}


def test_a_factor_stays_in_the_unit_unless_times_are_converted(read):
    records = read("Thousands of Hours,Status | 2,F")
    assert (lives(records), records.time_unit) == ({(2, 2): 1}, "thousands of hours")


# Doubts


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Start,End | 1970,1990 | 2000,", "years of the calendar, or ages.*as_of"),
        ("Year,Failures | 2019,3 | 2020,7 | 2021,2", "years of the calendar.*time_column"),
        ("Year,Failures,Survivors | 1,2,8 | 2,3,4", "survivors_column.*suspensions_column"),
        (f"Unit,Hours,Status | {EVENTS.format('F', 'S')}", "cumulative.*meter_column.*time_column"),
        ("Cumulative hours | 10 | 25 | 45", "cumulative.*meter_column"),
        ("Hours,Failure mode | 7,Seal | 12,", "status_column.*ignore_column"),
        ("Hours,Remark | 7,Seal | 8,Shaft | 9,Gear | 12,Censored", "status_column"),
        ("Hours,Censoring | 7,Interval | 12,Right", "one end of an interval"),
        ("Hours,Status | 7,F | 12+,F", "line 3.*contradicts"),
        ("Hours | 7 | 12*", r"1250.5\+ if the unit still worked"),
        ("Installed,Removed | 2025-01-01,2219-03-04 | 2025-01-01,2025-03-04", "not a date"),
        ("Asset,Date,Art | A,2025-01-01,Z1 | A,2025-02-01,Z2", "event_column"),
        ("Order,Start,End,Type | 1,2025-01-01,2025-01-03,CM", "date_column.*start_column"),
        (
            "Asset,Failure date,Duration (h) | A,2025-01-01,3 | A,2025-06-01,5",
            "length of each job.*date_column.*time_column",
        ),
        ("Lot,Shipped,1,2,3 | A,100,1,2,3 | B,50,4,5,0 | C,50,4,0,0", "how long each shipment"),
        ("Date,Shipped,02/01/2024,03/01/2024 | 01/01/2024,9,1,2 | 02/01/2024,9,,4", "date_order"),
        ("Hours,Mode | 7,Auto | 12,None", "status_column.*ignore_column"),
        ("Lower,Upper,Ausgang | 5,9,1 | 9,9,0", "status_column"),
        (
            "Asset,Install date,Failure date | A,2020-01-01,2021-01-01 | A,2020-01-01,2022-01-01",
            "date_column.*start_column",
        ),
        ("Life | 7 | 8 | 2 years", "not a number"),
        ("Lot,Shipped,1,2,3 | A,5,1,2,3 | B,50,4,5,", "fewer than the units that came back"),
    ],
)
def test_two_readings_are_refused_with_the_flag(read, text, message):
    with pytest.raises(InputError, match=message) as caught:
        read(text)
    assert "delete" not in str(caught.value)


def test_bad_rows_are_skipped_on_request_and_named(read):
    text = "Hours,Status | 7,F | soon,F | 8,F | ,S | 9,F,spare | 12,S"
    with pytest.raises(InputError, match="skip_bad_rows"):
        read(text)
    records = read(text, skip_bad_rows=True)
    assert lives(records) == {(7, 7): 1, (8, 8): 1, (12, inf): 1}
    for words in ("line 3", "line 5", "line 6", "2 of 5 rows", "bias"):
        assert words in said(records)


def test_skipping_has_its_limits(read):
    with pytest.raises(InputError, match="2 of 3 rows"):
        read("Hours,Status | 7,F | soon,F | ,S", skip_bad_rows=True)
    with pytest.raises(InputError, match="failure_code"):
        read("Hours,Status | 7,1 | 8,0 | 9,1", skip_bad_rows=True)
    with pytest.raises(InputError, match="true or false"):
        read("Hours | 7", skip_bad_rows="no")


def test_the_reading_is_told_and_a_likely_heading_is_asked_about(read):
    records = read("Serial,Hours,Status,Qauntity | a,7,F,3 | b,12,S,5")
    assert records.notes[0] == (
        'Columns used: "Hours" as the age and "Status" as the status. '
        'Set aside: "Serial" and "Qauntity".'
    )
    (warning,) = records.warnings
    assert 'Did you mean it as the number of units? If so, give count_column="Qauntity"' in warning
