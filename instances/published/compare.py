"""Print our answers beside the published ones: python instances/published/compare.py"""

import csv
from collections.abc import Iterator
from pathlib import Path

import maintopt

HERE = Path(__file__).parent
DIFFERENCES = {
    "": "",
    "local": "same, but only best below 400 h",
    "quadrature": "within 1 h: coarse integration",
    "unsafe": "published breaks the target",
    "dearer": "published is safe but dearer",
}


def printed(name: str) -> list[dict[str, str]]:
    with (HERE / name).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def two_units() -> Iterator[str]:
    layout = "{:<20} {:>10} {:>14}  {}"
    yield "Two units in series: intervals in hours (see docs/robust.md)"
    yield layout.format("Plan", "Published", "Ours", "Difference")
    for row in printed("two-units.csv"):
        result = maintopt.solve(maintopt.read_plan(HERE / f"{row['plan']}.toml"))
        ours = " / ".join(f"{interval:.1f}" for interval in result.assets["interval"])
        theirs = "{interval1} / {interval2}".format(**row) if row["interval1"] else "infeasible"
        reason = DIFFERENCES[row["difference"]]
        yield layout.format(row["plan"], theirs, ours or result.status, reason)


TABLES = (two_units,)

if __name__ == "__main__":
    for table in TABLES:
        for line in table():
            print(line.rstrip(), flush=True)
        print()
