"""The tables that go below an asset's row: its options, checks, repairs, group and modes."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from maintopt.numerics import Flags, Ints
from maintopt.plan.table import AssetTable
from maintopt.policies import POLICIES
from maintopt.problem.problem import OBJECTIVES
from maintopt.report import actions
from maintopt.report.answers.solve.assets import FEW
from maintopt.report.decisions import Decisions
from maintopt.report.description import (
    EVERYWHERE,
    WORKBOOK,
    Column,
    Description,
    Findings,
    Medium,
    Only,
    Paragraph,
    Sheet,
    Table,
)
from maintopt.report.formatting import Units, column_format, in_format
from maintopt.results.result import Result
from maintopt.wording import listed


def tables(result: Result) -> Description:
    if not actions.has_strategies(result.plan):
        return
    yield Only(WORKBOOK, _sheets(result))
    units = Units.of(result.plan)
    for part in (_options, _inspections, _proof_tests, _repairs, _groups, _unlike_groups, _modes):
        yield from part(result, units)


def _sheets(result: Result) -> Description:
    write, rows = actions.instructions(result), range(len(result.assets))
    found = Decisions(result)
    said = [found.what_to_do(row) if found.keep[row] else write(row) for row in rows]
    names = Column("Asset", actions.labels(result.plan.table))
    yield Table([names, Column("What to do", said)], sheet="what to do")
    yield from (Sheet("alternatives", result.alternatives), Sheet("modes", result.modes))
    if len(groups := result.groups):
        yield Sheet("groups", groups.assign(members=groups["members"].map(", ".join)))


def _note(*sentences: str) -> Description:
    """What a table rests on: below it where it is shown, and among a workbook's findings."""
    said = [sentence for sentence in sentences if sentence]
    yield Paragraph(" ".join(said), "aside", media=~WORKBOOK)
    yield Findings(said, media=WORKBOOK)


def _table(result: Result, rows: Ints, title: str, *columns: Column, **style: Any) -> Table:
    names = Column("Asset", result.plan.table.names[rows], numeric=False)
    return Table([names, *columns], title, "asset", stacked=True, sheet=title.lower(), **style)


def _times(result: Result, rows: Ints, heading: str, key: str) -> Column:
    return Column(heading, result.assets[key].to_numpy()[rows], Units.of(result.plan).time_unit)


def _failures(heading: str, rates: Any, units: Units) -> Column:
    unit, scale = units.yearly
    return Column(heading, scale * np.asarray(rates), unit, digits=3)


def _costs(heading: str, rates: Any, units: Units) -> Column:
    unit, scale = units.costs
    return Column(heading, scale * np.asarray(rates), unit, is_money=bool(units.year))


def _maintained(result: Result, which: Flags) -> tuple[Ints, Medium]:
    """Those that have an interval, and where to list them: a few get sentences instead."""
    rows = np.flatnonzero(which & (result.assets["action"] == "preventive"))
    return rows, EVERYWHERE if len(rows) > FEW else WORKBOOK


def _options(result: Result, units: Units) -> Description:
    if not len(options := result.alternatives):
        return
    (unit, scale), repairs = units.scaled, options.get("repairs", np.full(len(options), np.nan))
    rows = list(
        zip(options["policy"], options["action"], options["interval"], repairs, strict=True)
    )

    def advice(row: int) -> str:
        policy, action, interval, repairs = rows[row]
        if action == "impossible":
            return "Cannot keep its bounds"
        return actions.instruction(POLICIES[policy].words, interval, repairs, units)

    chosen, extra = options["chosen"].to_numpy(), scale * options["difference"].to_numpy()
    form = column_format(extra, 3, units.in_money)

    def against(row: int) -> str:
        return "chosen" if chosen[row] else "+" * bool(extra[row] > 0) + in_format(extra[row], form)

    places, own = np.arange(len(options)), options[OBJECTIVES[units.minimised]].to_numpy()
    columns = [
        Column("Asset", options["name"].to_numpy(), numeric=False),
        Column("Option", options["option"].to_numpy(), numeric=False),
        Column("At its best", places, numeric=False, wraps=False, write=advice),
        Column(units.minimised.capitalize(), scale * own, unit, is_money=units.in_money),
        Column("Extra", places, unit, write=against),
    ]
    yield Table(columns, "Options", "option", stacked=True)
    reasons = ["the shared limits"] * bool(result.limits)
    reasons += ["the uncertainty"] * bool(result.robustness)
    if reasons:
        aside = " and ".join(reasons)
        yield from _note(
            f"Each option is shown at its own best interval, with {aside} left aside.",
            f"One that looks better than the chosen one is worse once you allow for {aside}."
            * bool((extra < 0).any()),
        )


def _inspections(result: Result, units: Units) -> Description:
    rows, media = _maintained(result, actions.inspected(result.plan.table))
    if len(rows):
        found = 100 * result.assets["defects_found"].to_numpy()[rows]
        yield _table(
            result,
            rows,
            "Inspections",
            _times(result, rows, "Interval", "interval"),
            _times(result, rows, "Half P-F", "half_pf_interval"),
            Column("Found in time", found, "% of defects", digits=3),
            media=media,
        )
    if len(rows) > FEW:
        yield from _note(
            "Half the P-F interval is the rule of thumb, which takes no account of costs."
        )


