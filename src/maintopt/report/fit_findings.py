"""What a fit does and does not show, in sentences."""

from maintopt.analysis.fits import CLOSE_AIC, GroupFit
from maintopt.lifetime.fitting import LawFit
from maintopt.report.figures import number, percent, stated
from maintopt.wording import counted, listed


def between(ends: tuple[float | None, float | None]) -> str:
    low, high = ends
    if low is None:
        return "no bound" if high is None else f"up to {number(high)}"
    return f"{number(low)} or more" if high is None else f"{number(low)} to {number(high)}"


def wear_out_verdict(group: GroupFit) -> str:
    """Whether the records themselves show wear-out, whatever law was asked for."""
    test = group.wear_out
    if test.weibull is None or test.p_value is None:
        return "These records cannot show whether there is wear-out: they do not determine a shape."
    chance = "p < 0.0001" if test.p_value < 1e-4 else f"p = {number(test.p_value, 2)}"
    evidence = (
        f"(Weibull shape {between(test.weibull.confidence['shape'])} at "
        f"{percent(test.weibull.confidence_level, 4)} confidence; {chance} against a constant rate)"
    )
    if test.verdict == "wear_out":
        return f"The data show wear-out: the failure rate rises with age {evidence}."
    if test.verdict == "early_failures":
        return (
            f"The data show no wear-out, but early-life failures: the failure rate falls with age "
            f"{evidence}. Replacing a working unit would add failures; look at installation and "
            "quality instead."
        )
    return (
        f"The data do not show wear-out: a constant failure rate could explain them {evidence}. "
        "If the rate is constant, preventive replacement gains nothing."
    )


def findings(group: GroupFit) -> list[str]:
    """The reasons to doubt the best fit of a group that has one."""
    best, said = group.fits[0], []
    if best.fixed_shape:
        said.append(_assumed_shape(group, best))
    if group.few_failures:
        said.append(
            f"With only {counted(group.lives.failures, 'failure')}, the law itself is uncertain: "
            "other laws would fit about as well and could give another plan. The intervals and the "
            "test for wear-out tend to be too sure of themselves with so few."
        )
    if group.rivals:
        names = listed([best.law, *(fit.law for fit in group.rivals)], "and")
        said.append(
            f"The AICs are close: {names} are within {CLOSE_AIC:g} of each other, so the data "
            "cannot choose between them. See whether the plan changes with the law."
        )
    if best.law == "exponential" and group.wear_out.verdict in ("wear_out", "early_failures"):
        said.append("An exponential law has a constant failure rate, which these data reject.")
    if best.mean > 2 * (oldest := float(group.lives.low.max())):
        said.append(
            f"No unit was seen to work past an age of {number(oldest)}, so the mean life is an "
            "extrapolation."
        )
    return said + [f"No {law} fit: {reason}" for law, reason in group.unfitted.items()]


def _assumed_shape(group: GroupFit, best: LawFit) -> str:
    shape, free = best.parameters["shape"], group.wear_out.weibull
    said = f"The shape of {stated(shape)} is assumed, and the intervals allow for no doubt in it."
    if best.law == "weibull" and free:
        low, high = ends = free.confidence["shape"]
        if (low is not None and shape < low) or (high is not None and shape > high):
            said += f" The data disagree with it: they put the shape at {between(ends)}."
    return said
