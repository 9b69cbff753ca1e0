"""What each asset is called, and what is to be done to it, in a few words."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maintopt.numerics import Flags
from maintopt.plan import Plan
from maintopt.plan.table import AssetTable
from maintopt.policies import POLICIES, Words
from maintopt.policies.inspection import Inspection
from maintopt.policies.proof_test import ProofTest
from maintopt.report.formatting import Units
from maintopt.results.result import Result

TO_FAILURE = Words._field_defaults["never"]


def inspected(table: AssetTable) -> Flags:
    return table.under(lambda policy: issubclass(policy, Inspection))


def proof_tested(table: AssetTable) -> Flags:
    return table.under(lambda policy: issubclass(policy, ProofTest))


def redundant(table: AssetTable) -> Flags:
    """The groups of like units. Units that vote under proof tests are not among them."""
    return (table["units_needed"] > 0) & ~proof_tested(table)


def checked(table: AssetTable) -> Flags:
    """The assets whose planned job is a check, and so neither a replacement nor a repair."""
    return inspected(table) | proof_tested(table)


def in_groups(plan: Plan) -> Flags:
    """The members of groups of unlike assets."""
    members = {name for group in plan.groups for name in group.members}
    if not members:
        return np.zeros(len(plan.table), dtype=bool)
    return np.array([name in members for name in plan.table.names])


def has_strategies(plan: Plan) -> bool:
    """Whether a policy's name and an interval are too little to say what the plan does."""
    table = plan.table
    special = checked(table) | redundant(table) | (table["restoration"] >= 0)
    return bool(plan.groups or table.modes or "option" in table.texts or special.any())


def words_of(table: AssetTable) -> tuple[list[Words], NDArray[np.intp]]:
    """The words of the forms of policy that the table has, and each row's place among them."""
    found: list[Words] = []
    place = np.zeros(len(table), dtype=np.intp)
    for code, policy in enumerate(POLICIES.values()):
        if (own := table.policy == code).any():
            varieties = policy.varieties(table)
            for variety in np.unique(varieties if np.isscalar(varieties) else varieties[own]):  # type: ignore[index]
                place[own & (varieties == variety)] = len(found)
                found.append(policy.of_variety(int(variety)).words)
    return found, place


def each(table: AssetTable, say: Callable[[Words], str]) -> NDArray[np.object_]:
    words, place = words_of(table)
    return np.array(list(map(say, words)), dtype=object)[place]


def labels(table: AssetTable) -> NDArray[np.object_]:
    """Each asset's name, with its option and its number of units."""
    names, counts, needed = table.names.astype(object), table["count"], table["units_needed"]
    if "option" in table.texts:
        for row in np.flatnonzero(table.texts["option"] != ""):
            names[row] = f"{names[row]}: {table.texts['option'][row]}"
    for row in np.flatnonzero(counts > 1):
        units = voting(table, row) if needed[row] > 0 else f"x{counts[row]:,.0f}"
        names[row] = f"{names[row]} ({units})"
    return names


def own_headings(table: AssetTable) -> list[str]:
    """Those of the user's own columns, with the description first."""
    return sorted(table.extra, key=lambda heading: heading != table.description_heading)


def voting(table: AssetTable, row: Any) -> str:
    return f"{table['units_needed'][row]:,.0f} of {np.fmax(table['count'][row], 1):,.0f} needed"


def sil(band: float) -> str:
    return f"SIL {band:.0f}" if band else "below SIL 1"


def actions(result: Result) -> NDArray[np.object_]:
    """What to do to each asset, without its interval."""
    table, assets = result.plan.table, result.assets
    preventive = (assets["action"] == "preventive").to_numpy()
    found = np.where(preventive, each(table, lambda w: w.action), each(table, lambda w: w.never))
    for row in np.flatnonzero(preventive & proof_tested(table)):
        found[row] += f": {sil(assets['sil'].iloc[row])}"
    return found


def instructions(result: Result) -> Callable[..., str]:
    """Words one row with its interval, as in "Test yearly: SIL 2", or with a `time` given."""
    table, assets, units = result.plan.table, result.assets, Units.of(result.plan)
    (words, place), tested = words_of(table), proof_tested(table)
    intervals, repairs = assets["interval"].to_numpy(), table["repairs"]

    def write(row: int, time: str = "") -> str:
        said = instruction(words[place[row]], intervals[row], repairs[row], units, time)
        has_band = tested[row] and not np.isnan(intervals[row])
        return f"{said}: {sil(assets['sil'].iloc[row])}" if has_band else said

    return write


def instruction(words: Words, interval: float, repairs: float, units: Units, time: str = "") -> str:
    if math.isnan(interval):
        return words.never
    brief = "Stop every {time}" if repairs == 0 else words.brief
    brief = brief or f"{words.action} every {{time}}"
    time = time or units.time(interval)
    is_year = time == units.time(interval) and math.isclose(interval, units.year or 0, rel_tol=1e-6)
    if is_year or time == "12 months":
        brief = brief.replace("every {time}", "yearly")
    return brief.replace("{time}", time)
