"""The `maintopt` command. Subcommands import what is heavy as they run, so --help is instant."""

import gc
from typing import Annotated

import typer

from maintopt.cli.calendar import calendar
from maintopt.cli.example import example
from maintopt.cli.exits import with_exit_status
from maintopt.cli.fit import fit
from maintopt.cli.frontier import frontier
from maintopt.cli.layout import GroupedCommand
from maintopt.cli.simulate import simulate
from maintopt.cli.solve import solve
from maintopt.cli.stability import stability
from maintopt.cli.streams import answer
from maintopt.version import __version__

__all__ = ["app", "main"]

COMMANDS = (solve, stability, simulate, frontier, fit, calendar, example)
_FIRST_STEPS = "To start: maintopt example. For a command's flags: maintopt solve --help."
_PLAN_EPILOG = (
    "The other flags of `maintopt fit` for codes and columns also apply to a plan's records.\n\n"
    "Exit status: 0 answered, 1 the solver failed or a cross-check disagreed, 2 bad input, "
    "3 infeasible."
)

app = typer.Typer(
    epilog=_FIRST_STEPS,
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in COMMANDS:
    epilog = None if command in (fit, example) else _PLAN_EPILOG
    app.command(cls=GroupedCommand, epilog=epilog)(with_exit_status(command))


@with_exit_status
def _show_version(asked: bool) -> None:
    if asked:
        answer(f"maintopt {__version__}\n")
        raise typer.Exit


@app.callback()
def _maintopt(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """How often to replace or repair each asset, at least cost or downtime, within limits."""


def main() -> None:
    # Collecting the libraries' objects, as they load and at exit, takes a fifth of a small solve.
    gc.set_threshold(100_000)
    try:
        app(prog_name="maintopt")
    finally:
        gc.freeze()
