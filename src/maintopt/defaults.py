"""Values that the command's help shares with the library. This module imports nothing heavy."""

PAGE_SUFFIXES = (".html", ".htm")
FRONTIER_POINTS = 10
FORECAST_YEARS, SERVICE_LEVEL = 10, 0.95
