"""Fitting a life law to failure records by maximum likelihood."""

from maintopt.lifetime.fitting.bootstrap import bootstrap_parameters
from maintopt.lifetime.fitting.families import law_name
from maintopt.lifetime.fitting.fit import (
    CANDIDATES,
    FITTED_LAWS,
    LawFit,
    Unfittable,
    WearOut,
    check_choices,
    fit_law,
    rank_laws,
    wear_out_test,
)
from maintopt.lifetime.fitting.histories import (
    REPAIRS,
    Better,
    Reading,
    better_reading,
    fit_history,
    lives_under,
)
from maintopt.lifetime.fitting.lives import Lives
from maintopt.lifetime.fitting.nonparametric import nonparametric_cdf
from maintopt.lifetime.fitting.weibayes import WeibayesBound, weibayes_bound

__all__ = [
    "CANDIDATES",
    "FITTED_LAWS",
    "REPAIRS",
    "Better",
    "LawFit",
    "Lives",
    "Reading",
    "Unfittable",
    "WearOut",
    "WeibayesBound",
    "better_reading",
    "bootstrap_parameters",
    "check_choices",
    "fit_history",
    "fit_law",
    "law_name",
    "lives_under",
    "nonparametric_cdf",
    "rank_laws",
    "wear_out_test",
    "weibayes_bound",
]
