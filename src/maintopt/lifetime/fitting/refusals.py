"""Records from which no law can be estimated, and what to do about each."""

import numpy as np

from maintopt.errors import InputError
from maintopt.lifetime.fitting.lives import Lives

FIX_THE_SHAPE = (
    "Fix the shape of a Weibull law from experience of similar units, as in --shape 2, or add "
    "more records."
)
NO_MAXIMUM = "the likelihood has no finite maximum"


class Unfittable(InputError):
    """The records do not determine the law. The message says why, but not in which file."""


def check_informative(lives: Lives, free_form: bool) -> None:
    """Refuse the patterns that are hopeless for any law, or any with a second parameter."""
    real = lives.count > 0
    low, high, entry = lives.low[real], lives.high[real], lives.entry[real]
    if not np.isfinite(high).any():
        raise Unfittable(
            "no failure was recorded, and suspensions alone cannot say when units fail. Check "
            "the status codes, add records with failures, or give the plan a law from a "
            "handbook or the maker."
        )
    if (high == 0).any():
        raise Unfittable(
            "a failure is recorded at age 0, which no life law describes. Remove units that "
            "were dead on arrival, or give an interval from 0 to the age at which it was found."
        )
    if (low <= entry).all():
        raise Unfittable(
            f"{NO_MAXIMUM}: no unit is known to have worked for any time while it was observed. "
            "Add the units that were still working at an inspection, or the ages at failure."
        )
    if free_form and low.max() <= high.min():
        failed = np.isfinite(high)
        if (low[failed] < high[failed]).any():
            pattern = f"every failure could have been at the one age {high.min():.12g}"
        elif lives.failures == 1:
            pattern = f"the only failure is at {high.min():.12g}"
        else:
            pattern = f"all {lives.failures:,} failures are at {high.min():.12g}"
        raise Unfittable(
            f"{NO_MAXIMUM}: {pattern}, and no unit is known to have lasted longer, so nothing "
            f"shows how lives vary. {FIX_THE_SHAPE}"
        )


def runaway(law: str, narrowing: bool, delayed: bool) -> Unfittable:
    """For a likelihood that is still rising at the end of the law's range."""
    if narrowing:
        reason, remedy = "the failures are too close together to show how lives vary", FIX_THE_SHAPE
    elif law == "normal":
        reason = "the lives vary more than a normal law cut off at zero can"
        remedy = "Try --law weibull or --law exponential."
    else:
        reason, remedy = "it keeps rising as the law spreads out", FIX_THE_SHAPE
        if delayed:
            remedy = "Check the entry ages, and add units that were observed from new."
    return Unfittable(f"{NO_MAXIMUM} within the range of the {law} law: {reason}. {remedy}")
