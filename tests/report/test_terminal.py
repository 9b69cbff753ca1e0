import io
import re
from dataclasses import replace
from pathlib import Path

import pytest

from maintopt import read_plan, solve
from maintopt.report.answers.solve import describe_result
from maintopt.report.answers.solve.findings import cross_checks
from maintopt.report.terminal import render

INSTANCES = Path(__file__).parents[2] / "instances"


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(scope="module", params=["fleet.csv", "robust.toml"])
def result(request):
    return solve(read_plan(INSTANCES / request.param), "direct")


@pytest.mark.parametrize("columns", [40, 60, 80])
def test_every_figure_is_whole_at_any_width(result, columns, monkeypatch):
    def shown(width):
        monkeypatch.setenv("COLUMNS", str(width))
        return render(describe_result(result), io.StringIO())

    wide, narrow = shown(200), shown(columns)
    assert max(map(len, narrow.splitlines())) <= columns
    assert {word for word in wide.split() if re.search(r"\d", word)} <= set(narrow.split())


def test_no_color(result, monkeypatch):
    colour = re.compile(r"\x1b\[[\d;]*3\dm")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    assert colour.search(render(describe_result(result), Terminal()))
    monkeypatch.setenv("NO_COLOR", "1")
    assert not colour.search(render(describe_result(result), Terminal()))


def test_cross_checks_take_a_sentence_unless_one_fails(result):
    exact = replace(result.checks[0], against="exact", difference=2e-9, detail="Of a sample.")
    grid = replace(exact, against="grid", difference=0.0, detail="On a grid.")
    assert cross_checks(replace(result, checks=(exact, grid))) == [
        "Cross-checks passed: exact curves (sample), grid. Largest relative difference: 2e-9."
    ]
    failed, _ = cross_checks(replace(result, checks=(exact, replace(grid, passed=False))))
    assert re.search("FAILED.*On a grid", failed)
