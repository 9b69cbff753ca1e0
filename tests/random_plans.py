"""Seeded synthetic plans with mixed laws, policies, limits and noise, and a judge of their answers.

The judge shares no code with maintopt. It works out the rates by brute force, and tries every
combination of intervals on a grid in every scenario.
"""

from copy import deepcopy
from itertools import product

import brute
import numpy as np
from brute_strategies import all_rates, rates

import maintopt

QUANTITY_OF = {"reliability": "failure_rate", "downtime": "downtime", "budget": "spend_rate"}
_GRID_POINTS = {1: 400, 2: 70, 3: 16}
_BENCHMARK_POINTS = {1: 400, 2: 400, 3: 70}
_BOX_LEVELS = 5, 17
"""The finer levels settle an objection, since a worst case may lie between the coarser ones."""
WITH_MONEY = 1_000_000
"""Seeds from here on have running hours, and many have a discount rate."""
_FOR_THE_JUDGE = ("modes", "year", "discount_rate")


def random_plan(seed):
    """The assets, each as a list of its options, and the other arguments of `Plan`.

    The limits run from slack to impossible. Odd seeds have the strategies of a plant register.
    """
    rng = np.random.default_rng(seed)
    draw = _with_options if seed % 2 else lambda rng, name: [_asset(rng, name)]
    choices = [draw(rng, name) for name in "abc"[: rng.choice([1, 2, 2, 3])]]
    plan = {"choices": choices, "limits": {}}
    if seed % 8 == 7:
        choices[:2] = [[_member(rng, name)] for name in "ab"]
        lost = choices[0][0]["failure_cost"] / _life(choices[0][0]) * 10 ** rng.uniform(0, 3)
        plan["groups"] = [
            {"name": "g", "members": ["a", "b"], "units_needed": 1, "downtime_cost": lost}
        ]
    if seed >= WITH_MONEY:
        _add_money(rng, plan)
    assets = [options[0] for options in choices]
    if rng.random() < 0.6:
        statistics = ["mean", "max", "mse", "mean" if "groups" in plan else "asset_mse", "cvar"]
        statistic = str(rng.choice(statistics + ["regret"] * 2 * (max(map(len, choices)) == 1)))
        in_box = statistic in ("max", "regret") and rng.random() < 0.7 and "groups" not in plan
        plan["robust"] = {"statistic": statistic, "design": "box" if in_box else "factorial"}
        plan["noise"] = _noise(rng, assets)
    mission = 0.05 * min(map(_life, assets))
    somewhere = [_life(asset) * 10 ** rng.uniform(-1, 0.2) for asset in assets]
    each = all_rates(assets, somewhere, mission, plan.get("groups"))
    for name in rng.permutation(list(QUANTITY_OF))[: rng.choice([0, 1, 1, 1, 2, 2, 3])].tolist():
        ceiling = float(sum(one[QUANTITY_OF[name]] for one in each) * 10 ** rng.uniform(-0.1, 0.4))
        if name == "reliability" and 1e-7 < ceiling * mission < 20:
            plan["limits"] |= {name: np.exp(-ceiling * mission), "mission_time": mission}
        elif (name == "budget" and ceiling < np.inf) or (name == "downtime" and 0 < ceiling < 0.99):
            plan["limits"][name] = ceiling
    return plan


def as_plan(plan):
    rows = []
    for asset in (option for options in plan["choices"] for option in options):
        keys = {key: asset[key] for key in ("name", "option") if key in asset}
        rows.append({key: value for key, value in asset.items() if key not in _FOR_THE_JUDGE})
        rows += [keys | mode for mode in asset.get("modes", [])]
    return maintopt.Plan(rows, **{key: value for key, value in plan.items() if key != "choices"})


def _add_money(rng, plan):
    """Running hours for half the assets, and a discount rate if every policy takes one."""
    every = [asset for options in plan["choices"] for asset in options]
    year = plan["time_per_year"] = min(map(_life, every)) * 10 ** rng.uniform(-1.5, 0.5)
    for asset in every:
        asset["year"] = year
        if rng.random() < 0.5:
            asset["use_per_year"] = year * rng.uniform(0.05, 1)
        if asset["policy"] == "fixed_schedule":
            asset["policy"] = str(rng.choice(["age", "block", "fixed_schedule"]))
    if "groups" in plan:
        every[0]["use_per_year"] = every[1]["use_per_year"] = year * rng.uniform(0.05, 1)
    if all(asset["policy"] in ("age", "block", "minimal_repair") for asset in every):
        plan["discount_rate"] = rng.uniform(0.01, 0.2)
        for asset in every:
            asset["discount_rate"] = plan["discount_rate"]


