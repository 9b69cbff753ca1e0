import math
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pytest
from pytest import approx  # noqa: PT013

from maintopt import InputError

Condition = pyo.TerminationCondition


def solve(model, **keywords):
    return pyo.SolverFactory("maintopt.ipopt").solve(model, **keywords)


def optimise(model, **keywords):
    results = solve(model, **keywords)
    assert pyo.check_optimal_termination(results), results.solver.message
    return results


def with_suffixes():
    m = pyo.ConcreteModel()
    for name in ("dual", "ipopt_zL_out", "ipopt_zU_out"):
        m.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    return m


def one_variable(objective, start=None, bounds=(None, None)):
    m = with_suffixes()
    m.x = pyo.Var(initialize=start, bounds=bounds)
    m.cost = pyo.Objective(expr=objective(m.x))
    return m


def hs71():
    """Problem 71 of Hock and Schittkowski (1981)."""
    m = with_suffixes()
    m.x = x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    m.cost = pyo.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    m.product = pyo.Constraint(expr=x[0] * x[1] * x[2] * x[3] >= 25)
    m.sphere = pyo.Constraint(expr=sum(x[i] ** 2 for i in x) == 40)
    return m


def test_hs71_is_solved_in_silence(capfd):
    m = hs71()
    results = optimise(m, options={"max_cpu_time": 60, "max_iter": "50", "bound_relax_factor": 0})
    assert pyo.value(m.cost) == approx(17.0140173, abs=1e-7)
    assert [x.value for x in m.x.values()] == approx([1, 4.7429994, 3.8211503, 1.3794082])
    assert pyo.value(m.product.body) >= 25
    assert 0 < results.solver.iterations < 30
    assert results.solver.ipopt_seconds > 0
    assert capfd.readouterr() == ("", "")


def test_tee_shows_the_log(capfd):
    optimise(hs71(), tee=True)
    assert "Optimal Solution Found" in capfd.readouterr().out


def test_rosenbrock():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=-1.2), pyo.Var(initialize=1)
    m.cost = pyo.Objective(expr=100 * (m.y - m.x**2) ** 2 + (1 - m.x) ** 2)
    optimise(m)
    assert (m.x.value, m.y.value) == approx((1, 1), abs=1e-8)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize("load", [False, True])
def test_multipliers_are_the_slopes_of_the_optimum(sign, scaled, load):
    m = with_suffixes()
    m.b = pyo.Block()
    m.b.v = v = pyo.Var(range(6), initialize=0)
    v[0].setlb(1)
    v[1].setub(-2)
    v[5].bounds = (6, 6)
    m.above = pyo.Constraint(expr=v[2] >= 3)
    m.between = pyo.Constraint(expr=(-9, v[3], -4))
    m.equal = pyo.Constraint(expr=v[4] == 5)
    m.cost = pyo.Objective(expr=sign * sum(v[i] ** 2 for i in v), sense=sign)
    if scaled:
        m.b.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        m.b.scaling_factor.update([(v, 0.1), (m.above, 30), (m.between, 0.2), (m.cost, 7)])
    results = optimise(m, load_solutions=load)
    if not load:
        assert v[0].value == 0
        m.solutions.load_from(results)
    assert [x.value for x in v.values()] == approx([1, -2, 3, -4, 5, 6])
    assert [sign * m.dual[row] for row in (m.above, m.between, m.equal)] == approx([6, -8, 10])
    assert [sign * m.ipopt_zL_out[x] for x in v.values()] == approx([2, 0, 0, 0, 0, 12])
    assert [sign * m.ipopt_zU_out[x] for x in v.values()] == approx([0, -4, 0, 0, 0, 0])


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_scaling_factors_make_units_irrelevant(unit):
    m = one_variable(lambda x: x / unit + 4 * unit / x, unit, (unit / 10, 10 * unit))
    m.cap = pyo.Constraint(expr=m.x <= 1.5 * unit)
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor.update([(m.x, 1 / unit), (m.cap, 1 / unit)])
    optimise(m)
    assert m.x.value / unit == approx(1.5, rel=1e-8)
    assert m.dual[m.cap] * unit == approx(1 - 4 / 1.5**2)


