"""The rule by which a present answer keeps to a released one."""

import math
import re

PROSE = {"warnings", "warning", "notes", "assumptions", "diagnosis", "message", "detail", "finding"}
ERROR_SIZED = {"difference", "gap", "extra_gap"}
# An optimum is flat, so its place and its prices are known less well than its value.
LIKE_AN_INTERVAL = re.compile(
    r"(\w+_)?intervals?(_slack)?|band|(band|safe|common)_(low|high)|due_in|age|shift|(\w+_)?price"
)
ENDS_OF_ACCURACY = {"low", "high", "low_factor", "high_factor", "margin"}
# Differences of near-equal figures, which have no relative accuracy near zero.
DIFFERENCE = re.compile(r"(\w+_)?(slack|loss|price)|increase|share|price_of_robustness|moving_cost")


def without_prose(value, key=None):
    """Prose may be reworded and split anew, so only its type and presence are kept."""
    if isinstance(value, dict):
        return {name: without_prose(item, name) for name, item in value.items()}
    if isinstance(value, list):
        items = [without_prose(item, key) for item in value]
        return items[:1] if key in PROSE and key != "detail" and all_prose(items) else items
    return "(prose)" if key in PROSE and isinstance(value, str) and value else value


def all_prose(items):
    return all(item == "(prose)" for item in items)


def departures(released, present, path=()):
    """Yields a sentence for each way in which `present` breaks with `released`."""
    where = "/".join(map(str, path))
    if path[-2:] == ("curve_parts", "index"):
        return  # Auxiliary expressions, whose number follows from the form of the algebra.
    if isinstance(released, dict) and credits_an_idle_ipopt(released):
        released = released | {"method": "direct"}
    if isinstance(released, dict) and isinstance(present, dict):
        released = released | better_rounding(released, present)
    if type(released) is not type(present):
        yield f"{where}: {released!r:.80} became {present!r:.80}, of another type"
    elif isinstance(released, dict):
        yield from departures_of_keys(released, present, path)
        for key in released:
            if key in present:
                yield from departures(released[key], present[key], (*path, key))
    elif isinstance(released, list):
        if len(released) != len(present):
            yield f"{where}: {len(released)} items became {len(present)}"
        else:
            for index, pair in enumerate(zip(released, present, strict=True)):
                yield from departures(*pair, (*path, index))
    elif not (close(released, present, path) if type(released) is float else released == present):
        yield f"{where}: {released!r} became {present!r}"


def credits_an_idle_ipopt(result):
    """The release named IPOPT as the method even where it had no interval to choose."""
    assets = result.get("assets") if result.get("method") == "ipopt" else None
    return bool(assets) and all(asset["action"] == "run_to_failure" for asset in assets)


def better_rounding(released, present):
    """The release could round to an interval that was worse than today's, which now stays.

    Returns what that changes in a result, an asset or a sheet of assets.
    """
    keys = ("round_interval", "rounding_loss")
    is_result = isinstance(released.get("assets"), list)
    if is_result and released.get("rounding") and present.get("rounding"):
        corrected = any(map(better_rounding, released["assets"], present["assets"]))
        loses_less = present["rounding"]["loss"] < released["rounding"]["loss"]
        return {"rounding": present["rounding"]} if corrected and loses_less else {}
    if not {*keys, "current_interval"} <= released.keys() & present.keys():
        return {}
    if isinstance(released["round_interval"], list):
        rows = zip(rows_of(released), rows_of(present), strict=True)
        rows = [old | better_rounding(old, new) for old, new in rows]
        return {key: [row[key] for row in rows] for key in keys}
    today = released["current_interval"]
    stays = today and released["round_interval"] != today == present["round_interval"]
    loses_less = stays and present["rounding_loss"] < released["rounding_loss"]
    return {key: present[key] for key in keys} if loses_less else {}


def rows_of(columns):
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def departures_of_keys(released, present, path):
    where = "/".join(map(str, path))
    is_table = "sheets" in path[-2:] or path[-1:] == ("columns",)
    in_order = list(present)[: len(released)] if is_table else [k for k in present if k in released]
    if missing := [key for key in released if key not in present]:
        yield f"{where}: {missing} went missing"
    elif in_order != list(released):
        yield f"{where}: the order {list(released)} became {list(present)}"
    if path[-1:] == ("parameters",) and "json" not in path:
        for name in present.keys() - released.keys():
            if present[name]["required"]:
                yield f"{where}: the new parameter {name} is required"


def close(released, present, path):
    key = next(step for step in reversed(path) if isinstance(step, str))
    if key in ERROR_SIZED:
        return abs(present) <= 2 * abs(released) + 1e-6
    loose = (
        LIKE_AN_INTERVAL.fullmatch(key)
        or ("intervals" in path and key != "target")
        or (key in ENDS_OF_ACCURACY and path[0].startswith("stability"))
    )
    return math.isclose(
        released,
        present,
        rel_tol=1e-3 if loose else 1e-6,
        abs_tol=1e-6 if DIFFERENCE.fullmatch(key) else 1e-12,
    )