def _member(rng, name):
    asset = brute.random_asset(rng, name) | {"policy": "age"}
    life = _life(asset)
    times = {"preventive_time": 0.002 * life, "failure_time": life * rng.uniform(0.005, 0.05)}
    return asset | times | {"min_interval": 0.02 * life}


def _with_options(rng, name):
    asset = _strategy(rng, name)
    if rng.random() < 0.7:
        return [asset]
    other = _strategy(rng, name)
    # The fixed cost makes the two options about equally good.
    costs = [
        np.nanmin(rates(one, _life(one) * np.geomspace(0.01, 1, 9))["cost_rate"])
        for one in (asset, other)
    ]
    cheaper = (asset, other)[int(np.argmin(costs))]
    cheaper["fixed_cost"] = float(np.ptp(costs) * rng.uniform(0.8, 1.2))
    return [asset | {"option": "first"}, other | {"option": "second"}]


def _strategy(rng, name):
    asset, kind = brute.random_asset(rng, name), rng.integers(6)
    if kind == 5:
        return asset
    for key in ("location", "chance_rate", "chance_share", "max_interval"):
        asset.pop(key, None)
    life, job = _life(asset), asset["preventive_cost"]
    asset["failure_cost"] *= 10 ** rng.uniform(0, 1)
    timed = {"preventive_time": life * 10 ** rng.uniform(-3, -1.5), "failure_time": 0.03 * life}
    units = int(rng.integers(2, 5))
    votes = {"count": units, "units_needed": int(rng.integers(1, units + 1))}
    if kind == 0:
        asset |= {"policy": "inspection", "pf_interval": life * 10 ** rng.uniform(-2, -0.5)}
        asset |= {"pf_cv": rng.uniform(0.1, 1), "detection": float(rng.choice([1, 0.9, 0.5]))}
        return asset | {"inspection_cost": job * 10 ** rng.uniform(-3, -0.5)}
    if kind == 1:
        for key in ("preventive_cost", "preventive_time"):
            asset.pop(key, None)
        asset |= {"policy": "proof_test", "inspection_cost": job, "test_renews": rng.random() < 0.4}
        asset |= {"downtime_cost": job / life * 10 ** rng.uniform(0.5, 4)}
        asset |= {"inspection_time": 1e-4 * life} if rng.random() < 0.5 else {}
        return asset | (votes | {"common_cause": 0.05} if rng.random() < 0.5 else {})
    if kind == 2:
        cold = rng.random() < 0.5
        asset |= {"policy": "age", "standby": "cold" if cold else "active"} | timed | votes
        asset |= {} if cold else {"common_cause": float(rng.choice([0, 0.05]))}
        return asset | {"downtime_cost": job / life * 10 ** rng.uniform(0, 3)}
    if kind == 3:
        for key in timed:
            asset.pop(key, None)
        asset |= {"policy": "imperfect_repair", "repairs": int(rng.integers(0, 5))}
        asset |= {"restoration": rng.uniform(0.1, 1), "restoration_type": int(rng.integers(1, 3))}
        return asset | {"repair_cost": job * rng.uniform(0.05, 0.6), "max_interval": 2 * life}
    other = {"failure_mode": "other", "law": "weibull", "shape": 10 ** rng.uniform(0, 0.9)}
    other |= {
        "scale": life * 10 ** rng.uniform(-0.4, 0.6),
        "failure_cost": job * 10 ** rng.uniform(0, 2),
    }
    asset |= {"failure_mode": "wear", "modes": [other], "policy": "age"}
    return asset | (
        {"policy": "minimal_repair", "max_interval": 2 * life} if rng.random() < 0.3 else {}
    )


def _life(asset):
    return asset.get("location", 0) + brute.wear_law(asset).median()


