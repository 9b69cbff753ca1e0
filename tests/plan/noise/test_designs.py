import itertools
import pickle
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from maintopt.files import read_plan
from maintopt.plan import Noise, Plan, Robust
from maintopt.plan.noise.designs import orthogonal_array, unit_points

CASES = sorted((Path(__file__).parents[3] / "instances" / "published").glob("*.toml"))
UNIT = {"shape": 2.5, "scale": 1000, "preventive_cost": 100, "failure_cost": 900}
THREE = [Noise(parameter=key, spread=0.2) for key in ("shape", "scale", "failure_cost")]


def fleet(size, noise, **robust):
    return Plan([{"name": f"u{i}", **UNIT} for i in range(size)], noise=noise, robust=robust)


def values(plan):
    return plan.factors.values(plan.table, plan.design.positions)


@pytest.mark.parametrize(
    ("name", "rows", "width"), [("L9", 9, 4), ("L27", 27, 13), ("L81", 81, 40)]
)
def test_every_two_columns_hold_each_pair_of_levels_equally_often(name, rows, width):
    array = orthogonal_array(name)
    assert array.shape == (rows, width)
    for first, second in itertools.combinations(array.T, 2):
        assert np.bincount(3 * first + second).tolist() == [rows // 9] * 9


def test_l27_has_taguchis_columns():
    a, b, c = np.array(list(itertools.product(range(3), repeat=3))).T
    columns = [a, b, a + b, 2 * a + b, c, a + c, 2 * a + c, b + c, a + b + c, 2 * a + b + c]
    columns += [2 * b + c, a + 2 * b + c, 2 * a + 2 * b + c]
    assert (orthogonal_array("L27") == np.array(columns).T % 3).all()


def test_a_factor_without_a_column_takes_the_next_free_one():
    noise = [THREE[0], Noise(parameter="scale", spread=0.1, shared=True, column=2)]
    plan = fleet(2, noise, design="L9")
    assert plan.factors.names(plan.table) == ["u0.shape", "u1.shape", "scale"]
    assert (plan.design.positions == orthogonal_array("L9")[:, [0, 2, 1]]).all()


@pytest.mark.parametrize("design", ["factorial", "box"])
def test_a_small_factorial_has_every_combination(design):
    plan = fleet(1, [THREE[1], Noise(parameter="shape", levels=[3, 2])], design=design)
    assert values(plan).tolist() == [[s, b] for s in (800, 1000, 1200) for b in (2, 3)]
    assert plan.design.weight == pytest.approx([1 / 6] * 6)


def test_in_a_large_box_each_asset_sees_its_own_factorial():
    noise = [
        *THREE[:2],
        Noise(parameter="failure_cost", spread=0.1, shared=True),
        Noise(parameter="preventive_cost", levels=[90, 120], assets=["u3"]),
    ]
    plan = fleet(50, noise)
    seen = np.nan_to_num(plan.factors.coordinates(plan.design.positions))
    for asset in range(50):
        times = Counter(map(tuple, seen[..., asset]))
        assert len(times) == (54 if asset == 3 else 27)
        assert len(set(times.values())) == 1
    assert (seen[..., 0] != seen[..., 1]).any()
    assert (plan.replace(title="same").design.positions == plan.design.positions).all()
    assert (plan.replace(seed=1).design.positions != plan.design.positions).any()


def test_a_box_with_too_many_combinations_balances_each_factor():
    noise = [
        Noise(parameter="scale", spread=0.1, shared=True, assets=[f"u{i}", f"u{i + 8}"])
        for i in range(8)
    ]
    points = fleet(16, noise).design.positions.astype(int)
    assert [np.bincount(column).tolist() for column in points.T] == [[243] * 3] * 8
    assert len(np.unique(points, axis=0)) > 600


@pytest.mark.parametrize(
    ("keys", "law"),
    [
        ({"spread": 0.2}, stats.uniform(800, 400)),
        ({"levels": [700, 750, 1200]}, stats.uniform(700, 500)),
        ({"spread": 0.2, "distribution": "triangular"}, stats.triang(0.5, 800, 400)),
        ({"levels": [700, 750, 1200], "distribution": "triangular"}, stats.triang(0.6, 700, 500)),
        ({"spread": 0.2, "distribution": "normal"}, stats.norm(1000, 100)),
    ],
)
def test_samples_follow_their_distribution(keys, law):
    drawn = values(fleet(1, [Noise(parameter="scale", **keys)], design="sample"))[:, 0]
    assert np.floor(np.sort(law.cdf(drawn)) * 128).tolist() == list(range(128))


def test_laws_are_drawn_evenly():
    unit = {"name": "u", "mean": 9, "cv": 0.4, "preventive_cost": 1, "failure_cost": 9}
    noise = Noise(parameter="law", levels=["gamma", "cosine", "weibull", "exponential"])
    plan = Plan([unit], noise=[noise], robust=Robust(design="sample"))
    assert Counter(plan.design.positions[:, 0]) == dict.fromkeys(range(4), 32)
    assert not plan.factors.continuous.any()


def test_past_sobols_dimensions_each_factor_is_still_stratified():
    points = unit_points(5, 22_000, seed=0)
    assert (np.sort(np.floor(points * 5), axis=0) == np.arange(5)[:, None]).all()
    assert (np.floor(points[:, :1] * 5) != np.floor(points * 5)).any()


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_the_two_unit_plans_load_under_every_design(path):
    plan = read_plan(path)
    if plan.factors is None:
        assert (plan.design, plan.noise) == (None, ())
        return
    count = len(plan.factors)
    for design, size in {"L27": 27, "L81": 81, "factorial": 3**count, "sample": 128}.items():
        assert plan.replace(design=design).design.positions.shape == (size, count)
    box = pickle.loads(pickle.dumps(plan.replace(design="box")))
    assert box.design.weight @ box.design.positions == pytest.approx(np.ones(count))


def test_a_large_sample_is_a_latin_hypercube_of_which_any_part_can_be_drawn_alone():
    asset = {"shape": 2.5, "scale": 1000, "preventive_cost": 1, "failure_cost": 9}
    plan = Plan(
        [asset | {"name": f"a{n}"} for n in range(1001)],
        noise=[{"parameter": key, "spread": 0.2} for key in ("shape", "scale")],
        robust={"design": "sample", "samples": 500},
    )
    whole, rows = plan.design.positions, np.array([3, 31, 32, 1000])
    assert not plan.design.is_held
    assert (np.sort(np.floor(whole * 250), axis=0) == np.arange(500)[:, None]).all()
    assert np.abs(np.corrcoef(whole[:, :100].T) - np.eye(100)).max() < 0.25
    assert (plan.with_rows(rows).design.positions == whole[:, np.r_[rows, rows + 1001]]).all()
