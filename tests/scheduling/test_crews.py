"""Long jobs, trades, shutdowns, pins and redundant members. The replay checks each calendar too.

Most assets here are minimally repaired with a Weibull shape of 2. The best interval is then
T = scale·√(cp/cf), and a stretch of length t costs cf·((t − T)/scale)² more than an ideal one.
"""

from datetime import date, datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

from maintopt import Group, InputError, Plan, calendar, read_plan, solve
from maintopt.cli import app
from maintopt.files.work_list import read_work_list

START = date(2027, 1, 4)
TRADES = {"fitter": 8, "electrician": 4}


def week(number, day=0):
    return (START + timedelta(weeks=number, days=day)).isoformat()


def asset(name="pump", **keys):
    """Its best interval is 10 weeks, and a shift of d weeks costs d²."""
    life = {"policy": "minimal_repair", "shape": 2, "scale": 20}
    costs = {"preventive_cost": 100, "failure_cost": 400}
    return {"name": name, **life, **costs, "current_age": 5, "crew_hours": 4} | keys


def dated(*assets, weeks=12, groups=None, **settings):
    plan = Plan(list(assets), time_unit="weeks", groups=groups)
    return calendar(plan, start=START, period="1 week", horizon=f"{weeks} weeks", **settings)


def dates(found, name="pump"):
    return found.jobs["date"][found.jobs["name"] == name].tolist()


def test_an_overdue_long_job_gets_the_first_date_and_leaves_room_for_others():
    long, short = asset(current_age=15, crew_hours=16), asset("fan", current_age=10)
    found = dated(long, short, weeks=8, crew_hours=12)
    assert dates(found) == dates(found, "fan") == [week(0)]
    assert found.jobs["last_date"].tolist() == [week(1, 6), week(0, 6)]
    assert found.periods["crew_load"][:3].tolist() == pytest.approx([12, 8, 0])
    assert found.left_out.empty


@pytest.mark.parametrize(
    ("settings", "load"),
    [
        ({"crew_hours": 12, "blackouts": f"{week(1)}..{week(1, 6)}"}, [8, 0, 8, 0]),
        ({"crew_hours": [5, 5, 10, 40]}, [4, 4, 8, 0]),
        ({"crew_hours": [16, 5, 5, 5]}, [16, 0, 0, 0]),
    ],
)
def test_a_long_job_takes_the_same_share_of_each_period(settings, load):
    found = dated(asset(current_age=15, crew_hours=16), weeks=4, **settings)
    assert found.periods["crew_load"].tolist() == pytest.approx(load)


def test_a_long_job_leaves_room_for_one_that_is_needed_every_week():
    weekly = asset("round", current_age=0, max_interval=1, crew_hours=2)
    found = dated(asset(current_age=15, crew_hours=24), weekly, weeks=6, crew_hours=12)
    assert found.periods["crew_load"].tolist() == pytest.approx([8, 10, 10, 2, 2, 2])


def test_a_long_job_ends_within_the_horizon():
    pump = asset(current_age=7, max_interval=10, crew_hours=16)
    assert dates(dated(pump, weeks=4, crew_hours=12)) == [week(2)]
    late = dated(pump, weeks=4, crew_hours=12, pins={"pump": week(3)})
    assert late.overtime[["period", "overtime"]].to_numpy().tolist() == [[4, 4]]


def test_a_job_longer_than_the_whole_horizon_needs_only_the_hours_that_are_missing():
    found = dated(asset(max_interval=10, crew_hours=16), weeks=6, crew_hours=2)
    assert found.overtime["overtime"].sum() == pytest.approx(16 - 6 * 2)


def test_due_work_is_dated_although_a_shared_setup_at_the_horizon_is_cheaper():
    # Alone, the pump would wait and share the set-up of the fan, which cannot be done sooner.
    fan = asset("fan", current_age=2.5, min_interval=10)
    found = dated(asset(current_age=12), fan, weeks=8, setup_cost=5000)
    assert dates(found) == [week(0)]
    assert found.status == "optimal"
    assert found.left_out.empty


def test_work_that_is_left_out_is_said_first_with_its_reason():
    assets = asset(current_age=14), asset("fan", current_age=9), asset("kiln", crew_hours=900)
    found = dated(*assets, weeks=8, crew_hours=[4] + [0] * 7)
    assert dates(found) == [week(0)]
    assert found.left_out["name"].tolist() == ["fan", "kiln"]
    assert found.left_out["due_date"].tolist() == [week(1), week(5)]
    assert '"fan"' in found.warnings[0]
    assert "no room" in found.warnings[0]
    assert "more hours than the crew" in found.warnings[1]


