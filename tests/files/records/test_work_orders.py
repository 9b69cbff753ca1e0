from itertools import permutations
from math import inf

import pandas as pd
import pytest
from typer.main import get_command

from maintopt.cli import app
from maintopt.errors import InputError
from maintopt.files.records import RECORDS_KEYS, read_records

HISTORY = ["A 1 installed", "A 11 failure", "A 16 PM", "B 3 installed"]
LIVES = [(5, inf), (10, 10), (15, inf), (28, inf)]


def read(events, columns=("asset", "date", "event"), as_of="2025-01-31", **options):
    """Events written as asset, day of January 2025 and type."""
    rows = [(a, f"2025-01-{int(day):02}", kind) for a, day, kind in map(str.split, events)]
    return read_records(pd.DataFrame(rows, columns=columns), as_of=as_of, **options)


def lives(records, group=None):
    return sorted(zip(records.groups[group].low, records.groups[group].high, strict=True))


def test_lives_and_current_ages():
    records = read(HISTORY)
    assert (lives(records), records.time_unit, records.warnings) == (LIVES, "days", [])
    ages = records.current_ages[["asset", "since", "current_age"]]
    assert ages.to_numpy().tolist() == [["A", "2025-01-16", 15], ["B", "2025-01-03", 28]]


def test_events_on_one_day_give_one_renewal_in_any_order():
    for events in permutations(["A 1 installed", "A 11 failure", "A 11 PM", "A 11 installed"]):
        assert lives(read(events)) == [(10, 10), (20, inf)]


@pytest.mark.parametrize(
    ("extra", "warning"),
    [
        ("A 11 CM", "1 duplicate"),
        ("A 13 ZX9", '"ZX9" (row 4)'),
        ("B 13 inspection", '"inspection"'),
        ("a 11 failure", "differ only in case"),
    ],
)
def test_what_is_left_out_is_reported(extra, warning):
    records = read([*HISTORY, extra])
    assert lives(records) == LIVES
    assert any(warning in text for text in records.warnings)


@pytest.mark.parametrize(
    ("events", "as_of", "expected", "warning"),
    [
        (HISTORY, None, [(5, inf), (10, 10), (13, inf)], "latest date, 2025-01-16"),
        (HISTORY, "2025-01-13", [(2, inf), (10, 10), (10, inf)], "1 event after as_of"),
        (["A 4 CM", "A 11 CM"], "2025-01-31", [(7, 7), (20, inf)], "no installation"),
        (["A 1 new", "A 4 CM", "A 9 new"], "2025-01-31", [(3, 3), (22, inf)], "out of service"),
        (["A 1 new", "A 9 new"], "2025-01-31", [(8, inf), (22, inf)], "follows another"),
    ],
)
def test_incomplete_histories(events, as_of, expected, warning):
    records = read(events, as_of=as_of)
    assert lives(records) == expected
    assert warning in records.warnings[0]


def test_a_removed_unit_stops_ageing():
    records = read([*HISTORY, "B 10 scrapped"])
    assert lives(records) == [(5, inf), (7, inf), (10, 10), (15, inf)]
    assert list(records.current_ages.asset) == ["A"]


def test_flags_map_columns_and_codes():
    events = ["A 1 Z0", "A 11 Z1", "A 16 Z2", "B 3 Z0", "B 9 Z8", "B 10 Z9"]
    columns = {"asset_column": "Obj", "date_column": "Wann", "event_column": "Art"}
    codes = {"install_code": "Z0", "failure_code": "z1", "preventive_code": ["Z2"]}
    records = read(events, list(columns.values()), ignore_code="Z8, Z9", **columns, **codes)
    assert (lives(records), records.warnings) == (LIVES, [])


def test_the_asset_can_be_the_group():
    assert lives(read(HISTORY, by="asset"), "B") == [(28, inf)]


@pytest.mark.parametrize(
    ("events", "options", "message"),
    [
        (["A 1 Z0", "A 11 Z1"], {}, "failure_code"),
        (HISTORY, {"failure_code": "Z1"}, "matches no row"),
        (HISTORY, {"failure_code": "PM"}, "not a failure"),
        (HISTORY, {"as_of": "2024-01-01"}, "before the first event"),
        (HISTORY, {"as_of": "03/04/2025"}, "not a clear date"),
        (["A 1 new", "A 32 CM"], {}, "row 1.*not a date"),
    ],
)
def test_refusals(events, options, message):
    with pytest.raises(InputError, match=message):
        read(events, **options)


def test_ambiguous_dates_name_their_flag():
    frame = pd.DataFrame(
        {"asset": "A", "date": ["01/02/2025", "01/03/2025"], "type": ["new", "CM"]}
    )
    with pytest.raises(InputError, match="date_order"):
        read_records(frame)
    assert lives(read_records(frame, date_order="dmy")) == [(28, 28)]


def test_the_flags_are_the_options():
    flags = [parameter.name for parameter in get_command(app).commands["fit"].params]
    own = {"path", "law", "shape", "confidence", "json", "out", "report"}
    # Records have no column of shapes or scales for --alpha to settle.
    assert set(flags) - own == set(RECORDS_KEYS) - {"alpha", "columns"}
