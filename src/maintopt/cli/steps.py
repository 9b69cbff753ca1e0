"""The steps that commands share: read, check the outputs, work, write, print and exit."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import typer

from maintopt.cli.exits import Status
from maintopt.cli.options import RECORD_DETAILS
from maintopt.cli.progress import progress
from maintopt.cli.streams import answer, tell, without_logs
from maintopt.cli.wording import naming_flags, naming_keys
from maintopt.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from maintopt.plan import Plan

_PAGE_SUFFIXES = (".html", ".htm")


@dataclass
class Steps:
    """One run of a command, with the forms in which its answer is wanted."""

    json: bool
    out: Path | None
    report: Path | None = None
    inputs: Sequence[Path] = ()
    told: Sequence[str] = ()

    def read_plan(self, path: Path, **flags: Any) -> "Plan":
        """The plan, with the flags that were given in place of its own settings."""
        self.check_outputs([path])
        with progress("Reading"):
            plan = _read(path, flags)
        self.warn(plan.warnings)
        self.check_outputs(plan.sources)
        return plan

    def check_outputs(self, inputs: Sequence[Path]) -> None:
        from maintopt.files import check_output

        self.inputs = inputs
        if self.out:
            check_output(self.out, inputs)
        if self.report:
            check_output(self.report, inputs, _PAGE_SUFFIXES)
        if self.out and self.report and self.out.resolve() == self.report.resolve():
            raise InputError("--out and --report lead to the same file. Name two files.")

    def warn(self, warnings: Iterable[str]) -> None:
        """Show those that have not been shown yet."""
        seen = set(self.told)
        new = [warning for warning in warnings if warning not in seen]
        tell("warning", map(naming_flags, new))
        self.told = [*self.told, *new]

    def finish(
        self,
        result: Any,
        render: Callable[[Any, TextIO], str],
        tables: "Callable[[], Mapping[str, pd.DataFrame]]",
        infeasible: str | None = None,
    ) -> None:
        """Write the files, print the answer, and exit if it is that `infeasible` is infeasible.

        `tables` gives the sheets of a workbook. A CSV file holds the first.
        """
        text = result.to_json() + "\n" if self.json else render(result, sys.stdout)
        if self.out or self.report:
            with progress("Writing"):
                self._write(result, None if infeasible else tables)
        answer(text)
        if infeasible:
            unwritten = f", so {self.out} was not written" if self.out else ""
            page = f" The diagnosis is in {self.report}." if self.report else ""
            tell("error", [f"The {infeasible} is infeasible{unwritten}.{page}"])
            raise typer.Exit(int(Status.INFEASIBLE))

    def _write(
        self, result: Any, tables: "Callable[[], Mapping[str, pd.DataFrame]] | None"
    ) -> None:
        """The page takes its place only once the table has, so a failure leaves neither."""
        from maintopt.files.output import replacing, write_table

        with ExitStack() as pending:
            if self.report:
                _write_page(result, pending.enter_context(replacing(self.report)), self.report)
            if self.out and tables:
                (title, first), *others = tables().items()
                write_table(
                    first, self.out, inputs=self.inputs, sheets=dict(others), first_sheet=title
                )

    @property
    def wants_workbook(self) -> bool:
        return self.out is not None and self.out.suffix.lower() == ".xlsx"


@contextmanager
def workers_for(flags: dict[str, Any]) -> Iterator[None]:
    """Takes --workers and --scheduler out of `flags`. Enter it first: a reading can be long."""
    from maintopt.solvers.parallel.workers import working_on

    workers, scheduler = flags.pop("workers"), flags.pop("scheduler")
    with without_logs() if scheduler else nullcontext(), working_on(workers, scheduler):
        yield


def _read(path: Path, flags: dict[str, Any]) -> "Plan":
    from maintopt.files import read_plan

    details = {key: value for key in RECORD_DETAILS if (value := flags.pop(key)) is not None}
    if details:
        flags["records"] = _own_records(path) | details
    try:
        return read_plan(path, **flags)
    except InputError as error:
        raise InputError(*map(naming_keys, error.problems)) from None


def _own_records(path: Path) -> dict[str, Any]:
    """The plan's [records]. What is wrong with the file is left for `read_plan` to say."""
    import tomllib

    from maintopt.files.text import read_text

    if path.suffix.lower() == ".toml":
        with suppress(ValueError, TypeError, RecursionError):
            return dict(tomllib.loads(read_text(path)).get("records", {}))
    return {}


def _write_page(result: Any, scratch: Path, path: Path) -> None:
    from maintopt.files.text import label
    from maintopt.report.html import write_report

    try:
        write_report(result, scratch)
    except InputError as error:
        problems = (problem.replace(label(scratch), label(path)) for problem in error.problems)
        raise InputError(*problems) from None
