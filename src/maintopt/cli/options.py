"""Arguments that commands share. The plan checks their values, as it does those in a file."""

from collections.abc import Callable
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option


def _as_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise BadParameter(f"{text!a} is not a number. Write it as in 0.98 or 1200.") from None


def _as_numbers(text: str) -> list[float]:
    return [_as_number(word) for word in text.replace(",", " ").replace(";", " ").split()]


def _number_option(metavar: str, meaning: str) -> Any:
    return Option(metavar=metavar, help=meaning, parser=_as_number)


PlanFile = Annotated[Path, Argument(metavar="PLAN", help="A TOML plan, or a table of assets.")]
Json = Annotated[bool, Option("--json", help="Print JSON instead of a report.")]
Out = Annotated[
    Path | None, Option(metavar="FILE", help="Also write the whole table, as .csv or .xlsx.")
]
Report = Annotated[
    Path | None, Option(metavar="FILE.html", help="Also write a page with charts, to hand on.")
]
Method = Annotated[str, Option(metavar="auto|ipopt|direct|grid", help="The route to the answer.")]
Workers = Annotated[
    int | None, Option(metavar="N", help="Spread a large fleet over N processes on this machine.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Spread it over the Dask cluster at this address.")
]

Objective = Annotated[str | None, Option(metavar="cost|downtime", help="What to minimise.")]
Reliability = Annotated[
    float | None, _number_option("R", "Least probability of getting through a mission.")
]
MissionTime = Annotated[float | None, _number_option("T", "The length of that mission.")]
Downtime = Annotated[
    float | None, _number_option("D", "Most that the downtime fractions may add up to.")
]
Budget = Annotated[float | None, _number_option("B", "Most preventive spending per unit of time.")]
Tolerance = Annotated[
    float | None, _number_option("SHARE", "Width of the near-optimal band: 0.05 for 5%.")
]
TimeUnit = Annotated[
    str | None, Option(metavar="UNIT", help="A label for times, such as h. Nothing is converted.")
]

AllowedIntervals = Annotated[
    Any,
    Option(
        metavar="T,T,...",
        parser=_as_numbers,
        help="The only intervals allowed, for assets with no list of their own.",
    ),
]

Statistic = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="What to minimise over noise: mean, max, mse, asset_mse, regret or cvar.",
    ),
]
Design = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="The scenarios: box, L9, L27, L81, factorial, sample, table or bootstrap.",
    ),
]
Samples = Annotated[int | None, Option(metavar="N", help="Draws of sample or bootstrap.")]
AsOf = Annotated[
    str | None, Option(metavar="DATE", help="The day on which work orders end, as in 2026-06-30.")
]
FailureCode = Annotated[
    str | None,
    Option(metavar="CODE", help="What marks a failure in records. Separate several with commas."),
]
Seed = Annotated[int | None, Option(metavar="N", help="Seed of the random draws.")]
Tail = Annotated[
    float | None, _number_option("SHARE", "The worst share of scenarios, which cvar averages.")
]


def _reading_flag(metavar: str, meaning: str) -> Any:
    option = Option(metavar=metavar, help=meaning, rich_help_panel="Reading tables")
    return Annotated[str | None, option]


_READING_FLAGS = {
    "sheet": _reading_flag("NAME", "The sheet of a workbook: its name, or its number from 1."),
    "encoding": _reading_flag("NAME", "The encoding of a text file, such as cp1250."),
    "delimiter": _reading_flag("MARK", "What separates cells: comma, semicolon, tab or a mark."),
    "decimal": _reading_flag("point|comma", "The decimal mark, which settles 1,250."),
    "date_order": _reading_flag("dmy|mdy", "Day or month first, which settles 03/04/2025."),
    "alpha": _reading_flag("scale|shape", "What a column headed alpha holds."),
    "convert_to": _reading_flag("UNIT", "Convert columns with a unit of time, as in Eta (days)."),
}
_PLAN_FLAGS = {
    "objective": Objective,
    "reliability": Reliability,
    "mission_time": MissionTime,
    "downtime": Downtime,
    "budget": Budget,
    "tolerance": Tolerance,
    "time_unit": TimeUnit,
    "allowed_intervals": AllowedIntervals,
    "statistic": Statistic,
    "design": Design,
    "samples": Samples,
    "seed": Seed,
    "tail": Tail,
    "as_of": AsOf,
    "failure_code": FailureCode,
    **_READING_FLAGS,
}


def with_plan_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command that takes `**flags` the flags that override a plan, but for its own."""
    return with_flags(command, _PLAN_FLAGS)


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command that takes `**flags` those that say how to read tables, but for its own."""
    return with_flags(command, _READING_FLAGS)


def with_flags(command: Callable[..., None], flags: dict[str, Any]) -> Callable[..., None]:
    own = [p for p in signature(command).parameters.values() if p.kind != p.VAR_KEYWORD]
    added = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in flags.items()
        if name not in {parameter.name for parameter in own}
    ]
    vars(command)["__signature__"] = Signature(own + added)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
    return command
