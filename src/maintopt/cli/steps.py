"""The steps that commands share: read, check the outputs, write, print and exit."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from maintopt.cli.console import Status, print_answer, print_messages, without_logs
from maintopt.cli.progress import progress
from maintopt.defaults import PAGE_SUFFIXES
from maintopt.errors import InputError

if TYPE_CHECKING:
    from maintopt.plan import Plan
    from maintopt.report.description import Description


@dataclass
class Steps:
    """One run of a command, with the forms in which its answer is wanted."""

    json: bool
    out: Path | None
    report: Path | None = None
    inputs: Sequence[Path] = ()
    warned: Sequence[str] = ()
    plan: "Plan | None" = None
    """As it was read. That of an answer has lost the options that were not chosen."""
    write_events: Callable[[Any, Path], None] | None = None
    """For a command whose answer can go in an .ics file."""

    def read_plan(self, path: Path, *, warn: bool = True, **flags: Any) -> "Plan":
        """The plan, with the flags that were given in place of its own settings."""
        from maintopt.files import read_plan

        self.check_outputs([path])
        with progress("Reading"):
            plan = self.plan = read_plan(path, **flags)
        self.warn(plan.warnings if warn else ())
        self.check_outputs(plan.sources)
        return plan

    def check_outputs(self, inputs: Sequence[Path]) -> None:
        from maintopt.files.output import EVENT_SUFFIXES, TABLE_SUFFIXES, check_output

        self.inputs = inputs
        if self.out:
            check_output(
                self.out, inputs, TABLE_SUFFIXES + EVENT_SUFFIXES * bool(self.write_events)
            )
        if self.report:
            check_output(self.report, inputs, PAGE_SUFFIXES)
        if self.out and self.report and self.out.resolve() == self.report.resolve():
            raise InputError.at("", "--out and --report lead to the same file.", "Name two files.")

    def warn(self, warnings: Iterable[str]) -> None:
        """Show the warnings that have not been shown yet."""
        seen = set(self.warned)
        new = [warning for warning in warnings if warning not in seen]
        print_messages("warning", new)
        self.warned = [*self.warned, *new]

    def finish(
        self, answer: Any, describe: "Callable[[Any], Description]", subject: str = "plan"
    ) -> None:
        """Write the files and print the answer. If the `subject` is infeasible, say so and exit."""
        infeasible = getattr(answer, "status", None) == "infeasible"
        # The page takes its place only once the table has, so a failure leaves neither.
        with progress("Writing"), ExitStack() as pending:
            if self.json:
                text = answer.to_json() + "\n"
            else:
                # Rich is slow to load, and --json does without it.
                from maintopt.report.terminal import render

                text = render(describe(answer), sys.stdout)
            if self.report:
                from maintopt.files.output import replacing
                from maintopt.report.html.page import write_page

                write_page(describe(answer), pending.enter_context(replacing(self.report)))
            if self.out and not infeasible:
                if self.write_events and self.out.suffix.lower() == ".ics":
                    self.write_events(answer, self.out)
                else:
                    self._write_tables(describe(answer), self.out)
        print_answer(text)
        if infeasible:
            unwritten = f", so {self.out} was not written" if self.out else ""
            page = f" The diagnosis is in {self.report}." if self.report else ""
            print_messages("error", [f"The {subject} is infeasible{unwritten}.{page}"])
            raise typer.Exit(int(Status.INFEASIBLE))

    def _write_tables(self, description: "Description", out: Path) -> None:
        from maintopt.files.output import write_table
        from maintopt.report.description import WORKBOOK, parts_in
        from maintopt.report.inputs_sheet import inputs_sheet
        from maintopt.report.workbook import layouts, main_sheet, sheets

        if out.suffix.lower() != ".xlsx":
            (frame,) = main_sheet(description).values()
            write_table(frame, out, inputs=self.inputs)
            return
        parts = list(parts_in(WORKBOOK, description))
        if self.plan:
            parts.append(inputs_sheet(self.plan))
        (name, first), *others = sheets(parts).items()
        write_table(
            first,
            out,
            inputs=self.inputs,
            sheets=dict(others),
            first_sheet=name,
            layouts=layouts(parts),
        )


@contextmanager
def workers_for(flags: dict[str, Any]) -> Iterator[None]:
    """Takes --workers and --scheduler out of `flags`. Enter it before reading, which is slow."""
    from maintopt.solvers.parallel.workers import working_on

    workers, scheduler = flags.pop("workers"), flags.pop("scheduler")
    with without_logs() if scheduler else nullcontext(), working_on(workers, scheduler):
        yield
