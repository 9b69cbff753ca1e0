"""Results for people: sentences and tables in plain text, and their display in a terminal."""

from maintopt.report.findings import findings, verdict

__all__ = ["findings", "verdict"]