def _proof_tests(result: Result, units: Units) -> Description:
    table, assets = result.plan.table, result.assets
    rows, media = _maintained(result, actions.proof_tested(table))
    if not len(rows):
        return
    renews = table["test_renews"][rows] == 1
    yield _table(
        result,
        rows,
        "Proof tests",
        _times(result, rows, "Interval", "interval"),
        Column("Unavailability", assets["unavailability"].to_numpy()[rows], digits=3),
        Column("Band", list(map(actions.sil, assets["sil"].to_numpy()[rows]))),
        Column("Assumes", np.where(renews, "test renews", "steady rate").tolist()),
        media=media,
    )
    if len(rows) > FEW:
        yield from _note(
            'The unavailability is the chance that a demand finds the function dead. Under "steady '
            'rate" a test leaves the unit\'s age alone, and under "test renews" it leaves the unit '
            "as good as new.",
            *_sil_caveats(result, rows),
        )


def caveats(result: Result) -> Iterator[str]:
    """For proof tests that are too few to get a table, what would stand below it."""
    rows, _ = _maintained(result, actions.proof_tested(result.plan.table))
    if 0 < len(rows) <= FEW:
        yield " ".join(_sil_caveats(result, rows))


def _sil_caveats(result: Result, rows: Ints) -> Iterator[str]:
    yield "The time for which a function is dead counts as downtime, and not among the failures."
    inputs = ", at the stated inputs" * bool(result.robustness)
    yield f"A SIL band is that of the recommended interval{inputs}."
    if np.isnan(result.plan.table["max_unavailability"][rows]).any():
        yield "Give a max_unavailability to hold it when the interval is rounded or moved."
    yield "This is no certified SIL verification."


def _repairs(result: Result, units: Units) -> Description:
    rows, media = _maintained(result, result.plan.table["restoration"] >= 0)
    if len(rows):
        yield _table(
            result,
            rows,
            "Repairs",
            _times(result, rows, "Stop every", "interval"),
            Column("Repairs", result.assets["repairs"].to_numpy()[rows], "in a row"),
            _times(result, rows, "Replace every", "replacement_age"),
            media=media,
        )


def _groups(result: Result, units: Units) -> Description:
    table, assets = result.plan.table, result.assets
    if not len(rows := np.flatnonzero(actions.redundant(table))):
        return
    standby = np.where(table["standby"][rows] == 1, "cold", "active").tolist()
    yield _table(
        result,
        rows,
        "Redundancy",
        Column("Units", list(map(partial(actions.voting, table), rows)), numeric=False),
        Column("Standby", standby, numeric=False),
        Column("Group down", 100 * assets["downtime"].to_numpy()[rows], "% of time", digits=3),
        _failures("Group fails", assets["failure_rate"].to_numpy()[rows], units),
    )
    yield from _note(
        "A group's downtime and failures are those of the whole group, and not of its units.",
        *_redundancy_assumptions(table),
    )


def _unlike_groups(result: Result, units: Units) -> Description:
    if not len(groups := result.groups):
        return
    members = [
        f"{needed:,.0f} of {listed(names, 'and')}"
        for needed, names in zip(groups["units_needed"], groups["members"], strict=True)
    ]
    columns = [
        Column("Group", groups["name"].to_numpy(), numeric=False),
        Column("Needs", members, numeric=False),
        Column("Down", 100 * groups["downtime"].to_numpy(), "% of time", digits=3),
        _failures("Fails", groups["failure_rate"], units),
    ]
    if groups["cost_rate"].notna().any():
        columns.append(_costs("Lost", groups["downtime_cost_rate"], units))
    yield Table(columns, "Groups of unlike assets", "group", stacked=True)
    yield from _note(
        "In the totals, a group's downtime and failures take the place of its members' own, and "
        "what is lost while it is down is added to their cost.",
        f"A member's band is measured on its whole group's {units.minimised}, with the other "
        "members' intervals unchanged.",
        "A move within that band can still break a limit." * bool(result.limits),
        *(
            ()
            if actions.redundant(result.plan.table).any()
            else _redundancy_assumptions(result.plan.table)
        ),
    )


def _redundancy_assumptions(table: AssetTable) -> Iterator[str]:
    yield (
        "Planned work takes one unit at a time, and waits while a partner is being repaired. The "
        "downtime takes no credit for that wait, so it is an upper bound."
    )
    if table.mission_time:
        yield "Nothing is mended during a mission, which is on the safe side."
    cold = ", a unit on cold standby does not fail," * bool((table["standby"] == 1).any())
    yield f"Switching never fails{cold} and a crew is always free."


def _modes(result: Result, units: Units) -> Description:
    if not len(modes := result.modes):
        return
    columns = [
        Column("Asset", modes["name"].to_numpy(), numeric=False),
        Column("Mode", modes["failure_mode"].to_numpy(), numeric=False),
        _failures("Failures", modes["failure_rate"], units),
    ]
    if priced := bool(modes["cost_rate"].notna().any()):
        columns += [
            _costs("Cost", modes["cost_rate"], units),
            Column("Share", 100 * modes["cost_share"].to_numpy(), "% of its cost", digits=3),
        ]
    yield Table(columns, "Failure modes", "failure mode", stacked=True)
    if priced:
        table = result.plan.table
        with_modes = result.assets["name"].isin(modes["name"]).to_numpy()
        grouped = actions.redundant(table)[with_modes].any()
        yield from _note(
            "The rest of each asset's cost is for planned work"
            + ", with any fixed cost" * bool((table["fixed_cost"][with_modes] > 0).any())
            + ", and for the time that a group is down" * bool(grouped)
            + "."
        )
