"""The strategies in words and charts, on synthetic assets whose answers have closed forms."""

import io
import math
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from typer.testing import CliRunner

from maintopt import Plan, figures, solve, write_report
from maintopt.cli import app
from maintopt.report import workbook
from maintopt.report.answers.solve import describe_result
from maintopt.report.terminal import render

PLANT = Path(__file__).parents[2] / "instances" / "plant.csv"
# It costs 100/T + T/100, which is 2 at T = 100.
UNIT = {"name": "a", "policy": "minimal_repair", "shape": 2, "scale": 100}
UNIT |= {"preventive_cost": 100, "failure_cost": 100}
# 1 − (1 + x)·e⁻ˣ = 50/3600 at x = T/20, so T is 3.534, and (1 − e⁻ˣ)/x = 91.7% are found.
BEARING = {"name": "bearing", "policy": "inspection", "mean": 5, "pf_interval": 20, "pf_cv": 1}
BEARING |= {"inspection_cost": 50, "preventive_cost": 100, "failure_cost": 1000}
# Its unavailability is about T / (2·mean).
TRIP = {"name": "trip", "policy": "proof_test", "mean": 1e6, "inspection_cost": 100}
PAIR = UNIT | {"name": "pair", "count": 3, "units_needed": 2}
PRESS = UNIT | {"name": "press", "policy": "imperfect_repair", "repair_cost": 10, "repairs": 2}


def solved(*assets, limits=None, **settings):
    return solve(Plan(list(assets), limits, time_unit="h", **settings), "direct")


def text(result):
    return " ".join(render(describe_result(result), io.StringIO()).split())


def test_an_inspection_stands_beside_the_rule_of_thumb():
    result = solved(BEARING)
    assert "Inspect every 3.5 hours 3.534 h" in text(result)
    assert "half the P-F interval, would inspect every 10 h" in text(result)
    lines = {trace.name: trace for trace in figures(result)["curve: bearing"].data}
    assert list(lines["Half P-F"].x) == [10, 10]
    many = solved(*(BEARING | {"name": name} for name in "abcd"))
    assert "d 3.534 10 91.7" in text(many)


@pytest.mark.parametrize(
    ("asset", "never"),
    [
        (BEARING | {"inspection_cost": 1e6}, "Do not inspect"),
        (TRIP | {"downtime_cost": 1e-9}, "Do not test"),
    ],
)
def test_a_check_that_does_not_pay_is_not_called_running_to_failure(asset, never):
    result = solved(asset)
    assert f'{never} "{asset["name"]}": no interval pays.' in text(result)
    assert "to failure" not in text(result)
    names = [trace.name for trace in figures(result)[f"curve: {asset['name']}"].data]
    assert f"Recommended: {never.lower()}" in names


def test_a_proof_test_names_its_band_and_what_that_rests_on():
    said = text(solved(TRIP | {"downtime_cost": 0.1, "max_interval": 8760}))
    assert "Test yearly: SIL 2" in said
    assert "a test does not renew it" in said
    assert "no certified SIL verification" in said
    capped = [TRIP | {"name": name, "max_unavailability": 1e-3} for name in "abc"]
    said = text(
        solved(*capped, capped[0] | {"name": "d", "test_renews": True, "law": "exponential"})
    )
    assert "c 2,001 0.001 SIL 3 steady rate d 2,001 0.001 SIL 3 test renews" in said


def test_the_cap_on_unavailability_is_no_time():
    # The cost is about 100/T with T = 2e6·u, so its slope is 100 / (2e6·u²) = 50.
    said = text(solved(TRIP | {"max_unavailability": 1e-3}))
    assert 'The max_unavailability of 0.001 decides the interval of "trip"' in said
    assert "raising it by 0.0001 would save 43." in said


def test_a_group_says_how_many_are_needed_and_when_planned_work_binds():
    # Three jobs of 100 h, one at a time, fill a cycle of T + 100 h at T = 200 h.
    said = text(solved(PAIR | {"preventive_time": 100}))
    assert "pair (2 of 3 needed) Replace every 200 h" in said
    assert 'Planned work decides the interval of "pair"' in said
    assert "Switching never fails" in said


OPTIONS = (UNIT | {"option": "plain"}, UNIT | {"option": "better", "scale": 200, "fixed_cost": 0.5})


def test_each_rejected_option_has_its_cost():
    said = text(solved(*OPTIONS))
    assert (
        "plain Replace every 100 h 17,520 +4,380 a better Replace every 200 h 13,140 chosen" in said
    )


def test_an_option_that_a_limit_rules_out_is_explained():
    # The better one would spend 0.5 before any job.
    said = text(solved(*OPTIONS, limits={"budget": 0.5}))
    assert "a: plain Replace every 200 h" in said
    assert "better Replace every 200 h 13,140 -4,380" in said
    assert "is worse once you allow for the shared limits" in said


