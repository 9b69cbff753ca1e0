import re
from pathlib import Path

import numpy as np
import pytest

from maintopt.errors import InputError
from maintopt.files import read_plan
from maintopt.plan import Limits

HEAD = "name,shape,scale,preventive_cost,failure_cost\n"
TABLE = HEAD + '00417,2.4,18500,1250,9800.5\n"Lüfter, ost",0.9,3e4,480,1500\n'
PUMP = (
    '[[asset]]\nname = "pump"\nshape = 2.5\nscale = 1000\npreventive_cost = 1\nfailure_cost = 9\n'
)

pytestmark = pytest.mark.usefixtures("scratch_folder")


def saved(name, content):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def problems(path, **overrides):
    with pytest.raises(InputError) as caught:
        read_plan(path, **overrides)
    return caught.value.problems


def places(path):
    return [line.split(": ")[0] for line in problems(path)]


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        "\ufeff" + TABLE.replace("\n", "\r\n"),
        TABLE.replace("\n", "\r"),
        re.sub(",(?! )", "\t", TABLE),
        re.sub(",(?! )", " , ", TABLE).replace('" ,', '",'),
        "\n" + TABLE.replace("\n", ",\n,,,,,\n\n"),
        TABLE.replace("failure_cost", "Failure Cost"),
    ],
)
def test_tables(text):
    plan = read_plan(saved("fleet.csv", text))
    assert plan.table.names.tolist() == ["00417", "Lüfter, ost"]
    assert plan.table["scale"].tolist() == [18500, 30000]
    assert plan.table["failure_cost"].tolist() == [9800.5, 1500]
    assert (plan.table.extra, plan.warnings) == ({}, ())


def test_all_mistakes_at_once_and_no_others():
    text = (
        "name,law,shape,scale,preventive_cost,failure_cost\n"
        "a,gama,2,100,1,9\nb,weibull,,100,1,9\nc,weibull,2,-5,1,9\na,weibull,3,100,1,n/a\n"
    )
    assert places(saved("f.csv", text)) == [
        f'f.csv, line {line}, column "{key}"'
        for line, key in [(2, "law"), (3, "shape"), (4, "scale"), (5, "name"), (5, "failure_cost")]
    ]


def test_line_numbers_count_blank_lines_and_breaks_within_cells():
    text = HEAD + '\n"two\nlines",2,9,1,5\nshort,2\nb,2,0,1,5\n'
    assert places(saved("f.csv", text)) == ["f.csv, line 5", 'f.csv, line 6, column "scale"']


def test_a_plan_with_a_table_beside_its_own_assets():
    saved("site/fleet.csv", TABLE.replace("\n", ",hall\n"))
    text = 'title = "Line"\nassets = "fleet.csv"\n[limits]\nbudget = 2\n' + PUMP + "count = 4\n"
    plan = read_plan(saved("site/line.toml", text))
    assert (plan.title, plan.time_unit, plan.limits) == ("Line", "", Limits(budget=2))
    assert plan.table.names.tolist() == ["pump", "00417", "Lüfter, ost"]
    np.testing.assert_array_equal(plan.table["count"], [4, np.nan, np.nan])
    assert plan.table.extra["hall"].tolist() == [None, "hall", "hall"]
    assert plan.sources == (Path.cwd() / "site/line.toml", Path.cwd() / "site/fleet.csv")
    table = plan.table.take([2, 0])
    assert table.place(0, "shape") == f'{Path("site/fleet.csv")}, line 3, column "shape"'
    assert table.place(1, "shape").endswith('line.toml, line 7, asset "pump", key "shape"')


def test_mistakes_in_a_plan_and_its_table_come_together():
    saved("f.csv", HEAD + "pump,2,9,1,5\nfan,2,9,1,\n")
    text = (
        'title = """\n[[asset]]\nscale = 1"""\nassets = "f.csv"  # [\nbudget = 3\n'
        "[limits]\nreliability = 98\nmission_time = 8\n" + PUMP.replace("1000", "true") + "[extra]"
    )
    assert places(saved("p.toml", text)) == [
        'p.toml, line 7, key "reliability"',
        'p.toml, line 5, key "budget"',
        'p.toml, line 15, key "extra"',
        'p.toml, line 12, asset "pump", key "scale"',
        'f.csv, line 2, column "name"',
        'f.csv, line 3, column "failure_cost"',
    ]


