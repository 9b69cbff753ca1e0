"""Currency, the year, dates, use and lead times. All the figures are synthetic."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from maintopt import InputError, Limits, Plan, read_plan
from maintopt.units import money, spoken_length

PUMP = {"name": "pump", "shape": 2.5, "scale": 9000, "preventive_cost": 100, "failure_cost": 900}
DAY = date(2025, 3, 11)


def plan_of(time_unit="h", *, settings=None, **keys):
    return Plan([PUMP | keys], time_unit=time_unit, **settings or {})


def table_of(columns, /, **settings):
    size = len(next(iter(columns.values())))
    frame = pd.DataFrame(PUMP | {"name": [f"p{n}" for n in range(size)]} | columns)
    return Plan.from_frame(frame, **{"time_unit": "h"} | settings)


def refusal(make, *args, **keywords):
    with pytest.raises(InputError) as caught:
        make(*args, **keywords)
    (mistake,) = caught.value.mistakes
    return str(mistake)


def costs(tmp_path, headings, *rows, **settings):
    lines = [f"p{n},2,900,{row}" for n, row in enumerate(rows)]
    path = tmp_path / "a.csv"
    path.write_text("\n".join([f"name,shape,scale,{headings}", *lines]), encoding="utf-8")
    return read_plan(path, **settings)


@pytest.mark.parametrize(
    ("headings", "row", "stated", "currency"),
    [
        ("PM cost (€),CM cost (EUR)", "1,9", None, "€"),
        ("PM cost\uff08€\uff09,CM cost", "1,9", None, "€"),
        ("PM cost,CM cost", "£1,£9", None, "£"),
        ("PM cost ($),CM cost", "1,9 CAD", None, "CAD"),
        ("PM cost (k€),CM cost (k€)", "1,9", None, "k€"),
        ("PM cost,CM cost,Currency", "1,9,CHF", None, "CHF"),
        ("PM cost (each),CM cost (each)", "1,9", None, ""),
        ("PM cost (€),CM cost", "1,9", "EUR", "EUR"),
        ("PM cost ($),CM cost", "1,9", "dollars", "dollars"),
    ],
)
def test_a_table_sets_the_currency(tmp_path, headings, row, stated, currency):
    plan = costs(tmp_path, headings, row, currency=stated)
    assert plan.currency == plan.replace(title="again").currency == currency
    assert not plan.warnings


@pytest.mark.parametrize(
    ("headings", "rows", "place"),
    [
        ("PM cost (€),CM cost ($)", ["1,9"], 'a.csv, column "CM cost ($)"'),
        ("PM cost (€),CM cost", ["1,9", "1,$9"], 'line 3, column "CM cost"'),
        ("PM cost,CM cost", ["€1,€9", "1 €,9 €", "$1,9"], 'line 4, column "PM cost"'),
        ("PM cost,CM cost,Currency", ["1,9,€", "1,9,$"], 'line 3, column "Currency"'),
    ],
)
def test_two_currencies_are_refused(tmp_path, headings, rows, place):
    message = refusal(costs, tmp_path, headings, *rows)
    assert f'{place}: the costs are in different currencies: "$" here, and "€"' in message


@pytest.mark.parametrize("label", ["$", "k€"])
def test_a_table_must_have_the_plans_currency(tmp_path, label):
    headings = f"PM cost ({label}),CM cost ({label})"
    assert "the plan's are in" in refusal(costs, tmp_path, headings, "1,9", currency="€")


def test_the_year_follows_the_unit_unless_it_is_stated():
    plan = plan_of()
    years = [plan.replace(time_unit=u).time_per_year for u in ("h", "days", "1000 h", "km", "")]
    assert years == [8760, 365, pytest.approx(8.76), None, None]
    stated = plan.replace(time_per_year=6000)
    assert stated.replace(title="again").table.time_per_year == 6000
    assert stated.replace(time_per_year=None).time_per_year == 8760
    assert "more than the 365 days in a year" in refusal(stated.replace, time_unit="days")


@pytest.mark.parametrize(("unit", "remedy"), [("km", "time_per_year=20000"), ("", 'time_unit="h"')])
def test_whatever_needs_a_year_asks_for_one(unit, remedy):
    messages = {
        'key "use_per_year"': refusal(plan_of, unit, use_per_year=10),
        'key "last_replaced"': refusal(plan_of, unit, last_replaced=DAY),
        "discount_rate:": refusal(plan_of(unit).replace, discount_rate=0.06),
        "limits.budget_per_year:": refusal(plan_of(unit).replace, budget_per_year=5),
        "a forecast needs": refusal(plan_of(unit).require_year, "a forecast"),
    }
    assert all(place in text and remedy in text for place, text in messages.items())


@pytest.mark.parametrize(
    "cell", ["2025-03-01", "1.3.2025", "1 March 2025", 45717, pd.Timestamp("2025-03-01 08:00")]
)
def test_an_age_is_counted_from_a_date(cell):
    plan = table_of({"Last replaced": [cell, None], "current_age": [None, 7]}, as_of=DAY)
    assert plan.table["current_age"].tolist() == [240, 7]
    assert plan.replace(as_of="2025-03-21").table["current_age"].tolist() == [480, 7]
    assert list(plan.table.extra) == ["Last replaced"]


def test_an_age_is_in_the_assets_own_running_time():
    settings = {"as_of": "2026-03-11", "time_per_year": 20000}
    assert plan_of("km", last_replaced=DAY, settings=settings).table["current_age"] == [20000]
    standby = plan_of("km", last_replaced=DAY, use_per_year=760, settings=settings)
    assert standby.table["current_age"] == pytest.approx([760])


def test_the_day_is_as_of_or_the_calendars_start_or_today():
    plan = plan_of(last_replaced=DAY)
    assert plan.table["current_age"] == [24 * (plan.as_of - DAY).days]
    assert 0 <= (date.today() - plan.as_of).days <= 1
    dated = plan.replace(calendar={"start": "2025-03-13"})
    assert dated.table["current_age"] == [48]
    assert dated.replace(as_of=DAY).replace(title="again").table["current_age"] == [0]
    assert "not a clear date" in refusal(plan.replace, as_of="03/04/2025")


def test_as_of_serves_records_too(tmp_path):
    failures = ["2020-01-01", "2020-09-01", "2021-06-01", "2022-05-01", "2023-01-01"]
    orders = "".join(f"fan,{day},failure\n" for day in failures)
    (tmp_path / "orders.csv").write_text(f"asset,date,event\n{orders}")
    (path := tmp_path / "p.toml").write_text(
        'time_unit = "days"\nas_of = 2023-01-11\n'
        '[[asset]]\nname = "fan"\nrecords = "orders.csv"\npreventive_cost = 1\nfailure_cost = 9\n'
        '[[asset]]\nname = "belt"\nshape = 2\nscale = 90\npreventive_cost = 1\nfailure_cost = 9\n'
        "last_replaced = 2023-01-06\n"
    )
    assert read_plan(path).table["current_age"].tolist() == [10, 5]
    assert read_plan(path, as_of="2023-01-21").table["current_age"].tolist() == [20, 15]


def test_a_date_in_the_future_is_refused_or_skipped():
    columns = {"last_replaced": ["2025-03-11", "2025-03-12"]}
    message = refusal(table_of, columns, as_of=DAY)
    assert message.startswith('row 1, column "last_replaced": 2025-03-12 is in the future')
    assert len(table_of(columns, as_of=DAY, skip_bad_rows=True).table) == 1
    assert "in the future" in refusal(table_of(columns).replace, as_of=DAY)


def test_an_asset_has_an_age_or_a_date():
    assert "only one" in refusal(plan_of, last_replaced=DAY, current_age=5)
    assert "is not a date" in refusal(plan_of, last_replaced="spring")
    plan = plan_of(last_replaced=DAY)
    assert plan.replace(assets=plan.table.replace(current_age=5)).table["current_age"] == [5]


def test_a_frame_reads_back():
    columns = {"Last replaced": ["03/02/2025", ""], "current_age": [None, 7]}
    columns |= {"Lead time (days)": [2, 3], "Use per year": [876, None]}
    plan = table_of(columns, as_of=DAY, date_order="dmy")
    again = Plan.from_frame(plan.table.to_frame(), time_unit="h", as_of=DAY)
    assert again.table["current_age"] == pytest.approx([36 * 2.4, 7])
    assert again.table["lead_time"].tolist() == [48, 72]
    assert not again.warnings


@pytest.mark.parametrize(
    ("columns", "unit", "doubt"),
    [
        ({"last_replaced": ["by Smith"]}, "h", "is not a date"),
        ({"last_replaced": ["#N/A"]}, "h", "is not a date"),
        ({"last_replaced": ["03/04/2020"]}, "h", "date_order"),
        ({"last_replaced": ["2020-01-01"]}, "km", "time_per_year"),
        ({"last_replaced": ["2020-01-01"], "current_age": [5]}, "h", "only one"),
        ({"lead_time": ["ask stores"]}, "h", "not a length"),
        ({"lead_time": [-1]}, "h", "not a length"),
        ({"lead_time": ["1,250"]}, "h", "ambiguous"),
        ({"Lead time (weeks)": [6]}, "", "time_unit"),
        ({"Lead time": [6], "lead_time": [7]}, "h", "more than one"),
    ],
)
def test_a_column_that_cannot_be_used_is_carried_unless_it_is_named(columns, unit, doubt):
    plan, heading = table_of(columns, time_unit=unit), next(iter(columns))
    assert plan.time_unit == unit
    assert plan.table.extra[heading].tolist() == columns[heading]
    assert "lead_time" not in plan.table.numbers
    assert not plan.table.is_dated.any()
    assert doubt in plan.warnings[0]
    if doubt != "more than one":
        named = {heading: "lead_time" if "ead" in heading else "last_replaced"}
        assert doubt in refusal(table_of, columns, time_unit=unit, columns=named)


def test_lead_times_are_converted_by_the_year():
    columns = {"Lead time (days)": [73, "2 weeks", None]}
    assert table_of(columns).table["lead_time"][:2].tolist() == [1752, 336]
    in_km = table_of(columns, time_unit="km", time_per_year=36500)
    assert in_km.table["lead_time"][:2] == pytest.approx([7300, 1400])
    assert "taken to be in h" in table_of({"Lead time": [14]}).warnings[0]


def test_failure_modes_share_these_keys():
    columns = {"name": ["a", "a"], "failure_mode": ["seal", "shaft"], "lead_time": [None, 5]}
    table = table_of(columns | {"last_replaced": ["", "2025-03-10"]}, as_of=DAY).table
    assert (table["lead_time"].tolist(), table["current_age"].tolist()) == ([5], [24])


def test_use_per_year():
    assert table_of({"use_per_year (h/year)": [876]}).table.use_share == [0.1]
    assert table_of({"Use per year\uff08h\uff09": [876]}).table.use_share == [0.1]
    assert table_of({"use_per_year": ["73 days"]}).table.use_share == [0.2]
    assert "more than the 365 days" in refusal(plan_of, "days", use_per_year=760)
    assert "write 2190" in plan_of(use_per_year=0.25).warnings[0]
    noise = [{"parameter": "use_per_year", "spread": 0.1}]
    assert "cannot be uncertain" in refusal(plan_of(use_per_year=760).replace, noise=noise)


@pytest.mark.parametrize(
    "heading", ["Running hours per year", "Annual hours", "Hours/yr", "Running hours (h/year)"]
)
def test_other_headings_for_use_are_only_suggested(heading):
    plan = table_of({heading: [760]})
    assert plan.table.use_share == [1]
    assert 'Did you mean "use_per_year"' in plan.warnings[0]


def test_a_budget_by_the_year():
    plan = plan_of().replace(budget=1).replace(budget_per_year=876)
    assert plan.limits == Limits(budget=0.1, budget_per_year=876)
    assert Plan([PUMP], plan.limits, time_unit="h").limits == plan.limits
    assert plan.replace(time_per_year=438).limits.budget == 2
    assert plan.replace(budget=3).limits == Limits(budget=3)
    assert plan.replace(budget=None).limits == plan.replace(budget_per_year=None).limits == Limits()
    assert "only one" in refusal(plan.replace, budget=1, budget_per_year=876)


def test_the_discount_rate():
    plan = plan_of().replace(discount_rate="6%")
    assert plan.table.continuous_discount == pytest.approx([np.log(1.06) / 8760])
    assert 'For 6%, write 0.06 or "6%"' in refusal(plan.replace, discount_rate=6)
    other = [PUMP | {"policy": "fixed_schedule"}]
    assert "fixed_schedule policy cannot be discounted" in refusal(plan.replace, assets=other)
    timed = [PUMP | {"preventive_time": 1, "failure_time": 9}]
    assert "changes no interval" in plan.replace(assets=timed, objective="downtime").warnings[0]


def test_a_description_is_found_and_still_carried():
    table = table_of({"Failure description": ["leak", ""], "Bezeichnung": ["Pumpe", None]}).table
    assert table.descriptions.tolist() == ["Pumpe", ""]
    assert "Bezeichnung" in table.extra
    assert '"Bezeichnung" as description' in table_of({"Bezeichnung": ["Pumpe"]}).input_notes[0]
    assert plan_of().table.descriptions.tolist() == [""]


def test_money_and_lengths_in_words():
    assert [money(-1234.5678, "$"), money(7.5, "CHF")] == ["-$1,235", "7.50 CHF"]
    lengths = [spoken_length(days / 365) for days in (1 / 24, 1, 10, 42, 426, 3650)]
    assert lengths == ["1 hour", "24 hours", "10 days", "6 weeks", "14 months", "10 years"]


def test_a_column_that_is_set_aside_says_nothing(tmp_path):
    rows = ("1,9,€,2999-01-01", "1,9,$,2190-01-01")
    aside = "Currency=none,last_replaced=none"
    plan = costs(tmp_path, "PM cost,CM cost,Currency,last_replaced", *rows, columns=aside)
    assert (plan.currency, plan.warnings) == ("", ())
