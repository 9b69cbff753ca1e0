import numpy as np
import pandas as pd
import pytest
from brute import CASES, PUBLISHED

import maintopt

METHODS = ["ipopt", "direct"]
TWO_UNITS = pd.read_csv(CASES / "two-units/expected.csv")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "objective", "rate"),
    [
        ("policies", "cost", "cost_rate"),
        ("hard", "cost", "cost_rate"),
        ("downtime", "downtime", "downtime"),
    ],
)
def test_independent_assets(name, objective, rate, method):
    result = maintopt.solve(maintopt.read_plan(CASES / f"{name}.csv", objective=objective), method)
    expected = pd.read_csv(CASES / f"{name}.expected.csv")
    assert (result.status, result.method) == ("optimal", method)
    assert result.assets[["name", "action"]].equals(expected[["name", "action"]])
    np.testing.assert_allclose(result.assets[rate], expected[rate], rtol=1e-6)
    np.testing.assert_allclose(result.assets["interval"], expected["interval"], rtol=1e-3)
    assert result.objective == pytest.approx(expected[rate].sum(), rel=1e-6)
    assert {"exact", "closed_form", "grid"} <= {check.against for check in result.checks}


def test_each_hard_case_alone_gives_what_it_gives_among_the_others():
    plan = maintopt.read_plan(CASES / "hard.csv")
    for row, expected in pd.read_csv(CASES / "hard.expected.csv").iterrows():
        asset = maintopt.solve(plan.replace(assets=plan.table.take([row]))).assets.iloc[0]
        assert asset["cost_rate"] == pytest.approx(expected["cost_rate"], rel=1e-6)
        assert asset["interval"] == pytest.approx(expected["interval"], rel=1e-3, nan_ok=True)


@pytest.mark.parametrize("method", [*METHODS, "grid"])
@pytest.mark.parametrize(
    "row", list(TWO_UNITS[TWO_UNITS["statistic"].isna()].itertuples()), ids=lambda row: row.plan
)
def test_the_published_two_unit_system(row, method):
    result = maintopt.solve(maintopt.read_plan(PUBLISHED / f"{row.plan}.toml"), method)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(row.objective, rel=1e-6)
    np.testing.assert_allclose(result.assets["interval"], [row.interval1, row.interval2], rtol=1e-3)
    assert result.reliability >= 0.98
