"""Large files of records, from the disk to a fit. The lives are synthetic: Weibull, shape 2."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.figure import Figure, measured, ratio
from benchmarks.timing import MAINTOPT, process, timed, warm
from maintopt import fit
from maintopt.files.records import read_records

_ORDERS_EACH = 20
_ORDERS_A_GROUP = 1000


def lives(size: int, rng: np.random.Generator) -> pd.DataFrame:
    life, stop = 900 * rng.weibull(2, size), rng.uniform(500, 2000, size)
    hours = np.minimum(life, stop).round(3) + 0.5
    return pd.DataFrame({"hours": hours, "status": np.where(life < stop, "F", "S")})


def work_orders(size: int, rng: np.random.Generator) -> pd.DataFrame:
    life = np.ceil(300 * rng.weibull(2, (size // _ORDERS_EACH, _ORDERS_EACH))).astype(int)
    kind = np.where(life < 400, "failure", "preventive")
    kind[:, 0] = "installed"
    days = np.datetime64("2000-01-01") + np.minimum(life, 400).cumsum(axis=1)
    assets = np.char.add("P", (np.arange(size) // _ORDERS_EACH).astype(str))
    return pd.DataFrame({"asset": assets, "date": days.ravel(), "event type": kind.ravel()})


def repairs(size: int, rng: np.random.Generator) -> pd.DataFrame:
    """Work orders in groups, a third each with perfect, minimal and partial repair."""
    units = size // _ORDERS_EACH
    group = np.arange(units) * _ORDERS_EACH // _ORDERS_A_GROUP
    renews, kept = group % 3 == 0, np.where(group % 3 == 2, 0.4, 0.0)
    age, due = np.zeros(units), np.full(units, 400.0)
    days, kind = np.zeros((units, _ORDERS_EACH)), np.full((units, _ORDERS_EACH), "installed", "U10")
    for order in range(1, _ORDERS_EACH):
        wait = np.ceil(np.sqrt(age**2 + 300**2 * rng.exponential(size=units)) - age)
        failed, step = wait < due, np.minimum(wait, due)
        days[:, order] = days[:, order - 1] + step
        kind[:, order] = np.where(failed, "failure", "preventive")
        age = (age + step) * np.where(failed, ~renews, kept)
        due = np.where(failed & ~renews, due - step, 400.0)
    unit = np.arange(size) // _ORDERS_EACH
    dates = np.datetime64("2026-01-01") + (days - days[:, -1:]).astype(int)
    return pd.DataFrame(
        {
            "asset": np.char.add("P", unit.astype(str)),
            "date": dates.ravel(),
            "event type": kind.ravel(),
            "class": np.char.add("G", group[unit].astype(str)),
        }
    )


def histories(quick: bool) -> Iterator[Figure]:
    size = 10_000 if quick else 1_000_000
    with TemporaryDirectory() as folder:
        path = Path(folder, "orders.csv")
        repairs(size, np.random.default_rng(1)).to_csv(path, index=False)
        bare = warm(lambda: pd.read_csv(path))[0]
        reading = warm(lambda: read_records(path, by="class"), runs=1)[0]
        fitting, fits = timed(lambda: fit(path, by="class", repair="best"))
        whole = fitting + timed(fits.to_json)[0]
        usage = process(*MAINTOPT, "fit", path, "--by", "class", "--repair", "best", "--json")
    truths = ("perfect", "minimal", "partial")
    right = np.mean([one.repair == truths[int(name[1:]) % 3] for name, one in fits.groups.items()])
    restored = [
        one.readings["partial"] for name, one in fits.groups.items() if int(name[1:]) % 3 == 2
    ]
    low, high = np.transpose([one.confidence["restoration"] for one in restored])
    case = f"{size:,} work orders in {len(fits.groups):,} groups, under --repair best"
    yield measured(f"{case}: read and fitted", fitting, " s")
    yield ratio("Time relative to read_records alone", fitting / reading)
    yield ratio("The same, with every interval as JSON", whole / reading)
    yield ratio("Time relative to a bare pandas.read_csv", fitting / bare)
    yield ratio("The same again, with every interval as JSON", whole / bare)
    yield measured("Peak memory of the command", usage.gigabytes, " GB")
    yield measured("Groups whose true kind of repair was chosen", 100 * right, "%")
    held = np.mean((low < 0.6) & (high > 0.6))
    yield measured("95% intervals that hold the true restoration", 100 * held, "%")


def records(quick: bool) -> Iterator[Figure]:
    size, rng = 10_000 if quick else 2_000_000, np.random.default_rng(1)
    for name, make in (("lives", lives), ("work orders", work_orders)):
        with TemporaryDirectory() as folder:
            path = Path(folder, "records.csv")
            make(size, rng).to_csv(path, index=False)
            usage = process(*MAINTOPT, "fit", path, "--json")
        yield measured(f"{size:,} {name}, from CSV to a fit", usage.seconds, " s")
        yield measured(f"Peak memory for those {name}", usage.gigabytes, " GB")
