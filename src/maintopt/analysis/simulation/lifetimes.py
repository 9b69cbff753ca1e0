"""Random times to failure."""

import numpy as np
from scipy import special

from maintopt.lifetime import Distribution, Life
from maintopt.lifetime.chance import CompetingLife, MixedLife
from maintopt.numerics import Floats, take_rows

_FAR = 500.0
"""Near this cumulative hazard survival underflows, and an inverse that uses it fails."""


def time_to_failure(life: Life, age: Floats, random: np.random.Generator) -> Floats:
    """One draw for each unit, given that it has reached this age."""
    size, wear_age = len(age), np.maximum(age - life.location, 0.0)
    worn = life.wear.cumulative_hazard(wear_age) if wear_age.any() else np.zeros(size)
    fatal = _age_at(life.wear, worn + random.standard_exponential(size), wear_age)
    by_wear = np.maximum(life.location + fatal - age, 0.0)
    if not isinstance(life, CompetingLife | MixedLife):
        return by_wear
    by_chance = random.standard_exponential(size) / life.chance_rate
    if isinstance(life, CompetingLife):
        return np.minimum(by_wear, by_chance)
    # Bayes' rule: the age reached is evidence of which kind of unit this is.
    log_odds = special.logit(life.chance_share) - life.chance_rate * age + worn
    return np.where(random.random(size) < special.expit(log_odds), by_chance, by_wear)


def _age_at(law: Distribution, target: Floats, reached: Floats) -> Floats:
    """`Law.age_at` or, far out in the tail, Newton's method from the age reached."""
    age = law.age_at(np.minimum(target, _FAR))
    if len(far := np.flatnonzero((target > _FAR) & np.isfinite(target))):
        old, guess = take_rows(law, far), reached[far]
        for _ in range(4):
            guess = guess + (target[far] - old.cumulative_hazard(guess)) / old.hazard(guess)
        age[far] = guess
    return age