def test_each_trade_keeps_to_its_own_hours():
    found = dated(
        asset(trade={"fitter": 4, "electrician": 3}),
        asset("fan", trade="Fitter"),
        asset("motor", trade="electrician", preventive_cost=50, failure_cost=200),
        crew_hours=TRADES,
    )
    assert dates(found) == dates(found, "fan") == [week(5)]
    assert dates(found, "motor") in ([week(4)], [week(6)])
    assert found.extra_cost == pytest.approx(0.5, rel=1e-4)
    assert found.crew.query("period == 6")["crew_load"].tolist() == [8, 3]


def test_a_trade_column_is_only_carried_until_the_crew_is_given_by_trade():
    frame = pd.DataFrame([asset(Trade="welder")])
    plan = Plan(frame, time_unit="weeks")
    assert solve(plan).assets["Trade"].tolist() == ["welder"]
    assert calendar(plan, start=START, horizon=12, crew_hours=8).jobs["Trade"][0] == "welder"
    with pytest.raises(InputError, match=r'"welder" is not a trade.*fitter'):
        calendar(plan, start=START, horizon=12, crew_hours=TRADES)
    with pytest.raises(InputError, match="has none"):
        dated(asset(), crew_hours=TRADES)


def test_pins_that_a_trade_cannot_do_give_its_least_overtime():
    both = [asset(name, trade="fitter + electrician", crew_hours=3) for name in ("pump", "fan")]
    found = dated(*both, crew_hours=TRADES, pins={"pump": week(2), "fan": week(2, 1)})
    assert found.status == "infeasible"
    assert found.overtime[["period", "trade", "overtime"]].to_numpy().tolist() == [
        [3, "electrician", 2]
    ]
    assert "pinned" in found.diagnosis[-1]


@pytest.mark.parametrize(("setup", "chosen", "extra"), [(10, 8, 9), (8, 5, 8)])
def test_a_job_moves_into_a_shutdown_if_the_setup_costs_more(setup, chosen, extra):
    found = dated(asset(), setup_cost=setup, shutdowns=f"{week(8)}..{week(8, 6)}")
    assert dates(found) == [week(chosen)]
    assert found.extra_cost == pytest.approx(extra, rel=1e-4)


def test_downtime_is_free_in_a_shutdown():
    # A stop of 0.001 weeks is too short to move the best interval, and costs 60 of the job's 100.
    pump = asset(preventive_cost=40, preventive_time=0.001, downtime_cost=60_000)
    found = dated(pump, shutdowns=week(7, 3), crew_hours=1, shutdown_hours=4)
    assert found.jobs[["date", "spend", "shutdown"]].to_numpy().tolist() == [[week(7, 3), 40, True]]
    assert found.extra_cost == pytest.approx((17 / 7) ** 2 - 60, abs=0.05)
    assert found.extra_downtime == pytest.approx(-0.001 * (1 + 17 / 70), rel=0.01)


def test_a_long_job_that_overruns_a_shutdown_pays_for_its_downtime():
    pump = asset(preventive_cost=40, preventive_time=0.001, downtime_cost=60_000, crew_hours=16)
    found = dated(pump, shutdowns=f"{week(5)}..{week(5, 6)}", crew_hours=12)
    assert found.jobs[["spend", "shutdown"]].to_numpy().tolist() == [[100, False]]


def test_a_job_pinned_to_the_day_after_a_shutdown_pays_in_full():
    pump = asset(preventive_cost=40, preventive_time=0.001, downtime_cost=60_000)
    found = dated(pump, shutdowns=week(5), pins={"pump": week(5, 1)}, setup_cost=7)
    assert found.periods["spend"][5] == 107


def test_a_pin_keeps_its_own_day_and_later_jobs_follow_from_it():
    found = dated(asset(), weeks=16, pins={"pump": week(2, 2)})
    assert dates(found) == [week(2, 2), week(12)]
    assert found.jobs["pinned"].tolist() == [True, False]


def test_a_pin_cuts_an_allowed_interval_short_and_keeps_the_bounds_on_its_own_day():
    assert dates(dated(asset(allowed_intervals=[10]), pins=f"pump={week(3)}")) == [week(3)]
    assert len(dates(dated(asset(max_interval=10.2), pins={"pump": week(5, 4)}))) == 2


