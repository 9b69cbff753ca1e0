"""Print requirements from pyproject.toml, for `pip install -r`.

Each argument is the name of an extra, or `lowest` for the dependencies at their lowest versions.
An extra comes without maintopt's own dependencies, so that pip leaves conda's alone.
"""

import re
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def requirements(name):
    if name == "lowest":
        yield from (line.replace(">=", "==", 1) for line in PROJECT["dependencies"])
        return
    for line in PROJECT["optional-dependencies"][name]:
        if own := re.fullmatch(r"maintopt\[(.*)\]", line):
            for extra in own[1].split(","):
                yield from requirements(extra)
        else:
            yield line


if __name__ == "__main__":
    for name in sys.argv[1:]:
        print(*requirements(name), sep="\n")
