"""`maintopt fit`."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from maintopt.cli import options
from maintopt.cli.records_options import with_records_flags
from maintopt.cli.streams import answer, tell

RecordsFile = Annotated[
    Path, Argument(metavar="RECORDS", help="A table of lives, inspections or work orders.")
]
Law = Annotated[
    str,
    Option(
        metavar="NAME|best",
        help="weibull, gamma, lognormal, normal or exponential; best ranks them by AIC.",
    ),
]
Shape = Annotated[
    float | None, Option(metavar="B", help="Fix the shape of a Weibull or gamma law.")
]
Confidence = Annotated[
    float, Option(metavar="SHARE", help="Level of the intervals, and of the test for wear-out.")
]


@with_records_flags
def fit(
    path: RecordsFile,
    law: Law = "weibull",
    shape: Shape = None,
    confidence: Confidence = 0.95,
    json: options.Json = False,
    out: options.Out = None,
    **flags: Any,
) -> None:
    """Fit a life law to failure records, and say whether they show wear-out.

    Exit status: 0 answered, for at least one group; 2 bad input, or records that determine no law.
    """
    from maintopt.files import check_output, write_table
    from maintopt.files.fitting import fit as fit_records
    from maintopt.report.fits import extra_sheets, render

    if out:
        check_output(out, [path])
    fits = fit_records(path, law, shape=shape, confidence=confidence, **flags)
    tell("warning", fits.warnings)
    if out:
        sheets = extra_sheets(fits) if out.suffix.lower() == ".xlsx" else None
        write_table(fits.table, out, inputs=fits.sources, sheets=sheets, first_sheet="fits")
    answer(fits.to_json() + "\n" if json else render(fits, sys.stdout))