@pytest.mark.parametrize(
    ("keys", "settings", "message"),
    [
        ({}, {"pins": {"pump": week(12)}}, "outside the horizon, from 2027-01-04 to 2027-03-28"),
        ({}, {"pins": {"pump": week(0, -1)}}, "an earlier start"),
        ({}, {"pins": {"pmup": week(1)}}, 'Did you mean "pump"'),
        ({}, {"pins": {"pump": week(1)}, "blackouts": week(1)}, "in a blackout"),
        ({}, {"pins": {"pump": [week(1), week(1, 1)]}}, "only one job"),
        ({}, {"pins": "pump=soon"}, "not a usable date"),
        ({}, {"pins_until": week(1)}, "no work list"),
        ({}, {"pins": pd.DataFrame({"name": ["pump"]})}, "needs the columns"),
        ({"min_interval": 9}, {"pins": {"pump": week(1)}}, "min_interval"),
        ({"shape": 1}, {"pins": {"pump": week(1)}}, "run to failure"),
        ({}, {"shutdown_hours": 8}, "no shutdown"),
        ({}, {"shutdowns": week(1), "shutdown_hours": 8, "crew_hours": TRADES}, "by trade"),
        ({}, {"crew_hours": {"fitter": [8, 8]}}, '"fitter" has 2 numbers for 12'),
    ],
)
def test_a_setting_that_cannot_be_kept_is_refused(keys, settings, message):
    with pytest.raises(InputError, match=message):
        dated(asset(**keys), **settings)


def test_an_earlier_work_list_is_kept_up_to_a_day(tmp_path):
    first = dated(asset(), weeks=20)
    assert dates(first) == [week(5), week(15)]
    first.jobs.to_csv(tmp_path / "agreed.csv", index=False)
    # The interval is now 12 weeks.
    pd.DataFrame([asset(scale=24)]).to_csv(tmp_path / "assets.csv", index=False)
    (tmp_path / "plan.toml").write_text(
        'time_unit = "weeks"\nassets = "assets.csv"\n[calendar]\nstart = 2027-01-04\n'
        'horizon = 20\npins = "agreed.csv"\n'
    )
    plan = read_plan(tmp_path / "plan.toml")
    assert dates(again := calendar(plan)) == [week(5), week(15)]
    assert tmp_path / "agreed.csv" in again.plan.sources
    assert dates(calendar(plan, pins=first.jobs, pins_until=week(5))) == [week(5), week(17)]
    later = calendar(plan, start=week(6))
    assert week(15) in dates(later)
    assert any("1 job before the start" in warning for warning in later.warnings)


def test_a_workbook_names_trades_and_pins_the_jobs_of_an_earlier_one(tmp_path):
    with pd.ExcelWriter(tmp_path / "agreed.xlsx") as book:
        for sheet, day in (("periods", week(2)), ("jobs", week(3))):
            jobs = pd.DataFrame({"date": [pd.Timestamp(day)], "name": ["pump"]})
            jobs.to_excel(book, sheet_name=sheet, index=False)
    settings = {"time_unit": "weeks", "start": week(0), "horizon": "8 weeks"}
    settings |= {"crew_hours": "fitter = 8; rigger = 2", "pins": f"agreed.xlsx; fan = {week(1)}"}
    with pd.ExcelWriter(tmp_path / "plan.xlsx") as book:
        assets = [asset(trade="fitter 3; rigger 1"), asset("fan", trade="fitter")]
        pd.DataFrame(assets).to_excel(book, sheet_name="assets", index=False)
        rows = pd.DataFrame(settings.items(), columns=["setting", "value"])
        mark = pd.DataFrame(columns=["maintopt settings"])
        mark.to_excel(book, sheet_name="settings", index=False)
        rows.to_excel(book, sheet_name="settings", index=False, startrow=1)
    found = calendar(read_plan(tmp_path / "plan.xlsx"))
    assert found.jobs[["date", "trade"]].to_numpy().tolist() == [
        [week(1), "fitter"],
        [week(3), "fitter + rigger"],
    ]


def test_a_date_changed_on_one_sheet_of_a_work_list_is_not_ignored(tmp_path):
    plan = tmp_path / "plan.csv"
    pd.DataFrame([asset()]).to_csv(plan, index=False)
    flags = ["calendar", str(plan), "--time-unit", "weeks", "--start", week(0)]
    assert CliRunner().invoke(app, [*flags, "--out", str(tmp_path / "old.xlsx")]).exit_code == 0

    def pinned():
        given = {"start": week(0), "pins": tmp_path / "old.xlsx"}
        return calendar(read_plan(plan, time_unit="weeks"), **given).jobs

    assert pinned()["pinned"].all()
    book = openpyxl.load_workbook(tmp_path / "old.xlsx")
    first = next(cell for cell in book["work list"]["A"] if cell.is_date and cell.value)
    first.value = moved = first.value + timedelta(weeks=1)
    book.save(tmp_path / "old.xlsx")
    with pytest.raises(InputError, match="only one of the sheets"):
        pinned()
    del book["jobs"]
    book.save(tmp_path / "old.xlsx")
    assert pinned()["date"][0] == moved.date().isoformat()


