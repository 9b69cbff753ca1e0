"""Plans with the Gompertz and log-logistic laws, at the edges of their ranges."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import integrate, special, stats

import maintopt

UNIT = {"name": "unit", "scale": 100, "preventive_cost": 1, "failure_cost": 12}
SCIPY = {"gompertz": stats.gompertz, "loglogistic": stats.fisk}


def solved(**keys):
    return maintopt.solve(maintopt.Plan([UNIT | keys])).assets.iloc[0]


@pytest.mark.parametrize("shape", [1e-40, 0.004, 30])
def test_gompertz_minimal_repair_has_a_closed_form(shape):
    # λ·T − Λ = Cp/Cf gives (x − 1)·eˣ = Cp/(Cf·shape) − 1, with x = T/scale.
    x = 1 + special.lambertw((1 / (12 * shape) - 1) / np.e).real
    found = solved(law="gompertz", shape=shape, policy="minimal_repair")
    assert found.interval == pytest.approx(100 * x, rel=1e-5)


@pytest.mark.parametrize(
    ("law", "shape", "age"), [("gompertz", 0.01, 100 * np.log(2)), ("loglogistic", 2, 1)]
)
def test_a_cap_on_the_failure_rate_binds_where_it_is_first_met(law, shape, age):
    known = SCIPY[law](shape, scale=100)
    found = solved(law=law, shape=shape, max_failure_rate=known.pdf(age) / known.sf(age))
    assert found.interval == pytest.approx(age, rel=1e-6)


@pytest.mark.parametrize(
    ("law", "shape"),
    [("gompertz", 1e-12), ("gompertz", 50), ("loglogistic", 1.5), ("loglogistic", 80)],
)
def test_the_algebra_follows_a_new_shape_and_never_overflows(law, shape):
    model = maintopt.build_model(maintopt.Plan([UNIT | {"law": law, "shape": 3}]))
    model.shape["unit"], known = shape, SCIPY[law](shape, scale=100)
    for age in known.ppf([0.01, 0.6, 0.9999]):
        model.interval["unit"].set_value(age, skip_validation=True)
        uptime = integrate.quad(known.sf, 0, age, points=known.ppf([1e-3, 5e-3]))[0]
        assert pyo.value(model.cost_rate) == pytest.approx((1 + 11 * known.cdf(age)) / uptime, 1e-6)
    model.interval["unit"].set_value(1e7 * known.mean(), skip_validation=True)
    assert pyo.value(model.cost_rate) == pytest.approx(12 / known.mean(), rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"shape": 1}, "no finite mean life"),
        ({"shape": 3, "policy": "minimal_repair"}, 'loglogistic.*minimal_repair" needs a max_int'),
        (
            {"shape": 3, "policy": "imperfect_repair", "repair_cost": 0.3, "restoration": 0.5},
            'loglogistic.*imperfect_repair" needs a max_interval',
        ),
    ],
)
def test_a_loglogistic_plan_with_no_answer_is_refused(keys, words):
    with pytest.raises(maintopt.InputError, match=words):
        solved(law="loglogistic", **keys)
