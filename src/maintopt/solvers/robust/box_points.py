from maintopt.solvers.robust.regret import worst_ratio  # noqa: F401  # TRANSITIONAL
from maintopt.solvers.robust.robust_problem import with_worst_points  # noqa: F401  # TRANSITIONAL
