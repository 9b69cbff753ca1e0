"""`maintopt fit`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from maintopt.cli import options
from maintopt.cli.progress import progress
from maintopt.cli.steps import Steps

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
    float | None,
    Option(metavar="B", parser=options.as_number, help="Fix the shape of a Weibull or gamma law."),
]
Confidence = Annotated[
    float,
    Option(
        metavar="SHARE",
        parser=options.as_number,
        help="Level of the intervals, and of the test for wear-out.",
    ),
]


@options.with_flags(options.RECORDS, options.RECORD_DETAILS, options.READING, without=["alpha"])
def fit(
    path: RecordsFile,
    law: Law = "weibull",
    shape: Shape = None,
    confidence: Confidence = 0.95,
    json: options.Json = False,
    out: options.Out = None,
    report: options.Report = None,
    **flags: Any,
) -> None:
    """Fit a life law to failure records, and test for wear-out.

    Exit status: 0 answered, for at least one group; 2 bad input, or records that determine no law.
    """
    from maintopt.files.fitting import fit as fit_records
    from maintopt.report.fits import extra_sheets, render

    steps = Steps(json, out, report)
    steps.check_outputs([path])
    with progress("Fitting"):
        fits = fit_records(path, law, shape=shape, confidence=confidence, **flags)
    steps.warn(fits.warnings)
    steps.finish(fits, render, lambda: {"fits": fits.table, **extra_sheets(fits)})
