"""Histories, parts, a separate log of failures, modes and covariates. The data are synthetic."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from maintopt import InputError
from maintopt.files.records import read_records
from maintopt.lifetime.fitting.lives import End, Lives

F, P, R, OPEN = End.FAILURE, End.PREVENTIVE, End.RENEWAL, End.OPEN
END = "2025-01-31"
CHANGED = (
    "date,machine,part | 2025-01-01,7,seal | 2025-01-11,7,seal | 2025-01-21,7,seal | "
    "2025-01-02,7,belt | 2025-01-11,7,belt"
)


def stretches(records, group=None):
    history = records.histories[group]
    return list(zip(history.assets[history.unit], history.length, history.end, strict=True))


def said(records):
    return " ".join(records.warnings)


@pytest.fixture
def joined(read, tmp_path):
    def joined(failures, orders=CHANGED, **options):
        path = tmp_path / "failed.csv"
        path.write_text(failures.replace(" | ", "\n") + "\n", encoding="utf-8")
        return read(orders, as_of=END, failures=path, **{"component_column": "part"} | options)

    return joined


def test_a_history_keeps_every_event_and_has_the_same_failures_as_the_lives(read):
    records = read(
        "asset,date,event | A,2025-01-01,installed | A,2025-01-05,PM | A,2025-01-05,failure | "
        "A,2025-01-10,failure | A,2025-01-12,installed | A,2025-01-20,removed | "
        "B,2025-01-03,failure | B,2025-01-09,failure",
        as_of=END,
        repair="minimal",
    )
    assert stretches(records) == [
        *[("A", 4, F), ("A", 0, P), ("A", 5, F), ("A", 0, R), ("A", 8, R)],
        *[("B", 6, F), ("B", 22, OPEN)],
    ]
    lives = records.groups[None]
    assert (sorted(lives.low), lives.failures) == ([4, 5, 6, 8, 22], 3)
    assert "taken to be new at that event" in said(records)
    assert records.as_of == date(2025, 1, 31)


@pytest.mark.parametrize(
    ("headings", "last", "options"),
    [
        ("hours,event", "End", {"meter_column": "hours"}),
        ("hours,event", "End", {"repair": "minimal"}),
        ("cumulative hours,status", "S", {"repair": "best"}),
    ],
)
def test_the_cumulative_ages_of_one_system(read, headings, last, options):
    records = read(f"{headings} | 5,F | 40,F | 43,F | 60,{last}", **options)
    assert [row[1:] for row in stretches(records)] == [(5, F), (35, F), (3, F), (17, OPEN)]


def test_an_overhaul_at_the_age_of_a_failure_stays_in_a_cumulative_history(read):
    records = read("engine,cumulative hours,event | A,5,PM | A,5,F | A,9,End | B,4,F | B,6,PM")
    assert stretches(records) == [
        ("A", 5, F),
        ("A", 0, P),
        ("A", 4, OPEN),
        ("B", 4, F),
        ("B", 2, P),
    ]


def test_each_part_has_its_own_history_within_its_group(read):
    records = read(
        "site,machine,part,date,event | N,1,,2025-01-01,installed | N,1,seal,2025-01-04,failure | "
        "N,1,Seal,2025-01-09,PM | N,1,belt,2025-01-07,failure | N,2,,2025-01-11,installed | "
        "S,3,seal,2025-01-21,installed",
        as_of=END,
        by="site",
        component_column="part",
    )
    assert list(records.groups) == ["N / belt", "N / seal", "S / seal"]
    assert stretches(records, "N / belt") == [("1", 6, F), ("1", 24, OPEN), ("2", 20, OPEN)]
    assert stretches(records, "N / seal")[:3] == [("1", 3, F), ("1", 5, P), ("1", 22, OPEN)]
    ages = records.current_ages.iloc[records.histories["N / seal"].current_rows]
    assert ages[["asset", "component", "current_age"]].values.tolist() == [
        ["1", "seal", 22],
        ["2", "seal", 20],
    ]
    assert "whole asset" in said(records)
    assert "more than one group" not in said(records)


def test_a_failure_must_name_its_part(read):
    with pytest.raises(InputError, match=r"line 3.*names no part"):
        read("asset,part,date,event | A,x,2025-01-01,PM | A,,2025-01-04,F", component_column="part")


@pytest.mark.parametrize(
    "failures",
    [
        "date,machine,failure | 2025-01-11,7,seal | 2025-01-26,7,belt",
        "ID,what,failed on,box | 1,SEAL,2025-01-11 23:10,007 | 2,Belt ,2025-01-26 04:00,7.0",
        "when,unit,item,status | 2025-01-11,7,seal,closed | 2025-01-26,7,belt,open | "
        "2025-01-21,7,seal,cancelled",
    ],
)
def test_a_log_of_failures_is_joined_by_asset_part_and_day(joined, failures):
    records = joined(failures)
    assert stretches(records, "seal") == [("7", 10, F), ("7", 10, P), ("7", 10, OPEN)]
    assert stretches(records, "belt") == [("7", 9, P), ("7", 15, F), ("7", 5, OPEN)]
    assert [path.name for path in records.sources] == ["lives.csv", "failed.csv"]
    assert "duplicate" not in said(records)


def test_doubts_about_the_log_name_its_lines(joined):
    records = joined(
        "date,machine,part | 2025-01-11,7,seal | 2025-01-11,7,seal | 2024-12-28,7,belt | "
        "2025-01-20,7,seal | 2025-01-05,8,seal | 2025-01-08,8,seal | 2025-03-01,7,seal"
    )
    assert [records.groups[part].failures for part in ("seal", "belt")] == [3, 0]
    assert stretches(records, "belt")[0] == ("7", 5, P)
    for subject, line in [("duplicate", 3), ("within 3 days", 5), ("after as_of", 8)]:
        (warning,) = [text for text in records.warnings if subject in text]
        assert f"(line {line} of " in warning
        assert "failed.csv)" in warning
    assert 'no order for the asset "8"' in said(records)


def test_typed_orders_beside_a_log(joined):
    orders = (
        "asset,date,event | A,2025-01-01,installed | A,2025-01-03,PM | A,2025-01-06, | "
        "A,2025-01-10,failure | A,2025-01-10,PM | A,2025-01-15,failure"
    )
    log = "asset,date | A,2025-01-03 | A,2025-01-10"
    found = stretches(joined(log, orders, component_column=None))
    assert [row[1:] for row in found] == [(2, F), (3, P), (4, F), (0, P), (5, F), (16, OPEN)]


def test_the_log_gives_causes_and_takes_groups_and_covariates_from_the_orders(joined):
    records = joined(
        "asset,date,why | A,2025-01-05,leak | A,2025-01-20,wear | B,2024-12-30,leak",
        "asset,date,site,load | A,2025-01-01,N,1 | A,2025-01-05,N,2 | B,2025-01-02,S,3",
        component_column=None,
        by="site",
        mode_column="why",
        covariate="load",
    )
    north, south = records.groups.values()
    assert list(north.mode) == ["leak", "wear", ""]
    assert (list(north.covariates["load"]), list(south.covariates["load"])) == ([1, 2, 2], [3, 3])
    assert list(records.histories["N"].of_mode("wear").end) == [End.OTHER_FAILURE, F, OPEN]


@pytest.mark.parametrize(
    ("failures", "message"),
    [
        ("date,machine,part | 2025-01-11,7,seal | soon,7,seal | 2025-01-21,7,seal", "line 3.*date"),
        ("date,machine,part | 2025-01-11,M7,seal", "no column holds the assets"),
        ("date,machine,remark | 2025-01-11,7,noisy", "no column holds the parts"),
        ("machine,part | 7,seal", "the date of each failure"),
    ],
)
def test_a_mistake_in_the_log_names_the_log(joined, failures, message):
    with pytest.raises(InputError, match=rf"failed\.csv.*{message}"):
        joined(failures)


def test_bad_rows_of_the_log_can_be_skipped(joined):
    log = "date,machine,part | 2025-01-11,7,seal | soon,7,seal | 2025-01-21,7,seal"
    records = joined(log, skip_bad_rows=True)
    assert records.groups["seal"].failures == 2
    assert "failed.csv, line 3" in said(records)


def test_the_log_is_not_the_orders_and_needs_dated_ones(read, joined, tmp_path):
    with pytest.raises(InputError, match="the work orders themselves"):
        read(CHANGED, failures=tmp_path / "lives.csv")
    with pytest.raises(InputError, match="goes with dated work orders"):
        joined("asset,date | A,2025-01-05", "hours,status | 5,F", component_column=None)


def test_numbers_in_a_frame_match_codes_in_text():
    orders = pd.DataFrame({"asset": ["007", "012"], "date": ["2025-01-01"] * 2})
    log = pd.DataFrame({"equipment": [7.0], "failed": pd.to_datetime(["2025-01-04 13:00"])})
    found = stretches(read_records(orders, failures=log, as_of=END))
    assert found == [("007", 3, F), ("007", 27, OPEN), ("012", 30, OPEN)]


def test_modes_ignore_case_and_spacing_and_keep_failures_with_no_cause(read):
    records = read(
        "hours,status,why | 1,F,seal leak | 2,F,Seal  Leak | 3,F,seal leak | 4,F, | 5,S,rust | "
        "6,F,A+ | 7,F,A-",
        mode_column="why",
    )
    lives = records.groups[None]
    assert lives.modes == ["A+", "A-", "seal leak", "unknown"]
    leak = lives.of_mode("seal leak")
    assert (list(leak.low), list(leak.high)) == ([1, 2, 3, 4, 5, 6, 7], [1, 2, 3] + [np.inf] * 4)
    assert "no cause is given for 1 failure (line 5)" in said(records)


@pytest.mark.parametrize("unfailed", ["", "censored", "S"])
def test_the_modes_serve_as_the_status_if_there_is_none(read, unfailed):
    lives = read(f"hours,why | 1,seal | 2,{unfailed} | 3,belt", mode_column="why").groups[None]
    assert (list(lives.mode), lives.failures) == (["seal", "", "belt"], 2)


def test_another_mode_between_inspections_is_suspended_halfway():
    lives = Lives(*np.array([[0, 4], [4, 8], [1, 1], [0, 0.0]]), mode=np.array(["a", "b"], object))
    assert (list(lives.of_mode("a").low), list(lives.of_mode("a").high)) == ([0, 6], [4, np.inf])


@pytest.mark.parametrize("named", [["Load", "make"], "load,make"])
def test_covariates_are_numbers_or_categories(read, named):
    text = "hours;status;Load (t);make | 1;F;0,5;Acme | 2;S;2;acme | 3;F;-1;Zed | 4;F;3;Acme"
    found = read(text, covariate=named).groups[None].covariates
    assert {name: list(values) for name, values in found.items()} == {
        "Load (t)": [0.5, 2, -1, 3],
        "make": ["Acme", "Acme", "Zed", "Acme"],
    }


@pytest.mark.parametrize("cell", ["", "n/a", "high", "inf"])
def test_a_covariate_with_no_value_is_refused_or_skipped(read, cell):
    text = f"hours,status,load | 1,F,5 | 2,F,{cell} | 3,S,7"
    with pytest.raises(InputError, match=r"line 3.*load"):
        read(text, covariate="load")
    lives = read(text, covariate="load", skip_bad_rows=True).groups[None]
    assert (list(lives.low), list(lives.covariates["load"])) == ([1, 3], [5, 7])


def test_a_stretch_has_the_covariate_of_the_order_that_began_it(read):
    records = read(
        "asset,date,event,make | A,2025-01-01,installed,x | A,2025-01-04,failure,y | "
        "A,2025-01-05,inspection, | A,2025-01-09,removed,",
        covariate="make",
    )
    assert list(records.histories[None].covariates["make"]) == ["x", "y"]


def test_unused_parts_and_causes_name_their_options(read):
    records = read(
        "asset,date,event,component,cause | A,2025-01-01,F,seal,leak | A,2025-01-04,F,belt,wear | "
        "A,2025-01-09,F,seal,leak",
        asset_column="asset",
        as_of=END,
    )
    assert list(records.groups[None].low) == [3, 5, 22]
    assert 'component_column="component"' in said(records)
    assert 'mode_column="cause"' in " ".join(records.notes)


@pytest.mark.parametrize(
    "option",
    [
        {"repair": "minimum"},
        {"intervals": "bayes"},
        {"failures": 3},
        {"covariate": "speed"},
        *({"shape_range": value} for value in ("4,1.5", "2", 2, [0, 3], "1,inf", "a,b")),
    ],
)
def test_bad_options_are_refused_by_name(read, option):
    with pytest.raises(InputError, match=next(iter(option))):
        read("hours,status | 1,F | 2,S", **option)


def test_a_log_that_covers_only_the_later_orders_is_doubted():
    orders = pd.DataFrame({"asset": "A", "date": pd.date_range("2020", periods=60, freq="30D")})
    assert "before the first failure" in said(read_records(orders, failures=orders[40:]))
    assert "of the orders" not in said(read_records(orders, failures=orders[2::3]))


def test_accents_are_the_same_however_they_are_encoded(read):
    records = read(
        "hours,cause | 1,fuite \xe9 | 2,fuite e\u0301 | 3,Fuite \xe9.", mode_column="cause"
    )
    assert len(records.groups[None].modes) == 1


def test_a_mode_that_is_a_number_keeps_its_name_in_a_frame():
    frame = pd.DataFrame({"hours": [1, 2, 3], "status": list("FFS"), "cause": [1, 2, None]})
    assert read_records(frame, mode_column="cause").groups[None].modes == ["1", "2"]