MODES = (
    UNIT | {"failure_mode": "wear", "failure_cost": 75},
    {"name": "a", "failure_mode": "leak", "shape": 2, "scale": 100, "failure_cost": 25},
)


def test_each_mode_has_its_share():
    assert "a wear 87.6 6,570 37.5 a leak 87.6 2,190 12.5" in text(solved(*MODES))


def test_a_group_of_unlike_assets_accounts_for_the_total():
    # At T = 100 each is down for 10·Λ/T = 10% of the time, and so both for 1%.
    held = UNIT | {"failure_time": 10, "min_interval": 100}
    group = {"name": "feed", "members": ["a", "b"], "units_needed": 1, "downtime_cost": 300}
    result = solved(held, held | {"name": "b"}, groups=[group])
    assert re.search(r"feed 1 of a and b 1 \S+ 26,280 In the totals", text(result))
    assert "With no preventive work" not in text(result)
    curve = next(one for one in figures(result)["curve: a"].data if one.name == "Curve")
    assert np.interp(100, curve.x, curve.y) == pytest.approx((2 + 2 + 3) * 8760)
    assert list(workbook.sheets(describe_result(result))["groups"]["members"]) == ["a, b"]


def test_restoration_leaves_another_assets_repairs_alone():
    said = text(solved(PRESS | {"restoration": 0.5}, PRESS | {"name": "b", "repair_age": 10}))
    assert "It is repaired 2 times" in said


def test_the_hazard_follows_the_effective_age():
    # The ages after a stop are 0, T/2 and 3T/4, so N = 5.5·(T/100)², and the cost is least at:
    interval = math.sqrt(120 / 0.055)
    _, repairs, renewal = figures(solved(PRESS | {"restoration": 0.5}))["hazard: press"].data
    assert [*repairs.x, *renewal.x] == pytest.approx(interval * np.array([1, 2, 3]))
    assert [*repairs.y, *renewal.y] == pytest.approx(2e-4 * interval * np.array([1, 1.5, 1.75]))


def test_a_column_of_the_users_is_not_taken_for_a_strategy(tmp_path):
    (path := tmp_path / "old.csv").write_text(
        "name,shape,scale,preventive_cost,failure_cost,sil,option\na,2,100,1,9,2,x\n"
    )
    out = tmp_path / "out.xlsx"
    said = CliRunner().invoke(app, ["solve", str(path), "--method", "direct", "--out", str(out)])
    assert "SIL" not in said.stdout
    assert "Options" not in said.stdout
    assert "what to do" not in openpyxl.load_workbook(out).sheetnames


@pytest.mark.slow
def test_a_page_under_noise_has_every_chart_and_keeps_text_as_text(tmp_path):
    assets = [
        BEARING,
        TRIP | {"downtime_cost": 1, "failure_cost": 10},
        PAIR | {"standby": "cold"},
        PRESS | {"restoration": 0.5},
        *MODES,
        *(one | {"name": "b", "option": f"<i>{one['option']}"} for one in OPTIONS),
    ]
    result = solved(*assets, noise=[{"parameter": "failure_cost", "spread": 0.2, "shared": True}])
    write_report(result, tmp_path / "page.html")
    page = re.sub(r"(?s)<script.*?</script>", "", (tmp_path / "page.html").read_text("utf-8"))
    assert not re.search(r"could not be drawn|\bnan\b|<i>", page)
    for words in ("b: &lt;i&gt;better", "a: leak", "standby cold", "takes back a share"):
        assert words in page
    assert list(workbook.sheets(describe_result(result)))[:5] == [
        *("assets", "findings", "checks", "scenarios", "factors")
    ]


def test_the_plant_register_goes_to_a_workbook_in_one_command(tmp_path):
    out = tmp_path / "plan.xlsx"
    done = CliRunner().invoke(app, ["solve", str(PLANT), "--method", "direct", "--out", str(out)])
    assert (done.exit_code, done.stderr) == (0, "")
    book = openpyxl.load_workbook(out)
    assert book.sheetnames == [
        *("assets", "findings", "checks", "what to do", "alternatives", "modes"),
        *("inspections", "proof tests", "repairs", "redundancy", "summary", "inputs"),
    ]
    _, *rows = book["what to do"].values
    todo = dict(rows)
    assert len(todo) == 30
    assert todo["compressor"] == f"Replace every {45 * (6000 / 1400 / 1.2) ** (1 / 2.2):.2f} weeks"
    # u = x/2 − x²/6 + ... is 0.01 at x = T/2600 = 0.020135.
    assert todo["level trip"] == "Test every 52.35 weeks: SIL 2"
    assert todo["sump pump"] == "Do not inspect"
