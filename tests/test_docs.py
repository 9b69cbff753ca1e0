"""Every command, snippet, plan and link in the README and the docs works as it is written."""

import doctest
import importlib
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import NamedTuple

import pytest
from typer.testing import CliRunner

import maintopt
from maintopt.cli import app
from maintopt.plan.calendar import CALENDAR_KEYS
from maintopt.plan.columns.options import READING_KEYS
from maintopt.plan.groups import GROUP_KEYS
from maintopt.plan.keys import KEYS
from maintopt.plan.noise.keys import NOISE_KEYS, ROBUST_KEYS
from maintopt.plan.plan import SETTINGS
from maintopt.plan.settings import LIMIT_KEYS

ROOT = Path(__file__).parents[1]
MANUAL = sorted(page.relative_to(ROOT).as_posix() for page in ROOT.glob("docs/**/*.md"))
PAGES = ["README.md", "CONTRIBUTING.md", *MANUAL]
SLOW = {f"docs/reference/{page}.md" for page in ("results", "analyses", "published")}
SLOW |= {"docs/engineer/strategies.md"}
# Commands that are not run here, and what runs them instead.
ELSEWHERE = {
    r"python3 -m venv |pip install |python -m pytest -n auto$": ".ci/run, but for extras",
    r"ruff |mypy |lint-imports|mkdocs build": ".ci/run",
    r"conda (env create|run|install) |python -m pip install ": ".ci/run conda, but for extras",
    r"conda activate |(source|\.) \.venv/": "nothing: they set up the user's own shell",
    r"python -m benchmarks": "tests/test_benchmarks.py",
    r"dask |maintopt .* --scheduler ": "tests/solvers/test_parallel.py",
    r"pyomo solve model\.py": "tests/ipopt/test_interface.py",
}
SECTIONS = {
    "asset": KEYS,
    "group": GROUP_KEYS,
    "limits": LIMIT_KEYS,
    "noise": NOISE_KEYS,
    "robust": ROBUST_KEYS,
    "calendar": CALENDAR_KEYS,
    "tables": READING_KEYS,
}
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"(\$ )?(maintopt|python3?|pip|conda|dask|pyomo|pytest) (?!\d)")
PLACEHOLDER = re.compile(r"\[-|\b(PLAN|FILE|NAME|RECORDS)\b")


class Block(NamedTuple):
    language: str
    text: str
    line: int
    follows_code: bool
    """Whether the block before it, under the same heading, is one that runs."""


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(text):
    found, end = [], 0
    for fence in FENCE.finditer(text):
        same_section = found and "\n#" not in text[end : fence.start()]
        follows_code = bool(same_section) and found[-1].language in ("sh", "python")
        body = re.sub(rf"(?m)^{fence[1]}", "", fence[3])
        found.append(Block(fence[2], body, text.count("\n", 0, fence.start(3)), follows_code))
        end = fence.end()
    return found


def commands(block):
    """Those that are to be run here."""
    for line in block.text.replace("\\\n", " ").splitlines():
        for part in re.sub(r"(^|\s)#.*", "", line).split("&&"):
            command = part.strip().removeprefix(".venv/bin/")
            if command and not any(re.match(pattern, command) for pattern in ELSEWHERE):
                yield command


def run(command, monkeypatch):
    """Run a command, in this process unless it needs a shell, and print what it says."""
    program, *arguments = shlex.split(command)
    plain = not re.search(r"[|<>$*;]", command)
    if plain and program == "maintopt":
        done = CliRunner().invoke(app, arguments, env={"COLUMNS": "80"}, catch_exceptions=False)
        status, said = done.exit_code, done.output
    elif plain and program == "cd":
        return monkeypatch.chdir(*arguments)
    elif plain and program == "python" and arguments[0].endswith(".py"):
        monkeypatch.setattr(sys, "argv", arguments)
        return runpy.run_path(arguments[0], run_name="__main__")
    else:
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        monkeypatch.setenv("PATH", path)
        done = subprocess.run(command, shell=True, capture_output=True, text=True, timeout=120)
        status, said = done.returncode, done.stdout + done.stderr
    assert status == 0, f"{command}\n{said}"
    return print(said)


def unknown_keys(fragment):
    for key, value in fragment.items():
        if key in SECTIONS:
            for section in value if isinstance(value, list) else [value]:
                yield from (f"{key}.{inner}" for inner in section if inner not in SECTIONS[key])
        elif key not in (*SETTINGS, "assets", *KEYS):
            yield key