def _asset(rng, name):
    asset = brute.random_asset(rng, name)
    if rng.random() < 0.1:
        for key in ("shape", "scale", "mu", "sigma"):
            asset.pop(key, None)
        asset |= {"law": "exponential", "rate": 10 ** rng.uniform(-3, -1)}
    life, money, kind = _life(asset), 10 ** rng.uniform(-2, 2), rng.random()
    asset["preventive_cost"] *= money
    asset["failure_cost"] *= money * 10 ** rng.choice([0, 0, 1, 3])
    if kind < 0.15:
        asset["policy"] = "block"
    elif kind < 0.3:
        for key in ("preventive_time", "failure_time"):
            asset.pop(key, None)
        asset |= {"policy": "imperfect_repair", "repairs": int(rng.integers(0, 5))}
        asset |= {"repair_age": life * rng.uniform(0.02, 0.4), "max_interval": 3 * life}
        asset["repair_cost"] = asset["preventive_cost"] * rng.uniform(0.05, 0.6)
    elif kind < 0.4:  # Stops so long and cheap that standing still is a temptation.
        asset |= {"preventive_time": 0.01 * life, "failure_time": 0.01 * life}
    if rng.random() < 0.1:
        asset["min_interval"] = min(life, asset.get("max_interval", life)) * rng.uniform(0.05, 0.6)
    return asset


def _noise(rng, assets):
    """One or two factors, each for one asset or shared."""
    keys = ("scale", "shape", "sigma", "rate", "preventive_cost", "failure_cost")
    pairs = [(key, asset["name"]) for asset in assets for key in keys if key in asset]
    noise = {}
    for pick in rng.choice(len(pairs), rng.integers(1, 3), replace=False):
        key, name = pairs[pick]
        names = [n for k, n in pairs if k == key] if rng.random() < 0.4 else [name]
        entry = {"parameter": key, "assets": names, "shared": len(names) > 1}
        noise[key] = entry | {"spread": rng.uniform(0.03, 0.3)}
    return list(noise.values())


