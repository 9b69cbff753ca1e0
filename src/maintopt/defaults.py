"""Values that the command's help shares with the library. This module imports nothing heavy."""

PAGE_SUFFIXES = (".html", ".htm")
FRONTIER_POINTS = 10
FORECAST_YEARS, SERVICE_LEVEL = 10, 0.95
COLLECTION_THRESHOLD = 400_000
"""For `gc` in our own processes. At Python's default, it takes a fifth of a small solve."""
