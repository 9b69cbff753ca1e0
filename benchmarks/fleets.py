"""Seeded synthetic fleets. A smaller fleet is the first rows of a larger one."""

from pathlib import Path

import numpy as np
import pandas as pd

import maintopt

LAWS = ("weibull", "gamma", "lognormal", "normal")
POLICIES = ("age", "block", "minimal_repair", "fixed_schedule")


def _log_uniform(share: np.ndarray, low: float, high: float) -> np.ndarray:
    return low * (high / low) ** share


def weibull(
    size: int, shapes: tuple[float, float] = (1.1, 6), ratios: tuple[float, float] = (1.5, 100)
) -> pd.DataFrame:
    """Assets under age replacement. Those with a low shape and cost ratio run to failure."""
    shape, scale, cost, ratio = np.random.default_rng(0).random((size, 4)).T
    preventive = _log_uniform(cost, 10, 10_000)
    columns = {
        "name": "asset " + pd.RangeIndex(size).astype(str),
        "shape": shapes[0] + (shapes[1] - shapes[0]) * shape,
        "scale": _log_uniform(scale, 10, 100_000),
        "preventive_cost": preventive,
        "failure_cost": preventive * _log_uniform(ratio, *ratios),
    }
    return pd.DataFrame(columns)


def mixed(size: int) -> pd.DataFrame:
    """Every pairing of `LAWS` and `POLICIES`, in random order."""
    law, policy, cv = np.random.default_rng(1).random((size, 3)).T
    assets = weibull(size).drop(columns="shape").rename(columns={"scale": "mean"})
    return assets.assign(
        law=np.array(LAWS)[(law * len(LAWS)).astype(int)],
        policy=np.array(POLICIES)[(policy * len(POLICIES)).astype(int)],
        cv=0.2 + 0.6 * cv,
    )


def limited(size: int) -> maintopt.Plan:
    """With a reliability limit that allows 30% fewer failures than the cheapest intervals have."""
    assets = weibull(size)
    free = maintopt.solve(maintopt.Plan.from_frame(assets), method="direct")
    mission = 0.05 / free.failure_rate
    return maintopt.Plan.from_frame(
        assets, reliability=float(np.exp(-0.7 * free.failure_rate * mission)), mission_time=mission
    )


def register(size: int) -> pd.DataFrame:
    """Three options for each asset: today's strategy, monitoring, and a better part."""
    assets = weibull(size, shapes=(1.5, 6), ratios=(3, 100))
    kind, delay, look, better, rent = np.random.default_rng(3).random((size, 5)).T
    life, job = assets["scale"], assets["preventive_cost"]
    strategies = [
        {},
        {"policy": "minimal_repair"},
        {"policy": "imperfect_repair", "restoration": 0.7, "repairs": 3, "repair_cost": job / 4},
        {
            "count": 2,
            "units_needed": 1,
            "failure_time": life / 100,
            "downtime_cost": 99 * job / life,
        },
        {"policy": "proof_test", "preventive_cost": np.nan, "inspection_cost": job / 10}
        | {"downtime_cost": 30 * job / life},
    ]
    today = pd.concat(
        assets.assign(**keys)[(kind * len(strategies)).astype(int) == number]
        for number, keys in enumerate(strategies)
    )
    monitored = assets.assign(
        policy="inspection",
        pf_interval=life * _log_uniform(delay, 0.02, 0.2),
        inspection_cost=job * _log_uniform(look, 0.01, 0.3),
    )
    upgraded = assets.assign(scale=life * (1.2 + better), fixed_cost=2 * rent * job / life)
    options = {"today": today, "monitor": monitored, "upgrade": upgraded}
    rows = pd.concat(frame.assign(option=name) for name, frame in options.items())
    return rows.sort_index(kind="stable").reset_index(drop=True)


def min_max(size: int) -> maintopt.Plan:
    """The 27 rows of L27, over three factors that all the assets share."""
    spreads = {"scale": 0.2, "shape": 0.05, "failure_cost": 0.2}
    noise = [{"parameter": key, "spread": by, "shared": True} for key, by in spreads.items()]
    return maintopt.Plan.from_frame(weibull(size), noise=noise, statistic="max", design="L27")


def bootstrap(size: int, samples: int, folder: Path) -> Path:
    """A plan file in which each asset has 40 failures of its own on record."""
    assets, failures = weibull(size, shapes=(1.8, 6)), 40
    each = assets.loc[assets.index.repeat(failures)]
    lives = each["scale"] * np.random.default_rng(2).weibull(each["shape"])
    pd.DataFrame({"unit": each["name"], "time": lives}).to_csv(folder / "lives.csv", index=False)
    recorded = assets.drop(columns=["shape", "scale"]).assign(records="lives.csv")
    recorded.to_csv(folder / "assets.csv", index=False)
    (folder / "plan.toml").write_text(
        'assets = "assets.csv"\n[records]\nby = "unit"\n'
        f'[robust]\ndesign = "bootstrap"\nsamples = {samples}\n'
    )
    return folder / "plan.toml"
