"""Work that would not fit in memory is refused before it starts. All the plans are synthetic."""

import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from pyomo.environ import ConcreteModel

import maintopt
from maintopt import InputError, Noise, Plan, Robust
from maintopt.memory import VARIABLE, Size
from maintopt.problem.size import size_of


@pytest.fixture(autouse=True)
def default_limit(monkeypatch):
    monkeypatch.delenv(VARIABLE, raising=False)


def fleet(assets, samples=None, intervals=None, noise=None, **robust):
    frame = pd.DataFrame({"name": [f"a{n}" for n in range(assets)], "policy": "minimal_repair"})
    frame = frame.assign(shape=2.0, scale=1000.0, preventive_cost=25.0, failure_cost=100.0)
    settings = {"allowed_intervals": list(10.0 * np.arange(1, intervals + 1))} if intervals else {}
    if samples or robust:
        settings["noise"] = noise or [Noise(parameter="failure_cost", spread=0.2, shared=True)]
        settings["robust"] = Robust(**{"design": "sample", "samples": samples} | robust)
    return Plan.from_frame(frame, time_unit="h", **settings)


def embed_linear(plan):
    maintopt.add_linear_plan(ConcreteModel(), plan)


@pytest.mark.parametrize(
    "work", [maintopt.solve, maintopt.simulate, maintopt.frontier, embed_linear]
)
def test_too_many_samples_are_refused_before_a_scenario_is_laid_out(monkeypatch, work):
    plan = fleet(100, 200_000, 20)
    monkeypatch.delattr("maintopt.problem.layout.Layout.of_points")
    with pytest.raises(InputError, match=r"100 assets × 200,000 samples.* Set samples=\d+") as info:
        work(plan)
    assert "direct" not in str(info.value)


def test_each_value_that_is_advised_fits(monkeypatch):
    monkeypatch.setenv(VARIABLE, "0.34")
    sizes = {"assets": 20, "samples": 400, "intervals": 600}
    with pytest.raises(InputError) as info:
        maintopt.solve(fleet(**sizes))
    advice = {"samples": r"samples=(\d+)", "intervals": r"(\d+) allowed", "assets": r"(\d+) \w+ at"}
    for key, pattern in advice.items():
        value = int(re.search(pattern, str(info.value))[1])
        assert maintopt.solve(fleet(**sizes | {key: value})).status == "optimal"


def test_the_advice_leaves_room_for_a_limit_that_binds():
    with pytest.raises(InputError) as info:
        Size(100, 200_000, sampled=True, variety=200_000, limits=1).require_room()
    # Under a binding limit, a solve was measured at 1,300 bytes for each asset and sample.
    assert 2e9 < 1300 * 100 * int(re.search(r"samples=(\d+)", str(info.value))[1]) < 4e9


def test_long_lists_on_a_large_fleet_are_refused():
    with pytest.raises(InputError, match=r"50,000 assets × 8,760 intervals.* List at most"):
        maintopt.solve(fleet(50_000, intervals=8760))


def test_a_sample_that_cannot_be_drawn_is_refused_with_the_plan(monkeypatch):
    noise = [Noise(parameter=key, spread=0.1) for key in ("shape", "scale", "failure_cost")]
    monkeypatch.setenv(VARIABLE, "1")
    with pytest.raises(InputError, match="200,000 samples would take"):
        fleet(100, 200_000, noise=noise)


def test_a_model_that_is_too_large_is_refused_before_the_search(monkeypatch):
    plan = fleet(100, 5000)
    monkeypatch.delattr("maintopt.problem.layout.Layout.of_points")
    with pytest.raises(InputError, match=r'500,000 terms.* Use method="direct"'):
        maintopt.solve(plan, "ipopt")
    with pytest.raises(InputError, match=r"500,000 terms.* Embed at most 1/2"):
        maintopt.build_model(plan)


def test_cases_are_counted_only_where_the_noise_makes_them_differ():
    one = [Noise(parameter="scale", spread=0.2, assets=["a0"])]
    assert size_of(fleet(10, 500, noise=one)).cases == pytest.approx(500 + 9)
    assert size_of(fleet(10, design="L27")).cases == 10 * 3


# The release took at least 700 bytes for each asset and sample, 116 for each asset and interval,
# and 67 for each asset, sample and interval. These plans therefore took it about 4 GB.
@pytest.mark.parametrize(
    "size",
    [
        Size(100, 50_000, factors=1, variety=50_000),
        Size(4000, intervals=8760, limits=3),
        Size(1, 60_000, factors=1, variety=60_000, intervals=1000, limits=3),
    ],
)
def test_what_the_release_could_solve_is_not_refused(size):
    size.require_room()


@pytest.mark.parametrize("sizes", [(2000, None, 200), (4, 1000, 300), (20, 2000)])
def test_the_estimate_is_near_the_memory_that_is_taken(monkeypatch, sizes):
    # Without their caches and with small blocks, small plans take memory as large ones do.
    monkeypatch.setattr("maintopt.solvers.global_search.pricing._CACHED_CASES", 0)
    monkeypatch.setattr("maintopt.numerics._BLOCK", 2**14)
    maintopt.solve(fleet(1, 4, 4))
    plan = fleet(*sizes)
    tracemalloc.start()
    try:
        result = maintopt.solve(plan, "direct")
        taken = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    # Under minimal repair with shape 2, the best interval is scale × √(preventive / failure cost).
    assert np.allclose(result.assets["interval"], 500, rtol=1e-3)
    assert 0.8 < taken / (size_of(plan).bytes - Size(0).bytes) < 1.4


@pytest.mark.parametrize("text", ["lots", "0", "nan"])
def test_a_limit_that_is_no_number(monkeypatch, text):
    monkeypatch.setenv(VARIABLE, text)
    with pytest.raises(InputError, match=f'{VARIABLE}: "{text}" is not a number of gigabytes'):
        maintopt.solve(fleet(1))
