"""Which rows are failures. Tools disagree on what 0 and 1 mean, so nothing is guessed."""

import numpy as np

from maintopt.errors import option
from maintopt.files.records.table import RecordTable, column_option, quoted
from maintopt.files.records.vocabulary import (
    ANSWERS,
    END_WORDS,
    INTERVAL_WORDS,
    LEFT_WORDS,
    SIDE_LETTERS,
    SIDES,
    STATUSES,
    UNFAILED_MODES,
    as_code,
    meaning,
    says,
    speaks_of_failure,
)
from maintopt.numerics import Flags
from maintopt.wording import shown

_KIND = "the kind of censoring"
_FOUND_FAILED = LEFT_WORDS | INTERVAL_WORDS | {"left", "interval", "l", "i"}
_NO_MODE = {"", "-", "–", "—", "0", "na", "n_a", "nan", "s", "none", "ok"}


def status_column(table: RecordTable) -> str | None:
    """The column that says how each life ended: by an option, its heading or its words."""
    if "event" in table.named:
        return table.named["event"]
    named = table.headed("failed", "censored", "failures", "suspensions", "status", "event")
    given = {as_code(code) for code in table.options.codes.get("failure", [])}
    coded = [heading for heading in named if given & table.sample_codes(heading)]
    yes_or_no = [heading for heading in named if _one_is_failure(heading) is not None]
    in_words = [h for h in table.unused() if (c := table.sample_codes(h)) and c <= STATUSES.keys()]
    in_words = [heading for heading in in_words if table.meanings[heading] != "mode"] or in_words
    by_side = [heading for heading in table.unused() if names_sides(table, heading)]
    modes = [heading for heading in table.mode_columns() if _unfailed_modes(table, heading)]
    mode = table.named.get("mode")
    is_implied = (
        mode and not modes and (_no_mode(table, mode).any() or given & table.sample_codes(mode))
    )
    modes += [mode] if mode and is_implied else []
    clear = list(dict.fromkeys(yes_or_no + in_words))
    clear = [heading for heading in clear if table.holds_yes_or_no(heading)] or clear
    if modes and not (coded or clear or by_side):
        # "Type" is then more likely a kind of asset than the status.
        named = [heading for heading in named if _looks_like_status(table, heading)]
    status = table.claim("status", coded or clear or by_side or named or modes)
    if is_implied and status == mode and not given and "status" not in table.named:
        table.warn(
            "rows with no failure mode are taken as units that have not failed. If some failed "
            "from an unknown cause, add a status column with F and S.",
            mode,
        )
    return status


def _sides(heading: str, codes: set[str]) -> dict[str, bool]:
    """The words such as "left" that speak of censoring here, and not of a side of a machine."""
    if says(heading, "cens|zens"):
        return SIDES | (SIDE_LETTERS if codes & {"l", "i", "r"} else {})
    if meaning(heading) not in ("status", "failed", "event"):
        return {}
    if codes & {"left", "right", "interval"}:
        return SIDES
    return SIDE_LETTERS if codes >= {"l", "r"} or codes >= {"i", "r"} else {}


def names_sides(table: RecordTable, heading: str) -> bool:
    """Whether a column says of each life whether it is left-, right- or interval-censored."""
    codes = table.sample_codes(heading)
    sides = _sides(heading, codes)
    telling = sides.keys() - {"none", "complete"} | LEFT_WORDS | INTERVAL_WORDS
    return bool(codes & telling) and codes <= sides.keys() | STATUSES.keys()


def censored_rows(table: RecordTable, status: str | None, side: str) -> Flags:
    """The rows that the status, or a column beside it, marks as "left" or "interval"-censored."""
    found = np.zeros(table.size, dtype=bool)
    words = LEFT_WORDS if side == "left" else INTERVAL_WORDS
    for heading in table.unused():
        if says(heading, "cens|zens") and names_sides(table, heading):
            table.take(heading, _KIND)
    beside = [heading for heading, use in table.used.items() if use == _KIND]
    for heading in [status, *beside] if status else beside:
        column = table.categories(heading)
        codes = column.codes()
        own = words | ({side, side[0]} & _sides(heading, set(codes)).keys())
        found |= column.where([code in own for code in codes])
    for heading in table.headed("left_censored") if side == "left" else []:
        column = table.categories(table.take(heading, "the mark of a failure before that age"))
        answers = [ANSWERS.get(code) if code else False for code in column.codes()]
        unclear = column.where([answer is None for answer in answers])
        table.reject(unclear, heading, "is neither yes nor no.", "Write 1 or 0.")
        found |= column.where([bool(answer) for answer in answers])
    return found


