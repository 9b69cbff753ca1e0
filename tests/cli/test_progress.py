import io
import sys
import time

import pytest

from maintopt.cli import progress as display
from maintopt.solvers.parallel.workers import parallel_map


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(autouse=True)
def _capable_terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    for name in ("TTY_COMPATIBLE", "TTY_INTERACTIVE", "FORCE_COLOR"):
        monkeypatch.delenv(name, raising=False)


def test_long_work_shows_a_spinner_then_a_bar_and_erases_them(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(display, "QUIET_SECONDS", 0)

    def until(text):
        deadline = time.monotonic() + 20
        while text not in terminal.getvalue():
            assert time.monotonic() < deadline
            time.sleep(0.01)

    with display.progress("Solving"):
        until("Solving 0:00:")
        parallel_map(until, [("Scanning",), ("1/2",)], 2, "Scanning")
    ending = terminal.getvalue().rpartition("Solving")[2]
    show_cursor, erase_line = "\x1b[?25h", "\x1b[2K"
    assert show_cursor in ending
    assert ending.endswith(erase_line)


@pytest.mark.parametrize(("stream", "quiet"), [(Terminal, 60), (io.StringIO, 0)])
def test_short_work_and_pipes_show_nothing(stream, quiet, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stderr := stream())
    monkeypatch.setattr(display, "QUIET_SECONDS", quiet)
    monkeypatch.setenv("FORCE_COLOR", "1")
    with display.progress("Solving"):
        parallel_map(time.sleep, [(0.1,), (0.1,)], 2, "Scanning")
    assert stderr.getvalue() == ""
