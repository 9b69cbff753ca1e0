"""Seeded synthetic plans with mixed laws, policies, limits and noise, and a judge of their answers.

The judge shares no code with maintopt. It takes its rates from `brute`, and tries every
combination of intervals on a grid in every scenario.
"""

from itertools import product

import brute
import numpy as np

import maintopt

QUANTITY_OF = {"reliability": "failure_rate", "downtime": "downtime", "budget": "spend_rate"}
_GRID_POINTS = {1: 400, 2: 70, 3: 16}
_BENCHMARK_POINTS = {1: 400, 2: 400, 3: 70}
_BOX_LEVELS = 5


def random_plan(seed):
    """The arguments of `Plan`. Its limits run from slack to impossible."""
    rng = np.random.default_rng(seed)
    assets = [_asset(rng, name) for name in "abc"[: rng.choice([1, 2, 2, 3])]]
    plan = {"assets": assets, "limits": {}}
    if rng.random() < 0.6:
        statistic = str(rng.choice(["mean", "max", "mse", "asset_mse", "cvar", "regret", "regret"]))
        in_box = statistic in ("max", "regret") and rng.random() < 0.7
        plan["robust"] = {"statistic": statistic, "design": "box" if in_box else "factorial"}
        plan["noise"] = _noise(rng, assets)
    somewhere = [_life(asset) * 10 ** rng.uniform(-1, 0.2) for asset in assets]
    for name in rng.permutation(list(QUANTITY_OF))[: rng.choice([0, 1, 1, 1, 2, 2, 3])].tolist():
        ceiling = brute.totals(assets, somewhere)[QUANTITY_OF[name]] * 10 ** rng.uniform(-0.1, 0.4)
        if name == "reliability" and 1e-12 < ceiling < 1e6:
            plan["limits"] |= {name: 0.9, "mission_time": -np.log(0.9) / ceiling}
        elif name == "budget" or (name == "downtime" and 0 < ceiling < 0.99):
            plan["limits"][name] = ceiling
    return plan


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
    def __init__(self, plan):
        self.assets, limits = plan["assets"], plan["limits"]
        self.statistic = plan.get("robust", {}).get("statistic", "mean")
        self.in_box = plan.get("robust", {}).get("design") == "box"
        self.scenarios = list(self._scenarios(plan.get("noise", [])))
        self.ceilings = {QUANTITY_OF[name]: limits[name] for name in QUANTITY_OF if name in limits}
        if "reliability" in limits:
            self.ceilings["failure_rate"] = -np.log(limits["reliability"]) / limits["mission_time"]
        # Its renewal function is coarse, and so is its search for the benchmarks of regret.
        self.rounding = 2e-4 if any(a["policy"] == "block" for a in self.assets) else 3e-6
        self.tolerance = 3e-3 if self.statistic == "regret" else self.rounding
        self.grids = [self._grid(asset, _GRID_POINTS) for asset in self.assets]
        self.benchmarks = 1.0

    def _scenarios(self, noise):
        steps = np.linspace(-1, 1, _BOX_LEVELS if self.in_box else 3)
        for levels in product(steps, repeat=len(noise)):
            assets = [dict(asset) for asset in self.assets]
            for (entry, level), asset in product(zip(noise, levels, strict=True), assets):
                if asset["name"] in entry["assets"]:
                    asset[entry["parameter"]] *= 1 + level * entry["spread"]
            yield assets

    def _grid(self, asset, points):
        lives = np.geomspace(0.02, 4, points[len(self.assets)])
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
        each = [brute.rates(*pair) for pair in zip(assets, np.ix_(*grids), strict=True)]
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
        values, usages = self.outcomes(grids)
        # A rival must keep the limits at least as surely as the answer does.
        most = usage if usage > 0.99 else 1 - self.rounding
        rival = np.nanmin(values[usages <= min(most, 1 - self.rounding)], initial=np.inf)
        if rival < value * (1 - result.gap - self.tolerance):
            return f"is {result.status} at {value:.9g}, but other intervals give {rival:.9g}"
        return None


def verdict(seed):
    """The result of one random plan, and what is wrong with it, or None."""
    plan = random_plan(seed)
    try:
        result = maintopt.solve(maintopt.Plan(**plan))
    except maintopt.MaintoptError as error:
        return None, f"raises {type(error).__name__}: {error}"
    return result, Judge(plan).objection(result)