def _unfailed_modes(table: RecordTable, heading: str) -> set[str]:
    """The codes in a column of failure modes that say that the unit has not failed."""
    codes = table.categories(heading).codes()
    found = {c for c in codes if c in UNFAILED_MODES or c.startswith(("censored", "suspended"))}
    if not speaks_of_failure(heading) and says(heading, "mode$"):
        # It may as well be a mode of operation.
        found -= _NO_MODE
    # Beside "Censored", a vehicle's suspension is a failure mode.
    return found - {"suspension"} or found


def _codes_of_modes(table: RecordTable, heading: str) -> dict[str, bool]:
    """Every mode is a failure. An empty cell is a suspension if nothing else can mark one."""
    codes = table.categories(heading).codes()
    unfailed = _unfailed_modes(table, heading) or _NO_MODE
    # A single letter is a mode, as in A, B and C.
    known = {c: STATUSES.get(c, True) or len(c) == 1 or c == "suspension" for c in codes if c}
    return known | dict.fromkeys(unfailed, False)


def _looks_like_status(table: RecordTable, heading: str) -> bool:
    codes = table.sample_codes(heading)
    if codes & (LEFT_WORDS | {"censored", "suspended", "right_censored", "still_running"}):
        return True
    return bool(codes) and (
        codes <= ANSWERS.keys() or len(codes & STATUSES.keys() - END_WORDS) > len(codes) / 3
    )


def failures(table: RecordTable, heading: str, may_be_empty: Flags | np.bool_ = np.False_) -> Flags:
    """Whether each row is a failure, by the status under this heading."""
    categories = table.categories(heading)
    codes = categories.codes()
    clear, answers = _known_codes(heading, set(codes))
    known = answers | clear
    if "failure" in table.options.codes:
        known = _codes_as_given(table, heading, clear, answers)
    elif table.meanings[heading] == "mode" and set(codes) - known.keys() - ANSWERS.keys():
        known = _codes_of_modes(table, heading)
    elif unknown := [
        t for t, c in zip(categories.texts, codes, strict=True) if t and c not in known
    ]:
        _reject_unknown(table, heading, unknown)
    empty = categories.where([not code and code not in known for code in codes]) & ~may_be_empty
    table.reject(
        empty, heading, "does not say whether the unit failed.", "Write F or S, or its code."
    )

    failed = [known.get(code, False) for code in codes]
    sides = [
        f"{quoted(texts)} as {word}"
        for word, side in (("failed", True), ("suspended", False))
        if (texts := [t for t, f in zip(categories.texts, failed, strict=True) if f == side])
    ]
    table.notes.append(f"Column {shown(heading)} was read with {', and '.join(sides)}.")
    return categories.where(failed)


def all_failures(table: RecordTable, may_be_empty: Flags | np.bool_ = np.False_) -> Flags:
    """Take every row for a failure, but refuse if an unused column looks like a status."""
    others = table.unused_with_data()
    if suspects := [heading for heading in others if _looks_like_status(table, heading)]:
        reject_unclear_status(table, suspects[0])
    elif gaps := [
        h
        for h in table.headed("mode")
        if h in others and (_no_mode(table, h) & ~may_be_empty).any()
    ]:
        table.add_mistake(
            f"some rows name no failure mode in {shown(gaps[0])}. They may be units that have not "
            "failed, or failures of unknown cause.",
            f"Give {column_option('status', gaps[0])} if they have not failed, or "
            f"{column_option('ignore', gaps[0])} if they have.",
            gaps[0],
        )
    elif "failure" in table.options.codes:
        table.add_mistake(
            f"{option('failure_code')} was given, but no column is known to hold a status.",
            f"Name it with {column_option('status')}, or leave the code out if every unit failed.",
            "failure_code",
        )
    elif others:
        table.warn("no status column was found, so every life is taken to end in a failure.")
    table.notes.append("There is no status column, so every life that ended is a failure.")
    return np.ones(table.size, dtype=bool)


def reject_unclear_status(table: RecordTable, heading: str) -> None:
    table.add_mistake(
        f"column {shown(heading)} may say which units failed.",
        f"If it does, name it with {column_option('status')}; if not, with "
        f"{column_option('ignore')}.",
        heading,
    )


