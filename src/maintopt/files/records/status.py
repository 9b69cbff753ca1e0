"""Which rows are failures. Tools disagree on what 0 and 1 mean, so nothing is guessed."""

import numpy as np

from maintopt.files.records.headings import meaning
from maintopt.files.records.sheet import Mask, Sheet, as_code, some
from maintopt.files.records.words import ANSWERS, STATUSES
from maintopt.wording import shown


def status_column(sheet: Sheet) -> str | None:
    """The column that says how each life ended: by its flag, its heading or its words."""
    if "event" in sheet.given:
        return sheet.given["event"]
    named = sheet.meaning("failed", "censored", "failures", "suspensions", "status", "event")
    given = {as_code(code) for code in sheet.options.codes.get("failure", [])}
    coded = [heading for heading in named if given & _codes(sheet, heading)]
    asking = [heading for heading in named if _one_is_failure(heading) is not None]
    worded = [h for h in sheet.unused() if (c := _codes(sheet, h)) and c <= STATUSES.keys()]
    return sheet.take("status", coded or list(dict.fromkeys(asking + worded)) or named)


def looks_like_status(sheet: Sheet, heading: str) -> bool:
    codes = _codes(sheet, heading)
    return bool(codes) and (
        codes <= ANSWERS.keys() or len(codes & STATUSES.keys()) > len(codes) / 3
    )


def failures(sheet: Sheet, heading: str, may_be_empty: Mask | np.bool_ = np.False_) -> Mask:
    labels = sheet.labels(heading)
    codes = labels.codes()
    clear, answers = _verdicts(heading, set(codes))
    known = answers | clear
    if "failure" in sheet.options.codes:
        known = _as_given(sheet, heading, clear, answers)
    elif unknown := [t for t, c in zip(labels.texts, codes, strict=True) if t and c not in known]:
        _ask(sheet, heading, unknown)
    empty = labels.where([not code for code in codes]) & ~may_be_empty
    sheet.reject(empty, heading, "does not say whether the unit failed. Write F or S, or its code.")

    failed = [known.get(code, False) for code in codes]
    sides = [
        f"{some(texts)} as {word}"
        for word, side in (("failed", True), ("suspended", False))
        if (texts := [shown(t) for t, f in zip(labels.texts, failed, strict=True) if f == side])
    ]
    sheet.notes.append(f"Column {shown(heading)} was read with {', and '.join(sides)}.")
    return labels.where(failed)


def all_failures(sheet: Sheet) -> Mask:
    """Records without a status, unless an unused column may be one."""
    others = [h for h in sheet.unused() if meaning(h) != "asset" and len(sheet.sample(h))]
    if suspects := [heading for heading in others if looks_like_status(sheet, heading)]:
        sheet.problems.append(
            f"{sheet.name}: column {shown(suspects[0])} may say which units failed. If it does, "
            "name it with --status-column; if not, with --ignore-column."
        )
    elif "failure" in sheet.options.codes:
        sheet.problems.append(
            f"{sheet.name}: --failure-code was given, but no column is known to hold a status. "
            "Name it with --status-column, or leave the code out if every unit failed."
        )
    elif others:
        sheet.warn("no status column was found, so every life is taken to end in a failure.")
    sheet.notes.append("There is no status column, so every life that ended is a failure.")
    return np.ones(sheet.size, dtype=bool)


def _codes(sheet: Sheet, heading: str) -> set[str]:
    return {as_code(text) for text in set(sheet.sample(heading))}


def _one_is_failure(heading: str) -> bool | None:
    # A legend such as "Event (0 = failed)" may say the opposite of the name.
    if "=" in heading:
        return None
    sides = {"failed": True, "failures": True, "censored": False, "suspensions": False}
    return sides.get(meaning(heading) or "")


def _verdicts(heading: str, codes: set[str]) -> tuple[dict[str, bool], dict[str, bool]]:
    """Whether codes mean a failure: those clear in themselves, and those the heading explains."""
    clear, answers, one = dict(STATUSES), dict(ANSWERS), _one_is_failure(heading)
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


def _ask(sheet: Sheet, heading: str, unknown: list[str]) -> None:
    labels = sheet.labels(heading)
    if any(code in STATUSES for code in labels.codes()) or len(unknown) < len(labels.texts) - 1:
        strange = set(unknown)
        sheet.reject(
            labels.where([text in strange for text in labels.texts]),
            heading,
            "is not a known status. Write F or S, or list all that mean failure in --failure-code.",
        )
        return
    if all(as_code(text) in ANSWERS or text.isdigit() for text in unknown):
        why = "Such codes mean opposite things in different tools."
    else:
        why = "If this is not a status, set it aside with --ignore-column."
    sheet.problems.append(
        f"{sheet.table.rows.heading(heading)}: it holds {some([shown(t) for t in unknown])}, and "
        f"nothing says which code means a failure. {why} Give the code of a failure with "
        "--failure-code, or write F for failed and S for suspended."
    )


def _as_given(
    sheet: Sheet, heading: str, clear: dict[str, bool], answers: dict[str, bool]
) -> dict[str, bool]:
    """Whether each code means a failure by --failure-code, which must fit the column."""
    labels, place = sheet.labels(heading), sheet.table.rows.heading(heading)
    texts = {c: shown(t) for t, c in zip(labels.texts, labels.codes(), strict=True) if c}
    given = {as_code(code): shown(code) for code in sheet.options.codes["failure"]}
    known = {code: code in given for code in texts}
    absent = [text for code, text in given.items() if code not in texts]
    if not any(known.values()):
        sheet.problems.append(
            f"{place}: --failure-code {some(absent or ['with no code'])} matches no row. The "
            f"column holds {some(list(texts.values()) or ['nothing'])}: give one of those."
        )
        return known
    if absent:
        sheet.warnings.append(f"{place}: --failure-code {some(absent)} matches no row.")
    for code, failed in known.items():
        # A single letter may be a site's own code, such as C for corrective.
        if clear.get(code, failed) != failed and (len(code) > 1 or code in "fs"):
            sheet.problems.append(
                f"{place}: {texts[code]} means a {'suspension' if failed else 'failure'}, but "
                "--failure-code says the opposite. Correct the flag or leave it out."
            )
    if any(answers.get(code, failed) != failed for code, failed in known.items()):
        sheet.warnings.append(
            f"{place}: --failure-code says the opposite of the heading, and was followed. Check "
            f"that {some(list(given.values()))} does mean a failure."
        )
    others = [texts[code] for code, failed in known.items() if not failed and code not in clear]
    if len(others) > 1 or (others and len(texts) > 2):
        sheet.warnings.append(
            f"{place}: rows with {some(others)} are taken as suspensions. If any is a failure, add "
            "its code to --failure-code."
        )
    return known
