"""The failures, jobs and cost of each coming year, from today's ages."""

from maintopt.analysis.forecast.run import Forecast, forecast

__all__ = ["Forecast", "forecast"]