@pytest.mark.parametrize("size", [1e-30, 1e-7, 1, 1e12])
@pytest.mark.parametrize("start", [None, 0, 1e-7, 1, 40])
def test_the_size_of_the_objective_does_not_matter(size, start):
    m = one_variable(lambda x: size * (x + 4 / x), start, (0, 100))
    optimise(m)
    assert m.x.value == approx(2, rel=1e-6)


@pytest.mark.parametrize(
    ("objective", "start", "best"),
    [
        (lambda x: pyo.exp(x) - 2 * x, 60, math.log(2)),
        (lambda x: -pyo.exp(-((x**2 - 2) ** 2)), 2.7, math.sqrt(2)),
    ],
    ids=["cliff", "plain"],
)
def test_a_start_that_misleads_about_the_scale(objective, start, best):
    m = one_variable(objective, start)
    optimise(m)
    assert m.x.value == approx(best, rel=1e-8)


def test_a_flat_minimum_lost_in_rounding_still_counts_as_solved():
    m = one_variable(lambda x: x**4 - 4 * x**3 + 6 * x * x - 4 * x + 1, 3)
    assert optimise(m).solver.iterations < 300
    assert m.x.value == approx(1, abs=2e-4)  # the fourth root of the rounding error


def test_a_start_in_a_narrow_dip_by_a_bound_is_kept_by_a_small_push_and_barrier():
    m = one_variable(lambda x: 1 - 0.1 * pyo.exp(-(((x - 0.002) / 0.001) ** 2)), 0.0021, (0, 10))
    optimise(m, options={"bound_push": 1e-8, "bound_frac": 1e-8, "mu_init": 1e-5})
    assert m.x.value == approx(0.002)


def test_a_step_outside_the_domain_is_taken_back():
    m = one_variable(lambda x: x - pyo.log(x), 10)
    optimise(m)
    assert m.x.value == approx(1, rel=1e-8)


def test_a_start_outside_the_domain_is_named_and_nothing_is_loaded():
    m = one_variable(lambda x: x - pyo.log(x))
    results = solve(m)
    assert results.solver.termination_condition == Condition.error
    assert 'objective "cost"' in results.solver.message
    assert m.x.value is None


def test_a_model_without_an_objective():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=1)
    m.root = pyo.Constraint(expr=m.x**2 == 2)
    optimise(m)
    assert m.x.value == approx(math.sqrt(2), rel=1e-9)


@pytest.mark.parametrize("pin", [lambda x: x.fix(0), lambda x: x.setub(0)])
@pytest.mark.parametrize("others", [False, True])
@pytest.mark.parametrize(("floor", "ending"), [(0, Condition.optimal), (1, Condition.infeasible)])
def test_variables_that_cannot_move(pin, others, floor, ending):
    m = one_variable(pyo.sqrt, bounds=(0, None))
    m.floor = pyo.Constraint(expr=m.x >= floor)
    pin(m.x)
    if others:
        m.y = pyo.Var(initialize=1)
        m.cost.expr += m.y**2
    assert solve(m).solver.termination_condition == ending
    if ending == Condition.optimal:
        assert pyo.value(m.cost) == approx(0)


def test_a_block_is_solved_alone_with_current_parameters():
    m = one_variable(lambda x: x**2)
    m.target = pyo.Param(initialize=1, mutable=True)
    m.b = pyo.Block()
    m.b.cost = pyo.Objective(expr=(m.x - m.target) ** 2)
    for target in (3, -4):
        m.target = target
        optimise(m.b)
        assert m.x.value == approx(target)


def test_failures_are_not_reported_as_success():
    impossible = hs71()
    impossible.small = pyo.Constraint(expr=sum(impossible.x.values()) <= 5)
    for results, ending in [
        (solve(hs71(), options={"max_iter": 1}), Condition.maxIterations),
        (solve(hs71(), timelimit=1e-9), Condition.maxTimeLimit),
        (solve(impossible), Condition.infeasible),
        (solve(one_variable(lambda x: x, bounds=(2, 1))), Condition.infeasible),
        (solve(one_variable(lambda x: -(x**2), 1)), Condition.unbounded),
    ]:
        assert results.solver.termination_condition == ending
        assert not pyo.check_optimal_termination(results)


