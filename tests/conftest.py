import gc
import os
from functools import cache, wraps

import pytest
import typer.testing

# As the command does: beside other workers, BLAS threads mostly wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import maintopt.scheduling

pytest.register_assert_rewrite("scheduling.replay")
from scheduling import replay  # noqa: E402


def _replayed(calendar):
    @wraps(calendar)
    def checked(plan, **settings):
        dated = calendar(plan, **settings)
        replay.check(dated, **settings)
        return dated

    return checked


# Before any test imports it, so that every calendar made in this process is checked.
maintopt.scheduling.calendar = _replayed(maintopt.scheduling.calendar)


# Typer would otherwise set up every flag of every command for each of hundreds of runs.
typer.testing._get_command = cache(typer.testing._get_command)


def pytest_configure(config):
    """A run that names no path and no marker leaves out the tests that are marked slow."""
    if config.args_source is not pytest.Config.ArgsSource.ARGS:
        config.option.markexpr = config.option.markexpr or "not slow"


def pytest_collection_finish():
    """The libraries' objects are never garbage, so the collector need not keep looking at them."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture
def scratch_folder(tmp_path, monkeypatch):
    """Run the test in an empty folder."""
    monkeypatch.chdir(tmp_path)
