"""Output that is cut short never passes for an answer, and a signal leaves nothing behind."""

import os
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="It needs Linux's signals.")
resource = pytest.importorskip("resource")

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
START = "from {} import {} as main; main()".format(*PROJECT["scripts"]["maintopt"].split(":"))
SIGNALS = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]


def command(*arguments, before="", largest_file=None, ignored=(), env=(), **options):
    def prepare():
        for number in SIGNALS:
            signal.signal(number, signal.SIG_IGN if number in ignored else signal.SIG_DFL)
        if largest_file:
            resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))

    return subprocess.run(
        [sys.executable, "-B", "-c", f"{before}\n{START}", *map(str, arguments)],
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options,
        env=os.environ | dict(env),
        preexec_fn=prepare,
        text=True,
        timeout=60,
    )


@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("flag", ["--version", "--help"])
def test_a_disk_that_fills_in_mid_write_is_an_error(tmp_path, flag, unbuffered):
    with (tmp_path / "answer").open("w") as file:
        run = command(flag, stdout=file, largest_file=10, env={"PYTHONUNBUFFERED": unbuffered})
    assert (tmp_path / "answer").stat().st_size == 10
    assert run.returncode == 2
    assert run.stderr == (
        "error: standard output: it cannot be written (File too large). Send it elsewhere.\n"
    )


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_closed_pipe_is_quiet_but_no_success(unbuffered):
    reader, writer = os.pipe()
    os.close(reader)
    run = command("--version", stdout=writer, env={"PYTHONUNBUFFERED": unbuffered})
    os.close(writer)
    assert (run.returncode, run.stderr) == (128 + signal.SIGPIPE, "")


def test_no_standard_output_is_an_error():
    run = command("--version", before="import sys; sys.stdout = None")
    assert run.returncode == 2
    assert "it is closed" in run.stderr


# As a compiled library does, the import prints the interruption and raises an error of its own.
DURING_IMPORT = """
import signal, sys, traceback
class Loading:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try:
                signal.raise_signal({number})
            except BaseException:
                traceback.print_exc()
                raise ImportError("initialization failed") from None
sys.meta_path.insert(0, Loading())
"""


@pytest.mark.parametrize("module", ["typer", "maintopt.cli.console", "maintopt.ipopt.runtime"])
def test_ctrl_c_during_an_import(module):
    run = command("--version", before=DURING_IMPORT.format(module=module, number=2))
    assert (run.returncode, run.stderr) == (130, "error: Interrupted.\n")


def test_a_hang_up_is_still_ignored_under_nohup():
    before = DURING_IMPORT.format(module="typer", number=1)
    run = command("--version", before=before, ignored=[signal.SIGHUP])
    assert (run.returncode, run.stderr) == (0, "")


DROPPED = """
import signal, time, maintopt.ipopt.runtime as runtime
class Finalised:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)
def work():
    Finalised()
    time.sleep(600)
runtime.describe_build = work
"""


def test_a_ctrl_c_that_is_dropped_still_ends_the_command():
    run = command("--version", before=DROPPED)
    assert (run.returncode, run.stderr) == (130, "error: Interrupted.\n")


IN_MID_WRITE = """
import signal, xlsxwriter.worksheet
xlsxwriter.worksheet.Worksheet.{step} = lambda *_: signal.raise_signal({number})
"""


def solve_into(folder, **options):
    """Solve over an older workbook, with scratch files in the same folder. Nothing may change."""
    (folder / "a.csv").write_text("name,shape,scale,preventive_cost,failure_cost\na,2,100,1,9\n")
    (folder / "out.xlsx").write_text("older")
    arguments = ("solve", "a.csv", "--method", "direct", "--out", "out.xlsx")
    run = command(*arguments, cwd=folder, env={"TMPDIR": str(folder)}, **options)
    assert sorted(path.name for path in folder.iterdir()) == ["a.csv", "out.xlsx"]
    assert (folder / "out.xlsx").read_text() == "older"
    return run


@pytest.mark.parametrize(("number", "step"), [(15, "write_number"), (1, "_write_sheet_views")])
def test_termination_in_mid_write_leaves_nothing(tmp_path, number, step):
    run = solve_into(tmp_path, before=IN_MID_WRITE.format(number=number, step=step))
    assert (run.returncode, run.stdout, run.stderr) == (128 + number, "", "error: Terminated.\n")


def test_a_workbook_that_fills_the_disk_leaves_nothing(tmp_path):
    run = solve_into(tmp_path, largest_file=3000)
    assert run.returncode == 2
    assert run.stderr.startswith("error: out.xlsx: it cannot be written (File too large).")
    assert run.stderr.count("\n") == 1
