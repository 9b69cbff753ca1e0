"""Block replacement: renew at each failure, and every T whatever the unit's age."""

from dataclasses import dataclass

from maintopt.numerics import Floats
from maintopt.policies.policy import Curves, Frequencies, Policy


@dataclass(frozen=True)
class BlockReplacement(Policy):
    """cost rate = (Cp + Cf·H) / (T + Tp), and θ = H / T."""

    preventive_time: Floats

    uses_renewal_function = True

    def frequencies(self, curves: Curves, interval: Floats) -> Frequencies:
        failures, cycle = curves.renewal_function(interval), interval + self.preventive_time
        return Frequencies(1 / cycle, failures / cycle, failures / interval)
