"""Fitting a life law to failure records by maximum likelihood."""

from maintopt.life.fitting.lives import Lives

__all__ = ["Lives"]
