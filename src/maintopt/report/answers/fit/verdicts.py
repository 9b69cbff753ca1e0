"""Whether a group wears out, and the reasons to doubt its fit."""

from maintopt.analysis.fits import CLOSE_AIC, GroupFit
from maintopt.errors import option
from maintopt.lifetime.fitting import LawFit
from maintopt.lifetime.fitting.adjusted import AdjustedFit
from maintopt.lifetime.fitting.posterior import POSTERIOR_LAWS, PosteriorFit
from maintopt.report.answers.fit.covariates import covariate_doubts
from maintopt.report.answers.fit.paste import plan_keys
from maintopt.report.answers.fit.repairs import chance, repair_doubts, withheld_verdict
from maintopt.report.formatting import between, number, percent, stated
from maintopt.wording import counted, listed


def wear_out_verdict(group: GroupFit) -> str:
    """Whether the records themselves show wear-out, whatever law was asked for."""
    if group.is_withheld:
        return withheld_verdict(group)
    test = group.wear_out
    if test.weibull is None or test.p_value is None:
        return "These records cannot show whether there is wear-out: they do not determine a shape."
    evidence = (
        f"(Weibull shape {between(*test.weibull.confidence['shape'])} at "
        f"{percent(test.weibull.confidence_level, 4)} confidence; "
        f"{chance(test.p_value)} against a constant rate)"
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


def doubts(group: GroupFit) -> list[str]:
    """The reasons to doubt the best fit of a group that has one."""
    best, said = group.fits[0], []
    if best.fixed_shape:
        said.append(_assumed_shape(group, best))
    if isinstance(best, PosteriorFit) and best.shape_range:
        said.append(_assumed_range(group, *best.shape_range))
    if group.few_failures:
        said.append(_few_failures(group, best))
    if isinstance(best, AdjustedFit):
        said += covariate_doubts(best)
    said += repair_doubts(group)
    if len(close := [f.law for f in group.ranking if 0 <= f.aic - best.aic < CLOSE_AIC]) > 1:
        names = listed(close, "and")
        said.append(
            f"The AICs are close: {names} are within {CLOSE_AIC:g} of each other, so the data "
            "cannot choose between them. Check whether the best interval changes with the law."
        )
    if (first := group.ranking[0]) is not best:
        gap = best.aic - first.aic
        said.append(
            f"The {first.law} law fits {'a little ' * (gap < CLOSE_AIC)}better than the {best.law} "
            f"law, by {number(gap, 2)} in AIC, but is not chosen unless you ask. To use it, give "
            f"{listed(plan_keys(first), 'and')}."
        )
    if best.law == "exponential" and group.wear_out.verdict in ("wear_out", "early_failures"):
        said.append("An exponential law has a constant failure rate, which these data reject.")
    if best.mean > 2 * (oldest := float(group.plotted_lives.low.max())):
        said.append(
            f"No unit was seen to work past an age of {number(oldest)}, so the mean life is an "
            "extrapolation."
        )
    unfitted = {**group.unfitted, **group.other_unfitted}
    return said + [f"No {law} fit: {reason}" for law, reason in unfitted.items()]


def _few_failures(group: GroupFit, best: LawFit) -> str:
    said = (
        f"With only {counted(group.lives.failures, 'failure')}, the law itself is uncertain: "
        "other laws would fit about as well and could give other intervals."
    )
    if isinstance(best, PosteriorFit):
        return said
    said += (
        " With so few failures, the confidence intervals and the test for wear-out are also too "
        "optimistic."
    )
    if isinstance(best, AdjustedFit) or best.repair == "partial":
        return said
    needs = [option("intervals", "posterior")]
    needs += [option("law", "weibull")] * (len(group.ranking) > 1 or best.law not in POSTERIOR_LAWS)
    needs += [option("repair", best.repair)] * any(fit.repair != best.repair for fit in group.fits)
    said += f" For intervals that allow for this, use {listed(needs, 'and')}"
    if best.fixed_shape or best.law == "exponential":
        return f"{said}."
    return f"{said}, and give what experience says of the shape with {option('shape_range')}."


def _assumed_range(group: GroupFit, least: float, most: float) -> str:
    said = f"The shape is assumed to be from {stated(least)} to {stated(most)}."
    if found := _shapes_apart_from(group, least, most):
        return f"{said} The data disagree with that: they put it at {found}."
    return f"{said} The estimates rest on that, but the test for wear-out uses the records alone."


def _assumed_shape(group: GroupFit, best: LawFit) -> str:
    shape = best.parameters["shape"]
    said = (
        f"The shape of {stated(shape)} is assumed, and the confidence intervals treat it as exact."
    )
    if best.law == "weibull" and (found := _shapes_apart_from(group, shape, shape)):
        said += f" The data disagree with it: they put the shape at {found}."
    return said


def _shapes_apart_from(group: GroupFit, least: float, most: float) -> str:
    """The Weibull shapes that the records allow, if none of them is in this range."""
    low, high = free.confidence["shape"] if (free := group.wear_out.weibull) else (None, None)
    apart = (low is not None and most < low) or (high is not None and least > high)
    return between(low, high) if apart else ""
