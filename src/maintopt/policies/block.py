"""Block replacement."""

from dataclasses import dataclass

from maintopt.lifetime import Life
from maintopt.numerics import Floats
from maintopt.policies.policy import Curves, Policy, Words
from maintopt.policies.rates import Frequencies


@dataclass(frozen=True)
class BlockReplacement(Policy):
    """Renew at each failure, and every T whatever the unit's age.

        cost rate = (Cp + Cf·H(T)) / (T + Tp)
        θ         = H(T) / T

    | Symbol | Name |
    | --- | --- |
    | Cp, Cf | `preventive_cost` and `failure_cost`, each with its `downtime_cost` |
    | Tp | `preventive_time` |
    | H | The `renewal_function`: the expected failures up to T if each brings a new unit |
    """

    preventive_time: Floats

    uses_renewal_function = True
    gains_from_life = True
    takes_discount = True
    words = Words(
        "Replace {name} every {time} whatever its age, and at each failure.",
        "Replace on schedule",
        "a unit is replaced on a fixed schedule whatever its age, and at each failure",
        brief="Replace every {time}",
    )

    def frequencies(self, curves: Curves, interval: Floats) -> Frequencies:
        failures, cycle = curves.renewal_function(interval), interval + self.preventive_time
        return Frequencies(1 / cycle, failures / cycle, failures / interval)

    def failures_by(self, life: Life, age: Floats) -> Floats:
        return life.renewal_function(age)
