"""What a newcomer to the Python functions tries first."""

from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest

import maintopt

INSTANCES = Path(__file__).parents[1] / "instances"


@pytest.mark.parametrize("given", ["plan.toml", pd.DataFrame({"shape": [2]})])
@pytest.mark.parametrize("name", ["solve", "stability", "frontier", "calendar", "build_model"])
def test_a_file_or_a_table_is_not_yet_a_plan(name, given):
    with pytest.raises(maintopt.InputError, match="read_plan"):
        getattr(maintopt, name)(given)


@pytest.mark.parametrize("name", ["add_plan", "add_linear_plan", "result_from"])
def test_a_block_needs_a_plan(name):
    with pytest.raises(maintopt.InputError, match="read_plan"):
        getattr(maintopt, name)(pyo.ConcreteModel(), "plan.toml")


@pytest.mark.parametrize("kind", [list, pd.Series, iter])
def test_bare_ages_are_failures(kind):
    fits = maintopt.fit(kind([10, 20, 60]), "exponential")
    assert fits.best.mean == pytest.approx(30)
    assert not fits.warnings


def test_a_table_of_assets_is_not_fitted():
    with pytest.raises(maintopt.InputError, match="maintopt solve"):
        maintopt.fit(INSTANCES / "fleet.csv")


def test_assets_and_plans_print_briefly():
    assert repr(maintopt.Asset(name="a", shape=2)) == "Asset(name='a', shape=2)"
    plan = maintopt.read_plan(INSTANCES / "two-units.toml")
    assert repr(plan) == "<Plan: 2 assets, least cost, reliability 0.98, mission_time 8>"


def test_every_public_name_exists():
    assert all(hasattr(maintopt, name) for name in maintopt.__all__)
