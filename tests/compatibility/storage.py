"""Keeps snapshots small: rows are stored as columns, and whatever recurs is stored once."""

import json
from pathlib import Path

SNAPSHOTS = Path(__file__).parent / "snapshots"
SHORTEST_SHARED = 40


def compact(value):
    return json.dumps(value, separators=(",", ":"))


def save(name, cases):
    shared = {}

    def pack(value):
        if isinstance(value, float):
            return float(f"{value:.9g}")
        if isinstance(value, dict):
            packed = {key: pack(item) for key, item in value.items()}
        elif not isinstance(value, list):
            return value
        elif are_rows(value):
            packed = {"$rows": pack({key: [row[key] for row in value] for key in value[0]})}
        else:
            packed = [pack(item) for item in value]
        text = compact(packed)
        if len(text) < SHORTEST_SHARED:
            return packed
        return f"$shared {shared.setdefault(text, len(shared))}"

    lines = ",\n".join(f"{compact(case)}:{compact(pack(value))}" for case, value in cases.items())
    parts = ",\n".join(shared)
    # Mode "x", because a snapshot of a release is never recorded again.
    with (SNAPSHOTS / f"{name}.json").open("x", encoding="utf-8") as file:
        file.write(f'{{"cases":{{\n{lines}\n}},"shared":[\n{parts}\n]}}\n')


def are_rows(items):
    return len(items) > 1 and all(
        isinstance(item, dict) and item and list(item) == list(items[0]) for item in items
    )


def load(name):
    stored = json.loads((SNAPSHOTS / f"{name}.json").read_text("utf-8"))

    def unpack(value):
        if isinstance(value, str) and value.startswith("$shared "):
            return unpack(stored["shared"][int(value.split()[1])])
        if isinstance(value, list):
            return [unpack(item) for item in value]
        if not isinstance(value, dict):
            return value
        if "$rows" in value:
            columns = unpack(value["$rows"])
            rows = zip(*columns.values(), strict=True)
            return [dict(zip(columns, row, strict=True)) for row in rows]
        return {key: unpack(item) for key, item in value.items()}

    return unpack(stored["cases"])