def _no_mode(table: RecordTable, heading: str) -> Flags:
    column = table.categories(heading)
    return column.where([code in _NO_MODE for code in column.codes()])


def _one_is_failure(heading: str) -> bool | None:
    """Whether 1 or yes means a failure under this heading, or None if it does not say."""
    # A legend such as "Event (0 = failed)" may say the opposite of the name.
    if "=" in heading:
        return None
    sides = {"failed": True, "failures": True, "censored": False, "suspensions": False}
    return sides.get(meaning(heading) or "")


def _known_codes(heading: str, codes: set[str]) -> tuple[dict[str, bool], dict[str, bool]]:
    """Whether codes mean a failure: those clear alone, and those that the heading explains."""
    clear, answers, one = STATUSES | _sides(heading, codes), dict(ANSWERS), _one_is_failure(heading)
    if "t" in codes:
        # Beside T, F stands for false.
        del clear["f"]
        answers["f"] = False
    if one and "n" in codes:
        # Beside N, S may be the Spanish or Portuguese yes.
        del clear["s"]
    # Codes 1 and 2 do not answer yes or no: R reads its 1 as a suspension.
    if one is None or not codes <= {"", *clear, *answers}:
        return clear, {}
    return clear, {code: answer == one for code, answer in answers.items()}


def _reject_unknown(table: RecordTable, heading: str, unknown: list[str]) -> None:
    """Reject the odd cells of a column of statuses, or else the whole column."""
    column, failure_code = table.categories(heading), option("failure_code")
    if any(code in STATUSES for code in column.codes()) or len(unknown) < len(column.texts) - 1:
        strange = set(unknown)
        table.reject(
            column.where([text in strange for text in column.texts]),
            heading,
            "is not a known status.",
            f"Write F or S, or list all that mean failure in {failure_code}.",
        )
        return
    if all(as_code(text) in ANSWERS or text.isdigit() for text in unknown):
        why = "Such codes mean opposite things in different tools."
    else:
        why = f"If this is not a status, set it aside with {column_option('ignore')}."
    table.reject_column(
        heading,
        f"it holds {quoted(unknown)}, and nothing says which code means a failure. {why}",
        f"Give the code of a failure with {failure_code}, or write F for failed and S for "
        "suspended.",
    )


def _codes_as_given(
    table: RecordTable, heading: str, clear: dict[str, bool], answers: dict[str, bool]
) -> dict[str, bool]:
    """Whether each code means a failure by the option `failure_code`, which must fit the column."""
    column, failure_code = table.categories(heading), option("failure_code")
    texts = {code: text for text, code in zip(column.texts, column.codes(), strict=True) if code}
    given = {as_code(text): text for text in table.options.codes["failure"]}
    known = {code: code in given for code in texts}
    # A unit that was found failed is no suspension, whichever code the option names.
    known |= dict.fromkeys(texts.keys() & clear.keys() & _FOUND_FAILED, True)
    absent = [text for code, text in given.items() if code not in texts]
    if given.keys().isdisjoint(texts):
        held = quoted(list(texts.values())) if texts else "nothing"
        table.reject_column(
            heading,
            f"{failure_code} {quoted(absent) if absent else 'with no code'} matches no row.",
            f"The column holds {held}: give one of those.",
        )
        return known
    if absent:
        table.warn(f"{failure_code} {quoted(absent)} matches no row.", heading)
    for code, failed in known.items():
        # A single letter may be a site's own code, such as C for corrective.
        if clear.get(code, failed) != failed and (len(code) > 1 or code in "fs"):
            table.reject_column(
                heading,
                f"{shown(texts[code])} means a {'suspension' if failed else 'failure'}, but "
                f"{failure_code} says the opposite.",
                "Correct the option or leave it out.",
            )
    if any(answers.get(code, failed) != failed for code, failed in known.items()):
        table.warn(
            f"{failure_code} says the opposite of the heading, and was followed. Check that "
            f"{quoted(list(given.values()))} does mean a failure.",
            heading,
        )
    others = [texts[code] for code, failed in known.items() if not failed and code not in clear]
    if len(others) > 1 or (others and len(texts) > 2):
        table.warn(
            f"rows with {quoted(others)} are taken as suspensions. If any is a failure, add its "
            f'code to {failure_code}, or write "left" if it came before the age given.',
            heading,
        )
    return known