def test_settings_take_dates_as_tables_do():
    written = {"start": "4 Jan 2027", "blackouts": ["02.08.2027..15/08/2027"]}
    settings = Plan([asset()], calendar=written | {"pins": {"pump": "March 1, 2027"}}).calendar
    assert (settings.start, settings.blackouts) == (START, ((date(2027, 8, 2), date(2027, 8, 15)),))
    assert settings.pins == ({"pump": (datetime(2027, 3, 1),)},)
    for unclear in ("04/01/2027", "46391", "2027-01-04 08:00", "4 Jan 2207"):
        with pytest.raises(InputError, match="not a usable date"):
            Plan([asset()], calendar={"start": unclear})


@pytest.mark.parametrize(
    ("clock", "hour"), [("14:30", 14), ("2:30 PM", 14), ("12:30:00 am", 0), ("12:30 p.m.", 12)]
)
def test_a_work_list_may_have_a_twelve_hour_clock(tmp_path, clock, hour):
    (tmp_path / "old.csv").write_text(f"name,date\npump,1/14/2027 {clock}\n")
    ((_, moment, _),) = read_work_list(tmp_path / "old.csv")
    assert moment == datetime(2027, 1, 14, hour, 30)


def pair(names="ab", needed=1, **keys):
    return {"groups": [Group("feed", list(names), needed, **keys)]}


@pytest.mark.parametrize(("needed", "shifts"), [(1, [0, 0, 1]), (2, [0, 1, 1]), (3, [0, 1, 1])])
def test_no_more_members_are_out_than_their_group_can_spare(needed, shifts):
    found = dated(*map(asset, "abc"), **pair("abc", needed))
    assert sorted(found.jobs["shift"].abs()) == pytest.approx(shifts, abs=1e-3)


def test_a_member_is_out_until_its_job_is_over():
    members = [asset(name, preventive_time=1.5) for name in "ab"]
    found = dated(*members, weeks=9, **pair())
    assert np.diff(found.jobs["period"]).tolist() == [2]
    clash = dated(*members, pins={"a": week(3), "b": week(4)}, **pair())
    assert clash.status == "infeasible"
    assert f"out of service together in period 5, from {week(4)}" in clash.diagnosis[0]


def test_a_members_shift_costs_what_its_group_would_at_that_interval():
    """A stretch of length t costs t times the rise in the long-run rate, to first order."""
    members = [asset(name, current_age=0, failure_time=0.05) for name in "ab"]
    groups = pair(downtime_cost=2e6)
    best = solve(Plan(members, time_unit="weeks", **groups))
    interval = best.assets["interval"][0]
    assert interval < 9
    found = dated(*members, weeks=7, pins={"a": week(4)}, **groups)
    assert found.ideal == pytest.approx(best.objective, rel=1e-6)
    fixed = [
        member | {"min_interval": length, "max_interval": length}
        for member, length in zip(members, (4, interval), strict=True)
    ]
    rise = solve(Plan(fixed, time_unit="weeks", **groups)).objective - best.objective
    assert found.jobs["moving_cost"][0] == pytest.approx(4 * rise, rel=0.02)


def test_like_units_are_said_to_be_done_in_turn():
    found = dated(asset(count=3, units_needed=2, preventive_time=0.4))
    assert any("one after another" in line for line in found.assumptions)
    assert any("take longer than a period" in line for line in found.warnings)


def test_inspections_and_proof_tests_have_trades_pins_and_shutdowns():
    checked = {"current_age": 0, "crew_hours": 3, "inspection_cost": 20, "trade": "electrician"}
    belt = {"name": "belt", "policy": "inspection", "rate": 0.02, "pf_interval": 6} | checked
    belt |= {"preventive_cost": 100, "failure_cost": 3000}
    belt |= {"inspection_time": 0.01, "downtime_cost": 1000}
    trip = {"name": "trip", "policy": "proof_test", "rate": 0.005, "max_unavailability": 0.01}
    found = dated(
        belt, trip | checked, crew_hours=TRADES, pins={"trip": week(1)}, shutdowns=week(3)
    )
    assert dates(found, "trip")[0] == week(1)
    assert found.jobs["period"].is_unique
    inspections = found.jobs[found.jobs["action"] == "inspect"]
    assert inspections.groupby("shutdown")["spend"].max().to_dict() == {False: 30, True: 20}
    free = inspections[inspections["shutdown"]]
    assert -10 <= free["moving_cost"].item() < 0
