"""What only the page of a solved plan has: its opening figures, its charts and its appendix."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from maintopt.analysis.frontier import frontier
from maintopt.errors import MaintoptError
from maintopt.lifetime import LAWS
from maintopt.numerics import Ints
from maintopt.plan import Noise, Plan, allowed
from maintopt.plan.keys import NUMERIC_KEYS, WORDS
from maintopt.plan.noise.keys import FITTED_DESIGNS
from maintopt.policies import POLICIES
from maintopt.problem.problem import OBJECTIVES
from maintopt.report import actions
from maintopt.report.answers.solve import decision, strategies
from maintopt.report.answers.solve import noise as uncertainty
from maintopt.report.answers.solve.findings import optimality_gap, verdict
from maintopt.report.answers.solve.tables import (
    ALL_ON_A_PAGE,
    decision_table,
    figures_table,
    searchable_table,
)
from maintopt.report.decisions import Decisions
from maintopt.report.description import (
    PAGE,
    Chart,
    Charts,
    Column,
    Description,
    Facts,
    Findings,
    Heading,
    Paragraph,
    Table,
    Tile,
    Tiles,
    parts_in,
)
from maintopt.report.formatting import Units, minimised_quantity, number, percent, stated, versions
from maintopt.results.result import Result
from maintopt.units import with_currency
from maintopt.wording import counted, first_few, listed

_OWN_LIMITS = ("min_interval", "max_interval", "max_failure_rate", "max_unavailability")
_LIBRARIES = ("numpy", "scipy", "pandas", "pyomo", "casadi", "highspy", "plotly")
_FEATURED, _MOST_FITS, _MOST_LISTED = 8, 8, 12
_FRONTIER_POINTS = 7
_MOST_FRONTIER_ASSETS, _MOST_HARD_FRONTIER_ASSETS = 300, 6


def opening(found: Decisions) -> Description:
    """What to do, what it costs and saves, and whether the limits hold."""
    result, units = found.result, found.units
    leads = [" ".join(decision.summary(found)), *decision.advice(found)]
    yield from (Paragraph(lead, "lead") for lead in leads[:: -1 if len(found.table) == 1 else 1])
    yield Findings(decision.overdue(found), "Overdue", "bad")
    yield Findings(optimality_gap(result), "Not proven to be the best")
    yield Findings(result.warnings, "Check before you act")
    savings = [*_against_today(found), *_against_failure(result, units)]
    yield Tiles([_cost_tile(result, units), *savings, _limits_tile(result)])
    yield Paragraph(_basis(result, units), "aside")
    rows, title = _featured(result)
    yield from decision_table(found, rows, title)
    yield from decision.overdue_table(found)
    yield from figures_table(found, rows)
    yield Paragraph(" ".join(_key_to_table(result)), "aside")


def _featured(result: Result) -> tuple[Ints, str]:
    """The assets that get a row and a curve: all of a few, or else a selection and its title."""
    assets, key = result.assets, OBJECTIVES[result.plan.objective]
    if len(assets) <= ALL_ON_A_PAGE:
        return np.arange(len(assets)), ""
    avoided = (assets["without_prevention"] - assets[key]).replace(np.inf, np.nan)
    rankings = {
        "most to gain against today": assets["saving"] if result.saving else assets[key] * 0,
        f"most to gain against {_doing_nothing(result)}": avoided,
        f"the highest {result.plan.objective}": assets[key],
        "most failures": assets["failure_rate"],
    }
    for reason, gain in rankings.items():
        if len(top := gain[gain > 1e-9 * assets[key].fillna(0)].nlargest(_FEATURED)):
            which = "asset" if len(top) == 1 else f"{len(top)} assets"
            return top.index.to_numpy(), f"The {which} with {reason}"
    return np.arange(_FEATURED), f"The first {_FEATURED} assets"


def _doing_nothing(result: Result) -> str:
    return "doing nothing" if actions.checked(result.plan.table).any() else "running to failure"


def _amount(value: float, units: Units) -> tuple[str, str]:
    """A cost or downtime, or a difference of them, as a figure and its unit."""
    if units.minimised == "downtime":
        return percent(value), "of the time"
    value, unit = value * (units.year or 1.0), "a year" if units.year else units.per
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if size <= value < 1000 * size:
            return with_currency(f"{number(value / size, 3)} {word}", units.currency), unit
    return units.money(value) if units.year else with_currency(number(value), units.currency), unit


def _cost_tile(result: Result, units: Units) -> Tile:
    value = getattr(result, OBJECTIVES[units.minimised])
    if value is None:
        unit, scale = units.yearly
        return Tile("Failures", number(scale * (result.failure_rate or 0.0)), unit)
    label, stated = units.quantity.capitalize(), ""
    if result.robustness and result.objective is not None:
        label = minimised_quantity(result.plan).capitalize()
        stated = f"{units.objective(value)} at the stated inputs"
        if units.of_statistic != units.scaled:
            unit, scale = units.of_statistic
            return Tile(label, number(scale * result.objective), f"{unit}; {stated}")
        value, stated = result.objective, f"; {stated}"
    figure, unit = _amount(value, units)
    if units.minimised == "downtime":
        unit += ", summed over the units" if _units_in(result) > 1 else ""
    elif units.year not in (None, 1) and not stated:
        unit += f", or {units.plan_cost(value)}"
    return Tile(label, figure, unit + stated)


def _units_in(result: Result) -> float:
    return float(np.nan_to_num(result.plan.table["count"], nan=1.0).sum())


def _saving_tile(against: str, before: float, after: float, scope: str, units: Units) -> Tile:
    label = f"Against {against}"
    if math.isinf(before):
        note = f"The {units.minimised} would otherwise grow without end{scope}"
        return Tile(label, "Far better", note, "good")
    if abs(before - after) <= 1e-6 * before:
        return Tile(label, "No change", f"The same {units.minimised}{scope}")
    figure, note = _amount(abs(before - after), units)
    if before > 0 and units.minimised == "downtime":
        figure = percent(abs(1 - after / before))
        note = f"of the downtime, from {percent(before)} to {percent(after)}"
    elif before > 0:
        note += f" ({percent(abs(1 - after / before))})"
    if after < before:
        return Tile(label, f"Saves {figure}", note + scope, "good")
    return Tile(label, f"Adds {figure}", note + scope)


def _scope(some: int, result: Result) -> str:
    every = len(result.assets)
    return f", for {some:,} of {counted(every, 'asset')}" if some < every else ""


def _against_today(found: Decisions) -> Iterator[Tile]:
    result, units = found.result, found.units
    if saving := result.saving:
        scope = _scope(saving.assets, result)
        scope += ". Today's intervals break a limit." if saving.broken_limits else ""
        yield _saving_tile("today", saving.current, saving.planned + found.forgone, scope, units)


def _against_failure(result: Result, units: Units) -> Iterator[Tile]:
    # The members' own figures leave out what their group would lose.
    unmaintained = result.assets["without_prevention"].mask(actions.in_groups(result.plan))
    planned = result.assets[OBJECTIVES[units.minimised]]
    # One asset whose failures would grow without end must not hide the saving on the others.
    if not (compared := np.isfinite(unmaintained)).any():
        compared = unmaintained.notna()
    if compared.any():
        before, after = float(unmaintained[compared].sum()), float(planned[compared].sum())
        scope = _scope(int(compared.sum()), result)
        yield _saving_tile(_doing_nothing(result), before, after, scope, units)


def _limits_tile(result: Result) -> Tile:
    names = [limit.name for limit in result.limits]
    names += ["the assets' own bounds"] * any(
        key in result.plan.table.numbers for key in _OWN_LIMITS
    )
    if not names:
        return Tile("Limits", "None set", "No target, budget or bound applies")
    robustness = result.robustness
    if robustness and (weak := [x.limit for x in robustness.whole_range if not x.holds]):
        note = f"They hold in the scenarios, but {listed(weak, 'and')} can break between them"
        return Tile("Limits", "At risk", note, "bad")
    where = ", in every scenario" if robustness else ""
    return Tile("Limits", "All hold", listed(names, "and").capitalize() + where, "good")


def _basis(result: Result, units: Units) -> str:
    """The terms on which the tiles are calculated."""
    said = ["Figures are long-run averages"]
    said += [", and savings are at the stated inputs." if result.robustness else "."]
    if units.minimised == "cost" and (year := units.year) not in (None, 1):
        but = ", but for part-time assets" * bool((result.plan.table.use_share != 1).any())
        said += [f" A year is taken as {units.time(year or 0.0)} of use{but}."]
    if (
        np.isinf(unmaintained := result.assets["without_prevention"]).any()
        and np.isfinite(unmaintained).any()
    ):
        said += [
            f" {_doing_nothing(result).capitalize()} leaves out "
            f"{counted(int(np.isinf(unmaintained).sum()), 'asset')} "
            f"whose {units.minimised} would then grow without end."
        ]
    if not result.saving and result.objective is not None:
        said += [" Today's intervals were not given, so there is no comparison with them."]
    return "".join(said)


def _key_to_table(result: Result) -> Iterator[str]:
    assets, plan = result.assets, result.plan
    if assets["interval"].isna().all():
        return
    if (assets["round_interval"] - assets["interval"]).abs().max() > 0:
        effects = ["keep every limit"] if result.limits else ["stay in their ranges"]
        if result.rounding:
            loss = result.rounding.loss
            effects.append(f"add {'next to nothing' if loss < 1e-5 else percent(loss, 2)}")
        yield f"The rounded intervals {listed(effects, 'and')}."
    kind = "allowed interval" if allowed.KEY in plan.table.texts else "interval"
    within = percent(plan.tolerance)
    effect = f"adds at most {within} to that asset's {plan.objective}"
    if result.objective is None:
        effect = "is nearly as long as the limits allow"
    elif result.robustness:
        effect += ", allowing for the uncertainty"
    yield f'Any {kind} under "Within {within}" {effect}.'
    if "safe_low" in assets:
        yield "To keep the limits, move only one interval, and only within its safe range."
    elif result.limits:
        yield "Such a move can still break a limit."


def fleet_and_its_charts(found: Decisions) -> Description:
    """The table of a whole fleet, then the charts of the featured assets and of the noise."""
    from maintopt.report.charts import curves, solve

    result = found.result
    plan, (rows, _) = result.plan, _featured(result)
    every, only = len(result.assets), ""
    if len(rows) < every:
        yield from (Heading(f"All {every:,} assets"), searchable_table(found))
        only = f"This covers only {len(rows)} of the {every:,} assets, those named above."
    if details := list(parts_in(PAGE, strategies.tables(result))):
        yield from (Heading("The strategies in detail"), *details)
    heading, introduction = "How the interval sets the failures", ""
    if result.objective is not None:
        heading = f"How the interval sets the {plan.objective}"
        introduction = (
            "Too short an interval wastes work, and too long a one lets failures in. Where a "
            "curve is flat, the exact interval matters little."
        )
        if len(result.alternatives):
            introduction += " Of an asset's options, only the chosen one is drawn."
        if plan.factors is not None:
            introduction += " Each curve allows for the uncertainty in that asset's inputs."
    yield from _section(heading, lambda: curves.cost_curves(result, rows), introduction, only)
    yield from _section(
        "What each repair does",
        lambda: solve.hazard_charts(result, rows),
        "The hazard is the rate at which a unit fails at its present age. A repair lowers it, but "
        "not to that of a new unit."
        + (" It is drawn at the stated inputs." if result.robustness else ""),
    )
    yield from _section(
        "How well the inputs must be known",
        lambda: solve.accuracy_charts(result, rows[~actions.in_groups(plan)[rows]]),
        "An estimate anywhere along a bar still leads to an interval within "
        f"{percent(plan.tolerance)} of the best. A short bar marks an input that is worth "
        "measuring. Each asset is judged alone and one input at a time, with any shared limits, "
        "noise and allowed intervals left aside."
        + " Of several failure modes, only the first one's inputs are tried."
        * bool(len(result.modes))
        + " The members of a group cannot be judged alone, and are left out." * bool(plan.groups),
        only and f"{only} The command maintopt stability covers them all.",
    )
    if result.robustness:
        yield Heading("If the inputs are not as stated")
        yield Paragraph(" ".join(uncertainty.findings(result, Units.of(plan))))
        yield from _drawn(lambda: solve.scenario_charts(result))


def later_charts(result: Result) -> Description:
    """The frontier and the fitted laws, which an infeasible result has too."""
    from maintopt.report.charts import solve

    plan, heading = result.plan, "What more reliability would cost"
    wanted = result.objective is not None or any(x.limit == "reliability" for x in result.diagnosis)
    # Hidden failures stop nothing, so no interval of theirs changes the reliability.
    wanted &= not actions.proof_tested(plan.table).all()
    if wanted and _frontier_is_quick(plan):
        yield from _section(
            heading,
            lambda: solve.frontier_charts(frontier(plan, points=_FRONTIER_POINTS), result),
            "This keeps the chosen options. The command maintopt frontier chooses them afresh."
            * bool(len(result.alternatives)),
        )
    elif wanted:
        yield Heading(heading)
        yield Paragraph(
            "This is left out, because a plan of this size takes long to solve for many targets. "
            "The command maintopt frontier gives it.",
            "aside",
        )
    first = f"These are the first {_MOST_FITS} of {len(plan.fits):,} fitted laws."
    yield from _section(
        "How well the records fit",
        lambda: solve.fit_charts(result, _MOST_FITS),
        aside=first if len(plan.fits) > _MOST_FITS else "",
    )


def _frontier_is_quick(plan: Plan) -> bool:
    """Each point is a solve, and noise, allowed intervals or strategies make that a long one."""
    hard = plan.factors is not None or allowed.KEY in plan.table.texts
    hard |= actions.has_strategies(plan)
    return len(plan.table) <= (_MOST_HARD_FRONTIER_ASSETS if hard else _MOST_FRONTIER_ASSETS)


def _section(
    heading: str, draw: Callable[[], dict[str, Chart]], introduction: str = "", aside: str = ""
) -> Description:
    """Charts under a heading, or nothing if there is nothing to draw or to say."""
    if (drawn := list(_drawn(draw))) or aside:
        yield Heading(heading)
        yield from (Paragraph(introduction if drawn else ""), Paragraph(aside, "aside"), *drawn)


def _drawn(draw: Callable[[], dict[str, Chart]]) -> Description:
    try:
        charts = draw()
    except Exception as error:
        # The answer has been checked, and must not be lost because a chart failed.
        reason = str(error) if isinstance(error, MaintoptError) else repr(error)
        yield Paragraph(f"This could not be drawn. The rest of the page stands. {reason}", "aside")
        yield Charts({}, failure=error)
    else:
        if charts:
            yield Charts(charts)


def appendix(result: Result) -> Description:
    """What the result rests on: assumptions, inputs, cross-checks and versions."""
    plan, size, checks = result.plan, len(result.plan.table), result.checks
    yield from (Heading("Assumptions"), Findings(_assumptions(plan)))
    yield from (Heading("Inputs"), Facts(_settings(plan)))
    rows = _featured(result)[0] if len(result.assets) else np.arange(min(size, ALL_ON_A_PAGE))
    title = f"Inputs of {len(rows)} of the {size:,} assets" if len(rows) < size else ""
    yield Table(_inputs(plan, rows), title, stacked=True)
    if checks:
        yield Heading("Cross-checks")
        yield Paragraph(f"{verdict(result)} Other routes to the answer were compared with it.")
        yield Table(
            [
                Column("What was compared", [check.detail for check in checks], numeric=False),
                Column("Difference", [check.difference for check in checks], "relative", digits=1),
                Column("Result", ["passed" if check.passed else "FAILED" for check in checks]),
            ]
        )
    yield from (Heading("Versions"), Paragraph(f"{versions(*_LIBRARIES)}.", "aside"))


def _assumptions(plan: Plan) -> Iterator[str]:
    discounting = "Nothing is discounted."
    if plan.discount_rate:
        discounting = (
            f"Costs are discounted at {percent(plan.discount_rate, 6)} a year. Downtime, failures "
            "and the limits are not."
        )
    yield f"Rates are averages over many cycles, so a single year can differ. {discounting}"
    table = plan.table
    but = ", but for a stated common cause" * bool((table["common_cause"] > 0).any())
    yield f"Units fail independently of each other{but}, and each follows its stated law of life."
    words, place = actions.words_of(table)
    names = (list(POLICIES)[table.policy[np.argmax(place == at)]] for at in range(len(words)))
    for name, one in dict.fromkeys(zip(names, words, strict=True)):
        yield f"Under the policy {name}, {one.assumption}."
    if plan.limits.mission_time is not None:
        yield (
            "Reliability is the chance that no unit fails during a mission, calculated from the "
            "long-run rate of failures."
            + " A redundant group counts only if too few of its units work."
            * bool(plan.groups or actions.redundant(table).any())
            + " Hidden failures do not count." * bool(actions.proof_tested(table).any())
        )
    if plan.factors is None:
        yield "The inputs are taken as exact."
    if plan.fits and plan.robust.design not in FITTED_DESIGNS:
        yield "A law that was fitted to records is taken as true, however few the records."


def _settings(plan: Plan) -> Iterator[tuple[str, str]]:
    if plan.sources:
        yield "Files", _some(list(dict.fromkeys(source.name for source in plan.sources)))
    yield "Assets", f"{len(np.unique(plan.table.lead)):,}"
    yield "Minimised", minimised_quantity(plan)
    yield "Unit of time", plan.time_unit or "not stated"
    yield "Currency", plan.currency
    given = vars(plan.limits) | ({"budget": None} if plan.limits.budget_per_year else {})
    if limits := [f"{key} = {stated(value)}" for key, value in given.items() if value is not None]:
        yield "Limits", ", ".join(limits)
    if plan.factors is not None:
        yield "Uncertainty", f"{counted(len(plan.factors), 'input')}, {plan.robust.design} design"
    for noise in plan.noise[:_MOST_LISTED]:
        yield f"Noise in {noise.parameter}", _noise(noise)
    if len(plan.noise) > _MOST_LISTED:
        yield "More noise", f"{len(plan.noise) - _MOST_LISTED:,} more entries"


def _some(words: list[str]) -> str:
    return first_few(words, _MOST_LISTED)


def _noise(noise: Noise) -> str:
    if noise.levels is None:
        size = f"±{percent(noise.spread, 6)}"
    else:
        size = _some([x if isinstance(x, str) else stated(x) for x in noise.levels])
    whose = "" if noise.assets is None else f", for {_some(list(noise.assets))}"
    return f"{size}{whose}{', shared' if noise.shared else ''}"


def _inputs(plan: Plan, rows: Ints) -> list[Column]:
    """In words, since a column for each key would not fit on paper."""
    table, described = plan.table.take(rows).by_mode()[0], []
    keys = [key for key in NUMERIC_KEYS if key in table.numbers]
    lists = table.text(allowed.KEY)
    for at in range(len(table)):
        values = {key: table[key][at] for key in keys if not math.isnan(table[key][at])}
        said = [f"{key} {_as_given(key, x)}" for key, x in values.items()]
        said += [f"{allowed.KEY} {_some(list(map(stated, lists[at])))}"] if lists[at] else []
        described.append("; ".join(said))
    names = [": ".join(filter(None, table.label(at))) for at in range(len(table))]
    return [
        Column("Asset", names, numeric=False),
        Column("Policy", [list(POLICIES)[code] for code in table.policy], numeric=False),
        Column("Law", [list(LAWS)[code] for code in table.law], numeric=False),
        Column("Inputs", described, numeric=False),
    ]


def _as_given(key: str, value: float) -> str:
    if key in WORDS:
        return str(WORDS[key][int(value)]).lower()
    return "inf" if math.isinf(value) else number(value, 7)
