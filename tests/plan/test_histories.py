"""From work orders and costs to a plan. Expected lives come from SciPy, and ages from the dates."""

import json
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from typer.testing import CliRunner

from maintopt import InputError, Plan, calendar, forecast, read_plan, solve
from maintopt.cli import app

INSTANCES = Path(__file__).parents[2] / "instances"
PUMPS = pd.read_csv(INSTANCES / "records/pump-orders.csv")
COMPRESSORS = pd.read_csv(INSTANCES / "records/compressor-orders.csv")
END = "2026-06-30"
COSTS = {"preventive_cost": 100, "failure_cost": 900}
TAGS = sorted(set(PUMPS["asset"]))


def plan_of(rows, orders=PUMPS, settings=None, **options):
    rows = pd.DataFrame([COSTS | row for row in rows])
    return Plan(rows, records={"file": orders, "as_of": END, **options}, **settings or {})


def column(plan, key):
    return dict(zip(plan.table.names, plan.table[key], strict=True))


def ages(orders):
    return (pd.Timestamp(END) - pd.to_datetime(orders.groupby("asset")["date"].max())).dt.days


def weibull(orders, fails=lambda following: following["event"] == "breakdown"):
    following = orders.groupby("asset").shift(-1)
    days = (pd.to_datetime(following["date"].fillna(END)) - pd.to_datetime(orders["date"])).dt.days
    failed = fails(following)
    lives = stats.CensoredData(days[failed], right=days[~failed])
    return stats.weibull_min.fit(lives, 2, floc=0, scale=700)[::2]


def said(plan):
    return " ".join((*plan.warnings, *plan.input_notes))


@pytest.fixture(scope="module")
def scales():
    return {model: weibull(orders)[1] for model, orders in PUMPS.groupby("model")}


@pytest.mark.parametrize(
    "rows",
    [
        [{"name": tag} for tag in TAGS],
        [{"model": "slurry"}, {"model": "Water"}],
        [{"name": "slurry"}, {"name": "water"}],
        [{"name": "wet", "records_group": "water"}, {"name": "gritty", "records_group": "slurry"}],
        [{"name": "pumps"}],
        [{}],
    ],
)
def test_every_shape_of_costs_gives_each_unit_its_life_and_age(rows, scales):
    plan = plan_of(rows, by="model")
    assert column(plan, "current_age") == pytest.approx(ages(PUMPS).to_dict())
    models = PUMPS.groupby("asset")["model"].first()
    assert column(plan, "scale") == pytest.approx(models.map(scales).to_dict(), rel=1e-4)
    assert not plan.warnings
    assert "Set aside" not in said(plan)


def test_a_unit_goes_to_the_row_that_names_it_most_closely():
    rows = [{"name": "others"}, {"name": "water", "failure_cost": 500}]
    plan = plan_of([*rows, {"name": "p-201", "failure_cost": 700}], by="model")
    costs = column(plan, "failure_cost")
    assert (len(costs), costs["P-101"], costs["P-202"], costs["p-201"]) == (8, 900, 500, 700)


def test_assets_in_only_one_file_are_reported(scales):
    rows = [{"name": "P-101"}, {"name": "P-999", "model": "water"}]
    plan = plan_of(rows, by="model")
    assert column(plan, "scale")["P-999"] == pytest.approx(scales["water"], rel=1e-4)
    assert np.isnan(column(plan, "current_age")["P-999"])
    assert 'no unit in service for "P-999"' in said(plan)
    assert all(tag in said(plan) for tag in TAGS)
    with pytest.raises(InputError, match=r'row 1: .*which group "P-999" belongs to'):
        plan_of([{"name": "P-101"}, {"name": "P-999"}], by="model")


def test_a_row_for_a_group_that_is_not_on_record_is_refused():
    with pytest.raises(InputError, match='which group "oil" belongs to'):
        plan_of([{"name": name} for name in ("slurry", "water", "oil")], by="model")


def test_each_unit_has_the_options_of_its_row_and_a_share_of_their_fixed_cost():
    rows = [
        {"name": "water", "option": "buy", "fixed_cost": 8},
        {"name": "water", "option": "mend"},
    ]
    frame = plan_of(rows, by="model").table.to_frame()
    assert list(frame["name"]) == sorted(TAGS[4:] * 2)
    assert list(frame["fixed_cost"].fillna(0)) == [2, 0] * 4


