"""Fitting a life law to failure records by maximum likelihood."""

from maintopt.lifetime.fitting.bootstrap import refits
from maintopt.lifetime.fitting.empirical import failed_shares
from maintopt.lifetime.fitting.fit import (
    FITTED_LAWS,
    LawFit,
    WearOut,
    check_choices,
    fit_law,
    judge_wear_out,
    rank_laws,
)
from maintopt.lifetime.fitting.lives import Lives
from maintopt.lifetime.fitting.refusals import Unfittable

__all__ = [
    "FITTED_LAWS",
    "LawFit",
    "Lives",
    "Unfittable",
    "WearOut",
    "check_choices",
    "failed_shares",
    "fit_law",
    "judge_wear_out",
    "rank_laws",
    "refits",
]
