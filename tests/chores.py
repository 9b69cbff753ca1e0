"""Tasks for the tests of workers, in a module that a worker can import."""

import os
import time
from contextlib import suppress
from multiprocessing.connection import Connection


def signed(folder, task, *arguments):
    """Run a task, and leave the process's id. The first process to finish one dies with it."""
    result = task(*arguments)
    with suppress(FileExistsError):
        (folder / "died").touch(exist_ok=False)
        die()
    (folder / f"{os.getpid()}.pid").touch()
    return result


def die():
    os.kill(os.getpid(), 9)


def die_while_replying(folder):
    """Return 1, except that the first process to get here sends half a reply and dies."""
    with suppress(FileExistsError):
        (folder / "died").touch(exist_ok=False)
        Connection._send_bytes = lambda pipe, _: (pipe._send(b"\x00\x10\x00\x00half"), die())
    return 1


def linger(folder, seconds=60):
    (folder / f"{os.getpid()}.pid").touch()
    time.sleep(seconds)


def signatures(folder):
    return {int(path.stem) for path in folder.glob("*.pid")}
