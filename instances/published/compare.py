"""Print our answers beside the published ones: python instances/published/compare.py"""

import csv
import math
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
READING_ERROR = 0.02
"""The table of laws is good to about this. A larger difference is a misprint."""


def printed(name: str) -> list[dict[str, str]]:
    with (HERE / name).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def two_units() -> Iterator[str]:
    layout = "{:<20} {:>10} {:>14}  {}"
    yield "Two units in series, from the two-unit thesis: hours (docs/reference/published.md)"
    yield layout.format("Plan", "Published", "Ours", "Difference")
    for row in printed("two-units.csv"):
        result = maintopt.solve(maintopt.read_plan(HERE / f"{row['plan']}.toml"))
        ours = " / ".join(f"{interval:.1f}" for interval in result.assets["interval"])
        theirs = "{interval1} / {interval2}".format(**row) if row["interval1"] else "infeasible"
        reason = DIFFERENCES[row["difference"]]
        yield layout.format(row["plan"], theirs, ours or result.status, reason)


def stability_of_minimal_repair() -> Iterator[str]:
    layout = "{:<6} {:<22} {:>14} {:>18}"
    yield "Minimal repair, Weibull shape b, within 5% (Volodarsky, read from a graph)"
    yield layout.format("Shape", "Range", "Published", "Ours")
    for row in printed("stability.csv"):
        unit = maintopt.Asset(
            name="unit",
            policy="minimal_repair",
            shape=float(row["shape"]),
            scale=1,
            preventive_cost=1,
            failure_cost=10,
        )
        result = maintopt.stability(maintopt.Plan([unit]))
        band, ratio = result.bands.iloc[0], result.accuracy.set_index("input").loc["cost_ratio"]
        for key, meaning, ends in (
            ("band", "interval / optimum", band[["band_low", "band_high"]] / band["interval"]),
            ("ratio", "error in cost ratio", ratio[["low_factor", "high_factor"]]),
        ):
            theirs = f"{row[f'{key}_low']} to {row[f'{key}_high']}"
            ours = " to ".join(f"{end:.4f}" for end in ends)
            yield layout.format(f"b={row['shape']}", meaning, theirs, ours)


def equivalent_laws() -> Iterator[str]:
    layout = "{:<18} {:>5}  {:<15} {:<18} {}"
    yield "Age replacement under three laws (Volodarsky): band's start, optimum, band's end"
    yield layout.format("Law", "Cp/Cf", "Published", "Ours", "Difference")
    rows, keys = printed("law-equivalence.csv"), ("shape", "mean", "mu", "sigma")
    assets = [
        {"name": f"row {place}", "law": row["law"]}
        | {key: float(row[key]) for key in (*keys, "preventive_cost", "failure_cost") if row[key]}
        for place, row in enumerate(rows)
    ]
    bands = maintopt.stability(maintopt.Plan(assets)).bands[["band_low", "interval", "band_high"]]
    for row, ours in zip(rows, bands.to_numpy(), strict=True):
        theirs = [float(row[f"printed_{part}"]) for part in ("low", "interval", "high")]
        wrong = [a for a, b in zip(theirs, ours, strict=True) if abs(a - b) > READING_ERROR]
        spread = "shape" if row["shape"] else "sigma"
        yield layout.format(
            f"{row['law']} {spread}={row[spread]}",
            row["preventive_cost"],
            " ".join(f"{figure:.2f}" for figure in theirs),
            " ".join(f"{figure:.3f}" for figure in ours),
            ", ".join(f"misprint: {figure}" for figure in wrong),
        )


def age_at_unit_cap(law: str, shape: float) -> float:
    """With no costs, the longest interval under the cap. A mean life is the unit of time."""
    unit = maintopt.Asset(
        name="unit",
        policy="imperfect_repair",
        law=law,
        shape=shape,
        mean=1,
        repair_age=0.1,
        max_failure_rate=1,
    )
    return 0.1 + float(maintopt.solve(maintopt.Plan([unit])).assets["interval"].iloc[0])


def cap_formulas() -> Iterator[str]:
    layout = "{:<16} {:>9} {:>7}  {}"
    yield "The age at which the hazard reaches a cap of 1, for a mean life of 1 (Volodarsky)"
    yield layout.format("Law", "Published", "Ours", "Difference")
    rows = [
        (
            "weibull",
            b,
            f"{(b * math.gamma(1 - 1 / b) ** b) ** (-1 / (b - 1)):.4f}",
            "misprint: Gamma(1 - 1/b) for Gamma(1 + 1/b)",
        )
        for b in (2, 3)
    ]
    rows += [
        ("weibull", 2, "0.56", "misprint: the factor on the cap is 2/pi"),
        ("gamma", 4, "-", "the published formula is an approximation"),
    ]
    for law, shape, theirs, reason in rows:
        ours = f"{age_at_unit_cap(law, shape):.4f}"
        yield layout.format(f"{law} shape={shape}", theirs, ours, reason)


TABLES = (two_units, stability_of_minimal_repair, equivalent_laws, cap_formulas)

if __name__ == "__main__":
    for table in TABLES:
        for line in table():
            print(line.rstrip(), flush=True)
        print()
