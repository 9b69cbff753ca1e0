import io
import sys
import time

import pytest

from maintopt.cli import progress as display
from maintopt.cli.console import print_answer, print_messages, with_exit_status
from maintopt.solvers.parallel.workers import parallel_map


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(autouse=True)
def _capable_terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    for name in ("TTY_COMPATIBLE", "TTY_INTERACTIVE", "FORCE_COLOR"):
        monkeypatch.delenv(name, raising=False)


def until(text, after=""):
    deadline = time.monotonic() + 20
    while text not in sys.stderr.getvalue().partition(after or "\x1b")[2]:
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_command_shows_life_outside_its_stages_and_clears_the_line_to_print(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(sys, "stdout", terminal)
    monkeypatch.setattr(display, "QUIET_SECONDS", 0)

    @with_exit_status
    def command():
        until("Starting")
        print_messages("warning", ["Look."])
        until("Starting", after="Look.")
        print_answer("The answer.\n")

    command()
    assert "\x1b[2Kwarning: Look.\n" in terminal.getvalue()
    assert "\x1b[2KThe answer.\n" in terminal.getvalue()


def test_long_work_shows_a_spinner_then_a_bar_and_erases_them(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(display, "QUIET_SECONDS", 0)

    with display.showing_progress(), display.progress("Solving"):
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
    with display.showing_progress(), display.progress("Solving"):
        parallel_map(time.sleep, [(0.1,), (0.1,)], 2, "Scanning")
    assert stderr.getvalue() == ""
