from functools import wraps

import pytest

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


@pytest.fixture
def scratch_folder(tmp_path, monkeypatch):
    """Run the test in an empty folder."""
    monkeypatch.chdir(tmp_path)
