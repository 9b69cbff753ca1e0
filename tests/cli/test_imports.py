"""The command loads no slow library that the run has no use for."""

import subprocess
import sys
from pathlib import Path

RUNS = """
import sys
from maintopt.cli import app

def run(line, status=0, pyomo=False):
    assert (app(line.split(), standalone_mode=False) or 0) == status, line
    assert ("pyomo" in sys.modules) == pyomo, line

run("--help")
run("--version")
assert "numpy" not in sys.modules
run("example two-units")
run("solve wrong.csv", 2)
run("solve two-units.toml --method direct")
run("solve two-units.toml --method grid --out intervals.xlsx")
run("solve two-units.toml --allowed-intervals 100,200")
run("solve two-units.toml --reliability 0.98 --mission-time 8 --budget 0.001", 3)
run("stability two-units.toml")
run("frontier two-units.toml --points 2")
run("simulate two-units.toml --method direct --cycles 1000")
run("fit lives.csv")
run("forecast assets.csv --time-unit h --years 2")
run("calendar assets.csv --time-unit h --start 2027-01-04 --horizon 1680")
run("solve two-units.toml", pyomo=True)
"""


def test_only_ipopt_loads_pyomo(scratch_folder):
    header = "name,shape,scale,preventive_cost,failure_cost,current_age"
    Path("assets.csv").write_text(f"{header}\npump,3,2000,1,9,0\n")
    Path("wrong.csv").write_text(f"{header}\npump,-3,2000,1,9,0\n")
    Path("lives.csv").write_text("time,status\n5,F\n7,F\n8,F\n11,F\n")
    done = subprocess.run([sys.executable, "-c", RUNS], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
