"""Life laws, chance failures and the renewal function, over arrays of units."""

from functools import cache

import numpy as np

from maintopt.lifetime.chance import CompetingLife, MixedLife
from maintopt.lifetime.cosine import Cosine
from maintopt.lifetime.distribution import Distribution, Keys, given_or
from maintopt.lifetime.exponential import Exponential
from maintopt.lifetime.gamma import Gamma
from maintopt.lifetime.gompertz import Gompertz
from maintopt.lifetime.life import Life
from maintopt.lifetime.loglogistic import LogLogistic
from maintopt.lifetime.lognormal import Lognormal
from maintopt.lifetime.normal import Normal
from maintopt.lifetime.weibull import Weibull
from maintopt.numerics import Floats, Ints, ignore_float_errors

__all__ = ["LAWS", "Law", "Life", "chance_kind", "law_keys", "make_life"]

LAWS: dict[str, type[Distribution]] = {
    "weibull": Weibull,
    "exponential": Exponential,
    "gamma": Gamma,
    "normal": Normal,
    "lognormal": Lognormal,
    "cosine": Cosine,
    "gompertz": Gompertz,
    "loglogistic": LogLogistic,
}


def law_keys() -> tuple[str, ...]:
    """The keys of all the laws."""
    return _keys_of(*LAWS.values())


@cache
def _keys_of(*laws: type[Distribution]) -> tuple[str, ...]:
    forms = (form for law in laws for form in law.key_sets())
    return tuple(dict.fromkeys(key for form in forms for key in form))


def chance_kind(rate: Floats, share: Floats) -> Ints:
    """0 for wear alone, 1 for competing chance failures, 2 for a mixture."""
    return np.where(share > 0, 2, (rate > 0) & np.isnan(share))


@ignore_float_errors()
def make_life(law: type[Distribution], keys: Keys) -> Life:
    """The lives of units that share a law and a `chance_kind`, from their plan keys."""
    wear, location = law.from_keys(keys), given_or(keys["location"], 0.0)
    rate, share = keys["chance_rate"], keys["chance_share"]
    match chance_kind(rate[:1], share[:1]).tolist():
        case [1]:
            return CompetingLife(wear, location, rate)
        case [2]:
            return MixedLife(wear, location, rate, share)
    return Life(wear, location)
