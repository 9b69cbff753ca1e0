"""Problems, starts and optima from W. Hock and K. Schittkowski, Test Examples for Nonlinear
Programming Codes, Lecture Notes in Economics and Mathematical Systems 187, Springer, 1981.
"""

import math

import pyomo.environ as pyo
import pytest
from pytest import approx  # noqa: PT013

import maintopt  # noqa: F401

FREE, POSITIVE = (None, None), (0, None)
ROOT2, ROOT3 = math.sqrt(2), math.sqrt(3)


def hs5(a, b):
    return pyo.sin(a + b) + (a - b) ** 2 - 1.5 * a + 2.5 * b + 1, []


def hs6(a, b):
    return (1 - a) ** 2, [10 * (b - a**2) == 0]


def hs7(a, b):
    return pyo.log(1 + a**2) - b, [(1 + a**2) ** 2 + b**2 == 4]


def hs14(a, b):
    return (a - 2) ** 2 + (b - 1) ** 2, [a**2 / 4 + b**2 <= 1, a - 2 * b == -1]


def hs21(a, b):
    return 0.01 * a**2 + b**2 - 100, [10 * a - b >= 10]


def hs27(a, b, c):
    return 0.01 * (a - 1) ** 2 + (b - a**2) ** 2, [a + c**2 + 1 == 0]


def hs35(a, b, c):
    quadratic = 2 * a**2 + 2 * b**2 + c**2 + 2 * a * b + 2 * a * c
    return 9 - 8 * a - 6 * b - 4 * c + quadratic, [a + b + 2 * c <= 3]


def hs37(a, b, c):
    return -a * b * c, [(0, a + 2 * b + 2 * c, 72)]


def hs38(a, b, c, d):
    valleys = 100 * (b - a**2) ** 2 + (1 - a) ** 2 + 90 * (d - c**2) ** 2 + (1 - c) ** 2
    return valleys + 10.1 * ((b - 1) ** 2 + (d - 1) ** 2) + 19.8 * (b - 1) * (d - 1), []


def hs40(a, b, c, d):
    return -a * b * c * d, [a**3 + b**2 == 1, a**2 * d == c, d**2 == b]


def hs43(a, b, c, d):
    return a**2 + b**2 + 2 * c**2 + d**2 - 5 * a - 5 * b - 21 * c + 7 * d, [
        a**2 + b**2 + c**2 + d**2 + a - b + c - d <= 8,
        a**2 + 2 * b**2 + c**2 + 2 * d**2 - a - d <= 10,
        2 * a**2 + b**2 + c**2 + 2 * a - b - d <= 5,
    ]


def hs65(a, b, c):
    return (a - b) ** 2 + (a + b - 10) ** 2 / 9 + (c - 5) ** 2, [a**2 + b**2 + c**2 <= 48]


def hs71(a, b, c, d):
    return a * d * (a + b + c) + c, [a * b * c * d >= 25, a**2 + b**2 + c**2 + d**2 == 40]


def hs77(a, b, c, d, e):
    return (a - 1) ** 2 + (a - b) ** 2 + (c - 1) ** 2 + (d - 1) ** 4 + (e - 1) ** 6, [
        a**2 * d + pyo.sin(d - e) == 2 * ROOT2,
        b + c**4 * d**2 == 8 + ROOT2,
    ]


def hs83(a, b, c, d, e):
    return 5.3578547 * c**2 + 0.8356891 * a * e + 37.293239 * a - 40792.141, [
        (0, 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e, 92),
        (90, 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c**2, 110),
        (20, 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d, 25),
    ]


def hs100(a, b, c, d, e, f, g):
    first = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2
    return first + 10 * e**6 + 7 * f**2 + g**4 - 4 * f * g - 10 * f - 8 * g, [
        2 * a**2 + 3 * b**4 + c + 4 * d**2 + 5 * e <= 127,
        7 * a + 3 * b + 10 * c**2 + d - e <= 282,
        23 * a + b**2 + 6 * f**2 - 8 * g <= 196,
        4 * a**2 + b**2 - 3 * a * b + 2 * c**2 + 5 * f - 11 * g <= 0,
    ]