def test_a_slip_in_the_key_of_the_file_is_named():
    with pytest.raises(InputError, match='Did you mean "file"'):
        Plan([{"name": "a", **COSTS}], records={"fiel": "orders.csv"})


def test_two_rows_for_the_same_units_are_refused():
    with pytest.raises(InputError, match="same units as the row at row 0") as caught:
        plan_of([{"type": "slurry"}, {"type": "water"}], by="model")
    assert len(caught.value.mistakes) == 1


def test_a_count_is_shared_out_among_the_units():
    plan = plan_of([{"name": "water", "count": 6}], by="model")
    assert column(plan, "count") == {**dict.fromkeys(TAGS[4:], 1), "water": 2}
    assert "the count is 6" in said(plan)


def test_a_mistake_in_a_row_for_many_units_is_told_once():
    with pytest.raises(InputError) as caught:
        plan_of([{"name": "slurry"}, {"name": "water", "failure_cost": "lots"}], by="model")
    (mistake,) = caught.value.mistakes
    assert mistake.place == 'row 1, column "failure_cost"'


def test_a_group_without_failures_is_named_and_left_out_unless_limits_are_shared():
    orders = PUMPS[(PUMPS["model"] == "slurry") | (PUMPS["event"] == "installed")]
    plan = plan_of([{}], orders, by="model")
    assert list(plan.table.names) == TAGS[:4]
    assert 'group "water": no failure was recorded' in said(plan)
    assert "The totals leave out 4 assets" in said(plan)
    with pytest.raises(InputError, match='group "water": no failure'):
        plan_of([{}], orders, {"limits": {"budget": 5}}, by="model")


def test_what_the_plan_states_wins():
    rows = [
        {"name": "P-101", "current_age": 7},
        {"name": "P-102", "last_replaced": "2026-06-20"},
        {"name": "P-103", "shape": 4, "scale": 123},
    ]
    plan = plan_of(rows)
    assert list(plan.table["current_age"]) == pytest.approx([7, 10, ages(PUMPS)["P-103"]])
    assert plan.table["scale"][2] == 123


@pytest.mark.parametrize(
    ("row", "unit", "a_day"),
    [({}, "h", 24), ({"use_per_year": 730}, "h", 2), ({"use_per_year": 36500}, "km", 100)],
)
def test_days_become_running_time(row, unit, a_day, scales):
    settings = {"time_unit": unit, "time_per_year": 50000 if unit == "km" else None}
    plan = plan_of([{"name": "water", **row}], settings=settings, by="model")
    assert plan.table["scale"][0] == pytest.approx(scales["water"] * a_day, rel=1e-4)
    assert plan.table["current_age"][0] == pytest.approx(ages(PUMPS)["P-201"] * a_day)


def test_dates_count_from_the_end_of_the_records_and_old_ones_are_noticed():
    old = PUMPS[PUMPS["date"] < "2023"]
    plan = plan_of([{}], old, as_of=None)
    assert plan.as_of == date.fromisoformat(old["date"].max())
    assert f"The records end on {plan.as_of}" in said(plan)
    assert "no unit in service has an order after" in said(plan_of([{}], old))
    later = plan_of([{}], settings={"as_of": "2026-10-08"})
    assert column(later, "current_age") == pytest.approx((ages(PUMPS) + 100).to_dict())
    assert "100 days before 2026-10-08" in said(later)


def test_each_part_of_each_machine():
    changes = pd.read_csv(INSTANCES / "records/conveyor-changes.csv")
    expected = ages(changes.assign(asset=changes["machine"] + " / " + changes["part"])).to_dict()
    plan = read_plan(INSTANCES / "conveyors.toml")
    assert column(plan, "current_age") == pytest.approx(expected)
    assert column(plan, "failure_cost")["CV-2 / roller"] == 900
    options = {"component_column": "part", "failures": INSTANCES / "records/conveyor-failures.csv"}
    pairs = changes[["machine", "part"]].drop_duplicates()
    for rows in (pairs, pairs[["machine"]].drop_duplicates(), pairs[["part"]].drop_duplicates()):
        plan = plan_of(rows.to_dict("records"), changes, **options)
        assert column(plan, "current_age") == pytest.approx(expected)