def test_overrides_apply_before_the_checks():
    path = saved("f.csv", "shape,scale,preventive_time,failure_time\n2,9,1,5\n")
    assert 'set the objective to "downtime"' in problems(path, objective=None)[0]
    assert read_plan(path, objective="downtime").table.names.tolist() == ["1"]

    path = saved("p.toml", "[limits]\nreliability = 98\nmission_time = 8\n" + PUMP)
    plan = read_plan(path, reliability=0.9, mission_time=None)
    assert plan.limits == Limits(reliability=0.9, mission_time=8)
    assert problems(path, reliability=2)[0].startswith('option "reliability": 2 is out of range')


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("f.csv", " \n", "empty"),
        ("f.csv", ",,\n", "every cell is empty"),
        ("f.csv", HEAD, "only headings"),
        ("f.csv", bytes(range(256)), "not text"),
        ("p.toml", PUMP.replace("pump", "Lüfter").encode("cp1252"), "line 2: the byte 0xFC"),
        ("f.xlsx", b"PK\x03\x04", "workbook"),
        ("f.csv", HEAD + "a,2,5,9,1,5\n", "line 2: the number of cells is 6"),
        ("f.csv", HEAD + 'a,2,"1,250",1,5\n', "thousands separator"),
        ("f.csv", HEAD + '"a,2,9,1,5\nb,2,9,1,5\n', "line 2: the row cannot be read"),
        ("f.csv", HEAD + ",2,9,1,5\n", "the name is missing"),
        ("f.csv", HEAD[:-1] + ",Scale\na,2,9,1,5,9\n", "more than one"),
        ("f.csv", HEAD[:-1] + ",\na,2,9,1,5,9\n", "column 6 has values but no heading"),
        ("p.txt", PUMP, "must end in .toml"),
        ("p.toml", PUMP.replace("2.5", "2,5"), "line 3: this is not valid TOML"),
        ("p.toml", "a = " + "[" * 5000, "not valid TOML"),
        ("p.toml", 'title = "x"', "at least one asset"),
        ("p.toml", PUMP.replace("[[asset]]", "[asset]"), "double brackets"),
        ("p.toml", PUMP.replace("asset", "assets"), "[[asset]]"),
        ("p.toml", PUMP.replace("asset", "aset"), 'Did you mean "asset"?'),
        ("p.toml", PUMP.replace('name = "pump"', ""), 'line 1, asset 1, key "name"'),
        ("p.toml", PUMP + "tolerance = 0.1", "above the first section"),
        ("p.toml", PUMP + "budget = 1", "under [limits]"),
        ("p.toml", 'assets = "gone.csv"', "gone.csv: there is no such file"),
        ("p.toml", 'assets = "."', "folder"),
        ("p.toml", 'assets = "a\\u0000"', "cannot be read"),
    ],
)
def test_a_bad_file_gets_one_clear_message(name, content, words):
    (found,) = problems(saved(name, content))
    assert words in found


def test_the_documented_plan_is_valid():
    page = (Path(__file__).parents[2] / "docs/reference/plans.md").read_text(encoding="utf-8")
    toml, table = (re.search(f"```{kind}\n(.*?)```", page, re.S)[1] for kind in ("toml", "csv"))
    saved("fleet.csv", table)
    assert read_plan(saved("p.toml", toml)).table.names.tolist() == ["pump", "00417", "Fan, east"]


def test_options_of_records_are_merged_into_the_section():
    Path("r.csv").write_text("x1,x2,how\n1,10,bad\n2,20,bad\n3,30,fine\n")
    Path("p.toml").write_text(
        '[records]\ntime_column = "x1"\nfailure_code = "bad"\n[[asset]]\nrecords = "r.csv"\n'
        'name = "a"\nshape = 1\npreventive_cost = 1\nfailure_cost = 5\n'
    )
    plan = read_plan("p.toml", time_column="x2", status_column="how")
    # With a shape of 1, the scale is the total time on test over the number of failures.
    assert plan.table["scale"][0] == pytest.approx(60 / 2)
