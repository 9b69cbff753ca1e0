import subprocess
import sys

import pytest

import maintopt

FOUND = """
from pyomo.opt import SolverFactory
assert type(SolverFactory("maintopt.ipopt")).__name__ == "IpoptSolver"
if "pyomo.environ" in sys.modules:
    assert "Watcher" not in repr(sys.meta_path)
assert not {"casadi", "cyipopt"} & set(sys.modules)
assert "Watcher" not in repr(sys.modules["pyomo.opt"].__spec__)
"""


def run_python(code):
    done = subprocess.run(
        [sys.executable, "-c", f"import sys\n{code}"], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


@pytest.mark.parametrize(
    "imports",
    [
        "import maintopt, pyomo.environ",
        "import pyomo.environ, maintopt",
        "import maintopt, pyomo.core",
        "import maintopt.ipopt.solver",
    ],
)
def test_the_solver_is_registered_in_any_import_order(imports):
    run_python(imports + FOUND)


def test_importing_the_package_loads_nothing_heavy():
    run_python("import maintopt\nassert not {'pyomo', 'numpy', 'pandas'} & set(sys.modules)")


def test_lazy_exports():
    assert issubclass(maintopt.InputError, maintopt.MaintoptError)
    assert not hasattr(maintopt, "no_such_name")
