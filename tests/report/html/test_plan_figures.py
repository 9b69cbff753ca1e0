"""The figures of a solved plan, against closed forms."""

import numpy as np
import pytest
from report.html.pump import PUMP

import maintopt
from maintopt import Plan
from maintopt.report.answers.solve import page

# (u + 1/u)/2 = 1.05 at T = u times the optimum, and at its inverse.
EDGE = 1.05 + np.sqrt(1.05**2 - 1)


def cost(interval, scale=1000):
    """A year's."""
    return 8760 * (100 / interval + 400 * interval / scale**2)


def figures(*assets, **settings):
    return maintopt.figures(maintopt.solve(Plan(assets, time_unit="h", **settings), "direct"))


def trace(figure, name):
    (found,) = (one for one in figure.data if one.name == name)
    return found


def stretches(figure, name):
    """The ends of each shaded stretch."""
    corners = trace(figure, name).x
    return np.array([corners[0::5], corners[2::5]]).T


@pytest.fixture
def no_frontier(monkeypatch):
    monkeypatch.setattr(page, "_frontier_is_quick", lambda plan: False)


@pytest.fixture(scope="module")
def pump():
    bounds = {"min_interval": 100, "max_interval": 800, "current_interval": 250}
    return figures(PUMP | bounds, limits={"reliability": 0.9, "mission_time": 100})


def test_the_curve_and_its_marks(pump):
    figure = pump["curve: pump"]
    curve, plan = trace(figure, "Curve"), trace(figure, "Recommended")
    assert curve.y == pytest.approx(cost(curve.x))
    assert (*plan.x, *plan.y) == pytest.approx((500, 3504))
    assert stretches(figure, "Within 5%")[0] == pytest.approx([500 / EDGE, 500 * EDGE])
    assert stretches(figure, "Out of bounds").ravel()[:3] == pytest.approx([0, 100, 800])
    assert trace(figure, "Today").x == (250, 250)


def test_every_figure_has_a_title_and_labelled_axes(pump):
    assert list(pump) == ["curve: pump", "accuracy: pump", "frontier"]
    for figure in pump.values():
        assert figure.layout.title.text
        assert figure.layout.xaxis.title.text
        assert figure.layout.yaxis.title.text
    axes = pump["curve: pump"].layout
    assert (axes.xaxis.title.text, axes.yaxis.title.text) == ("Interval (h)", "Cost (a year)")


def test_accuracy_follows_from_how_the_optimum_scales(pump):
    figure = pump["accuracy: pump"]
    (bars,) = figure.data
    ends = {
        text.split("</b>")[0].removeprefix("<b>"): (low, low + width)
        for text, low, width in zip(figure.layout.yaxis.ticktext, bars.base, bars.x, strict=True)
    }
    assert ends["scale"] == pytest.approx((1 / EDGE, EDGE), rel=1e-3)
    assert ends["failure cost"] == pytest.approx((EDGE**-2, EDGE**2), rel=1e-3)


def test_the_frontier_is_the_cost_of_each_reliability(pump):
    best, own = trace(pump["frontier"], "Best intervals"), trace(pump["frontier"], "Recommended")
    # Failures come at the rate T/scale², so a reliability over 100 h fixes T.
    assert len(best.x) > 4
    assert best.y == pytest.approx(cost(-np.log(best.x) * 1e4), rel=1e-5)
    assert (*own.x, *own.y) == pytest.approx((np.exp(-0.05), 3504))


@pytest.mark.usefixtures("no_frontier")
class TestOneFeature:
    def test_a_binding_limit_cuts_the_band(self):
        limits = {"reliability": np.exp(-0.04), "mission_time": 100}
        figure = figures(PUMP, limits=limits)["curve: pump"]
        lowest = min(np.roots([4e-4, -1.05 * cost(400) / 8760, 100]))
        assert stretches(figure, "Within 5%")[0] == pytest.approx([lowest, 400], rel=1e-5)
        assert stretches(figure, "Breaks a limit")[0, 0] == pytest.approx(400, rel=1e-5)

    def test_with_noise_the_curve_is_the_one_that_the_band_belongs_to(self):
        found = figures(
            PUMP,
            noise=[{"parameter": "scale", "spread": 0.2}],
            robust={"statistic": "max", "design": "factorial"},
            limits={"reliability": 0.9, "mission_time": 100},
        )
        figure, scales = found["curve: pump"], np.array([1200, 1000, 800])
        assert trace(figure, "Curve").y == pytest.approx(cost(trace(figure, "Curve").x, 800))
        assert stretches(figure, "Within 5%")[0] == pytest.approx([400 / EDGE, 400 * EDGE])
        for name, interval in (("Robust intervals", 400), ("Nominal intervals", 500)):
            assert trace(found["scenarios: cost"], name).y == pytest.approx(cost(interval, scales))
            reliability = np.exp(-100 * interval / scales[::-1] ** 2)
            assert trace(found["scenarios: reliability"], name).y == pytest.approx(reliability)

    def test_the_saw_tooth_stays_under_its_cap(self):
        # The hazard is 2·age/scale², which meets the cap at the age of 400.
        repair = {"repair_age": 100, "repairs": 2, "repair_cost": 90, "max_failure_rate": 8e-4}
        figure = figures(PUMP | repair | {"policy": "imperfect_repair"})["hazard: pump"]
        hazard = trace(figure, "Hazard")
        time, height = hazard.x.reshape(3, -1), hazard.y.reshape(3, -1)
        assert height == pytest.approx(2e-6 * (time - [[0], [300], [600]]))
        assert height[:, 0] == pytest.approx([0, 2e-4, 2e-4])
        assert trace(figure, "Repair").x == pytest.approx([400, 700])
        assert trace(figure, "Replace").x == pytest.approx([1000])
        assert trace(figure, "Cap").y == (8e-4, 8e-4)

    def test_allowed_intervals_are_marked(self):
        # The limit is met up to an interval of 400.
        limits = {"reliability": np.exp(-0.04), "mission_time": 100}
        figure = figures(PUMP, allowed_intervals=[200, 350, 500], limits=limits)["curve: pump"]
        assert trace(figure, "Allowed").y == pytest.approx(cost(np.array([200, 350])))
        assert list(trace(figure, "Breaks a limit").x) == [500]
        assert trace(figure, "Recommended").x == (350,)

    def test_running_to_failure_is_a_level_line(self):
        lamp = {"name": "lamp", "law": "exponential", "mean": 98}
        times = {"preventive_time": 1, "failure_time": 2}
        figure = figures(lamp | times, objective="downtime")["curve: lamp"]
        assert trace(figure, "Recommended: run to failure").y == pytest.approx((2, 2))
        assert figure.layout.yaxis.title.text == "Downtime (% of time)"
