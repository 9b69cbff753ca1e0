"""`maintopt example`."""

import shutil
import textwrap
from pathlib import Path
from typing import Annotated

from typer import Argument

from maintopt.cli.streams import answer

Name = Annotated[
    str | None, Argument(metavar="NAME", help="The example to write. Without it, they are listed.")
]


def example(name: Name = None) -> None:
    """Write an example, or a blank plan or workbook, to start from.

    It goes in the current folder, with any records that it needs. No file is ever overwritten.
    """
    from maintopt.files.examples import BLANK_PLAN, BLANK_WORKBOOK, examples, write_example
    from maintopt.wording import listed

    if name is None:
        answer(_listing({name: one.summary for name, one in examples().items()}))
        return
    name, written = write_example(name, Path())
    step = "Fill it in, then run" if name in (BLANK_PLAN, BLANK_WORKBOOK) else "Next, run"
    plan = next(iter(written.files))
    unit = "" if plan.endswith(".toml") else " --time-unit h"
    answer(
        f"Wrote {listed(written.files, 'and')}. {step}:\n\n"
        f"  maintopt {written.command} {plan}{unit}\n"
    )


def _listing(summaries: dict[str, str]) -> str:
    indent = max(map(len, summaries)) + 2
    width = max(shutil.get_terminal_size().columns, 40)
    lines = [
        textwrap.fill(name.ljust(indent) + summary, width, subsequent_indent=" " * indent)
        for name, summary in summaries.items()
    ]
    return "\n".join([*lines, "", "To write one here: maintopt example NAME", ""])
