"""Inputs that once crashed or stalled a reader, each with the words of its refusal."""

import pytest
from fuzz.trials import run

COSTS = "[[asset]]\nname = 'a'\npreventive_cost = 1\nfailure_cost = 5\n"
ASSET = COSTS + "shape = 2\nscale = 9\n"
FITTED = COSTS + "records = 'r.csv'\nlaw = 'best'\n"
HEAD, ORDERS = "name,shape,scale,preventive_cost,failure_cost", "asset,date,event type\n"
PLANS = {
    "no law fits": (FITTED, "hours,status\n5,S\n7,S", "no failure was recorded"),
    "as_of is a section": (FITTED + "[records]\nas_of = {}", ORDERS + "a,2020-01-01,CM", "clear"),
    "as_of is a list": (FITTED + "[records]\nas_of = [1]", ORDERS + "a,2020-01-01,CM", "clear"),
    "count beyond whole numbers": (ASSET + "count = 1e74", "", "is too many"),
    "costs too far apart": (ASSET.replace("= 5", "= 3e-16") + "[limits]\nbudget = 1", "", "times"),
    "priceless prevention": (ASSET.replace("= 5", "= 1e-40"), "", "times failure_cost"),
    "endless stop": (ASSET + "preventive_time = 1e24", "", "million times"),
    "endless job": (ASSET + "crew_hours = 1e25", "", "is too many"),
    "endless date": (FITTED, ORDERS + f"a,1{' ' * 100_000}1,CM", "is not a date"),
    "endless dotted key": ("a." * 100_000 + "a = 1", "", "dozens of parts"),
    "deep value": ("title = " + f"{{{'a.' * 50}a = " * 40 + "1" + "}" * 40, "", "is not text"),
    "huge number in a list": (f"title = [0x{'f' * 5000}]", "", "too large to show"),
    "many unknown keys": ("".join(f"k{n} = 1\n" for n in range(1020)), "", "1,000 more unknown"),
}
TABLES = {
    "endless heading": (f"{HEAD},{'/' * 100_000}x y z_\na,2,-9,1,5,1", "out of range"),
    "endless line": (f"{HEAD}\n{'x' * 2_000_001}", "a line is longer"),
    "too many columns": (HEAD + ",x" * 16_384, "16,384 columns"),
    "lines ended in two ways": (f"{HEAD}\n" + "\r" * 5_000_001, "limit is 5,000,000"),
    "endless span": ("<table><tr><td rowspan=99999 colspan=99999>", "too large"),
}

pytestmark = pytest.mark.usefixtures("scratch_folder")


@pytest.mark.parametrize(("plan", "records", "words"), PLANS.values(), ids=PLANS)
def test_a_plan_is_refused(plan, records, words):
    assert words in run("solve p.toml", {"p.toml": plan, "r.csv": records}).stderr


@pytest.mark.parametrize(("table", "words"), TABLES.values(), ids=TABLES)
def test_a_table_is_refused(table, words):
    assert words in run("solve t.csv", {"t.csv": table}).stderr
