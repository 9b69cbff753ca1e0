"""Sentences about noise: what was minimised, what safety costs, and why nothing is safe."""

from collections.abc import Iterator, Mapping

from maintopt.plan import Plan
from maintopt.report.figures import Units, number, percent, probability
from maintopt.results.result import NoiseDiagnosis, RangeCheck, Result, Robustness
from maintopt.wording import counted, listed

_MOST_SCENARIOS, _MOST_LEVELS = 6, 12
_STATISTICS = {
    "mean": "mean {}",
    "max": "worst-case {}",
    "mse": "mean squared {}",
    "asset_mse": "sum of the assets' mean squared {}s",
    "regret": "worst regret in {}",
    "cvar": "mean {} of the worst {}",
}


def aim(plan: Plan) -> str:
    """What is minimised, in words."""
    if plan.factors is None:
        return plan.objective
    return _STATISTICS[plan.robust.statistic].format(plan.objective, percent(plan.robust.tail, 6))


def robust_findings(result: Result, units: Units) -> Iterator[str]:
    if (robustness := result.robustness) is None:
        return
    yield _method(robustness)
    yield from _against_nominal(robustness, result, units)
    yield from map(_whole_range, robustness.whole_range)


def _method(robustness: Robustness) -> str:
    factors = counted(len(robustness.factors), "uncertain input")
    scope = (
        f"the whole range of {factors}"
        if robustness.design == "box"
        else f"{counted(len(robustness.scenarios), 'scenario')} of {factors}"
    )
    regret = " Regret is the excess over the best plan had the inputs been known."
    return (
        f"The statistic {robustness.statistic} was minimised over the design {robustness.design}: "
        f"{scope}.{regret if robustness.statistic == 'regret' else ''}"
    )


def _against_nominal(robustness: Robustness, result: Result, units: Units) -> Iterator[str]:
    if (nominal := robustness.nominal) is None:
        yield "There is no nominal plan to compare: the stated inputs cannot meet the limits."
        return
    if result.objective is not None and (price := robustness.price_of_robustness) is not None:
        change = f"{percent(abs(price))} {'above' if price > 0 else 'below'}"
        yield (
            f"The price of robustness: if every input is as stated, the {units.minimised} is "
            f"{'equal to' if abs(price) < 1e-6 else change} that of the nominal plan, "
            "which ignores the noise."
        )
    if broken := nominal.broken_in:
        more = len(broken) - _MOST_SCENARIOS
        names = [*broken[:_MOST_SCENARIOS], *([counted(more, "other")] if more > 0 else [])]
        yield (
            f"The nominal plan breaks a limit in {len(broken):,} of "
            f"{counted(len(robustness.scenarios), 'scenario')}: {listed(names, 'and')}."
        )
    elif result.limits:
        yield "The nominal plan also meets the limits in every scenario."


def _whole_range(check: RangeCheck) -> str:
    worst = "" if check.worst is None else f": at worst {_amount(check.limit, check.worst)}"
    if check.holds:
        return f"The {check.limit} limit also holds between the design's scenarios{worst}."
    where = f", with {at_levels(check.levels)}" if check.levels else ""
    return f"Outside the design's scenarios, the {check.limit} limit can break{worst}{where}."


def noise_findings(noise: NoiseDiagnosis, limit: str) -> Iterator[str]:
    """What the noise has to do with a limit that cannot be met."""
    if noise.levels:
        yield f"The {limit} limit is hardest to meet with {at_levels(noise.levels)}."
    if noise.bearable_share is None:
        yield "The limits cannot be met even with no noise, so better data alone will not do."
        return
    if noise.bearable_share:
        yield f"The limits can be met with up to {percent(noise.bearable_share)} of the noise."
    else:
        yield "The limits can be met with no noise, but not with 0.1% of it."
    if noise.measure is not None:
        best = noise.best_if_measured
        gain = (
            ""
            if best is None
            else f": were it certain at its stated value, the {limit} could reach "
            f"{_amount(limit, best)}"
        )
        yield f"The input most worth measuring better is {noise.measure}{gain}."


def _amount(limit: str, value: float) -> str:
    if limit == "reliability":
        return probability(value)
    return percent(value, 4) if limit == "downtime" else number(value)


def at_levels(levels: Mapping[str, float | str]) -> str:
    shown = [
        f"{name} at {level if isinstance(level, str) else number(level)}"
        for name, level in list(levels.items())[:_MOST_LEVELS]
    ]
    more = len(levels) - len(shown)
    return listed([*shown, *([f"{more:,} more (see --json)"] if more else [])], "and")
