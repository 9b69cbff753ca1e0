"""`maintopt.fit` with repairs, modes, covariates and the posterior, on synthetic records."""

import io
import itertools
import json
import tomllib

import numpy as np
import pandas as pd
import pytest

import maintopt
from benchmarks.records import repairs
from maintopt.errors import InputError
from maintopt.report.answers.fit import describe_fits
from maintopt.report.description import TERMINAL, Code, parts_in
from maintopt.report.terminal import render

AS_OF = "2026-01-31"


@pytest.fixture(scope="module")
def orders():
    """The classes G0, G1 and G2 have perfect, minimal and partial repair, and a shape of 2."""
    rng = np.random.default_rng(3)
    table = repairs(3000, rng)
    unit = table["asset"].str[1:].astype(int)
    cause = np.where(table["event type"] == "failure", rng.choice(["belt", "seal"], 3000), "")
    return table.assign(cause=cause, load=unit % 7)[unit % 50 < 16]


def plain(orders, *classes):
    return orders[orders["class"].isin(classes)].drop(columns=["cause", "load"])


def pasted(fits):
    code = next(part for part in parts_in(TERMINAL, describe_fits(fits)) if isinstance(part, Code))
    return tomllib.loads("\n".join(code.lines))


def text(fits):
    return " ".join(render(describe_fits(fits), io.StringIO()).split())


def test_the_default_fit_withholds_its_verdict_only_where_it_is_misled(orders):
    fits = maintopt.fit(plain(orders, "G0", "G1", "G2"), by="class", as_of=AS_OF)
    entries = fits.to_dict()["fits"]
    assert [one["better_repair"] for one in entries] == [None, "minimal", "partial"]
    assert [one["wear_out"] for one in entries] == ["wear_out", "untested", "untested"]
    assert entries[1]["trend"]["statistic"] > 2
    assert sum('Use repair="minimal"' in warning for warning in fits.warnings) == 1
    assert text(fits).count("No verdict on wear-out") == 2
    assert "cumulative_failures: G1" in maintopt.figures(fits)


def test_the_best_reading_gives_its_policy_and_its_ages(orders):
    table = plain(orders, "G0", "G1", "G2")
    fits = maintopt.fit(table, by="class", as_of=AS_OF, repair="best")
    assets = pasted(fits)["asset"]
    assert [one["policy"] for one in assets] == ["age", "minimal_repair", "imperfect_repair"]
    assert assets[2]["restoration"] == pytest.approx(fits.table["restoration"][6], rel=1e-5)
    assert len(fits.table) == 9
    assert "as new" not in " ".join(fits.notes)
    renewals = table[(table["event type"] != "failure") | (table["class"] == "G0")]
    last = renewals.groupby("asset")["date"].max()[fits.current_ages["asset"]]
    assert fits.current_ages["since"].tolist() == last.dt.strftime("%Y-%m-%d").tolist()
    assert (
        fits.current_ages["current_age"].tolist() == (pd.Timestamp(AS_OF) - last).dt.days.tolist()
    )


def test_a_group_with_no_preventive_order_does_not_stop_the_others(orders):
    table = plain(orders, "G1", "G2")
    table = table[(table["class"] == "G2") | (table["event type"] != "preventive")]
    fits = maintopt.fit(table, by="class", as_of=AS_OF, repair="partial")
    assert "needs preventive orders" in fits.groups["G1"].reason
    assert "restoration" in fits.groups["G2"].best.parameters


def test_separate_lives_have_no_repairs():
    with pytest.raises(InputError, match="each unit's events in order"):
        maintopt.fit([3, 5, 8], repair="minimal")
    assert list(maintopt.fit([3, 5, 8], repair="best").groups[None].readings) == ["perfect"]


def test_each_failure_mode_has_the_others_as_suspensions():
    table = pd.DataFrame(
        {"hours": [10, 20, 30, 40], "status": list("FFFS"), "cause": ["seal", "belt", "seal", ""]}
    )
    fits = maintopt.fit(table, "exponential", mode_column="cause")
    means = {one["failure_mode"]: one["mean"] for one in fits.to_dict()["fits"]}
    assert means == pytest.approx({"belt": 100, "seal": 50})
    assert {one["failure_mode"]: one["mean"] for one in pasted(fits)["asset"]} == pytest.approx(
        means
    )
    assert fits.table["failure_mode"].tolist() == ["belt", "seal"]


def test_a_category_multiplies_the_mean_life():
    table = pd.DataFrame({"time to failure": [10, 20, 30, 50, 70], "site": list("NNNSS")})
    fits = maintopt.fit(table, "exponential", covariate="site")
    entry = fits.to_dict()["fits"][0]
    assert entry["parameters"] == pytest.approx({"mean": 20}, rel=1e-5)
    assert entry["coefficients"]["site"] == pytest.approx({"N": 0, "S": np.log(3)}, rel=1e-5)
    wald = 20 * np.exp(np.array([-1, 1]) * 1.959964 / np.sqrt(3))
    assert entry["mean_confidence"] == pytest.approx(wald, rel=1e-4)
    assert fits.table["coefficient: site = S"][0] == pytest.approx(np.log(3), rel=1e-5)
    assert "200% longer than N" in text(fits)


def test_few_failures_are_sent_to_the_posterior_whose_verdict_follows_its_interval():
    lives = [52, 95, 130]
    assert 'intervals="posterior"' in text(maintopt.fit(lives))
    assert maintopt.fit(lives).groups[None].wear_out.verdict == "wear_out"
    fits = maintopt.fit(lives, intervals="posterior")
    assert fits.best.confidence["shape"][0] < 1
    assert fits.groups[None].wear_out.verdict == "not_shown"
    low, high = maintopt.fit([52], shape_range=(1.5, 4)).best.confidence["shape"]
    # One failure says nothing of the shape, which keeps its prior: uniform in the logarithm.
    assert [low, high] == pytest.approx(1.5 * (4 / 1.5) ** np.array([0.025, 0.975]), rel=1e-3)


OPTIONS = [
    ("repair", "minimal"),
    ("repair", "partial"),
    ("repair", "best"),
    ("mode_column", "cause"),
    ("covariate", "load"),
    ("intervals", "posterior"),
    ("shape_range", (1.5, 4)),
    ("shape", 2),
    ("law", "exponential"),
]


@pytest.mark.parametrize(
    "options",
    [dict(pair) for pair in itertools.combinations(OPTIONS, 2) if pair[0][0] != pair[1][0]],
    ids=str,
)
def test_two_options_work_together_or_are_both_named(orders, options):
    try:
        fits = maintopt.fit(orders[orders["class"] == "G2"].iloc[:60], as_of=AS_OF, **options)
    except InputError as error:
        unnamed = [key for key in options if key not in str(error)]
        assert not unnamed
    else:
        assert len(json.loads(fits.to_json())["fits"]) == len(fits.table.dropna(subset="aic")) > 0
        assert pasted(fits)
