"""Thousands of random plans before the tests' independent judge. None may raise or be wrong."""

import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

from benchmarks.figure import Figure, measured
from benchmarks.timing import ROOT


def _outcome(seed: int) -> tuple[float, str | None]:
    if str(ROOT / "tests") not in sys.path:
        sys.path.insert(0, str(ROOT / "tests"))
    from random_plans import verdict

    result, objection = verdict(seed)
    return (result and result.gap) or 0.0, objection


def random_plans(quick: bool) -> Iterator[Figure]:
    count = 4 if quick else 2000
    with ProcessPoolExecutor() as pool:
        gaps, objections = zip(*pool.map(_outcome, range(count)), strict=True)
    wrong = [f"seed {seed} {why}" for seed, why in enumerate(objections) if why]
    yield measured(f"Of {count:,} random plans, those that raise or are wrong", len(wrong))
    yield measured("Those left with a gap above 1e-4", sum(gap > 1e-4 for gap in gaps))
    yield measured("The largest gap", max(gaps))
    if wrong:
        raise RuntimeError("; ".join(wrong[:5]))