def try_plan(text, folder):
    """A whole plan is solved beside the instances, whose tables and records it may name."""
    document = tomllib.loads(text)
    if "asset" in document or "assets" in document:
        (path := folder / "instances" / "shown.toml").write_text(text, encoding="utf-8")
        assert maintopt.solve(maintopt.read_plan(path)).status != "infeasible"
    else:
        assert not list(unknown_keys(document))


def is_excerpt(shown, output):
    """Whatever the spacing. "..." or "…" stands for anything."""
    # A table's rules are as long as its spacing makes them, and versions of Rich differ in that.
    shown, output = (re.sub("─+", "─", text) for text in (shown, output))
    pieces = (re.escape(" ".join(piece.split())) for piece in re.split(r"\.\.\.|…", shown))
    return re.search(rf"(?<!\S){'.*'.join(pieces)}(?!\S)", " ".join(output.split())) is not None


@pytest.mark.parametrize(
    "page", [pytest.param(page, marks=[pytest.mark.slow] * (page in SLOW)) for page in PAGES]
)
def test_the_page_runs(page, tmp_path, monkeypatch, capsys):
    for folder in ("instances", "models", "tests/cases"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    namespace, output = {"__name__": "__main__"}, ""
    for block in blocks(read(page)):
        if block.language == "python":
            exec(compile("\n" * block.line + block.text, ROOT / page, "exec"), namespace)
        elif block.language == "sh":
            for command in commands(block):
                run(command, monkeypatch)
        elif block.language == "toml":
            try_plan(block.text, tmp_path)
        elif block.language == "text" and block.follows_code and not COMMAND.match(block.text):
            assert is_excerpt(block.text, output), f"{page}:{block.line} is not in:\n{output}"
        output += capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES)
def test_no_code_escapes_being_run(page):
    for block in blocks(read(page)):
        place = f"{page}:{block.line}"
        assert block.language in ("python", "sh", "toml", "text", "csv"), f"{place}: what language?"
        if block.language == "text":
            runnable = [
                c for c in commands(block) if COMMAND.match(c) and not PLACEHOLDER.search(c)
            ]
            assert not runnable, f"{place}: mark it sh, so that it is run"


def anchors(text):
    headings = re.findall(r"(?m)^#+ (.*)", FENCE.sub("", text))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", read(page)))
    for link in re.findall(r'(?:\]\(|(?:src|href)=")(?!\w+:)([^)"\s]+)', prose):
        file, _, anchor = link.partition("#")
        target = (ROOT / page).parent / file if file else ROOT / page
        assert target.exists(), link
        assert not anchor or anchor in anchors(read(target)), link


@pytest.mark.parametrize("page", PAGES)
def test_the_files_that_a_page_names_exist(page):
    named = re.findall(r"`((?:benchmarks|docs|instances|models|src|tests)/[\w./-]+)`", read(page))
    assert [path for path in named if not (ROOT / path).exists()] == []


def test_the_api_page_has_every_public_name():
    documented = set(re.findall(r"(?m)^::: maintopt\.(\w+)$", read("docs/reference/api.md")))
    assert documented == set(maintopt.__all__) - {"__version__"}


def test_the_home_page_links_to_every_other():
    linked = {f"docs/{page}" for page in re.findall(r"\]\(([\w/-]+\.md)", read("docs/index.md"))}
    assert linked == set(MANUAL) - {"docs/index.md"}


def test_the_readme_lists_every_page():
    rows = "\n".join(line for line in read("README.md").splitlines() if line.startswith("|"))
    assert set(re.findall(r"\]\((docs/[\w/-]+\.md)", rows)) == set(MANUAL)


@pytest.mark.parametrize(
    "module",
    sorted(
        ".".join(path.relative_to(ROOT / "src").with_suffix("").parts).removesuffix(".__init__")
        for path in ROOT.glob("src/**/*.py")
        if ">>> " in read(path)
    ),
)
def test_examples_in_docstrings(module):
    failed, attempted = doctest.testmod(importlib.import_module(module))
    assert attempted
    assert not failed


def test_a_wrong_page_would_be_noticed():
    assert is_excerpt("cost  0.44\n...\nend", "the cost 0.44 an hour\nend")
    assert not is_excerpt("cost 0.44", "the cost 0.441 an hour")
    fragment = tomllib.loads("shap = 2\nscale = 1\n[[noise]]\nsped = 1\nspread = 1")
    assert list(unknown_keys(fragment)) == ["shap", "noise.sped"]
    code, shown = blocks("```sh\npip install . && .venv/bin/maintopt -h # why\n```\n```text\n```\n")
    assert (list(commands(code)), shown.follows_code) == (["maintopt -h"], True)
