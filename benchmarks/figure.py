"""One line of the table."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    measure: str
    shown: str
    value: float | None = None
    target: str = ""
    outcome: str = ""
    """`met` or `missed` if there is a target; `skipped` or `failed` if there is no value."""


def _text(value: float, unit: str) -> str:
    digits = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return digits + unit


def noted(measure: str, value: float, unit: str = "") -> Figure:
    return Figure(measure, _text(value, unit), float(value))


def at_most(measure: str, value: float, limit: float, unit: str = "×") -> Figure:
    target, outcome = f"≤ {_text(limit, unit)}", "met" if value <= limit else "missed"
    return Figure(measure, _text(value, unit), float(value), target, outcome)


def at_least(measure: str, value: float, limit: float, unit: str = "×") -> Figure:
    target, outcome = f"≥ {_text(limit, unit)}", "met" if value >= limit else "missed"
    return Figure(measure, _text(value, unit), float(value), target, outcome)


def skipped(measure: str, reason: str) -> Figure:
    return Figure(measure, reason, outcome="skipped")


def failed(reason: str) -> Figure:
    return Figure("The row did not finish", reason, outcome="failed")
