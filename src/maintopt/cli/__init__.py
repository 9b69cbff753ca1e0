"""The `maintopt` command."""

import gc
import sys
from copy import copy
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from maintopt.cli.calendar import calendar
from maintopt.cli.commands import (
    example,
    fit,
    forecast,
    frontier,
    simulate,
    solve,
    stability,
)
from maintopt.cli.console import print_answer, whole_output, with_exit_status
from maintopt.defaults import COLLECTION_THRESHOLD
from maintopt.signals import ending_on_signals
from maintopt.version import __version__

__all__ = ["app", "main"]

COMMANDS = (solve, stability, simulate, frontier, fit, calendar, forecast, example)
_FIRST_STEPS = "To start: maintopt example. For a command's flags: maintopt solve --help."
_PLAN_EPILOG = (
    "The other flags of `maintopt fit` for codes and columns also apply to a plan's records.\n\n"
    "Exit status: 0 answered, 1 the solver failed or a cross-check disagreed, 2 bad input, "
    "3 infeasible."
)


class GroupedCommand(TyperCommand):
    """Lists flags under their `rich_help_panel`, after those that have none.

    The help is plain text, because Rich would make it slow to appear.
    """

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [p for p in self.params if p.param_type_name == "argument"]
        return [*(f"{p.metavar}" if p.required else f"[{p.metavar}]" for p in arguments), "[FLAGS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {"Argument": [], "Main flags": []}
        parameter: Any
        for parameter in self.get_params(ctx):
            if parameter.param_type_name == "argument":
                groups["Argument"].append((parameter.metavar, parameter.help))
            elif record := parameter.get_help_record(ctx):
                title = getattr(parameter, "rich_help_panel", None) or "Main flags"
                groups.setdefault(title, []).append(record)
        for title, records in groups.items():
            with formatter.section(title):
                formatter.write_dl(records, col_max=25)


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
    app.command(command.__name__, cls=GroupedCommand, epilog=epilog)(with_exit_status(command))


@with_exit_status
def _show_version(asked: bool) -> None:
    if asked:
        from maintopt.ipopt.runtime import describe_build

        print_answer(f"maintopt {__version__}\n{describe_build()}\n")
        raise typer.Exit


@app.callback()
def _maintopt(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_show_version,
            is_eager=True,
            help="Show the version, and which build of IPOPT is in use.",
        ),
    ] = False,
) -> None:
    """How often to replace or repair each asset, at least cost or downtime, within limits."""


def _for_this_run() -> typer.Typer:
    """The app with only the command that is named, since Typer is slow to set up every flag."""
    named = [one for one in app.registered_commands if [one.name] == sys.argv[1:2]]
    narrowed = copy(app)
    narrowed.registered_commands = named or app.registered_commands
    return narrowed


def main() -> None:
    gc.set_threshold(COLLECTION_THRESHOLD)
    try:
        with ending_on_signals(), whole_output():
            _for_this_run()(prog_name="maintopt")
    finally:
        gc.freeze()  # Spares the collection at exit.