class Judge:
    """Of one option for each asset."""

    def __init__(self, plan, assets, box_levels=_BOX_LEVELS[0]):
        self.assets, limits = assets, plan["limits"]
        self.mission, self.groups = limits.get("mission_time", 1.0), plan.get("groups")
        self.statistic = plan.get("robust", {}).get("statistic", "mean")
        self.in_box = plan.get("robust", {}).get("design") == "box"
        self.scenarios = list(self._scenarios(plan.get("noise", []), box_levels))
        self.ceilings = {QUANTITY_OF[name]: limits[name] for name in QUANTITY_OF if name in limits}
        if "reliability" in limits:
            self.ceilings["failure_rate"] = -np.log(limits["reliability"]) / limits["mission_time"]
        # Its renewal function is coarse, and so is its search for the benchmarks of regret.
        self.rounding = 2e-4 if any(a["policy"] == "block" for a in self.assets) else 3e-6
        self.tolerance = 3e-3 if self.statistic == "regret" else self.rounding
        self.grids = [self._grid(asset, _GRID_POINTS) for asset in self.assets]
        self.benchmarks = 1.0

    def _scenarios(self, noise, box_levels):
        steps = np.linspace(-1, 1, box_levels if self.in_box else 3)
        for levels in product(steps, repeat=len(noise)):
            assets = deepcopy(self.assets)
            for (entry, level), asset in product(zip(noise, levels, strict=True), assets):
                for mode in (asset, *asset.get("modes", [])):
                    if asset["name"] in entry["assets"] and entry["parameter"] in mode:
                        mode[entry["parameter"]] *= 1 + level * entry["spread"]
            yield assets

    def _grid(self, asset, points):
        shortest = 1e-3 if asset["policy"] in ("inspection", "proof_test") else 0.02
        lives = np.geomspace(shortest, 4, points[len(self.assets)])
        far = [1e-11, 1e-6, 1e-4, 1e-3, 0.005, 8, 30, 1e9]
        return self._within(
            asset, [*_life(asset) * np.append(lives, far), asset.get("location", 1)]
        )

    @staticmethod
    def _within(asset, intervals):
        low, high = asset.get("min_interval", 0), asset.get("max_interval", np.inf)
        return np.unique(np.clip(intervals, low, high))

    @np.errstate(all="ignore")
    def _totals(self, assets, grids):
        """By quantity, with one axis for each asset. `squares` sums each asset's squared cost."""
        each = all_rates(assets, np.ix_(*grids), self.mission, self.groups)
        totals = {key: sum(one[key] for one in each) for key in ("cost_rate", *self.ceilings)}
        return totals | {"squares": sum(one["cost_rate"] ** 2 for one in each)}

    def _usage(self, totals):
        shares = (totals[key] / ceiling for key, ceiling in self.ceilings.items())
        return np.maximum.reduce([np.zeros_like(totals["cost_rate"]), *shares])

    def _benchmark(self, assets, known):
        """The least cost of one scenario, by zooming in from a grid and the `known` intervals."""
        pairs, least = zip(self.assets, known, strict=True), np.inf
        grids = [np.append(self._grid(asset, _BENCHMARK_POINTS), at) for asset, at in pairs]
        for width in (0.6, 0.2, 0.05, 0.01, 0.002, 0):
            totals = self._totals(assets, grids)
            costs = np.where(self._usage(totals) <= 1 + self.rounding, totals["cost_rate"], np.inf)
            place = np.unravel_index(np.nanargmin(costs), costs.shape)
            least, steps = min(least, costs[place]), np.exp(width * np.linspace(-1, 1, 25))
            grids = [
                self._within(asset, grid[at] * steps)
                for asset, grid, at in zip(assets, grids, place, strict=True)
            ]
        return least

    @np.errstate(all="ignore")
    def outcomes(self, grids):
        """The statistic, and the greatest share of a limit that is used, at each combination."""
        each = [self._totals(assets, grids) for assets in self.scenarios]
        costs = np.stack([one["cost_rate"] for one in each], axis=-1)
        usage = np.maximum.reduce([self._usage(one) for one in each])
        if self.statistic == "regret":
            return (costs / self.benchmarks).max(axis=-1), usage
        if self.statistic == "asset_mse":
            return np.mean([one["squares"] for one in each], axis=0), usage
        if self.statistic == "mse":
            return (costs**2).mean(axis=-1), usage
        # With at most nine scenarios, the worst tenth lies within the worst one.
        return (costs.mean(axis=-1) if self.statistic == "mean" else costs.max(axis=-1)), usage

    def rival(self, grids=None):
        """The least statistic among the intervals that surely keep the limits."""
        values, usages = self.outcomes(grids or self.grids)
        return np.nanmin(values[usages <= 1 - self.rounding], initial=np.inf)

    def objection(self, result):
        """Why the result is wrong, or None."""
        if result.status == "infeasible":
            usage = np.nanmin(self.outcomes(self.grids)[1])
            return (
                None if usage > 1 - 1e-3 else f"called infeasible, but {usage:.4g} of a limit does"
            )
        intervals = [
            1e12 * _life(asset) if np.isnan(interval) else interval
            for asset, interval in zip(self.assets, result.assets["interval"], strict=True)
        ]
        if self.statistic == "regret":
            self.benchmarks = np.array([self._benchmark(one, intervals) for one in self.scenarios])
        claimed = result.objective + (self.statistic == "regret")
        value, usage = (part.item() for part in self.outcomes([[at] for at in intervals]))
        if usage > 1 + self.rounding:
            return f"uses {usage:.7g} of a limit"
        # The box has points between the judge's, and the judge's benchmarks are too high.
        below = 0.03 if self.in_box or self.statistic == "regret" else self.rounding
        if not claimed * (1 - below) <= value <= claimed * (1 + self.tolerance):
            return f"claims {claimed:.9g}, but its intervals give {value:.9g}"
        beside = np.array([0.9, 0.99, 0.999, 1, 1.001, 1.01, 1.1])
        grids = [
            self._within(asset, [*grid, *at * beside])
            for asset, grid, at in zip(self.assets, self.grids, intervals, strict=True)
        ]
        rival = self.rival(grids)
        if rival < value * (1 - result.gap - self.tolerance):
            return f"is {result.status} at {value:.9g}, but other intervals give {rival:.9g}"
        return None


def verdict(seed):
    """The result of one random plan, and what is wrong with it, or None."""
    plan = random_plan(seed)
    try:
        result = maintopt.solve(as_plan(plan))
    except maintopt.MaintoptError as error:
        return None, f"raises {type(error).__name__}: {error}"
    chosen = list(result.assets.get("option", []))
    for assets in product(*plan["choices"]):
        judge = Judge(plan, list(assets))
        same = all(
            "option" not in a or a["option"] == one for a, one in zip(assets, chosen, strict=False)
        )
        objection = same and judge.objection(result)
        if objection and judge.in_box:
            objection = Judge(plan, list(assets), _BOX_LEVELS[1]).objection(result)
        if objection:
            return result, objection
        if not same and judge.rival() < result.objective * (1 - result.gap - judge.tolerance):
            return (
                result,
                f"gives {result.objective:.9g}, but other options give {judge.rival():.9g}",
            )
    return result, None
