"""Large files of records, from the disk to a fit. The lives are synthetic: Weibull, shape 2."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.figure import Figure, measured
from benchmarks.timing import MAINTOPT, process

_ORDERS_EACH = 20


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


def records(quick: bool) -> Iterator[Figure]:
    size, rng = 10_000 if quick else 2_000_000, np.random.default_rng(1)
    for name, make in (("lives", lives), ("work orders", work_orders)):
        with TemporaryDirectory() as folder:
            path = Path(folder, "records.csv")
            make(size, rng).to_csv(path, index=False)
            usage = process(*MAINTOPT, "fit", path, "--json")
        yield measured(f"{size:,} {name}, from CSV to a fit", usage.seconds, " s")
        yield measured(f"Peak memory for those {name}", usage.gigabytes, " GB")
