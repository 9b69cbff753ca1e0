"""The two ways to install ask for the same libraries, and CI pins each to its lowest version."""

import re
import runpy
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
DEPENDENCIES = [Requirement(line) for line in PROJECT["dependencies"]]
requirements = runpy.run_path(str(ROOT / ".ci/requirements.py"))["requirements"]


def listed_for_conda(key):
    text = (ROOT / "environment.yml").read_text("utf-8")
    return re.findall(r"(?m)^ +- (.*)", re.search(rf"(?m)^{key}:\n((?: .*\n)*)", text)[1])


def test_conda_installs_what_pip_does_but_for_the_third_partys_ipopt():
    by_pip = [f"{d.name}{d.specifier}" for d in DEPENDENCIES if d.name != "cyipopt-wheels"]
    tools = [f"python{PROJECT['requires-python']}", "pip"]
    assert listed_for_conda("dependencies") == [*tools, *by_pip]
    assert listed_for_conda("channels") == ["conda-forge"]


def test_every_dependency_has_a_lowest_version_for_ci_to_pin():
    for declared, line in zip(DEPENDENCIES, requirements("lowest"), strict=True):
        pinned = Requirement(line)
        (lowest,) = (s.version for s in declared.specifier if s.operator in (">=", "=="))
        assert (pinned.name, pinned.marker) == (declared.name, declared.marker)
        assert f"=={lowest}" in map(str, pinned.specifier)


def test_the_tools_of_the_tests_can_be_installed_without_maintopts_dependencies():
    names = {Requirement(line).name for line in requirements("test")}
    assert {"pytest", "dask"} <= names
    assert "maintopt" not in names
