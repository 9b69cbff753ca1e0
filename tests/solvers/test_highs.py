import numpy as np
import pytest

from maintopt import SolverError
from maintopt.solvers.highs import LinearProgram


def two_products(**options):
    """Maximise 5x + 4y with 6x + 4y ≤ 24 and x + 2y ≤ 6: 21 at (3, 1.5), or 20 at (4, 0)."""
    cost, upper = np.array([-5.0, -4.0]), np.full(2, np.inf)
    program = LinearProgram("plan two products", cost, np.zeros(2), upper, **options)
    program.add_ceilings(np.array([[6.0, 4.0], [1.0, 2.0]]), np.array([24.0, 6.0]))
    return program


def test_a_linear_program_gives_its_optimum_and_duals():
    solution = two_products(offset=1.0).solve()
    assert solution.values == pytest.approx([3, 1.5])
    assert solution.bound == pytest.approx(-20)
    assert solution.duals == pytest.approx([-0.75, -0.5])


def test_an_integer_program_takes_more_rows_between_solves():
    program = two_products(integer=np.array([True, True]))
    assert program.solve(10).values == pytest.approx([4, 0])
    program.add_ceilings(np.array([[1.0, 0.0]]), np.array([3.0]))
    assert program.solve(10).values == pytest.approx([3, 1])
    program.add_ceilings(np.array([[0.0, -1.0]]), np.array([-4.0]))
    infeasible = program.solve(10)
    assert (infeasible.values, infeasible.bound) == (None, np.inf)


def test_a_row_that_highs_refuses_is_an_error():
    with pytest.raises(SolverError, match="could not plan two products"):
        two_products().add_ceilings(np.array([[1e300, 1.0]]), np.ones(1))
