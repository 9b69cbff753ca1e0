"""Flags that commands share. The plan checks their values, as it does those in a file."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any, get_args

from typer import Argument, BadParameter, Option

Command = Callable[..., None]


def as_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise BadParameter(f"{text!a} is not a number. Write it as in 0.98 or 1200.") from None


def as_whole(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise BadParameter(f"{text!a} is not a whole number. Write it as in 2000.") from None


def as_share(text: str | float) -> float:
    """A share, written as 0.98 or as 98%."""
    digits = str(text).strip()
    try:
        return float(f"{digits[:-1].strip()}e-2" if digits.endswith("%") else digits)
    except ValueError:
        raise BadParameter(f"{text!a} is not a number. Write it as in 0.98 or 98%.") from None


def as_numbers(text: str) -> list[float]:
    return list(map(as_number, _words(text)))


def as_shares(text: str) -> list[float]:
    return list(map(as_share, _words(text.replace(" %", "%"))))


def _words(text: str) -> list[str]:
    return text.replace(",", " ").replace(";", " ").split() or [text]


@dataclass(frozen=True)
class Flag:
    """A flag that takes a value."""

    metavar: str
    meaning: str
    parser: Callable[[str], Any] | None = None
    group: str | None = None
    hidden: bool = False

    @property
    def annotation(self) -> Any:
        option = Option(
            metavar=self.metavar,
            help=self.meaning,
            parser=self.parser,
            rich_help_panel=self.group,
            hidden=self.hidden,
        )
        return Annotated[Any if self.parser else str | None, option]


class Switch(Flag):
    """A flag that takes no value. Its `metavar` is the flag itself."""

    @property
    def annotation(self) -> Any:
        option = Option(
            self.metavar, help=self.meaning, rich_help_panel=self.group, hidden=self.hidden
        )
        return Annotated[bool | None, option]


class Repeated(Flag):
    """A flag that may be given several times."""

    @property
    def annotation(self) -> Any:
        return Annotated[list[str] | None, *get_args(super().annotation)[1:]]


def grouped(title: str, **flags: Flag) -> dict[str, Flag]:
    return {name: replace(flag, group=title) for name, flag in flags.items()}


def with_flags(
    *groups: Mapping[str, Flag], without: Iterable[str] = (), hidden: Iterable[str] = ()
) -> Callable[[Command], Command]:
    """Give these flags to a command that takes `**flags`, except those that it already has."""

    def add(command: Command) -> Command:
        own = [p for p in signature(command).parameters.values() if p.kind != p.VAR_KEYWORD]
        taken = {*without, *(parameter.name for parameter in own)}
        flags = {name: flag for group in groups for name, flag in group.items()}
        flags |= {name: replace(flags[name], hidden=True) for name in hidden}
        added = [
            Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=flag.annotation)
            for name, flag in flags.items()
            if name not in taken
        ]
        vars(command)["__signature__"] = Signature(own + added)
        command.__annotations__ = {p.name: p.annotation for p in own + added}
        return command

    return add


PlanFile = Annotated[
    Path, Argument(metavar="PLAN", help="A TOML plan, or a CSV or Excel table of assets.")
]
Json = Annotated[bool, Option("--json", help="Print JSON instead of text.")]
Out = Annotated[
    Path | None,
    Option(metavar="FILE", help="Write the main table to .csv, or all to .xlsx."),
]
Report = Annotated[Path | None, Option(metavar="FILE.html", help="Write an HTML report to share.")]
Method = Annotated[str, Option(metavar="NAME", help="auto, ipopt, direct or grid.")]

WORKERS = grouped(
    "Large fleets",
    workers=Flag("N", "Solve in N processes on this machine.", as_whole),
    scheduler=Flag("ADDRESS", "Solve on the Dask cluster at this address."),
)
SETTINGS = grouped(
    "Settings, which override the plan's",
    time_unit=Flag("UNIT", "The unit of times that name none, such as h."),
    time_per_year=Flag("T", "How much of that unit makes a year, as for km.", as_number),
    currency=Flag("SIGN", "The currency of the costs, such as EUR."),
    discount_rate=Flag("SHARE", "The yearly discount rate: 0.06 or 6%.", as_share),
    objective=Flag("NAME", "What to minimise: cost (default) or downtime."),
    tolerance=Flag("SHARE", "Width of the near-optimal band: 0.05 for 5%.", as_share),
    allowed_intervals=Flag(
        "LIST", "The only intervals allowed, as in 4,13,26, for assets with no list.", as_numbers
    ),
)
LIMITS = grouped(
    "Limits on all the assets together",
    reliability=Flag("R", "The required chance of a mission with no failure.", as_share),
    mission_time=Flag("T", "The length of that mission.", as_number),
    downtime=Flag("SHARE", "The most that the downtime fractions may add up to.", as_share),
    budget=Flag("B", "The most to spend on preventive work per unit of time.", as_number),
    budget_per_year=Flag("B", "The same for a year, instead of --budget.", as_number),
)
NOISE = grouped(
    "Uncertain inputs, for a plan with noise",
    statistic=Flag("NAME", "What to minimise: mean, max, mse, asset_mse, regret or cvar."),
    design=Flag(
        "NAME", "Scenarios: box, L9, L27, L81, factorial, sample, table, bootstrap, posterior."
    ),
    samples=Flag("N", "How many scenarios to draw for sample, bootstrap or posterior.", as_whole),
    seed=Flag("N", "Seed of the random draws.", as_whole),
    tail=Flag("SHARE", "The share of worst scenarios that cvar averages.", as_share),
)
READING = grouped(
    "Reading tables",
    sheet=Flag("NAME", "The sheet of a workbook: its name or number."),
    encoding=Flag("NAME", "The encoding of a text file, such as cp1250."),
    delimiter=Flag("MARK", "What separates cells: comma, semicolon, tab or another mark."),
    decimal=Flag("point|comma", "The decimal mark, if 1,250 could be read either way."),
    date_order=Flag("dmy|mdy", "Day or month first, in a date like 03/04/2025."),
    alpha=Flag("scale|shape", "What a column headed alpha holds."),
    convert_to=Flag("UNIT", "Convert columns with a unit, as in Eta (days)."),
    columns=Flag("HEADING=KEY", "What columns of assets hold, as in MTTR=failure_time,Gamma=none."),
    skip_bad_rows=Switch(
        "--skip-bad-rows", "Leave out rows with mistakes, and list them. This can bias a fit."
    ),
)

_CODES = {
    "preventive": "The event types of a preventive replacement.",
    "install": "The event types of an installation.",
    "removal": "The event types of a removal without replacement.",
    "ignore": "The event types that renew nothing.",
}
_COLUMNS = {
    "time": "The age at failure or suspension.",
    "status": "Whether each life ended in a failure.",
    "count": "The number of units in each row.",
    "entry": "The age at which observation began.",
    "start": "The last inspection before a failure, or the date on which a life began.",
    "end": "The inspection that found a failure, or the date on which a life ended.",
    "asset": "The asset of a work order.",
    "date": "The date of a work order.",
    "event": "The type of a work order.",
    "meter": "An asset's cumulative age or meter reading at each of its events.",
    "survivors": "In a life table, the running number of units that still work.",
    "suspensions": "In a life table, the number of units last seen working at each age.",
    "ignore": "Columns to set aside. Separate several with commas.",
}
RECORDS = grouped(
    "Failure records",
    as_of=Flag("DATE", "The day on which records end and ages are counted, as in 2026-06-30."),
    failure_code=Flag("CODE", "What marks a failure. Separate several with commas."),
)
_RECORDS_FILE = grouped(
    "Failure records",
    records=Flag("FILE", "Records that give each asset without a life its law and its age."),
)
RECORD_DETAILS = grouped(
    "Failure records",
    **{f"{kind}_code": Flag("CODE", meaning) for kind, meaning in _CODES.items()},
    by=Flag("COLUMN", "Fit each group in this column on its own."),
    component_column=Flag("COLUMN", "The part of the asset. Each kind of part is fitted alone."),
    failures=Flag("FILE", "A separate log of failures, beside a file of replacements."),
    mode_column=Flag("COLUMN", "The cause of each failure. Each cause is fitted alone."),
    covariate=Repeated("COLUMN", "A condition that changes the life, such as load. Repeatable."),
    repair=Flag("NAME", "What a repair does to the age: perfect, minimal, partial or best."),
    intervals=Flag("NAME", "The kind of confidence interval: likelihood, or posterior."),
    shape_range=Flag("LOW,HIGH", "What experience says of the shape, as in 1.5,4."),
) | grouped(
    "Columns of records, if their headings do not say",
    **{f"{role}_column": Flag("COLUMN", meaning) for role, meaning in _COLUMNS.items()},
)


def with_plan_flags(
    *first: Mapping[str, Flag], without: Iterable[str] = (), hidden: Iterable[str] = ()
) -> Callable[[Command], Command]:
    """The flags of a command that reads a plan. Its help leaves the details of records to `fit`."""
    groups = (*first, SETTINGS, LIMITS, NOISE, READING, _RECORDS_FILE, RECORDS, RECORD_DETAILS)
    details = RECORD_DETAILS.keys() - {"by", "repair", "component_column"}
    return with_flags(*groups, without=without, hidden=(*hidden, *details))
