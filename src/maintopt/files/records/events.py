"""What each work order did to its unit."""

import numpy as np

from maintopt.files.records.sheet import Sheet, as_code, some
from maintopt.files.records.words import EVENTS, NO_RENEWAL, PREVENTIVE
from maintopt.numerics import Ints
from maintopt.plan.record_options import KINDS
from maintopt.wording import counted, shown

# Events on one day are taken in this order: a life ends before the next begins.
FAILURE, PREVENTIVE_WORK, REMOVAL, INSTALL, IGNORED = range(len(KINDS))
_UNKNOWN = len(KINDS)
_FLAGS = "--failure-code, --preventive-code, --install-code, --removal-code or --ignore-code"


def event_column(sheet: Sheet) -> str | None:
    """The column of event types. An export may also have a status, such as "closed"."""
    if "status" in sheet.given:
        return sheet.take("event", [sheet.given["status"]])
    given = {as_code(code) for codes in sheet.options.codes.values() for code in codes}
    known = given | EVENTS.keys()
    named = sheet.meaning("event", "failed", "status")
    shares = {
        heading: np.mean([as_code(text) in known for text in texts])
        for heading in sheet.unused()
        if len(texts := sheet.sample(heading))
    }
    telling = [heading for heading, share in shares.items() if share > 0.5]
    best = [heading for heading in telling if heading in named]
    return sheet.take("event", best or telling or sheet.meaning("event", "failed") or named)


def has_work_words(sheet: Sheet) -> bool:
    """Whether a column speaks of installations or preventive work, as a plain status does not."""
    work = PREVENTIVE | {word for word, kind in EVENTS.items() if kind == "install"}
    return any(
        as_code(text) in work
        for heading in sheet.meaning("event", "failed", "status")
        for text in set(sheet.sample(heading))
    )


def event_kinds(sheet: Sheet, heading: str) -> Ints:
    """The kind of each row. Kinds from IGNORED on renew nothing, and are reported here."""
    labels, place = sheet.labels(heading), sheet.table.rows.heading(heading)
    codes = labels.codes()
    known = EVENTS | _given(sheet, place, set(codes))
    kinds = [KINDS.index(known[code]) if code in known else _UNKNOWN for code in codes]
    by_row = np.array(kinds, dtype=np.intp)[labels.positions]

    unknown = [index for index, kind in enumerate(kinds) if kind == _UNKNOWN]
    if FAILURE not in kinds and (doubtful := [i for i in unknown if codes[i] not in NO_RENEWAL]):
        sheet.problems.append(
            f"{place}: no event is known to be a failure, and the meaning of "
            f"{some([shown(labels.texts[i]) for i in doubtful])} is unknown. Give each to {_FLAGS}."
        )
    for index in unknown[:10]:
        rows = np.flatnonzero(labels.positions == index)
        sheet.warnings.append(
            f"{place}: left out {counted(len(rows), 'event')} of the unknown type "
            f"{shown(labels.texts[index])} ({sheet.lines(rows)}). Say what it is with {_FLAGS}."
        )
    if rest := unknown[10:]:
        number = int(np.isin(labels.positions, rest).sum())
        sheet.warnings.append(
            f"{place}: also left out {counted(number, 'event')} "
            f"of the unknown types {some([shown(labels.texts[index]) for index in rest])}."
        )
    read = [
        f"{some(texts)} as {kind.replace('ignore', 'ignored')} ({np.sum(by_row == number):,})"
        for number, kind in enumerate(KINDS)
        if (texts := [shown(t) for t, k in zip(labels.texts, kinds, strict=True) if k == number])
    ]
    sheet.notes.append(f"Column {shown(heading)} was read with {', '.join(read)}.")
    return by_row


def _given(sheet: Sheet, place: str, present: set[str]) -> dict[str, str]:
    """The kind of each code that a flag names."""
    kinds: dict[str, str] = {}
    for kind, texts in sheet.options.codes.items():
        found = any(as_code(text) in present for text in texts)
        for text in texts:
            code, subject = as_code(text), f"{place}: --{kind}-code {shown(text)}"
            if (other := kinds.setdefault(code, kind)) != kind:
                sheet.problems.append(f"{subject} is also given to --{other}-code. Keep one.")
            elif code not in present:
                fatal = kind == "failure" and not found
                (sheet.problems if fatal else sheet.warnings).append(
                    f"{subject} matches no row. Check its spelling, or leave it out."
                )
            elif kind == "failure" and EVENTS.get(code) in ("preventive", "install"):
                sheet.problems.append(
                    f"{subject} names an event that is no failure. Correct the flag, or rename the "
                    "event in the file."
                )
    return kinds
