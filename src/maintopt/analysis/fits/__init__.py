"""Life laws fitted to groups of records."""

from maintopt.analysis.fits.group import CLOSE_AIC, FEW_FAILURES, GroupFit
from maintopt.analysis.fits.result import Fits
from maintopt.analysis.fits.run import Request, fit_group

__all__ = ["CLOSE_AIC", "FEW_FAILURES", "Fits", "GroupFit", "Request", "fit_group"]
