"""Tell the user which column was used as what, and which unused one may have been meant."""

from maintopt.errors import option
from maintopt.files.records.table import USES, RecordTable, column_option, quoted
from maintopt.files.records.vocabulary import names_a_part, normalised, says
from maintopt.plan.records import ColumnUse
from maintopt.wording import closest, listed, shown

# For each role, the words of which a heading may be a longer form or a misspelling.
_OF_LIVES = {
    "status": ("status", "censored", "censoring", "suspended", "failed", "outcome"),
    "count": ("count", "quantity", "qty", "frequency"),
    "entry": ("entry", "truncation"),
    "time": ("hours", "age", "time", "cycles", "mileage", "lifetime"),
}
_OF_ORDERS = {
    "asset": ("asset", "equipment", "serial"),
    "event": ("event", "type"),
    "date": ("date",),
}
_MOST_GUESSES = 3


def column_use(table: RecordTable) -> ColumnUse:
    used = {heading: table.used[heading] for heading in table.cells if heading in table.used}
    return ColumnUse(used, tuple(heading for heading in table.cells if heading not in used))


def warn_of_unused(table: RecordTable, *, are_orders: bool) -> None:
    """An export of work orders has many columns to spare, so there only likely ones are named."""
    unused = table.unused_with_data()
    guesses = {h: role for h in unused if (role := _likely_role(table, h, are_orders))}
    for heading, role in list(guesses.items())[:_MOST_GUESSES]:
        unused.remove(heading)
        question = (
            f"{shown(heading)} is set aside. Did you mean it as {USES[role]}? If so, give "
            f"{column_option(role, heading)}"
        )
        if USES[role] in table.used.values():
            table.notes.append(f"{question}.")
            unused.append(heading)
        else:
            table.warn(f"{question}; if not, {column_option('ignore', heading)}.")
    if are_orders:
        return
    if unused:
        options = listed(map(column_option, ("status", "count", "entry")))
        table.warn(
            f"no use is made of {quoted(unused)}. If a column holds the status, a count or an "
            f"entry age, name it with {options}; if not, with {column_option('ignore')}."
        )
    usable = ("failure", "ignore", "install") if USES["meter"] in table.used.values() else ()
    if kinds := [kind for kind in table.options.codes if kind not in ("failure", *usable)]:
        given = option(f"{kinds[0]}_code")
        table.notes.append(f"{given} is for work orders, and has no effect here.")


def offer_parts_and_modes(table: RecordTable, *, is_history: bool) -> None:
    """Name the option for a column of parts or of causes that was not read as one."""

    def varies(heading: str) -> bool:
        return 1 < len(set(texts := table.sample(heading))) < len(texts)

    free = [*table.unused(), *(h for h, use in table.used.items() if use == USES["status"])]
    parts = [heading for heading in table.unused() if names_a_part(heading)]
    if is_history and table.headed("asset", "machine") and "asset" not in table.named:
        parts += [h for h, use in table.used.items() if use == USES["asset"] and names_a_part(h)]
    parts = [] if "component" in table.named else list(filter(varies, parts))
    for heading in parts[:1]:
        offer = f"If {shown(heading)} names the parts of an asset, give "
        offer += f"{column_option('component', heading)} to fit each kind of part alone."
        if is_history:
            table.warn(f"the events of different parts may be mixed in one history. {offer}")
        else:
            table.notes.append(offer)
    causes = [h for h in free if table.meanings[h] == "mode" and h not in parts and varies(h)]
    if causes and "mode" not in table.options.columns:
        table.notes.append(
            f"To fit each cause of failure alone, give {column_option('mode', causes[0])}."
        )


def _likely_role(table: RecordTable, heading: str, are_orders: bool) -> str | None:
    name = normalised(heading)
    for role, words in (_OF_ORDERS if are_orders else _OF_LIVES).items():
        if role in table.named or (role == "event" and USES[role] in table.used.values()):
            continue
        if role in ("count", "entry", "time") and not table.sample(heading)[0][0].isdigit():
            continue
        if says(heading, rf"(?:{'|'.join(words)})(?![a-z])") or closest(name, words):
            said = any(shown(heading) in note for note in table.notes)
            return None if said else role
    return None
