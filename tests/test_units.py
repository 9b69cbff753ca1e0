import pytest

from maintopt.units import convert_time


@pytest.mark.parametrize(
    ("amount", "source", "target", "expected"),
    [
        (2, "Weeks", "hrs", 336),
        (90, "min", "h", 1.5),
        (1, "year", "months", 12),
        (1, "year", "in days", 365),
        (7, "Kilometres", "km", 7),
        (7, "Starts ", "starts", 7),
    ],
)
def test_times_are_converted(amount, source, target, expected):
    assert convert_time(amount, source, target) == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize(("source", "target"), [("km", "h"), ("h", "starts"), ("", "h")])
def test_units_with_no_fixed_ratio_are_not_converted(source, target):
    assert convert_time(1, source, target) is None
