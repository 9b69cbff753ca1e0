"""Fitting a life law to failure records by maximum likelihood."""

from maintopt.lifetime.fitting.bootstrap import bootstrap_parameters
from maintopt.lifetime.fitting.nonparametric import nonparametric_cdf
from maintopt.lifetime.fitting.fit import (
    FITTED_LAWS,
    LawFit,
    WearOut,
    check_choices,
    fit_law,
    wear_out_test,
    rank_laws,
)
from maintopt.lifetime.fitting.lives import Lives
from maintopt.lifetime.fitting.fit import Unfittable

__all__ = [
    "FITTED_LAWS",
    "LawFit",
    "Lives",
    "Unfittable",
    "WearOut",
    "check_choices",
    "nonparametric_cdf",
    "fit_law",
    "wear_out_test",
    "rank_laws",
    "bootstrap_parameters",
]

failed_shares = nonparametric_cdf  # TRANSITIONAL
judge_wear_out = wear_out_test  # TRANSITIONAL
refits = bootstrap_parameters  # TRANSITIONAL
__all__ += ["failed_shares", "judge_wear_out", "refits"]  # TRANSITIONAL
