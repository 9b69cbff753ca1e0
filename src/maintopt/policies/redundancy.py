"""Like units that work as one group, as long as enough of them do."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from maintopt.lifetime import Life
from maintopt.numerics import Floats, log_of_complement
from maintopt.policies import voting
from maintopt.policies.layers import Layer
from maintopt.policies.policy import Job, OwnLimit
from maintopt.policies.processes.simulated import Simulated, SimulatedUnit
from maintopt.policies.processes.standby import Standby
from maintopt.policies.rates import Costs, Frequencies, weighted

_CERTAIN = 700.0
"""The exposure at which a unit has surely failed."""


class _Unit(NamedTuple):
    costs: Costs
    planned: Floats
    """b, the share of the time for which some unit is out for planned work."""
    exposure: Floats
    """−ln(1 − u_f)."""


@dataclass(frozen=True, kw_only=True)
class Redundancy(Layer):
    """k of n like units, each under the policy beneath, with planned work on one at a time.

        x           = θ·t − ln(1 − u_f)
        W(t)        = (1 − b)·Vₙ(x) + b·Vₙ₋₁(x)        with b = m·u_p ≤ 1
        downtime    = 1 − W(0)
        cost rate   = m·c + d·downtime
        failure rate = −ln(W(t) / W(0)) / t

    | Symbol | Name |
    | --- | --- |
    | n, k | `count`, `units_needed` |
    | m | The units that run and age: n if the `standby` is active, and k if it is cold |
    | c, θ | One unit's cost rate, without the `downtime_cost` d, and its failure rate |
    | u_p, u_f | One unit's downtime for planned work, and after failures |
    | Vⱼ | The chance that enough of j units in service work (see `voting`) |
    | W(t) | The chance that the group works now, and for the `mission_time` t more |

    With no mission time, the failure rate is its limit as t goes to 0.
    """

    units_needed: Floats
    common_cause: Floats
    cold: Floats
    """1 for cold standby. The units of one policy object are all cold or all active."""

    own_limit = OwnLimit("planned_work", "the share of its time that planned work takes")

    def running(self, costs: Costs) -> Floats:
        return np.where(self.cold, self.units_needed, costs.count)

    def _unit(self, frequencies: Frequencies, costs: Costs) -> _Unit:
        nothing = np.zeros(len(self.cold))
        alone = replace(costs, count=nothing + 1, downtime_cost=nothing)
        unit = self.beneath(Redundancy)
        failed = unit.failure_downtime(frequencies, alone)
        planned = self.running(costs) * unit.planned_downtime(frequencies, alone)
        if failed.dtype != object:
            # The formulas of some policies go on past a unit that is always down.
            exposure = np.fmin(-log_of_complement(np.minimum(failed, 1.0)), _CERTAIN)
            return _Unit(alone, planned, exposure)
        return _Unit(alone, planned, -log_of_complement(failed))

    def _mixed(self, slope: bool, unit: _Unit, costs: Costs, exposure: Floats) -> Floats:
        """1 − W at this exposure, or its `slope`."""
        active = voting.hazard_active if slope else voting.too_few_active
        cold = voting.hazard_cold if slope else voting.too_few_cold
        chance, planned = cold if self.cold.any() else active, unit.planned
        if exposure.dtype != object:
            exposure, planned = np.minimum(exposure, _CERTAIN), np.minimum(planned, 1.0)
        whole, reduced = (
            chance(units, self.units_needed, self.common_cause, exposure)
            for units in (costs.count, costs.count - 1)
        )
        return (1 - planned) * whole + weighted(planned, reduced)

    def downtime(self, frequencies: Frequencies, costs: Costs) -> Floats:
        unit = self._unit(frequencies, costs)
        return self._mixed(False, unit, costs, unit.exposure)

    def spend_rate(self, frequencies: Frequencies, costs: Costs) -> Floats:
        alone = self._unit(frequencies, costs).costs
        return self.running(costs) * self.beneath(Redundancy).spend_rate(frequencies, alone)

    def cost_rate(self, frequencies: Frequencies, costs: Costs) -> Floats:
        unit = self._unit(frequencies, costs)
        own = self.running(costs) * self.beneath(Redundancy).cost_rate(frequencies, unit.costs)
        return own + weighted(costs.downtime_cost, self._mixed(False, unit, costs, unit.exposure))

    def failure_rate(self, frequencies: Frequencies, costs: Costs) -> Floats:
        unit, rate, time = (
            self._unit(frequencies, costs),
            frequencies.failure_rate,
            costs.mission_time,
        )
        down = self._mixed(False, unit, costs, unit.exposure)
        if time.dtype != object and not time.any():
            found = rate * self._mixed(True, unit, costs, unit.exposure) / (1 - down)
        else:
            later = self._mixed(False, unit, costs, unit.exposure + rate * time)
            found = (log_of_complement(down) - log_of_complement(later)) / time
        return found if found.dtype == object else np.where(np.isnan(found), np.inf, found)

    def usage(self, frequencies: Frequencies, costs: Costs) -> Floats:
        return self._unit(frequencies, costs).planned

    @property
    def own_ceiling(self) -> Floats:
        return np.ones(len(self.cold))

    def simulated(self, life: Life, interval: Floats, costs: Costs) -> Simulated:
        unit = self.beneath(Redundancy).simulated(life, interval, costs)
        assert isinstance(unit, SimulatedUnit)
        return Standby.of(
            unit, costs.count, self.units_needed, self.running(costs), self.common_cause
        )

    def job(self, costs: Costs) -> Job:
        """Only the units that run need it, and the `downtime_cost` is the group's."""
        job = self.beneath(Redundancy).job(costs)
        return job._replace(units=self.running(costs), lost=np.zeros(len(self.cold)))

    def per_failure(self, frequencies: Frequencies, costs: Costs) -> Floats:
        """With its share of the group's downtime."""
        unit = self._unit(frequencies, costs)
        down, planned = (self._mixed(False, unit, costs, x * unit.exposure) for x in (1, 0))
        own = self.running(costs) * self.beneath(Redundancy).per_failure(frequencies, unit.costs)
        return own + costs.downtime_cost * (down - planned) / frequencies.corrective
