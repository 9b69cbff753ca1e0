"""Every check on a table of assets. Each works on whole columns."""

import numpy as np

from maintopt.errors import Mistake
from maintopt.lifetime import LAWS, law_keys
from maintopt.plan.checks.values import value_mistakes
from maintopt.plan.columns.cells import written
from maintopt.plan.columns.headings import key_of
from maintopt.plan.keys import intended_key, plain
from maintopt.plan.mistakes import ValidationErrors, located
from maintopt.plan.origins import Rows
from maintopt.plan.raw_assets import RawAssets, marked_unreadable
from maintopt.plan.settings import DEFAULTS, LIMIT_KEYS, Limits
from maintopt.plan.table import AssetTable
from maintopt.policies import POLICIES
from maintopt.wording import shown


def table_problems(table: AssetTable, objective: str | None, limits: Limits) -> list[Mistake | str]:
    """What is wrong with the table's values, one line for each mistake. Names may repeat."""
    mistakes = value_mistakes(table, objective, limits, is_draft=False)
    for key, codes, choices in (("law", table.law, LAWS), ("policy", table.policy, POLICIES)):
        mistakes.add(
            (codes < 0) | (codes >= len(choices)),
            key,
            f"the code is not that of a {key}. Use 0 to {len(choices) - 1}.",
        )
    return [*located(mistakes, table)]


def name_problems(table: AssetTable) -> list[Mistake | str]:
    return [*located(_repeated_names(table), table)]


def draft_problems(draft: RawAssets, objective: str | None, limits: Limits) -> list[Mistake | str]:
    """All that is wrong with assets as they were written."""
    table, problems = draft.table, list(draft.problems)
    mistakes = value_mistakes(table, objective, limits, is_draft=True)
    # A column that looks like a misspelt key is at fault if that key would clear up mistakes.
    for heading, key in _lookalikes(table).items() if mistakes else ():
        amended = marked_unreadable(table, key, written(table.extra[heading]))
        fewer = value_mistakes(amended, objective, limits, is_draft=True)
        if len(fewer) < len(mistakes) or _completes_a_life(table, key):
            table, mistakes = amended, fewer
            problems.append(f"{_heading(table, heading)}: {_not_a_key(heading, key)}")
    repeats = ValidationErrors() if _is_numbered(table) else _repeated_names(table)
    mistakes = repeats.followed_by(draft.mistakes).followed_by(mistakes)
    return [*problems, *located(mistakes, table)]


def table_warnings(table: AssetTable) -> tuple[str, ...]:
    """Doubts about the columns that are carried to the output unread."""
    doubts = {
        heading: f"{_not_a_key(heading, key)} The column is only carried to the output."
        for heading, key in _lookalikes(table).items()
    }
    for heading in table.extra:
        if plain(heading) in (*LIMIT_KEYS, *DEFAULTS) and plain(heading) != "title":
            doubts[heading] = (
                f"{plain(heading)} is set for a whole plan, in a plan file. The column is only "
                "carried to the output."
            )
    return tuple(f"{_heading(table, heading)}: {doubt}" for heading, doubt in doubts.items())


def _completes_a_life(table: AssetTable, key: str) -> bool:
    """Whether `key` may be half of a law for rows that have none: alone it clears up nothing."""
    return key in law_keys() and bool((table.law < 0).all())


def _is_numbered(table: AssetTable) -> bool:
    """Whether a draft's names are just the numbers of its rows."""
    first, *others = table.origins
    return not others and isinstance(first, Rows) and "name" not in first.headings


def _repeated_names(table: AssetTable) -> ValidationErrors:
    names, mistakes = table.names, ValidationErrors()
    if len(set(names.tolist())) < len(names):
        import pandas as pd

        mistakes.add(
            pd.Index(names, dtype=object).duplicated() & (names != ""),
            "name",
            lambda row: (
                f"{shown(names[row])} is already the name at "
                f"{table.place(int(np.argmax(names == names[row])))}. Give each asset its own "
                "name, or use count for identical units."
            ),
        )
    return mistakes


def _rows(table: AssetTable) -> Rows:
    """The user's table, which is where extra columns come from."""
    return next(origin for origin in table.origins if isinstance(origin, Rows))


def _lookalikes(table: AssetTable) -> dict[str, str]:
    """The headings that look like a key that has no column, each with that key."""
    return {
        heading: key
        for heading in table.extra
        if (key := intended_key(heading, taken=_rows(table).headings))
        # A key's own word is carried only on purpose.
        and key_of(heading) != key
    }


def _heading(table: AssetTable, heading: str) -> str:
    return _rows(table).heading(heading)


def _not_a_key(heading: str, key: str) -> str:
    return f'{shown(heading)} is not an asset key. Did you mean "{key}"?'
