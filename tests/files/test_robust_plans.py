import pytest

from maintopt.errors import InputError
from maintopt.files import read_plan

PUMP = (
    '[[asset]]\nname = "pump"\nshape = 2.5\nscale = 1000\npreventive_cost = 1\nfailure_cost = 9\n'
)
NOISE = '[[noise]]\nparameter = "{}"\nspread = {}\n'
TABLED = PUMP + '[robust]\nscenarios = "years.csv"\n'


@pytest.fixture
def path(tmp_path):
    return tmp_path / "plan.toml"


def places(path, **overrides):
    with pytest.raises(InputError) as caught:
        read_plan(path, **overrides)
    return [
        line.split(": ")[0].removeprefix(str(path.parent))[1:] for line in caught.value.problems
    ]


def test_all_mistakes_come_with_their_lines(path):
    entries = [("scale", 1.5), ("shap", 0.1), ("location", 0.1)]
    path.write_text(
        PUMP + '[robust]\nstatistic = "most"\n' + "".join(NOISE.format(*e) for e in entries)
    )
    assert sorted(places(path)) == [
        'plan.toml, line 11, noise 1, key "spread"',
        'plan.toml, line 13, noise 2, key "parameter"',
        'plan.toml, line 16, noise 3, key "parameter"',
        'plan.toml, line 8, key "statistic"',
    ]


def test_options_override_the_plan(path):
    path.write_text(
        PUMP + '[robust]\ndesign = "L9"\nstatistic = "max"\n' + NOISE.format("scale", 0.1)
    )
    plan = read_plan(path, design="sample", samples=10)
    assert (plan.robust.statistic, plan.design.positions.shape) == ("max", (10, 1))
    with pytest.raises(InputError, match='option "design": "L8" is not a design'):
        read_plan(path, design="L8")


def test_scenarios_are_read_from_beside_the_plan(path):
    path.write_text(TABLED)
    (table := path.with_name("years.csv")).write_text("scenario,pump.scale\n007,800\nwet,\n")
    plan = read_plan(path)
    assert plan.factors.values(plan.table, plan.design.positions).tolist() == [[800], [1000]]
    assert (plan.design.names, plan.sources) == (("007", "wet"), (path, table))


def test_mistakes_in_scenarios_name_their_file(path):
    path.write_text(TABLED)
    assert places(path) == ["years.csv"]
    path.with_name("years.csv").write_text("scale,shape\n800,x\n-1,2\n")
    assert places(path) == [
        'years.csv, line 2, column "shape"',
        'years.csv, line 3, column "scale"',
    ]