def test_a_row_with_a_count_says_which_of_its_units_are_overdue():
    asset = {"name": "pump", "count": 8, "records": PUMPS, **COSTS}
    result = solve(Plan([asset], as_of=END), "direct")
    late = ages(PUMPS) - result.assets["interval"][0]
    found = {u["unit"]: u["overdue_by"] for u in json.loads(result.to_json())["overdue_units"]}
    assert found
    assert found == pytest.approx(late[late > 0].to_dict())
    assert len(result.assets) == 1


def test_a_calendar_and_a_forecast_say_that_they_miss_those_units():
    asset = {"name": "pump", "count": 8, **COSTS}
    together = Plan([asset | {"records": PUMPS}], as_of=END)
    for sentences in (calendar(together, start=END).warnings, forecast(together, 1).notes):
        assert 'each unit of "pump", but an asset has only one' in " ".join(sentences)
    as_advised = Plan([asset], records={"file": PUMPS}, as_of=END)
    assert column(as_advised, "current_age") == pytest.approx(ages(PUMPS).to_dict())
    assert not any("taken as new" in note for note in forecast(as_advised, 1).notes)


def test_minimal_repair_gives_its_policy_its_law_and_the_age_since_the_last_overhaul():
    renewals = COMPRESSORS[COMPRESSORS["event"] != "breakdown"]
    day = pd.to_datetime(COMPRESSORS["date"])
    since = day.where(COMPRESSORS["event"] != "breakdown").groupby(COMPRESSORS["asset"]).ffill()
    failures = (day - since).dt.days[COMPRESSORS["event"] == "breakdown"]
    ends = pd.to_datetime(renewals.groupby("asset")["date"].shift(-1).fillna(END))
    spans = (ends - pd.to_datetime(renewals["date"])).dt.days.to_numpy(float)
    spans = spans[spans > 0]
    shape = optimize.brentq(
        lambda b: 1 / b + np.log(failures).mean() - np.average(np.log(spans), weights=spans**b),
        1,
        9,
    )
    for plan in (
        plan_of([{}], COMPRESSORS, repair="best"),
        plan_of([{"repair": "Minimal"}], COMPRESSORS),
    ):
        assert set(plan.table.to_frame()["policy"]) == {"minimal_repair"}
        assert plan.table["shape"][0] == pytest.approx(shape, rel=1e-5)
        assert column(plan, "current_age") == pytest.approx(ages(renewals).to_dict())
        assert plan.fits[0].figures()["repair"] == "minimal"
        assert not plan.warnings


def test_a_doubtful_reading_or_policy_is_kept_with_a_warning():
    plan = plan_of([{}], COMPRESSORS)
    assert 'repair = "minimal"' in said(plan)
    assert plan.table["shape"][0] == pytest.approx(weibull(COMPRESSORS)[0], rel=1e-4)
    assert "better explained" not in said(plan_of([{}], COMPRESSORS, repair="perfect"))
    plan = plan_of([{"policy": "age"}], COMPRESSORS, repair="minimal")
    assert 'The stated "age" is kept' in said(plan)


def test_partial_repair_gives_its_restoration_and_asks_for_the_cost_of_an_overhaul():
    with pytest.raises(InputError, match="repair_cost") as caught:
        plan_of([{}], COMPRESSORS, repair="partial")
    assert "partial repair" in str(caught.value)
    plan = plan_of([{"repair_cost": 30}], COMPRESSORS, repair="partial")
    assert set(plan.table.to_frame()["policy"]) == {"imperfect_repair"}
    with pytest.raises(InputError, match="doubt about the restoration"):
        plan_of(
            [{"repair_cost": 30}],
            COMPRESSORS,
            {"robust": {"design": "bootstrap"}},
            repair="partial",
        )
    # The overhauls in these synthetic orders renew.
    assert 0.8 < plan.table["restoration"][0] == plan.fits[0].figures()["parameters"]["restoration"]


CAUSES = np.where(np.arange(len(PUMPS)) % 3, "seal", "bearing")
WITH_CAUSES = PUMPS.assign(cause=np.where(PUMPS["event"] == "breakdown", CAUSES, ""))


