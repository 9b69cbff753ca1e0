"""Sound inputs, drawn at random: plans as dicts, and tables as lists of rows."""

from datetime import date, timedelta

LIVES = [
    {"shape": 2.5, "scale": 1000},
    {"shape": 3, "scale": 800, "location": 100},
    {"shape": 2, "scale": 900, "chance_rate": 1e-4},
    {"shape": 4, "scale": 900, "chance_rate": 2e-3, "chance_share": 0.1},
    {"mean": 900, "cv": 0.4},
    {"law": "gamma", "shape": 4, "scale": 250},
    {"law": "normal", "mu": 1000, "sigma": 250},
    {"law": "lognormal", "mu": 6.8, "sigma": 0.4},
    {"law": "lognormal", "mean": 900, "cv": 0.3},
    {"law": "cosine", "mean": 1000},
    {"law": "exponential", "rate": 1e-3},
]
EXTRAS = {
    "count": 3,
    "min_interval": 50,
    "max_interval": 2000,
    "max_failure_rate": 0.004,
    "allowed_intervals": [100, 300, 900],
    "current_interval": 400,
    "current_age": 120,
    "crew_hours": 4,
    "setup_group": "north",
}
POLICIES = ["age", "age", "age", "block", "minimal_repair", "fixed_schedule", "imperfect_repair"]
CALENDAR = {
    "use_per_period": 100,
    "crew_hours": 16,
    "blackouts": ["2027-01-11..2027-01-17"],
    "setup_cost": 50,
    "gap": 0.01,
}


def some(rng, options, share):
    return {key: value for key, value in options.items() if rng.random() < share}


def asset(rng, name):
    policy = rng.choice(POLICIES)
    keys = {"name": name, "policy": policy, **rng.choice(LIVES), **some(rng, EXTRAS, 0.15)}
    keys |= {"preventive_cost": 100, "failure_cost": 900}
    if policy == "imperfect_repair":
        repair = rng.choice([{"repair_age": 50}, {"repair_age": 50}, {"repair_interval": 200}])
        return keys | repair | {"repairs": rng.choice([0, 2, float("inf")]), "repair_cost": 40}
    if rng.random() < 0.4:
        keys |= {"preventive_time": 2, "failure_time": 12, **some(rng, {"downtime_cost": 9}, 0.5)}
    return keys


def assets(rng, prefix="a"):
    return [asset(rng, f"{prefix}{n}") for n in range(rng.choice([1, 1, 2, 3]))]


def plan(rng):
    settings = {"title": "Line", "time_unit": "h", "tolerance": 0.1, "allowed_intervals": [90, 400]}
    document = some(rng, settings, 0.15) | {"asset": assets(rng)}
    first = document["asset"][0]
    if all("failure_time" in keys for keys in document["asset"]) and rng.random() < 0.5:
        document["objective"] = "downtime"
    if rng.random() < 0.35:
        limits = [{"reliability": 0.98, "mission_time": 8}, {"budget": 0.5}, {"downtime": 0.02}]
        document["limits"] = rng.choice(limits[: 2 + ("failure_time" in first)])
    if rng.random() < 0.3:
        parameter = rng.choice([key for key, value in first.items() if type(value) in (int, float)])
        size = rng.choice([{"spread": 0.2}, {"levels": [first[parameter] * n for n in (1, 2, 3)]}])
        more = {"assets": ["a0"], "shared": True, "column": 2, "distribution": "triangular"}
        document["noise"] = [{"parameter": parameter, **size, **some(rng, more, 0.2)}]
        document["robust"] = {
            "statistic": rng.choice(["mean", "max", "mse", "asset_mse", "regret", "cvar"]),
            "design": rng.choice(["box", "L9", "factorial", "sample"]),
            "samples": 8,
            **some(rng, {"seed": 3, "tail": 0.3}, 0.3),
        }
    return document


def calendar(rng):
    return {"start": date(2027, 1, 4), "horizon": "8 weeks", "period": "1 week"} | some(
        rng, CALENDAR, 0.6
    )


def asset_rows(rng):
    entries = assets(rng, "t")
    keys = list(dict.fromkeys(key for entry in entries for key in entry))
    return [keys, *([entry.get(key, "") for key in keys] for entry in entries)]


def scenario_rows(rng):
    wide = [["scenario", "weight", "a0.failure_cost", "preventive_cost"], ["usual", 3, "", ""]]
    long = [["scenario", "asset", "failure_cost", "weight"], ["usual", "a0", "", 3]]
    return rng.choice([[*wide, ["harsh", 1, 1400, 120]], [*long, ["harsh", "a0", 1400, 1]]])


def record_rows(rng):
    lives = [round(1 + rng.weibullvariate(900, 2.5)) for _ in range(rng.choice([2, 3, 6, 12]))]

    def day(number):
        return date(2015, 1, 13) + timedelta(number)

    def status():
        return rng.choice("FFS")

    orders = [["P1", day(0), "installed"], ["P2", day(0), "installed"]] + [
        [rng.choice(["P1", "P2"]), day(sum(lives[: n + 1])), rng.choice(["CM", "CM", "PM"])]
        for n in range(len(lives))
    ]
    layouts = {
        "hours": [[life] for life in lives],
        "hours,status": [[life, status()] for life in lives],
        "time,status,quantity": [[life, status(), rng.choice([1, 2, 7])] for life in lives],
        "age,failures,suspensions": [[life, rng.randrange(4), rng.randrange(4)] for life in lives],
        "failure times,suspension times": [[life, life // 2] for life in lives],
        "start,end,frequency": [[life // 2, rng.choice([life, life, ""]), 2] for life in lives],
        "entry,time,event": [[life // 3, life, rng.choice([1, 1, 0])] for life in lives],
        "installed,removed,status": [[day(0), day(life), status()] for life in lives],
        "asset,date,event type": orders,
        "Equipment,Date,Order type": orders,
    }
    headings, rows = rng.choice(list(layouts.items()))
    return [headings.split(","), *rows]
