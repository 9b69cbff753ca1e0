"""Fitting a life law to failure records by maximum likelihood."""

from maintopt.life.fitting.bootstrap import refits
from maintopt.life.fitting.empirical import failed_shares
from maintopt.life.fitting.fit import (
    FITTED_LAWS,
    LawFit,
    WearOut,
    check_choices,
    fit_law,
    judge_wear_out,
    rank_laws,
)
from maintopt.life.fitting.lives import Lives
from maintopt.life.fitting.refusals import Unfittable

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