@pytest.mark.parametrize(
    ("rows", "costs"),
    [
        ([{}], [900, 900]),
        ([{"cause": "Bearing", "failure_cost": 2000}, {"cause": "seal"}], [2000, 900]),
        ([{"name": "pumps", "failure_mode": mode} for mode in ("bearing", "seal")], [900, 900]),
    ],
)
def test_causes_become_failure_modes(rows, costs):
    plan = plan_of(rows, WITH_CAUSES, mode_column="cause")
    assert list(plan.table.names) == TAGS
    first = plan.table.to_frame()[:2]
    assert list(first["failure_cost"]) == costs
    for row, cause in enumerate(("bearing", "seal")):
        expected = weibull(WITH_CAUSES, lambda following, cause=cause: following["cause"] == cause)
        assert list(first.loc[row, ["shape", "scale"]]) == pytest.approx(expected, rel=1e-4)


def test_a_cause_that_is_left_out_or_unknown_is_named():
    assert 'came from "bearing"' in said(
        plan_of([{"cause": "seal"}], WITH_CAUSES, mode_column="cause")
    )
    with pytest.raises(InputError, match='no failure by "seel"'):
        plan_of([{"cause": "seel"}], WITH_CAUSES, mode_column="cause")


def test_covariates_give_each_asset_its_own_scale(tmp_path):
    # Under a fixed shape b, each load has the scale (mean of t^b)^(1/b), and the two fit exactly.
    (tmp_path / "r.csv").write_text("hours,status,load\n30,F,1\n40,F,1\n6,F,3\n8,F,3\n")
    light, heavy = np.sqrt([1250, 50])
    entry = '[[asset]]\nname = "{}"\nshape = 2\npreventive_cost = 1\nfailure_cost = 9\n{}\n'
    path, head = tmp_path / "plan.toml", '[records]\nfile = "r.csv"\ncovariate = "load"\n'
    path.write_text(head + entry.format("a", "load = 1") + entry.format("b", "load = 2"))
    (tmp_path / "c.csv").write_text("name;shape;cp;cf;Load\na;2;1;9;1,0\nb;2;1;9;2,0\n")
    table = read_plan(tmp_path / "c.csv", records=tmp_path / "r.csv", covariate="load")
    for plan in (read_plan(path), table):
        assert plan.table["scale"] == pytest.approx([light, np.sqrt(light * heavy)], rel=1e-5)
    slope = json.loads(solve(table, "direct").to_json())["fits"][0]["coefficients"]["load"]
    assert slope == pytest.approx(np.log(heavy / light) / 2, rel=1e-5)
    path.write_text(head + entry.format("a", "") + entry.format("b", 'load = "high"'))
    with pytest.raises(InputError, match=r'(?s)line 4.*"load" is missing.*line 15.*not a number'):
        read_plan(path)


def test_a_unit_has_the_covariates_of_its_orders_unless_the_plan_gives_others():
    found = column(plan_of([{"shape": 3}], covariate="model"), "scale")
    assert found["P-101"] == found["P-104"] < 0.7 * found["P-201"]
    moved = plan_of([{"name": "P-101", "shape": 3, "model": "water"}], covariate="model")
    assert moved.table["scale"][0] == pytest.approx(found["P-201"])
    with pytest.raises(InputError, match=r'row 0, column "model".*"oil"'):
        plan_of([{"name": "P-101", "model": "oil"}], covariate="model")


def test_one_failure_and_a_range_of_shapes_give_a_plan():
    lives = pd.DataFrame({"hours": [900, 700, 800], "status": ["F", "S", "S"]})
    plan = Plan([{"name": "a", **COSTS}], records={"file": lives, "shape_range": [2, 4]})
    shape = plan.table["shape"][0]
    assert 2 < shape < 4
    assert plan.table["scale"][0] == pytest.approx((lives["hours"] ** shape).sum() ** (1 / shape))


def test_the_commands_take_records_and_never_write_over_them(tmp_path):
    PUMPS.to_csv(orders := tmp_path / "orders.csv", index=False)
    line = [str(INSTANCES / "registers/pump-costs.csv"), "--records", str(orders), "--by", "model"]
    line += ["--as-of", END]
    answer = CliRunner().invoke(app, ["forecast", *line, "--years", "1", "--json"])
    assert [asset["name"] for asset in json.loads(answer.stdout)["assets"]] == TAGS
    assert CliRunner().invoke(app, ["solve", *line, "--out", str(orders)]).exit_code != 0
    assert pd.read_csv(orders).equals(PUMPS)
