"""The benchmarks' own logic. Nothing here is timed."""

import math
import sys
from pkgutil import resolve_name

import numpy as np
import pandas as pd
import pytest

from benchmarks import baseline, command, figure, fleets, peers, rows, table, timing
from benchmarks.reference import AnswerChecker, Reference, disagreements


def rayleigh_ratio(age):
    """The cost ratio at which `age` is best for shape 2 and scale 1, where ∫R is an erf."""
    return 1 + 1 / (age * math.sqrt(math.pi) * math.erf(age) + math.expm1(-(age**2)))


def alike(count, shape, ratio):
    asset = {"shape": shape, "scale": 1000, "preventive_cost": 1, "failure_cost": ratio}
    return pd.DataFrame([asset] * count)


@pytest.mark.parametrize("age", [0.05, 0.5, 3])
def test_the_reference_meets_a_closed_form(age):
    ratio = rayleigh_ratio(age)
    truth = Reference(2, 1000, 10, 10 * ratio)
    assert float(truth.interval) == pytest.approx(1000 * age, rel=1e-12)
    assert float(truth.least_cost) == pytest.approx(10 * (ratio - 1) * 2 * age / 1000, rel=1e-12)
    assert float(truth.cost(math.inf)) == pytest.approx(10 * ratio / (500 * math.sqrt(math.pi)))


def test_wrong_answers_and_failures_are_counted():
    answers = np.array([500, 500.01, 503, 600, np.inf, np.nan, -500])
    errors = AnswerChecker(alike(7, 2, rayleigh_ratio(0.5))).count_errors(answers, np.arange(7))
    assert (errors.wrong, errors.wrong_cost, errors.wrong_interval, errors.failures) == (3, 3, 2, 2)


@pytest.mark.parametrize("shape", [0.8, 1.1])
def test_a_flat_curve_is_judged_by_cost_alone(shape):
    errors = AnswerChecker(alike(3, shape, 1.5)).count_errors(
        np.array([np.inf, 1e5, 1000]), np.arange(3)
    )
    assert (errors.wrong, errors.wrong_interval) == (1, 0)


def test_the_baseline_is_right_across_the_fleet():
    assets = pd.concat([fleets.weibull(20), alike(1, 1.1, 1.5), alike(1, 6, 1.5)])
    checker = AnswerChecker(assets)
    expected = [float(checker.reference(row).interval) for row in range(len(assets))]
    assert baseline.intervals(assets) == pytest.approx(expected, rel=1e-7)


def test_a_missing_answer_is_a_disagreement():
    first, second = np.array([1, 1, np.inf, np.nan]), np.array([1, 1.01, 5, np.nan])
    assert disagreements(first, second).tolist() == [1, 2, 3]


def test_a_peer_loses_only_the_asset_on_which_it_raises():
    def solve(batch):
        if 3 in batch:
            raise ValueError
        return batch * 2.0

    np.testing.assert_array_equal(peers.in_batches(solve, 7, 5), [0, 2, 4, np.nan, 8, 10, 12])


def test_the_table_has_a_line_for_each_figure():
    figures = [
        figure.ratio("a", 11),
        figure.measured("b", 1234.5, " s"),
        figure.skipped("c", "x|y"),
    ]
    assert table.markdown({"row": figures}, quick=False).splitlines()[2:5] == [
        "| `row` | a | 11× |",
        "|  | b | 1,234 s |",
        r"|  | c | Skipped: x\|y |",
    ]


@pytest.mark.parametrize("name", rows.ROWS)
def test_every_row_imports_and_is_documented(name):
    assert callable(resolve_name(f"benchmarks.{rows.ROWS[name]}"))
    assert f"`{name}`" in (timing.ROOT / "docs/performance.md").read_text(encoding="utf-8")


def test_a_row_that_raises_keeps_its_figures():
    script = (
        "from benchmarks import figure, rows; rows.print_figure(figure.measured('a', 2)); 1 / 0"
    )
    kept, last = rows.figures_of([sys.executable, "-c", script], timeout=60)
    assert (kept.value, last.outcome) == (2, "failed")
    assert "ZeroDivisionError" in last.shown


def test_a_row_that_hangs_is_reported():
    [last] = rows.figures_of([sys.executable, "-c", "import time; time.sleep(60)"], timeout=0.1)
    assert last.shown == "timed out after 0.1 s"


def test_peak_memory_is_the_process_s_own():
    small = timing.process(sys.executable, "-c", "pass").gigabytes
    large = timing.process(sys.executable, "-c", "b'x' * 100_000_000").gigabytes
    assert large - small == pytest.approx(0.1, abs=0.02)


def test_the_bare_import_has_only_third_party_modules():
    loaded = command.libraries_loaded("-c", "import json, maintopt, numpy.fft")
    assert "numpy.fft" in loaded
    assert not {"json", "maintopt", "pandas"} & set(loaded)
