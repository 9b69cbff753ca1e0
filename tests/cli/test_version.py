"""`maintopt --version`, on this environment and on folders laid out as installers leave them."""

import os
import re
import subprocess
import sys

import cyipopt
import pytest

import maintopt

SITE = "lib/site-packages"
PACKAGE = f"{SITE}/cyipopt/__init__.py"
WHEELS = [
    f"{SITE}/cyipopt_wheels-1.7.0.dev0.dist-info/RECORD",
    f"{SITE}/cyipopt_wheels.libs/libcoinmumps-7752e7ae.so.3.0.4",
    f"{SITE}/cyipopt_wheels.libs/libipopt-3c40042c.so.3.14.2",
]
PLAIN = f"{SITE}/cyipopt-1.6.1.dist-info/RECORD"
CONDA = [PLAIN, "conda-meta/cyipopt-1.6.1-py311_1.json", "conda-meta/ipopt-3.14.7-h4_2.json"]


def build_line(before=""):
    code = f"import sys\nfrom maintopt.cli import main\n{before}\nmain()"
    done = subprocess.run([sys.executable, "-c", code, "--version"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    first, second = done.stdout.splitlines()
    assert first == f"maintopt {maintopt.__version__}"
    return second


def lay_out(prefix, files):
    for file in files:
        (prefix / file).parent.mkdir(parents=True, exist_ok=True)
        (prefix / file).write_text("import os; os.abort()")  # as broken as a build can be
    return str(prefix / SITE)


def test_the_version_named_is_the_one_that_loads():
    line = build_line()
    if sys.platform != "linux" or "from the system" in line:
        pytest.skip("This build's files do not give IPOPT's version.")
    assert line.startswith("IPOPT {}.{}.{} from ".format(*cyipopt.IPOPT_VERSION))


@pytest.mark.parametrize(
    ("files", "said"),
    [
        (WHEELS, r"IPOPT 3\.14\.2 from cyipopt-wheels 1\.7\.0\.dev0, a third party's build"),
        (WHEELS[:1], r"IPOPT from cyipopt-wheels 1\.7\.0\.dev0, a third party's build"),
        (CONDA, r"IPOPT 3\.14\.7 from conda, through cyipopt 1\.6\.1"),
        ([PLAIN], r"IPOPT from the system, through cyipopt 1\.6\.1"),
        ([*CONDA, *WHEELS], r"IPOPT is installed twice: cyipopt 1\.6\.1 and cyipopt-wheels .*"),
        ([], r"IPOPT of an unknown build, through the cyipopt in .*cyipopt"),
    ],
    ids=["wheels", "wheels-off-linux", "conda", "compiled", "both", "no-record"],
)
def test_the_build_first_on_the_path_is_named_without_being_loaded(tmp_path, files, said):
    site = lay_out(tmp_path, [PACKAGE, *files])
    assert re.fullmatch(said, build_line(f"sys.path.insert(0, {site!r})"))


@pytest.mark.parametrize("left", [[], [*CONDA, f"{SITE}/cyipopt/ipopt_wrapper.so"]])
def test_a_missing_or_half_removed_build(tmp_path, left):
    real, site = os.path.dirname(cyipopt.__path__[0]), lay_out(tmp_path, left)
    line = build_line(f"sys.path[:] = [{site!r} if p == {real!r} else p for p in sys.path]")
    assert line.startswith("IPOPT is missing")