# Each problem's start, bounds and least value.
PROBLEMS = {
    hs5: ([0, 0], [(-1.5, 4), (-3, 3)], -ROOT3 / 2 - math.pi / 3),
    hs6: ([-1.2, 1], [FREE] * 2, 0),
    hs7: ([2, 2], [FREE] * 2, -ROOT3),
    hs14: ([2, 2], [FREE] * 2, 9 - 2.875 * math.sqrt(7)),
    hs21: ([-1, -1], [(2, 50), (-50, 50)], -99.96),
    hs27: ([2] * 3, [FREE] * 3, 0.04),
    hs35: ([0.5] * 3, [POSITIVE] * 3, 1 / 9),
    hs37: ([10] * 3, [(0, 42)] * 3, -3456),
    hs38: ([-3, -1, -3, -1], [(-10, 10)] * 4, 0),
    hs40: ([0.8] * 4, [FREE] * 4, -0.25),
    hs43: ([0] * 4, [FREE] * 4, -44),
    hs65: ([-5, 5, 0], [(-4.5, 4.5), (-4.5, 4.5), (-5, 5)], 0.9535288567),
    hs71: ([1, 5, 5, 1], [(1, 5)] * 4, 17.0140173),
    hs77: ([2] * 5, [FREE] * 5, 0.24150513),
    hs83: ([78, 33, 27, 27, 27], [(78, 102), (33, 45), *[(27, 45)] * 3], -30665.53867),
    hs100: ([1, 2, 0, 4, 0, 1, 1], [FREE] * 7, 680.6300573),
}


def solved(problem, sense, shifts=None, **options):
    """`shifts` moves both ends of a row ("row", i) or of a variable's range ("x", i)."""
    start, bounds, _ = PROBLEMS[problem]
    shifts = shifts or {}
    m = pyo.ConcreteModel()
    for name in ("dual", "ipopt_zL_out", "ipopt_zU_out"):
        m.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    m.x = pyo.Var(range(len(start)))
    for i, x in m.x.items():
        x.bounds = [None if end is None else end + shifts.get(("x", i), 0) for end in bounds[i]]
        x.set_value(start[i], skip_validation=True)
    objective, rows = problem(*m.x.values())
    m.objective = pyo.Objective(expr=sense * objective, sense=sense)
    m.row = pyo.Constraint(range(len(rows)), rule=lambda _, i: rows[i])
    for i, row in m.row.items():
        if ("row", i) in shifts:
            row.set_value((row.lb, row.body - shifts["row", i], row.ub))
    pyo.assert_optimal_termination(pyo.SolverFactory("maintopt.ipopt").solve(m, options=options))
    return m


@pytest.mark.parametrize("sense", [1, -1], ids=["minimise", "maximise"])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_published_optimum_is_reached(problem, sense):
    # By default IPOPT widens each bound by 1e-8 of its size, which shows at this accuracy.
    m = solved(problem, sense, tol=1e-9, bound_relax_factor=0)
    assert sense * m.objective() == approx(PROBLEMS[problem][2], rel=1e-8, abs=1e-8)
    assert all(row.slack() > -1e-8 for row in m.row.values())
    assert all(x.lb is None or x.lb <= x.value <= (x.ub or math.inf) for x in m.x.values())


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_published_optimum_is_reached_with_no_options(problem):
    assert solved(problem, 1).objective() == approx(PROBLEMS[problem][2], rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("sense", [1, -1], ids=["minimise", "maximise"])
@pytest.mark.parametrize("problem", [hs71, hs83])
def test_multipliers_match_finite_differences(problem, sense):
    m, step = solved(problem, sense), 1e-3
    slopes = {("row", i): m.dual[row] for i, row in m.row.items()}
    slopes |= {("x", i): m.ipopt_zL_out[x] + m.ipopt_zU_out[x] for i, x in m.x.items()}
    for place, slope in slopes.items():
        up, down = (solved(problem, sense, {place: shift}).objective() for shift in (step, -step))
        assert slope == approx((up - down) / (2 * step), rel=1e-4, abs=1e-4), place
