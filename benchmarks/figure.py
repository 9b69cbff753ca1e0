"""One line of the table of results."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    measure: str
    shown: str
    value: float | None = None
    outcome: str = "measured"
    """`skipped` or `failed` if there is no value. `shown` then gives the reason."""


def measured(measure: str, value: float, unit: str = "") -> Figure:
    digits = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return Figure(measure, digits + unit, float(value))


def ratio(measure: str, value: float) -> Figure:
    return measured(measure, value, "×")


def skipped(measure: str, reason: str) -> Figure:
    return Figure(measure, f"Skipped: {reason}", outcome="skipped")


def failed(reason: str) -> Figure:
    return Figure("The benchmark did not finish", reason, outcome="failed")
