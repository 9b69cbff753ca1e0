import inspect
import pickle
import re
from dataclasses import fields

import pytest

import maintopt
from maintopt import Noise, Plan, solve

UNIT = {"name": "unit", "shape": 2, "scale": 100, "preventive_cost": 1, "failure_cost": 4}
REPAIRED = {**UNIT, "name": "repaired", "policy": "imperfect_repair"}
REPAIRED |= {"repair_age": 10, "repairs": 2, "repair_cost": 0.5}
NOISE = [Noise(parameter="scale", spread=0.25)]


def test_only_a_noisy_result_keeps_its_problem():
    assert solve(Plan([UNIT]), "direct")._problem is None
    result = pickle.loads(pickle.dumps(solve(Plan([UNIT], noise=NOISE), "direct")))
    assert {75, 125} <= set(result._problem.scenarios.cases["scale"])
    assert "_problem" not in result.to_json()


def undocumented(answer):
    """The attributes, and the columns of its tables, that an answer's docstring does not name."""
    text = inspect.getdoc(answer)
    public = [field.name for field in fields(answer) if not field.name.startswith("_")]
    missing = [name for name in public if f"\n    {name}: " not in text]
    for name in set(public) - {"intervals"}:
        columns = getattr(getattr(answer, name), "columns", ())
        missing += [column for column in columns if not re.search(f"`{column}`", text)]
    return missing


def test_a_result_documents_every_attribute_and_column():
    today = {"current_interval": 30, "current_age": 5, "min_interval": 1, "max_failure_rate": 1}
    assets = [UNIT | today, REPAIRED | {"allowed_intervals": [20, 40]}]
    result = solve(Plan(assets, noise=NOISE).replace(reliability=0.88, mission_time=10))
    assert {"safe_low", "free_interval", "repair_age", "due_in"} <= set(result.assets)
    for part in (result, result.limits[0], result.saving, result.rounding):
        assert undocumented(part) == []


@pytest.mark.parametrize(
    ("name", "settings"),
    [("simulate", {"cycles": 200, "runs": 100}), ("stability", {}), ("frontier", {"points": 2})],
)
def test_an_analysis_documents_every_argument_attribute_and_column(name, settings):
    analyse = getattr(maintopt, name)
    for argument in inspect.signature(analyse).parameters:
        assert f"\n    {argument}: " in inspect.getdoc(analyse)
    assert undocumented(analyse(Plan([UNIT]), **settings)) == []
