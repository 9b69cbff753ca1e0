"""Groups of unlike assets that back each other up, and their checks."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from maintopt.errors import Mistake
from maintopt.numerics import Flags
from maintopt.plan.columns.cells import InvalidValue, is_list
from maintopt.plan.noise.factors import Factors
from maintopt.plan.noise.perturbations import AssetLookup
from maintopt.plan.settings import Locate, read_number, read_section
from maintopt.plan.table import AssetTable
from maintopt.policies import POLICIES
from maintopt.validation import LARGEST
from maintopt.wording import closest, counted, remedy, shown


@dataclass(frozen=True)
class Group:
    """Unlike assets that do one duty, which is met while enough of them work.

    `Plan` checks the values. For identical units, give one asset a `count` and `units_needed`.

    Args:
        name: A name that no other group of the plan has.
        members: The names of its assets. Each is a single unit, and is in no other group.
        units_needed: How many of the members must work.
        downtime_cost: The cost of a unit of time for which too few of them do.
    """

    name: str
    members: Sequence[str]
    units_needed: int
    downtime_cost: float = 0.0


GROUP_KEYS = tuple(field.name for field in fields(Group))
_NEEDED = {
    "name": 'Give one, as in name = "feed".',
    "members": 'List its assets, as in members = ["electric pump", "diesel pump"].',
    "units_needed": "Say how many of the members must work.",
}


def read_groups(groups: object, locate: Locate) -> tuple[dict[int, Group], list[Mistake]]:
    """The groups that have no mistake, by their numbers from 1, and the mistakes of the rest."""
    if groups is None:
        return {}, []
    if not is_list(groups):
        advice = "Head each [[group]], in double brackets or, in Python, give a list of Group."
        return {}, [Mistake(locate("group"), "this is not a list of groups.", advice, "groups")]
    found, mistakes = {}, []
    for number, entry in enumerate(groups, 1):
        section, given = f"group.{number}", vars(entry) if isinstance(entry, Group) else entry
        if not isinstance(given, Mapping):
            problem, advice = f"{shown(entry)} is not a group.", "Use Group or a dict."
            mistakes.append(Mistake(locate(section), problem, advice, "groups", entry))
            continue
        valid, faults = read_section(given, _READERS, section, locate, _unknown)
        meant = {closest(str(key), GROUP_KEYS) for key in given if given[key] is not None}
        faults += [
            Mistake(locate(section), f"{key} is missing.", advice, key)
            for key, advice in _NEEDED.items()
            if key not in meant
        ]
        mistakes += faults
        if not faults:
            found[number] = Group(**valid)
    return found, mistakes


def group_problems(
    groups: Mapping[int, Group], table: AssetTable, factors: Factors | None, locate: Locate
) -> Iterator[Mistake]:
    """The mistakes in these groups, beside each other and the assets."""
    if not groups or not len(table):
        return
    lookup, unfit = AssetLookup(table), list(_unfit_members(table, factors))
    names: dict[str, int] = {}
    homes: dict[str, int] = {}
    share = table.use_share
    for number, group in groups.items():
        place = {key: locate(f"group.{number}.{key}") for key in GROUP_KEYS}
        if (first := names.setdefault(group.name, number)) != number:
            problem = f"{shown(group.name)} is already the name at {locate(f'group.{first}.name')}."
            yield Mistake(place["name"], problem, "Give each group its own.", "name", group.name)
        if group.units_needed > len(group.members):
            size = counted(len(group.members), "member")
            problem = f"{group.units_needed} is more than the {size} of {shown(group.name)}."
            advice = "List every unit under members, with the spare ones."
            yield Mistake(
                place["units_needed"], problem, advice, "units_needed", group.units_needed
            )
        for member in group.members:
            if (row := lookup.rows.get(member)) is None:
                yield lookup.not_an_asset(member).at(place["members"], "members", member)
                continue
            if (home := homes.setdefault(member, number)) != number:
                problem = (
                    f"{shown(member)} is already a member of {shown(groups[home].name)}, at "
                    f"{locate(f'group.{home}.members')}."
                )
                advice = "An asset may be in only one group: remove it from one, or join the two."
                yield Mistake(place["members"], problem, advice, "members", member)
            for where, key, what, advice in unfit:
                if where[row]:
                    problem = (
                        f"{shown(member)} cannot be in a group, since it has {what} at "
                        f"{table.place(row, key)}."
                    )
                    yield Mistake(place["members"], problem, advice, "members", member)
                    break
        use = {m: share[lookup.rows[m]] for m in group.members if m in lookup.rows}
        if len(set(use.values())) > 1:
            least, most = min(use, key=use.__getitem__), max(use, key=use.__getitem__)
            problem = f"{shown(least)} has a smaller use_per_year than {shown(most)}."
            advice = "The members of a group run together: give them all the same, or none."
            yield Mistake(place["members"], problem, advice, "members", least)


def _unfit_members(
    table: AssetTable, factors: Factors | None
) -> Iterator[tuple[Flags, str, str, str]]:
    """The rows that no group can hold, with the key at fault, the fault in words and a way out."""

    def uncertain(key: str) -> Flags | bool:
        if factors is None or key not in factors.parameters:
            return False
        return np.asarray(factors.factor[factors.parameters.index(key)] >= 0)

    yield (
        np.bincount(table.lead)[table.lead] > 1,
        "option",
        "several options",
        "Keep one option, and solve the plan once for each to compare them.",
    )
    yield (
        table.under(lambda policy: policy.votes),
        "policy",
        "proof tests",
        "Give like units that vote as one asset, with count and units_needed.",
    )
    yield (
        ~np.isnan(table["units_needed"]),
        "units_needed",
        "its own units_needed",
        "Give each of its units as an asset with its own name, and make them all members.",
    )
    yield (
        (table["count"] > 1) | uncertain("count"),
        "count",
        "a count other than 1",
        "Give each of its units as an asset with its own name, and make them all members.",
    )
    yield (
        (table["downtime_cost"] > 0) | uncertain("downtime_cost"),
        "downtime_cost",
        "its own downtime_cost",
        "Give downtime_cost to the group instead: it is paid only while too few members work.",
    )
    for code, policy in enumerate(POLICIES.values()):
        if key := policy.chosen_key:
            where = (table.policy == code) & (policy.most_to_choose(table) > 0)
            yield where, key, f"{key} still to be chosen", f"Give it {key}."


def _unknown(key: str) -> InvalidValue:
    return InvalidValue(f"{shown(key)} is not a key of a group.", remedy(key, GROUP_KEYS))


def _name(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InvalidValue(f"{shown(value)} is not a name.", "Write one in quotes.")
    return value.strip()


def _members(value: object) -> tuple[str, ...]:
    if not is_list(value) or not (names := tuple(map(_name, value))):
        raise InvalidValue(f"{shown(value)} is not a list of names.", _NEEDED["members"])
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise InvalidValue(
            f"{shown(repeated[0])} is named twice.",
            "Name it once. For a second unit like it, add an asset with its own name.",
        )
    return names


_READERS: dict[str, Callable[[Any], Any]] = {
    "name": _name,
    "members": _members,
    "units_needed": lambda value: int(
        read_number(value, lambda x: x >= 1 and x % 1 == 0, "a whole number, 1 or more")
    ),
    "downtime_cost": lambda value: read_number(
        value, lambda x: 0 <= x <= LARGEST, "finite, and 0 or more"
    ),
}