def test_options_of_a_call_override_the_solvers_and_do_not_stay():
    with pyo.SolverFactory("maintopt.ipopt") as solver:
        assert solver.available()
        assert solver.version() >= (3, 14)
        solver.options["max_iter"] = 1
        assert solver.solve(hs71(), options={"max_iter": 2}).solver.iterations == 2
        assert solver.solve(hs71()).solver.iterations == 1


def test_threads_take_turns():
    models = [hs71() for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(optimise, models))
    assert [pyo.value(m.cost) for m in models] == approx([17.0140173] * 4)


def test_bad_options_are_listed_together(capfd):
    with pytest.raises(InputError) as caught:
        solve(hs71(), options={"tolerance": 1e-3, "max_iter": -1})
    unknown, refused = caught.value.problems
    assert '"tolerance" is not an IPOPT option' in unknown
    assert 'refuses -1 for the option "max_iter"' in refused
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("component", "message"),
    [
        (lambda m: pyo.Constraint(expr=m.count >= 1), 'integer variables: "count"'),
        (lambda m: pyo.Constraint(expr=pyo.floor(m.x[0]) >= 1), 'constraint "extra": floor'),
        (lambda m: pyo.Constraint(expr=pyo.Expr_if(m.x[0] >= 2, 1, m.x[1]) >= 1), "Expr_if"),
        (lambda m: pyo.Constraint(expr=m.unset * m.x[0] >= 1), "unset has no real value"),
        (lambda m: pyo.Objective(expr=m.x[0]), '"cost", "extra"'),
        (lambda m: pyo.SOSConstraint(var=m.x, sos=1), 'sosconstraint "extra"'),
    ],
)
def test_what_ipopt_cannot_take_is_named(component, message):
    m = hs71()
    m.count = pyo.Var(within=pyo.Integers)
    m.unset = pyo.Param(mutable=True)
    m.extra = component(m)
    with pytest.raises(InputError, match=message):
        solve(m)


def test_a_scaling_factor_of_zero_is_refused():
    m = hs71()
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor[m.sphere] = 0
    with pytest.raises(InputError, match='"sphere" is 0'):
        solve(m)


def test_suffixes_on_inner_blocks_get_the_multipliers_of_their_own_block():
    m = with_suffixes()
    m.part = pyo.Block([1, 2])
    for floor, part in m.part.items():
        part.transfer_attributes_from(with_suffixes())
        part.x = pyo.Var(bounds=(floor, None))
        part.inner = pyo.Block()
        part.inner.y = pyo.Var()
        part.inner.row = pyo.Constraint(expr=part.inner.y >= 3 * floor)
    m.cost = pyo.Objective(expr=sum(part.x**2 + part.inner.y**2 for part in m.part.values()))
    optimise(m)
    for floor, part in m.part.items():
        assert list(part.dual.values()) == approx([6 * floor])
        assert m.dual[part.inner.row] == approx(6 * floor)
        assert part.ipopt_zL_out[part.x] == approx(2 * floor)
    m.part[1].inner.row.deactivate()
    optimise(m)
    assert len(m.part[1].dual) == 0


def test_duals_stay_sane_where_the_constraints_leave_no_interior():
    m = one_variable(lambda x: (x - 1) ** 2, 0.5, (0, 2))
    m.shut = pyo.Constraint(expr=m.x <= 0)
    optimise(m)
    # Any pair that differs by the slope is right, but a huge one ruins the cuts made from it.
    assert m.dual[m.shut] + m.ipopt_zL_out[m.x] == approx(-2, abs=1e-5)
    assert abs(m.dual[m.shut]) < 1e4


@pytest.mark.parametrize("power", [1.5, 2.5])
@pytest.mark.parametrize("slope", [0.01, 1, 1000])
@pytest.mark.parametrize("as_row", [False, True])
def test_an_optimum_on_a_bound_beyond_which_a_power_is_undefined(power, slope, as_row):
    m = one_variable(lambda x: 1 + slope * x + x**power, 1, (None if as_row else 0, None))
    if as_row:
        m.floor = pyo.Constraint(expr=m.x >= 0)
    optimise(m)
    assert m.x.value == approx(0, abs=1e-6)
